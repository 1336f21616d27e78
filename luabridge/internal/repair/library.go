package repair

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Libraries replaces the faulty functions of L's standard libraries.
func Libraries(L *lua.LState, raise func(*lua.LState, error)) {
	L.SetField(L.GetGlobal(lua.TabLibName), "concat", L.NewFunction(concat))
}

// ToString is Lua's tostring.
func ToString(L *lua.LState, v lua.LValue) string { return L.ToStringMeta(v).String() }

// concat is table.concat. That of gopher-lua puts the whole list on the stack,
// which a long one overflows.
func concat(L *lua.LState) int {
	list, separator := L.CheckTable(1), L.OptString(2, "")
	var words []string
	for i, last := L.OptInt(3, 1), L.OptInt(4, list.Len()); i <= last; i++ {
		v := list.RawGet(lua.LNumber(i))
		if !lua.LVCanConvToString(v) {
			L.RaiseError("invalid value (%v) at index %d in table for concat", v.Type(), i)
		}
		words = append(words, v.String())
	}
	L.Push(lua.LString(strings.Join(words, separator)))
	return 1
}
