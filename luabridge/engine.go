package luabridge

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/luabridge/internal/repair"
)

// An engine is the Lua state of one script.
type engine struct {
	host  *script.Host
	files map[string]bool // the names of the script and of its modules, as chunks
	// main owns the globals. It runs no script code: see protect.
	main *lua.LState
	threads

	coroutine *lua.LState // the one that is running, if any
	raised    raisedErrors

	values script.Values[lua.LValue]
	// These metatables mark the tables that were a list, or a map with integer
	// keys, in Go. The script does not see them.
	listMark, intMapMark *lua.LTable
}

var stateOptions = lua.Options{
	SkipOpenLibs:        true,
	CallStackSize:       10_000,
	MinimizeStackMemory: true,
	RegistrySize:        256,
	RegistryGrowStep:    1 << 13, // growth is by steps, not by doubling
	RegistryMaxSize:     1 << 18,
}

func compile(name, src string) (func(*script.Host) error, error) {
	proto, err := repair.Compile(name, src)
	if err != nil {
		return nil, err
	}
	return func(h *script.Host) error {
		e := &engine{host: h, files: map[string]bool{h.Name(): true}, main: lua.NewState(stateOptions)}
		e.values = script.Values[lua.LValue]{Host: h, FromGo: e.toLua, ToGo: e.toGo}
		if err := e.defineGlobals(); err != nil {
			return err
		}
		_, err := e.run(e.main.NewFunctionFromProto(proto), nil)
		return err
	}, nil
}

// run runs fn as one call into the script.
func (e *engine) run(fn *lua.LFunction, args []lua.LValue) ([]lua.LValue, error) {
	outer := e.coroutine
	e.coroutine = nil
	defer func() { e.coroutine = outer }()
	results, t := e.protect(fn, args)
	if t != nil {
		return nil, e.goError(t)
	}
	return results, nil
}

// function returns fn for the host to call.
func (e *engine) function(fn *lua.LFunction) script.Function {
	return func(args []any) ([]any, error) {
		values, err := e.values.Arguments(args)
		if err != nil {
			return nil, err
		}
		results, err := e.run(fn, values)
		if err != nil {
			return nil, err
		}
		return e.values.Results(values, results, e.failureIn(fn, results))
	}
}

// failureIn returns the error of a callback, or of a handler of Pipe or First,
// that fails in the manner of Lua's own functions, with nil and a reason.
func (e *engine) failureIn(fn *lua.LFunction, results []lua.LValue) error {
	if len(results) < 2 || results[0] != lua.LNil || results[1] == lua.LNil || !e.host.InCallback() && !e.host.IsAnswering() {
		return nil
	}
	at := script.Place{File: e.host.Name()}
	if !fn.IsG && e.files[fn.Proto.SourceName] {
		at = script.Place{File: fn.Proto.SourceName, Line: fn.Proto.LineDefined}
	}
	return e.goError(&thrown{value: results[1], at: at})
}

// appendStack appends the values on L's stack, from the given index on.
func appendStack(values []lua.LValue, L *lua.LState, from int) []lua.LValue {
	for i, top := from, L.GetTop(); i <= top; i++ {
		values = append(values, L.Get(i))
	}
	return values
}

// push pushes values and returns their number, as a Go function's result.
func push(L *lua.LState, values ...lua.LValue) int {
	for _, v := range values {
		L.Push(v)
	}
	return len(values)
}
