package luabridge

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/luabridge/internal/repair"
)

func (e *engine) defineGlobals() error {
	L := e.main
	for _, open := range []lua.LGFunction{lua.OpenBase, lua.OpenString, lua.OpenTable, lua.OpenMath, lua.OpenCoroutine} {
		L.Push(L.NewFunction(open))
		L.Call(0, 0)
	}
	// The base library has its own ways to files and to standard error.
	for _, name := range []string{"dofile", "loadfile", "require", "module", "_printregs"} {
		L.SetGlobal(name, lua.LNil)
	}
	L.SetFuncs(L.G.Global, map[string]lua.LGFunction{"error": raise, "pcall": e.pcall, "xpcall": e.xpcall, "print": e.print})
	repair.Libraries(L, e.check)
	L.SetGlobal("host", L.SetFuncs(L.NewTable(), map[string]lua.LGFunction{"call": e.call, "emit": e.emit, "post": e.post, "on": e.on}))
	if err := script.DefineGlobals(e.host, e.toLua, func(name string, v lua.LValue) error {
		L.SetGlobal(name, v)
		return nil
	}); err != nil {
		return err
	}
	return e.defineCoroutines(L.GetGlobal(lua.CoroutineLibName).(*lua.LTable))
}

func (e *engine) call(L *lua.LState) int {
	var fewArgs [4]any
	results, err := e.host.Call(e.id(L), e.arguments(fewArgs[:0], L, 2))
	e.check(L, err)
	var fewResults [2]lua.LValue
	values, err := script.AppendTuple(fewResults[:0], results, script.Results, e.toLua)
	e.check(L, err)
	return push(L, values...)
}

func (e *engine) emit(L *lua.LState) int {
	var few [4]any
	e.check(L, e.host.Emit(e.id(L), e.arguments(few[:0], L, 2)))
	return 0
}

func (e *engine) post(L *lua.LState) int {
	var few [4]any
	e.check(L, e.host.Post(e.arguments(few[:0], L, 1)))
	return 0
}

func (e *engine) id(L *lua.LState) string {
	id, ok := L.Get(1).(lua.LString)
	if !ok {
		e.check(L, script.ErrNeedID)
	}
	return string(id)
}

// arguments appends to tuple the values on L's stack, from the given index on.
func (e *engine) arguments(tuple []any, L *lua.LState, from int) []any {
	var few [4]lua.LValue
	tuple, err := script.AppendTuple(tuple, appendStack(few[:0], L, from), script.Arguments, e.copier())
	e.check(L, err)
	return tuple
}

func (e *engine) on(L *lua.LState) int {
	var remove func() bool
	var err error
	if fn := L.ToFunction(1); fn != nil && L.GetTop() == 1 {
		remove, err = e.host.HandlePosts(e.function(fn), e.place(L))
	} else if fn := L.ToFunction(2); fn != nil {
		remove, err = e.host.Handle(e.id(L), e.function(fn), e.place(L))
	} else {
		err = script.ErrNeedFunction
	}
	e.check(L, err)
	return push(L, L.NewFunction(func(L *lua.LState) int { return push(L, lua.LBool(remove())) }))
}

func (e *engine) print(L *lua.LState) int {
	words := make([]string, L.GetTop())
	for i := range words {
		words[i] = repair.ToString(L, L.Get(i+1))
	}
	e.check(L, e.host.Print(strings.Join(words, "\t")))
	return 0
}
