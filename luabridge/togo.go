package luabridge

import (
	"math"
	"slices"
	"strconv"

	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// toGo copies a value out of the script. It reads tables raw, and so runs no
// script code.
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
	case *lua.LUserData:
		if object, ok := v.Value.(dispatch.Object); ok {
			return w.GoValue(object), nil
		}
	case *lua.LFunction:
		if f := goFuncOf(v); f != nil {
			return w.GoValue(f), nil
		}
		return e.host.Callback(e.function(v)), nil
	case *lua.LTable:
		return w.Container(v, func() (any, *script.Fault) { return e.tableToGo(w, v) })
	}
	return nil, script.Refuse(dispatch.ErrType, "a %v has no form in Go", v.Type())
}

// tableToGo looks at every key, since Len misleads on a sparse or mixed table.
// An empty table that was no list in Go becomes a map, which the dispatcher also
// takes for a slice.
func (e *engine) tableToGo(w *script.Walk, table *lua.LTable) (any, *script.Fault) {
	var names []string
	var indexes, otherNumbers, others int64
	var highest float64
	table.ForEach(func(key, _ lua.LValue) {
		switch key := key.(type) {
		case lua.LString:
			names = append(names, string(key))
		case lua.LNumber:
			if n := float64(key); n >= 1 && n == math.Trunc(n) {
				indexes, highest = indexes+1, max(highest, n)
			} else {
				otherNumbers++
			}
		default:
			others++
		}
	})
	var refusal *script.Fault
	switch {
	case others+otherNumbers > 0:
		if refusal = script.Refuse(dispatch.ErrValue, "the table has a key that is neither a string nor an index from 1"); others > 0 {
			return nil, refusal
		}
	case indexes == 0 && (len(names) > 0 || table.Metatable != e.listMark):
		slices.Sort(names) // so that the same fault is always met first
		return w.Map(names, func(i int) (any, *script.Fault) { return e.toGo(w, table.RawGetString(names[i])) })
	case len(names) > 0:
		refusal = script.Refuse(dispatch.ErrValue, "the table is mixed: it has both indexes and string keys")
	case highest != float64(indexes):
		refusal = script.Refuse(dispatch.ErrValue, "the table is sparse: it has only %d of the indexes up to %v", indexes, lua.LNumber(highest))
	default:
		return w.List(indexes, func(i int) (any, *script.Fault) { return e.toGo(w, table.RawGetInt(i+1)) })
	}
	return w.NumberKeys(refusal, func() (any, *script.Fault) { return e.entriesToGo(w, table) })
}

// entriesToGo spells number keys as text, from which the dispatcher reads them back.
func (e *engine) entriesToGo(w *script.Walk, table *lua.LTable) (any, *script.Fault) {
	var keys []string
	var values []lua.LValue
	var f *script.Fault
	table.ForEach(func(key, value lua.LValue) {
		name, ok := textKey(key).(lua.LString)
		if !ok {
			f = script.Refuse(dispatch.ErrValue, "the key %v is too large to be exact; pass it as text", key)
		}
		keys, values = append(keys, string(name)), append(values, value)
	})
	if f != nil {
		return nil, f
	}
	return w.Map(keys, func(i int) (any, *script.Fault) { return e.toGo(w, values[i]) })
}

// textKey returns key as text if it is a number, unless that is so large that it
// stands for several integers.
func textKey(key lua.LValue) lua.LValue {
	n, ok := key.(lua.LNumber)
	switch {
	case !ok || !(math.Abs(float64(n)) < 1<<53):
		return key
	case n == 0:
		return lua.LString("0") // without a sign
	}
	return lua.LString(strconv.FormatFloat(float64(n), 'f', -1, 64))
}
