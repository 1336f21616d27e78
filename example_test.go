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

func ExampleDispatcher_Call_overloads() {
	ctx := context.Background()
	var d dispatch.Dispatcher
	d.On("size", func(n int8) string { return "small" })
	d.On("size", func(n float64) string { return "large" })

	fmt.Println(d.Call(ctx, "size", 7))
	fmt.Println(d.Call(ctx, "size", 300))
	// Output:
	// [small] <nil>
	// [large] <nil>
}

func ExampleCallAs() {
	d := dispatch.New()
	d.On("count", strings.Count)

	fmt.Println(dispatch.CallAs[uint8](context.Background(), d, "count", "banana", "a"))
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
	d := dispatch.New()
	shout, _ := dispatch.Bind[func(string) (string, error)](d, "shout")
	d.On("shout", strings.ToUpper)

	fmt.Println(shout("hello"))
	// Output: HELLO <nil>
}

func ExamplePipe() {
	ctx := context.Background()
	d := dispatch.New()
	d.On("title", strings.TrimSpace)
	d.On("title", func(title string) { fmt.Println("saw", title) })
	d.On("title", func(title, site string) string { return title + " | " + site })

	fmt.Println(dispatch.Pipe(ctx, d, "title", "  Home ", "Ada's site"))
	// Output:
	// saw Home
	// Home | Ada's site <nil>
}

func ExamplePipe_failure() {
	ctx := context.Background()
	d := dispatch.New()
	d.On("price", func(cents int) (int, error) { return 0, errors.New("no such coupon") })
	d.On("price", func(cents int) int { return cents + 50 })

	price, err := dispatch.Pipe(ctx, d, "price", 1000)
	fmt.Println(price, errors.Unwrap(err))
	// Output: 1050 no such coupon
}

func ExampleFirst() {
	ctx := context.Background()
	d := dispatch.New()
	d.On("icon", func(file string) *string {
		if strings.HasSuffix(file, ".go") {
			return new("gopher")
		}
		return nil // no answer, so the next handler is asked
	})
	d.On("icon", func() string { return "blank" })

	fmt.Println(dispatch.First[string](ctx, d, "icon", "main.go"))
	fmt.Println(dispatch.First[string](ctx, d, "icon", "notes.txt"))
	// Output:
	// gopher true <nil>
	// blank true <nil>
}

func ExampleDispatcher_EmitParallel() {
	ctx := context.Background()
	var d dispatch.Dispatcher
	handover := make(chan string) // under Emit, the first handler would wait for ever
	d.On("publish", func(page string) { handover <- page })
	d.On("publish", func() { fmt.Println("got", <-handover) })

	fmt.Println(d.EmitParallel(ctx, "publish", "index.html"))
	// Output:
	// got index.html
	// <nil>
}

func ExampleSubscribe() {
	d := dispatch.New()
	ctx, cancel := context.WithCancel(context.Background())
	lines, _ := dispatch.Subscribe[int](ctx, d, "scrolled", 8)

	d.Emit("scrolled", 10)
	d.Emit("scrolled", 20.0)
	cancel()
	for line := range lines {
		fmt.Println("line", line)
	}
	// Output:
	// line 10
	// line 20
}

func ExampleSubscribe_message() {
	d := dispatch.New()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	messages, _ := dispatch.Subscribe[dispatch.Message](ctx, d, dispatch.Pattern("user.*"), 8)

	d.Emit("user.renamed", "Ada", "Countess")
	m := <-messages
	fmt.Println(m.ID, m.Args)
	// Output: user.renamed [Ada Countess]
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
	d := dispatch.New()
	scrolled, _ := dispatch.NewEvent[int](d, "scrolled")
	scrolled.On(func(line int) { fmt.Println("line", line) })

	scrolled.Emit(10)
	d.Emit("scrolled", 20.0)
	// Output:
	// line 10
	// line 20
}

func ExampleEvent_OnContext() {
	var saving dispatch.Event[string]
	saving.OnContext(func(ctx context.Context, file string) error {
		return fmt.Errorf("%s is read-only", file)
	})

	err := saving.EmitContext(context.Background(), "notes.txt")
	fmt.Println(errors.Unwrap(err))
	// Output: notes.txt is read-only
}

func ExampleEvent2() {
	var moved dispatch.Event2[int, int] // the zero value is a list of callbacks
	moved.On(func(x, y int) { fmt.Println(x, y) })
	moved.Emit(3, 4)
	// Output: 3 4
}

func ExampleEvent2_OnContext() {
	type userKey struct{}
	var renamed dispatch.Event2[string, string]
	renamed.OnContext(func(ctx context.Context, from, to string) error {
		fmt.Println(ctx.Value(userKey{}), "renamed", from, "to", to)
		return nil
	})

	renamed.EmitContext(context.WithValue(context.Background(), userKey{}, "Ada"), "a.txt", "b.txt")
	// Output: Ada renamed a.txt to b.txt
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

// A handler may return the error of a dispatch of its own, so look for a
// HandlerError before any other kind.
func ExampleHandlerError_nested() {
	var d dispatch.Dispatcher
	d.On("checkout", func(ctx context.Context) error {
		_, err := d.Call(ctx, "charge") // which has no handler
		return err
	}, dispatch.Named("shop"))

	_, err := d.Call(context.Background(), "checkout")
	if failed, ok := errors.AsType[*dispatch.HandlerError](err); ok {
		fmt.Println(failed.Handler.Name, "ran and failed")
	} else if errors.Is(err, dispatch.ErrNoHandler) {
		fmt.Println("nobody ran")
	}
	// Output: shop ran and failed
}

func ExampleWithStopOnError() {
	d := dispatch.New(dispatch.WithStopOnError())
	d.On("save", func() error { return errors.New("read-only") })
	d.On("save", func() { fmt.Println("not reached") })

	fmt.Println(errors.Unwrap(d.Emit("save")))
	// Output: read-only
}

func ExampleDispatcher_Logger() {
	logger := slog.New(slog.DiscardHandler)
	fmt.Println(dispatch.New(dispatch.WithLogger(logger)).Logger() == logger)
	fmt.Println(dispatch.New().Logger() == slog.Default())
	// Output:
	// true
	// true
}
