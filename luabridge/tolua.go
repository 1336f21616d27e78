package luabridge

import (
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/internal/show"
)

// toLua returns a plain value as one of the script's own.
func (e *engine) toLua(plain any) (lua.LValue, *script.Fault) {
	switch v := plain.(type) {
	case nil:
		return lua.LNil, nil
	case bool:
		return lua.LBool(v), nil
	case int:
		if script.IsExact(int64(v)) {
			return lua.LNumber(v), nil
		}
	case int64:
		if script.IsExact(v) {
			return lua.LNumber(v), nil
		}
	case float64:
		return lua.LNumber(v), nil
	case string:
		return lua.LString(v), nil
	case []byte:
		return lua.LString(v), nil
	case time.Time:
		text, err := v.MarshalText()
		if err != nil {
			return nil, script.Refuse(dispatch.ErrValue, "the time has no form in RFC 3339")
		}
		return lua.LString(text), nil
	case []any:
		return e.listToLua(v)
	case map[string]any:
		return e.mapToLua(v)
	case convert.IntMap:
		table, f := e.mapToLua(v)
		table.Metatable = e.intMapMark
		return table, f
	case dispatch.Object:
		return e.objectToLua(v), nil
	case *script.GoFunc:
		return e.funcToLua(v, nil), nil
	}
	// Of the plain values, only large integers are left.
	return nil, script.Refuse(dispatch.ErrValue, "%s is too large for a Lua number to hold exactly; pass it as text", show.Clip(show.Value(plain), 50))
}

func (e *engine) listToLua(list []any) (lua.LValue, *script.Fault) {
	table := e.main.CreateTable(len(list), 0)
	table.Metatable = e.listMark
	e.host.Made(table, list)
	return table, script.EachItem(list, func(item any) *script.Fault {
		if item == nil {
			return script.Refuse(dispatch.ErrValue, "a list in Lua cannot hold nil")
		}
		v, f := e.toLua(item)
		if f == nil {
			table.Append(v)
		}
		return f
	})
}

func (e *engine) mapToLua(entries map[string]any) (*lua.LTable, *script.Fault) {
	table := e.main.CreateTable(0, len(entries))
	e.host.Made(table, entries)
	return table, script.EachEntry(entries, func(key string, value any) *script.Fault {
		v, f := e.toLua(value)
		if f == nil {
			table.RawSetString(key, v)
		}
		return f
	})
}
