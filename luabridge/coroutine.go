package luabridge

import (
	lua "github.com/yuin/gopher-lua"
)

// coroutines is the coroutine library, rebuilt around gopher-lua's. There, a
// coroutine keeps the context of the call that made it, and one that fails
// loses variables that its closures still use.
type coroutines struct {
	*engine
	nativeWrap, nativeResume lua.LGFunction
}

func (e *engine) defineCoroutines(lib *lua.LTable) {
	native := func(name string) lua.LGFunction { return lib.RawGetString(name).(*lua.LFunction).GFunction }
	c := coroutines{e, native("wrap"), native("resume")}
	e.main.SetFuncs(lib, map[string]lua.LGFunction{
		"create":  func(L *lua.LState) int { return push(L, c.create(L)) },
		"resume":  c.resume,
		"wrap":    c.wrap,
		"yield":   c.yield,
		"running": c.running,
		"status":  func(L *lua.LState) int { return push(L, lua.LString(c.status(L.CheckThread(1)))) },
	})
}

// create takes its thread from the native wrap, because an error passes out of
// such a thread and leaves its stack as it was.
func (c coroutines) create(L *lua.LState) *lua.LState {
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
		return nil, t
	}
	return appendStack(nil, L, 2), nil
}

func (c coroutines) yield(L *lua.LState) int {
	if L != c.coroutine {
		L.RaiseError("attempt to yield from outside a coroutine, or across pcall or a call to Go")
	}
	return -1 // yields the arguments
}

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
