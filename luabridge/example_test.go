package luabridge_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/luabridge"
)

func Example() {
	ctx := context.Background()
	d := dispatch.New()
	d.On("repeat", strings.Repeat)

	script, err := luabridge.Load(ctx, d, "cheer.lua", []byte(`
		host.on("cheer", function(name) return host.call("repeat", "hip ", 2) .. name end)
	`), luabridge.AllowSend("repeat"), luabridge.AllowListen("cheer"))
	if err != nil {
		log.Fatal(err)
	}
	defer script.Close()

	fmt.Println(dispatch.CallAs[string](ctx, d, "cheer", "Ada"))
	// Output: hip hip Ada <nil>
}

func Example_values() {
	type Item struct {
		Name string `json:"name"`
		Qty  int8   `json:"qty"`
	}
	d := dispatch.New()
	d.On("order", func(items []Item) { fmt.Println(items) })

	_, err := luabridge.Load(context.Background(), d, "order.lua", []byte(`
		host.call("order", {{name = "tea", qty = 2}})
		host.call("order", {{name = "tea", qty = 300}})
	`), luabridge.AllowSend("order"))
	if arg, ok := errors.AsType[*dispatch.ArgError](err); ok {
		fmt.Printf("%s: %v\n", arg.Path, arg.Err)
	}
	// Output:
	// [{tea 2}]
	// [0].qty: 300 overflows int8
}

func Example_callback() {
	d := dispatch.New()
	d.On("map", strings.Map)

	luabridge.Load(context.Background(), d, "shift.lua", []byte(`
		print(host.call("map", function(r) return r + 1 end, "HAL"))
	`), luabridge.AllowSend("map"), luabridge.WithOutput(os.Stdout))
	// Output: IBM
}

func Example_callbackError() {
	d := dispatch.New()
	d.On("each", func(visit func(n int) error) { fmt.Println(visit(1)) })

	luabridge.Load(context.Background(), d, "each.lua", []byte(`
		host.call("each", function(n) return nil, "oops" end)
	`), luabridge.AllowSend("each"))
	// Output: each.lua:2: oops
}

func Example_errors() {
	d := dispatch.New()
	d.On("open", func(name string) error { return os.ErrPermission })

	_, err := luabridge.Load(context.Background(), d, "open.lua", []byte(`
		if not pcall(host.call, "open", "a") then print("caught") end
		host.call("open", "b")
	`), luabridge.AllowSend("open"), luabridge.WithOutput(os.Stdout))
	fmt.Println(errors.Is(err, os.ErrPermission))
	// Output:
	// caught
	// true
}

func Example_severalResults() {
	d := dispatch.New()
	d.On("cut", strings.Cut)

	luabridge.Load(context.Background(), d, "cut.lua", []byte(`
		local key, value, found = host.call("cut", "size=9", "=")
		if found then print(key .. " is " .. value) end
	`), luabridge.AllowSend("cut"), luabridge.WithOutput(os.Stdout))
	// Output: size is 9
}

func ExampleLoad_reload() {
	ctx := context.Background()
	d := dispatch.New()
	for _, src := range []string{
		`host.on("price", function() return 10 end)`,
		`host.on("price", function() return 12 end)`,
		`host.on("price", function() return 99 end) error("not ready")`,
	} {
		if _, err := luabridge.Load(ctx, d, "price.lua", []byte(src), luabridge.AllowListen("price")); err != nil {
			fmt.Println(err)
		}
		fmt.Println(d.Call(ctx, "price"))
	}
	// Output:
	// [10] <nil>
	// [12] <nil>
	// loading "price.lua": price.lua:1: not ready
	// [12] <nil>
}

func ExampleAllowSend() {
	d := dispatch.New()
	d.On("log.info", func(text string) { fmt.Println("info:", text) })
	d.Register(func(width, height int) { fmt.Println("resized to", width, height) })

	_, err := luabridge.Load(context.Background(), d, "app.lua", []byte(`
		host.emit("log.info", "starting")
		host.post(800, 600)
		host.call("shutdown")
	`), luabridge.AllowSend(dispatch.Pattern("log.*"), dispatch.ByType))
	fmt.Println(err)
	// Output:
	// info: starting
	// resized to 800 600
	// loading "app.lua": app.lua:4: "shutdown" is not allowed: AllowSend does not cover it
}

func ExampleAllowListen() {
	d := dispatch.New()
	luabridge.Load(context.Background(), d, "audit.lua", []byte(`
		local off
		off = host.on("user.*", function(name)
			print("first: " .. name)
			off()
		end)
	`), luabridge.AllowListen(dispatch.Pattern("user.**")), luabridge.WithOutput(os.Stdout))

	d.Emit("user.created", "Ada")
	d.Emit("user.deleted", "Bob")
	// Output: first: Ada
}

func ExampleWithTimeout() {
	_, err := luabridge.Load(context.Background(), dispatch.New(), "spin.lua", []byte(`while true do end`),
		luabridge.WithTimeout(10*time.Millisecond))
	fmt.Println(errors.Is(err, context.DeadlineExceeded))
	// Output: true
}

func ExampleWithOutput() {
	var out strings.Builder
	luabridge.Load(context.Background(), dispatch.New(), "hello.lua", []byte(`print("hello")`), luabridge.WithOutput(&out))
	fmt.Printf("%q\n", out.String())
	// Output: "hello\n"
}

func ExampleScript_Close() {
	d := dispatch.New()
	script, err := luabridge.Load(context.Background(), d, "tick.lua", []byte(`host.on("tick", function() end)`), luabridge.AllowListen("tick"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(d.Has("tick"))
	script.Close()
	fmt.Println(d.Has("tick"))
	// Output:
	// true
	// false
}
