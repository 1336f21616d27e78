package jsbridge_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
)

func Example() {
	ctx := context.Background()
	d := dispatch.New()
	d.On("repeat", strings.Repeat)

	script, err := jsbridge.Load(ctx, d, "cheer.js", []byte(`
		host.on("cheer", name => host.call("repeat", "hip ", 2) + name)
	`), jsbridge.AllowSend("repeat"), jsbridge.AllowListen("cheer"))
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

	_, err := jsbridge.Load(context.Background(), d, "order.js", []byte(`
		host.call("order", [{name: "tea", qty: 2}])
		host.call("order", [{name: "tea", qty: 300}])
	`), jsbridge.AllowSend("order"))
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

	jsbridge.Load(context.Background(), d, "shift.js", []byte(`
		console.log(host.call("map", r => r + 1, "HAL"))
	`), jsbridge.AllowSend("map"), jsbridge.WithOutput(os.Stdout))
	// Output: IBM
}

func Example_errors() {
	d := dispatch.New()
	d.On("open", func(name string) error { return os.ErrPermission })

	_, err := jsbridge.Load(context.Background(), d, "open.js", []byte(`
		try { host.call("open", "a") } catch (e) { console.log("caught") }
		host.call("open", "b")
	`), jsbridge.AllowSend("open"), jsbridge.WithOutput(os.Stdout))
	fmt.Println(errors.Is(err, os.ErrPermission))
	// Output:
	// caught
	// true
}

func Example_async() {
	ctx := context.Background()
	d := dispatch.New()
	jsbridge.Load(ctx, d, "async.js", []byte(`
		const sleep = ms => new Promise(resolve => setTimeout(resolve, ms))
		host.on("double", async n => {
			await sleep(10)
			return 2 * n
		})
	`), jsbridge.AllowListen("double"))

	fmt.Println(dispatch.CallAs[int](ctx, d, "double", 21))
	// Output: 42 <nil>
}

func ExampleLoad_reload() {
	ctx := context.Background()
	d := dispatch.New()
	for _, src := range []string{
		`host.on("price", () => 10)`,
		`host.on("price", () => 12)`,
		`host.on("price", () => 99); throw new Error("not ready")`,
	} {
		if _, err := jsbridge.Load(ctx, d, "price.js", []byte(src), jsbridge.AllowListen("price")); err != nil {
			fmt.Println(err)
		}
		fmt.Println(d.Call(ctx, "price"))
	}
	// Output:
	// [10] <nil>
	// [12] <nil>
	// loading "price.js": price.js:1: Error: not ready
	// [12] <nil>
}

func ExampleAllowSend() {
	d := dispatch.New()
	d.On("log.info", func(text string) { fmt.Println("info:", text) })
	d.Register(func(width, height int) { fmt.Println("resized to", width, height) })

	_, err := jsbridge.Load(context.Background(), d, "app.js", []byte(`
		host.emit("log.info", "starting")
		host.post(800, 600)
		host.call("shutdown")
	`), jsbridge.AllowSend(dispatch.Pattern("log.*"), dispatch.ByType))
	fmt.Println(err)
	// Output:
	// info: starting
	// resized to 800 600
	// loading "app.js": app.js:4: "shutdown" is not allowed: AllowSend does not cover it
}

func ExampleAllowListen() {
	d := dispatch.New()
	jsbridge.Load(context.Background(), d, "audit.js", []byte(`
		const off = host.on("user.*", name => {
			console.log("first:", name)
			off()
		})
	`), jsbridge.AllowListen(dispatch.Pattern("user.**")), jsbridge.WithOutput(os.Stdout))

	d.Emit("user.created", "Ada")
	d.Emit("user.deleted", "Bob")
	// Output: first: Ada
}

func ExampleWithTimeout() {
	_, err := jsbridge.Load(context.Background(), dispatch.New(), "spin.js", []byte(`for (;;);`),
		jsbridge.WithTimeout(10*time.Millisecond))
	fmt.Println(errors.Is(err, context.DeadlineExceeded))
	// Output: true
}

func ExampleWithOutput() {
	var out strings.Builder
	jsbridge.Load(context.Background(), dispatch.New(), "hello.js", []byte(`console.log("hello")`), jsbridge.WithOutput(&out))
	fmt.Printf("%q\n", out.String())
	// Output: "hello\n"
}

func ExampleScript_Close() {
	d := dispatch.New()
	script, err := jsbridge.Load(context.Background(), d, "tick.js", []byte(`host.on("tick", () => {})`), jsbridge.AllowListen("tick"))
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
