package luabridge

import (
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// copier returns the func that copies the values of one tuple out of the script.
// That reads tables raw, and so runs no script code.
func (e *engine) copier() func(lua.LValue) (any, *script.Fault) {
	var w script.Walk
	return func(v lua.LValue) (any, *script.Fault) { return e.toGo(&w, v) }
}

func (e *engine) toGo(w *script.Walk, v lua.LValue) (any, *script.Fault) {
	switch v := v.(type) {
	case lua.LNumber:
		return script.Number(float64(v)), nil
	case lua.LString:
		return string(v), nil
	case lua.LBool:
		return bool(v), nil
	case *lua.LNilType, nil:
		return nil, nil
	case *lua.LFunction:
		return e.host.Callback(e.function(v)), nil
	case *lua.LTable:
		return w.Container(v, func() (any, *script.Fault) { return e.tableToGo(w, v) })
	}
	return nil, script.Refuse(dispatch.ErrType, "a %v has no form in Go", v.Type())
}

// tableToGo looks at every key, since Len misleads on a sparse or mixed table.
// An empty table becomes a map, which the dispatcher also takes for a slice.
func (e *engine) tableToGo(w *script.Walk, table *lua.LTable) (any, *script.Fault) {
	var names []string
	var indexes, others int64
	var highest float64
	table.ForEach(func(key, _ lua.LValue) {
		if name, ok := key.(lua.LString); ok {
			names = append(names, string(name))
		} else if n, ok := key.(lua.LNumber); ok && n >= 1 && float64(n) == math.Trunc(float64(n)) {
			indexes, highest = indexes+1, max(highest, float64(n))
		} else {
			others++
		}
	})
	switch {
	case others > 0:
		return nil, script.Refuse(dispatch.ErrValue, "the table has a key that is neither a string nor an index from 1")
	case indexes == 0:
		slices.Sort(names) // so that the same fault is always met first
		return w.Map(names, func(i int) (any, *script.Fault) { return e.toGo(w, table.RawGetString(names[i])) })
	case len(names) > 0:
		return nil, script.Refuse(dispatch.ErrValue, "the table is mixed: it has both indexes and string keys")
	case highest != float64(indexes):
		return nil, script.Refuse(dispatch.ErrValue, "the table is sparse: it has only %d of the indexes up to %v", indexes, lua.LNumber(highest))
	}
	return w.List(indexes, func(i int) (any, *script.Fault) { return e.toGo(w, table.RawGetInt(i+1)) })
}
