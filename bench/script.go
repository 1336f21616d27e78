package main

import (
	"context"
	"fmt"
	"time"

	"github.com/dop251/goja"
	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/luabridge"
)

func init() {
	suites[50] = []row{
		{"host.call of func(int, int) int, from JavaScript", "goja's reflective wrapper", target{atMost: 1}, callFromJS},
		{"host.call of func(int, int) int, from Lua", "a binding written by hand", target{atMost: 4}, callFromLua},
		{"A method of an Object, from JavaScript", "goja's reflective wrapper", target{atMost: 1}, methodFromJS},
	}
}

// Both sides of a row run one loop, with their own way to add in it. The sum
// counts the calls that came back right.
const (
	jsLoop  = `(n => { let sum = 0; for (let i = 0; i < n; i++) sum = %s; return sum; })`
	luaLoop = `function(n) local sum = 0 for i = 1, n do sum = %s end return sum end`
)

func addForScript(a, b int) int { return a + b }

// scriptHost returns a dispatcher that has "add", and the contestant that runs
// a script's "loop" on it.
func scriptHost() (*dispatch.Dispatcher, contestant) {
	d := dispatch.New()
	must(d.On("add", addForScript))
	return d, func(n int) int { return must(dispatch.CallAs[int](context.Background(), d, "loop", n)) }
}

func callFromJS() (ours, theirs contestant, cleanup func()) {
	d, ours := scriptHost()
	src := fmt.Appendf(nil, `host.on("loop", `+jsLoop+`)`, `host.call("add", sum, 1)`)
	must(jsbridge.Load(context.Background(), d, "bench.js", src,
		jsbridge.AllowSend("add"), jsbridge.AllowListen("loop"), jsbridge.WithTimeout(time.Hour)))

	vm := goja.New()
	check(vm.Set("add", addForScript))
	return ours, gojaLoop(vm, "add(sum, 1)"), nil
}

type adder interface{ Add(a, b int) int }

type calculator struct{}

func (*calculator) Add(a, b int) int { return a + b }

func methodFromJS() (ours, theirs contestant, cleanup func()) {
	d, ours := scriptHost()
	src := fmt.Appendf(nil, `host.on("loop", `+jsLoop+`)`, `calc.add(sum, 1)`)
	must(jsbridge.Load(context.Background(), d, "bench.js", src,
		jsbridge.WithGlobal("calc", dispatch.Expose[adder](&calculator{})), jsbridge.AllowListen("loop"), jsbridge.WithTimeout(time.Hour)))

	vm := goja.New()
	vm.SetFieldNameMapper(goja.UncapFieldNameMapper())
	check(vm.Set("calc", &calculator{}))
	return ours, gojaLoop(vm, "calc.add(sum, 1)"), nil
}

func gojaLoop(vm *goja.Runtime, add string) contestant {
	loop, _ := goja.AssertFunction(must(vm.RunString(fmt.Sprintf(jsLoop, add))))
	return func(n int) int { return int(must(loop(goja.Undefined(), vm.ToValue(n))).ToInteger()) }
}

func callFromLua() (ours, theirs contestant, cleanup func()) {
	d, ours := scriptHost()
	src := fmt.Appendf(nil, `host.on("loop", `+luaLoop+`)`, `host.call("add", sum, 1)`)
	must(luabridge.Load(context.Background(), d, "bench.lua", src,
		luabridge.AllowSend("add"), luabridge.AllowListen("loop"), luabridge.WithTimeout(time.Hour)))

	// The state has a context, without which no timeout could stop it.
	ctx, cancel := context.WithTimeout(context.Background(), time.Hour)
	L := lua.NewState()
	L.SetContext(ctx)
	L.Register("add", func(L *lua.LState) int {
		L.Push(lua.LNumber(addForScript(L.CheckInt(1), L.CheckInt(2))))
		return 1
	})
	check(L.DoString("loop = " + fmt.Sprintf(luaLoop, "add(sum, 1)")))
	return ours, func(n int) int {
		check(L.CallByParam(lua.P{Fn: L.GetGlobal("loop"), NRet: 1, Protect: true}, lua.LNumber(n)))
		defer L.Pop(1)
		return L.CheckInt(1)
	}, cancel
}
