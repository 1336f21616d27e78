package dispatch_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"github.com/dispatch/dispatch"
)

// For brevity the examples drop the errors that they do not expect.

func Example() {
	type User struct{ Name string }
	d := dispatch.New()
	d.Register(func(s string, f float64) { fmt.Println(s, f) })
	d.On("greet", func(u User, times int8) { fmt.Println(u.Name, times) })

	d.Post("pi", 3.14)                                  // found by types
	d.Emit("greet", map[string]any{"name": "Ada"}, 2.0) // found by id, and adapted
	err := d.Emit("greet", User{"Bob"}, 300)            // refused: it would become 44
	fmt.Println(errors.Is(err, dispatch.ErrValue))
	// Output:
	// pi 3.14
	// Ada 2
	// true
}

func ExampleDispatcher_Post() {
	var d dispatch.Dispatcher
	d.Register(func(n int) { fmt.Println("int", n) })
	d.Register(func(f float64) { fmt.Println("float64", f) })
	d.Register(func() { fmt.Println("nothing") })

	d.Post(2.5)
	d.Post(int8(2))
	d.Post()
	fmt.Println(errors.Is(d.Post("text"), dispatch.ErrNoHandler))
	// Output:
	// float64 2.5
	// int 2
	// nothing
	// true
}

func ExampleDispatcher_Emit() {
	var d dispatch.Dispatcher
	d.On("resize", func() { fmt.Println("something changed") })
	d.On("resize", func(width, height int) { fmt.Println(width, "by", height) })
	d.On("resize", func(preset string) { fmt.Println(preset) })

	d.Emit("resize", 800, 600.0)
	// Output:
	// something changed
	// 800 by 600
}

func ExampleDispatcher_EmitContext() {
	var d dispatch.Dispatcher
	ctx, cancel := context.WithCancel(context.Background())
	d.On("save", func(ctx context.Context) { fmt.Println("first:", ctx.Err()); cancel() })
	d.On("save", func() { fmt.Println("second") })

	fmt.Println(d.EmitContext(ctx, "save"))
	// Output:
	// first: <nil>
	// context canceled
}

func ExampleDispatcher_Call() {
	var d dispatch.Dispatcher
	d.On("cut", strings.Cut)

	fmt.Println(d.Call(context.Background(), "cut", "key=value", "="))
	// Output: [key value true] <nil>
}

func ExampleCallAs() {
	var d dispatch.Dispatcher
	d.On("count", strings.Count)

	fmt.Println(dispatch.CallAs[uint8](context.Background(), &d, "count", "banana", "a"))
	// Output: 3 <nil>
}

func ExampleDispatcher_Collect() {
	var d dispatch.Dispatcher
	d.On("format", strings.ToUpper)
	d.On("format", strings.Fields)

	results, _ := d.Collect(context.Background(), "format", "a b")
	for _, r := range results {
		fmt.Println(r.Handler.Name, r.Values)
	}
	// Output:
	// strings.ToUpper [A B]
	// strings.Fields [[a b]]
}

func ExampleDispatcher_Apply() {
	var d dispatch.Dispatcher
	fmt.Println(d.Apply(context.Background(), strings.Repeat, "ab", 3.0))
	// Output: [ababab] <nil>
}

func ExampleBind() {
	var d dispatch.Dispatcher
	shout, _ := dispatch.Bind[func(string) (string, error)](&d, "shout")
	d.On("shout", strings.ToUpper)

	fmt.Println(shout("hello"))
	// Output: HELLO <nil>
}

func ExampleHandle_Remove() {
	var d dispatch.Dispatcher
	h, _ := d.On("tick", func() {})
	fmt.Println(d.Has("tick"), h.Remove(), d.Has("tick"), h.Remove())
	// Output: true true false false
}

func ExamplePattern() {
	var d dispatch.Dispatcher
	d.On(dispatch.Pattern("user.*"), func(id dispatch.AnyID, name string) { fmt.Println(id, name) })

	d.Emit("user.created", "Ada")
	d.Emit("order.created", "tea")
	// Output: user.created Ada
}

func ExampleEvent() {
	var d dispatch.Dispatcher
	scrolled, _ := dispatch.NewEvent[int](&d, "scrolled")
	scrolled.On(func(line int) { fmt.Println("line", line) })

	scrolled.Emit(10)
	d.Emit("scrolled", 20.0)
	// Output:
	// line 10
	// line 20
}

func ExampleEvent2() {
	var moved dispatch.Event2[int, int] // the zero value is a list of callbacks
	moved.On(func(x, y int) { fmt.Println(x, y) })
	moved.Emit(3, 4)
	// Output: 3 4
}

func ExampleFunc() {
	var d dispatch.Dispatcher
	d.On("anything", func(ctx context.Context, args ...any) ([]any, error) {
		fmt.Println(args, dispatch.IsCall(ctx))
		return args, nil
	})

	d.Emit("anything", 1, "two")
	fmt.Println(d.Call(context.Background(), "anything", 3))
	// Output:
	// [1 two] false
	// [3] true
	// [3] <nil>
}

func ExampleErrStop() {
	var d dispatch.Dispatcher
	d.On("key", func() error { fmt.Println("handled"); return dispatch.ErrStop })
	d.On("key", func() { fmt.Println("not reached") })

	fmt.Println(d.Emit("key"))
	// Output:
	// handled
	// <nil>
}

func ExampleHandlerError() {
	d := dispatch.New(dispatch.WithLogger(slog.New(slog.DiscardHandler)))
	d.On("save", func() { panic("disk on fire") }, dispatch.Named("backup"))
	d.On("save", func() { fmt.Println("saved all the same") })

	err := d.Emit("save")
	if failed, ok := errors.AsType[*dispatch.HandlerError](err); ok {
		fmt.Println(failed.Handler.Name, "failed")
	}
	if p, ok := errors.AsType[*dispatch.PanicError](err); ok {
		fmt.Println(p.Value)
	}
	// Output:
	// saved all the same
	// backup failed
	// disk on fire
}

func ExampleWithStopOnError() {
	d := dispatch.New(dispatch.WithStopOnError())
	d.On("save", func() error { return errors.New("read-only") })
	d.On("save", func() { fmt.Println("not reached") })

	fmt.Println(errors.Unwrap(d.Emit("save")))
	// Output: read-only
}
