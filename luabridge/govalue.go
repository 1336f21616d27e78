package luabridge

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// objectToLua returns a userdata that has the methods of object.
func (e *engine) objectToLua(object dispatch.Object) lua.LValue {
	self, methods, meta := e.main.NewUserData(), e.main.NewTable(), e.main.NewTable()
	for _, method := range script.MethodsOf(object) {
		methods.RawSetString(method.Name, e.funcToLua(method, self))
	}
	meta.RawSetString("__index", methods)
	self.Value, self.Metatable = object, meta
	return self
}

// funcToLua returns f as a function. If it is a method of self, it may be called
// with a colon, which passes self first, or with a dot.
func (e *engine) funcToLua(f *script.GoFunc, self *lua.LUserData) lua.LValue {
	return e.main.NewClosure(func(L *lua.LState) int {
		from := 1
		if self != nil && L.Get(1) == self && !f.TakesFirst(self.Value.(dispatch.Object), L.GetTop()) {
			from = 2
		}
		return e.send(L, script.Target{Verb: script.Apply, Func: f}, from)
	}, &lua.LUserData{Value: f})
}

// goFuncOf returns what funcToLua has made fn of, or nil.
func goFuncOf(fn *lua.LFunction) *script.GoFunc {
	if !fn.IsG || len(fn.Upvalues) != 1 {
		return nil
	}
	var f *script.GoFunc
	if data, ok := fn.Upvalues[0].Value().(*lua.LUserData); ok {
		f, _ = data.Value.(*script.GoFunc)
	}
	return f
}

// defineMarks makes the metatables by which a table remembers its Go type.
func (e *engine) defineMarks() {
	L := e.main
	e.listMark = L.NewTable()
	// The keys stay text, because gopher-lua pads an array up to a number key.
	e.intMapMark = L.SetFuncs(L.NewTable(), map[string]lua.LGFunction{
		"__index": func(L *lua.LState) int { return push(L, L.CheckTable(1).RawGet(textKey(L.Get(2)))) },
		"__newindex": func(L *lua.LState) int {
			L.RawSet(L.CheckTable(1), textKey(L.Get(2)), L.Get(3))
			return 0
		},
	})
	L.SetGlobal("getmetatable", L.NewFunction(func(L *lua.LState) int {
		if meta := L.GetMetatable(L.CheckAny(1)); meta != e.listMark && meta != e.intMapMark {
			return push(L, meta)
		}
		return push(L, lua.LNil)
	}))
}
