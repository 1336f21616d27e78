package dispatch_test

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/dispatch/dispatch"
)

func ExamplePriority() {
	var d dispatch.Dispatcher
	say := func(word string) func() { return func() { fmt.Println(word) } }
	last, _ := d.On("start", say("4"))
	d.On("start", say("3"), dispatch.Before(last))
	d.On("start", say("2"), dispatch.Prepend())
	d.On("start", say("1"), dispatch.Priority(10))

	d.Emit("start")
	// Output:
	// 1
	// 2
	// 3
	// 4
}

func ExampleTimes() {
	var d dispatch.Dispatcher
	d.On("tick", func(n int) { fmt.Println("once", n) }, dispatch.Once())
	d.On("tick", func(n int) { fmt.Println("twice", n) }, dispatch.Times(2))

	for n := range 5 {
		d.Emit("tick", n)
	}
	// Output:
	// once 0
	// twice 0
	// twice 1
}

func ExampleWhen() {
	var d dispatch.Dispatcher
	d.On("tick", func(n int) { fmt.Println(n) },
		dispatch.When(func(n int) bool { return n%2 == 0 }),
		dispatch.Until(func(n int) bool { return n >= 4 }))

	for n := range 10 {
		d.Emit("tick", n)
	}
	// Output:
	// 0
	// 2
	// 4
}

func ExampleDefaults() {
	var d dispatch.Dispatcher
	d.On("repeat", strings.Repeat, dispatch.Defaults(2))

	fmt.Println(d.Call(context.Background(), "repeat", "ab"))
	// Output: [abab] <nil>
}

func ExampleForKey() {
	type Saved struct{ Path string }
	var d dispatch.Dispatcher
	d.Register(func() { fmt.Println("refresh") }, dispatch.ForKey(dispatch.KeyFor[func(Saved)]()))

	d.Post(Saved{"notes.txt"})
	// Output: refresh
}

func ExampleDispatcher_Use() {
	var d dispatch.Dispatcher
	d.Use(func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
		switch m.ID {
		case "delete":
			return errors.New("read-only mode")
		case "old.name":
			m.ID = "new.name"
		}
		return next(ctx, m)
	})
	d.On("new.name", func() { fmt.Println("renamed") })

	d.Emit("old.name")
	fmt.Println(d.Emit("delete"))
	// Output:
	// renamed
	// read-only mode
}

func ExampleDispatcher_Declare() {
	var d dispatch.Dispatcher
	d.Declare("resize", dispatch.KeyFor[func(width, height int)]())

	_, err := d.On("resize", func(name string) {})
	fmt.Println(errors.Is(err, dispatch.ErrBadHandler))
	fmt.Println(d.Emit("resize", 800))
	// Output:
	// true
	// dispatch: "resize": it is declared as (int, int), and needs 2 arguments, got 1
}

func ExampleDispatcher_Load() {
	var d dispatch.Dispatcher
	version := func(handler any) func(*dispatch.Scope) error {
		return func(s *dispatch.Scope) error {
			_, err := s.On("greet", handler)
			return err
		}
	}
	first, _ := d.Load("greeter", version(func() { fmt.Println("hello") }))
	d.Load("greeter", version("broken")) // fails, so the first version stays
	d.Emit("greet")

	second, _ := d.Load("greeter", version(func() { fmt.Println("good morning") }))
	d.Emit("greet")
	fmt.Println(first.Context().Err())

	second.Close()
	fmt.Println(d.Has("greet"))
	// Output:
	// hello
	// good morning
	// context canceled
	// false
}

func ExampleMethods() {
	type Buffer interface {
		WriteString(string) (int, error)
		String() string
	}
	var d dispatch.Dispatcher
	d.Load("buffer", func(s *dispatch.Scope) error {
		return dispatch.Methods[Buffer](s, "buffer.", new(strings.Builder))
	})

	d.Emit("buffer.WriteString", "hello")
	fmt.Println(d.Call(context.Background(), "buffer.String"))
	fmt.Println(d.Has("buffer.Reset"))
	// Output:
	// [hello] <nil>
	// false
}

func ExampleDispatcher_Watch() {
	var d dispatch.Dispatcher
	d.Watch(func() {
		var names []string
		for _, h := range d.Handlers() {
			names = append(names, h.Name)
		}
		fmt.Println(names)
	})

	h, _ := d.On("trim", strings.TrimSpace)
	h.Remove()
	// Output:
	// [strings.TrimSpace]
	// []
}

func ExampleDispatcher_Explain() {
	var d dispatch.Dispatcher
	d.On("resize", func(preset string) {}, dispatch.Named("preset"))
	d.On("resize", func(width, height int) {}, dispatch.Named("layout"))
	d.On("resize", func() {}, dispatch.Named("redraw"))

	table := d.Explain("resize", 800, 600.0)
	fmt.Print(regexp.MustCompile(`\w+\.go:\d+`).ReplaceAllString(table, "file:line"))
	// Output:
	// Emit "resize" (int, float64)
	//   1  layout (file:line)  (int, int)  runs: argument 1: float64 to int
	//   2  redraw (file:line)  ()          runs: drops 2 arguments
	//   -  preset (file:line)  (string)    skipped: argument 0: cannot use int as string
	// Call would run layout (file:line)
}
