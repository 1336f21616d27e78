package luabridge

import (
	"context"

	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch/internal/script"
)

const (
	// Each protected call or resume has a call stack of its own, so the limit
	// on that does not end a recursion through them.
	maxDepth = 1000
	// Nor does maxDepth alone: a thousand full call stacks are more than Go's
	// stack or the memory can hold. So the calls on all but the first few
	// threads, where counting would slow ordinary scripts, have a common limit.
	maxLevels      = 100_000
	uncountedDepth = 4

	maxSpare = 8
)

// threads is what an engine knows of the threads that its calls run on.
type threads struct {
	spare   []*lua.LState // those whose last call succeeded
	running *lua.LState
	depth   int // of protected calls and resumes
	levels  int // of calls on the threads that wait for the running one
}

// protect calls fn, and returns its results or what it threw.
//
// When gopher-lua raises an error, it detaches the upvalues of every function on
// the thread, also of those that catch it and go on. So nothing here goes on
// after an error: each protected call has a thread to itself, which is dropped
// if the call fails.
func (e *engine) protect(fn lua.LValue, args []lua.LValue) (results []lua.LValue, t *thrown) {
	var thread *lua.LState
	if last := len(e.spare) - 1; last >= 0 {
		thread, e.spare = e.spare[last], e.spare[:last]
	} else {
		thread, _ = e.main.NewThread()
		thread.Panic = throw
	}
	if t := e.catch(thread, func() {
		thread.Push(fn)
		thread.Call(push(thread, args...), lua.MultRet)
	}); t != nil {
		return nil, t
	}
	results = appendStack(nil, thread, 1)
	if len(e.spare) < maxSpare {
		thread.SetTop(0)
		thread.RemoveContext()
		e.spare = append(e.spare, thread)
	}
	return results, nil
}

// throw stands in for the default, whose traceback has a line for every tail
// call ever made.
func throw(L *lua.LState) { panic(&lua.ApiError{Type: lua.ApiErrorRun, Object: L.Get(-1)}) }

// catch runs f, which runs thread, under the context of the present call.
func (e *engine) catch(thread *lua.LState, f func()) (t *thrown) {
	outer, levels := e.running, e.levels
	if e.depth > uncountedDepth {
		e.levels += countLevels(outer)
	}
	e.running = thread
	e.depth++
	defer func() {
		e.depth--
		e.running, e.levels = outer, levels
		if p := recover(); p != nil {
			t = e.caught(thread, p)
		}
	}()
	thread.SetContext(polled(e.host.Context(), outer))
	if e.depth > maxDepth || e.levels > maxLevels {
		return &thrown{value: e.remember(script.ErrStackOverflow), at: e.place(thread)}
	}
	f()
	return nil
}

// A polledContext has its channel at hand. gopher-lua asks for that before every
// instruction, which with a standard context takes a twentieth of a script's time.
type polledContext struct {
	context.Context
	done <-chan struct{}
}

func (c *polledContext) Done() <-chan struct{} { return c.done }

// polled returns ctx as a polledContext: that of the thread outer, if it has one.
func polled(ctx context.Context, outer *lua.LState) *polledContext {
	if outer != nil {
		if c, ok := outer.Context().(*polledContext); ok && c.Context == ctx {
			return c
		}
	}
	return &polledContext{ctx, ctx.Done()}
}

// countLevels returns at least half the number of calls on thread. gopher-lua
// counts tail calls too, which take no room, hence the upper bound.
func countLevels(thread *lua.LState) int {
	n := 1
	for ; 2*n < thread.Options.CallStackSize; n *= 2 {
		if _, ok := thread.GetStack(2 * n); !ok {
			break
		}
	}
	return n
}

func (e *engine) pcall(L *lua.LState) int {
	results, t := e.protect(L.CheckAny(1), appendStack(nil, L, 2))
	return e.pushOutcome(L, results, t)
}

func (e *engine) xpcall(L *lua.LState) int {
	handler := L.CheckFunction(2)
	results, t := e.protect(L.Get(1), appendStack(nil, L, 3))
	if t != nil {
		if handled, again := e.protect(handler, []lua.LValue{t.value}); again != nil {
			t = again
		} else {
			t.value = append(handled, lua.LNil)[0]
		}
	}
	return e.pushOutcome(L, results, t)
}

// pushOutcome pushes the results of pcall, or of a function like it. The end of
// the context is not for the script to catch.
func (e *engine) pushOutcome(L *lua.LState, results []lua.LValue, t *thrown) int {
	if t == nil {
		return push(L, lua.LTrue) + push(L, results...)
	}
	if e.host.Context().Err() != nil {
		L.Error(t.value, 0)
	}
	return push(L, lua.LFalse, t.value)
}
