package luabridge

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch"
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
	e.defineMarks()
	L.SetGlobal("host", L.SetFuncs(L.NewTable(), map[string]lua.LGFunction{
		"call":  e.sender(script.Call),
		"emit":  e.sender(script.Emit),
		"post":  e.post,
		"pipe":  e.sender(script.Pipe),
		"first": e.sender(script.First),
		"on":    e.on,
		"stop":  e.stop,
		"after": e.timerSetter(false),
		"every": e.timerSetter(true),
	}))
	if err := e.defineCoroutines(L.GetGlobal(lua.CoroutineLibName).(*lua.LTable)); err != nil {
		return err
	}
	if err := e.defineRequire(); err != nil {
		return err
	}
	return script.DefineGlobals(e.host, e.toLua, func(name string, v lua.LValue) error {
		L.SetGlobal(name, v)
		return nil
	})
}

// sender returns a function of host whose first argument is an id.
func (e *engine) sender(verb script.Verb) lua.LGFunction {
	return func(L *lua.LState) int { return e.send(L, script.Target{Verb: verb, ID: e.id(L)}, 2) }
}

func (e *engine) post(L *lua.LState) int { return e.send(L, script.Target{Verb: script.Post}, 1) }

// send passes to Go the values on L's stack, from the given index on.
func (e *engine) send(L *lua.LState, to script.Target, from int) int {
	var few [4]any
	w, tuple := e.host.Walk(to), few[:0]
	for i := range L.GetTop() - from + 1 {
		plain, f := e.toGo(&w, L.Get(from+i))
		if f != nil {
			e.check(L, f.At(script.Arguments, i))
		}
		tuple = append(tuple, plain)
	}
	results, err := w.Send(tuple)
	e.check(L, err)
	if to.Verb == script.First && len(results) == 0 {
		return push(L, lua.LNil) // so that it can stand as an argument
	}
	for i, plain := range results {
		v, f := e.toLua(plain)
		if f != nil {
			e.check(L, f.At(script.Results, i))
		}
		L.Push(v)
	}
	return len(results)
}

func (e *engine) id(L *lua.LState) string {
	id, ok := L.Get(1).(lua.LString)
	if !ok {
		e.check(L, script.ErrNeedID)
	}
	return string(id)
}

func (e *engine) on(L *lua.LState) int {
	var remove func() bool
	var err error
	switch {
	case L.ToFunction(2) != nil:
		remove, err = e.host.Handle(e.id(L), e.handler(L, 2))
	case L.ToFunction(1) != nil:
		remove, err = e.host.HandlePosts(e.handler(L, 1))
	default:
		err = script.ErrNeedFunction
	}
	e.check(L, err)
	return push(L, L.NewFunction(func(L *lua.LState) int { return push(L, lua.LBool(remove())) }))
}

// handler returns the function at index of L's stack, with the options after it.
func (e *engine) handler(L *lua.LState, index int) script.Handler {
	options, f := e.toGo(new(script.Walk), L.Get(index+1))
	e.check(L, script.BadOptions(f))
	return script.Handler{Function: e.function(L.ToFunction(index)), Place: e.place(L), Options: options}
}

func (e *engine) stop(L *lua.LState) int {
	e.check(L, e.host.Stop())
	return 0
}

// timerSetter returns host.after or host.every.
func (e *engine) timerSetter(repeats bool) lua.LGFunction {
	return func(L *lua.LState) int {
		seconds, isNumber := L.Get(1).(lua.LNumber)
		fn := L.ToFunction(2)
		if !isNumber || math.IsNaN(float64(seconds)) || fn == nil {
			e.check(L, script.Errorf(dispatch.ErrValue, "a timer needs a number of seconds and then a function"))
		}
		id, err := e.host.SetTimer(script.Timer{Seconds: float64(seconds), Repeats: repeats, Run: func() error {
			_, err := e.run(fn, nil)
			return err
		}})
		e.check(L, err)
		return push(L, L.NewFunction(func(L *lua.LState) int { return push(L, lua.LBool(e.host.ClearTimer(id))) }))
	}
}

func (e *engine) print(L *lua.LState) int {
	words := make([]string, L.GetTop())
	for i := range words {
		words[i] = repair.ToString(L, L.Get(i+1))
	}
	e.check(L, e.host.Print(strings.Join(words, "\t")))
	return 0
}
