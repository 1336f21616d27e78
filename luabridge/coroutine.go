package luabridge

import (
	"context"
	"strings"
	"sync"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"
)

// coroutines is the coroutine library, rebuilt around gopher-lua's. There, a
// coroutine keeps the context of the call that made it, and one that fails
// loses variables that its closures still use.
type coroutines struct {
	*engine
	nativeWrap, nativeResume lua.LGFunction
	shield                   *lua.LFunction
}

// shieldSource makes a function that calls f in the one way in which gopher-lua
// switches threads soundly: from Lua, not as a tail call, and for any number of
// results.
const shieldSource = `local f, pass = ...; return function(...) return pass(f(...)) end`

// compiledShield is shared by all scripts, since none can change it.
var compiledShield = sync.OnceValues(func() (*lua.FunctionProto, error) {
	const name = "<string>"
	tree, err := parse.Parse(strings.NewReader(shieldSource), name)
	if err != nil {
		return nil, err
	}
	return lua.Compile(tree, name)
})

func (e *engine) defineCoroutines(lib *lua.LTable) error {
	proto, err := compiledShield()
	if err != nil {
		return err
	}
	native := func(name string) lua.LGFunction { return lib.RawGetString(name).(*lua.LFunction).GFunction }
	c := coroutines{e, native("wrap"), native("resume"), e.main.NewFunctionFromProto(proto)}
	e.main.SetFuncs(lib, map[string]lua.LGFunction{
		"create":  func(L *lua.LState) int { return push(L, c.create(L)) },
		"resume":  c.resume,
		"wrap":    c.wrap,
		"running": c.running,
		"status":  func(L *lua.LState) int { return push(L, lua.LString(c.status(L.CheckThread(1)))) },
	})
	lib.RawSetString("yield", c.shielded(e.main, e.main.NewFunction(c.yield)))
	return nil
}

func (c coroutines) shielded(L *lua.LState, f *lua.LFunction) lua.LValue {
	L.Push(c.shield)
	L.Call(push(L, f, L.NewFunction((*lua.LState).GetTop)), 1)
	defer L.Pop(1)
	return L.Get(-1)
}

// create takes its thread from the native wrap, because an error passes out of
// such a thread and leaves its stack as it was.
func (c coroutines) create(L *lua.LState) *lua.LState {
	L.Replace(1, c.shielded(L, L.CheckFunction(1)))
	c.nativeWrap(L)
	return L.CheckFunction(L.GetTop()).Upvalues[0].Value().(*lua.LState)
}

func (c coroutines) resume(L *lua.LState) int {
	results, t := c.enter(L, L.CheckThread(1))
	return c.pushOutcome(L, results, t)
}

func (c coroutines) wrap(L *lua.LState) int {
	thread := c.create(L)
	return push(L, L.NewFunction(func(L *lua.LState) int {
		L.Insert(thread, 1)
		results, t := c.enter(L, thread)
		if t != nil {
			L.Error(t.value, 0)
		}
		return push(L, results...)
	}))
}

// enter resumes thread, which is on L's stack ahead of its arguments.
func (c coroutines) enter(L, thread *lua.LState) ([]lua.LValue, *thrown) {
	if status := c.status(thread); status != "suspended" {
		return nil, &thrown{value: lua.LString("cannot resume " + status + " coroutine")}
	}
	outer := c.coroutine
	c.coroutine = thread
	defer func() { c.coroutine = outer }()
	if t := c.catch(thread, func() { c.nativeResume(L) }); t != nil {
		thread.Dead, thread.Parent, L.G.CurrentThread = true, nil, L
		if thread.Context() == whileSuspended {
			t.value = badYield
		}
		return nil, t
	}
	return appendStack(nil, L, 2), nil
}

func (c coroutines) yield(L *lua.LState) int {
	if L != c.coroutine {
		L.Error(badYield, 0)
	}
	L.SetContext(whileSuspended)
	return -1 // yields the arguments
}

const badYield lua.LString = "attempt to yield from outside a coroutine, or across pcall, a metamethod, an iterator or a call to Go"

// whileSuspended is the context of a coroutine from its yield to its next
// resume. After a yield that cannot work, gopher-lua would run on with a broken
// stack; under this context, the next instruction fails.
var whileSuspended = func() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}()

func (c coroutines) running(L *lua.LState) int {
	if c.coroutine == nil {
		return push(L, lua.LNil)
	}
	return push(L, c.coroutine)
}

func (c coroutines) status(thread *lua.LState) string {
	switch {
	case thread.Dead:
		return "dead"
	case thread == c.coroutine:
		return "running"
	case thread.Parent != nil:
		return "normal"
	}
	return "suspended"
}
