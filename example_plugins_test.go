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

func ExampleRunsBefore() {
	var d dispatch.Dispatcher
	d.On("save", func() { fmt.Println("write") }, dispatch.Named("write"), dispatch.Priority(10))
	d.On("save", func() { fmt.Println("format") }, dispatch.RunsBefore("write"))

	d.Emit("save")
	// Output:
	// format
	// write
}

func ExampleRunsAfter() {
	var d dispatch.Dispatcher
	load := func(name string, opts ...dispatch.HandlerOption) {
		d.Load(name, func(s *dispatch.Scope) error {
			_, err := s.On("render", func() { fmt.Println(name) }, opts...)
			return err
		})
	}
	load("minify", dispatch.RunsAfter("markdown"))
	load("markdown")
	load("sitemap")

	d.Emit("render")
	// Output:
	// markdown
	// minify
	// sitemap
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

func ExampleDispatcher_Wrap() {
	var d dispatch.Dispatcher
	d.Wrap(func(ctx context.Context, id dispatch.AnyID, h dispatch.HandlerInfo, next func(context.Context) error) error {
		err := next(ctx)
		fmt.Println(id, h.Name, err)
		return err
	})
	d.On("save", func() {}, dispatch.Named("disk"))
	d.On("save", func() error { return errors.New("offline") }, dispatch.Named("cloud"))

	d.Emit("save")
	// Output:
	// save disk <nil>
	// save cloud offline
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

func ExampleDefine() {
	d := dispatch.New()
	dispatch.Define[func(string, int) string](d, "excerpt", dispatch.About{
		Doc:    "Shortens a text for the front page.",
		Params: []string{"text", "words"},
	})

	_, err := d.On("excerpt", func(text string) bool { return true })
	fmt.Println(errors.Is(err, dispatch.ErrBadHandler))
	fmt.Println(d.Emit("excerpt", "Once upon a time", 2.5))
	// Output:
	// true
	// dispatch: "excerpt": argument 1 (words): 2.5 has a fraction that int would lose
}

func ExampleDispatcher_Definitions() {
	d := dispatch.New()
	dispatch.Define[func(string) string](d, "slug", dispatch.About{Doc: "Makes a path of a title."})
	d.Declare("resize", dispatch.KeyFor[func(width, height int)]())

	for _, def := range d.Definitions() {
		fmt.Printf("%v: %v %q\n", def.ID, def.Type, def.Doc)
	}
	// Output:
	// slug: func(string) string "Makes a path of a title."
	// resize: func(int, int) ""
}

func ExampleWithDeclaredOnly() {
	d := dispatch.New(dispatch.WithDeclaredOnly())
	dispatch.Define[func(string)](d, "page.saved", dispatch.About{})

	_, err := d.On("page.svaed", func(name string) {})
	fmt.Println(err)
	// Output: dispatch: "page.svaed": the id is not declared; did you mean "page.saved"?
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

func ExampleScope_Defer() {
	var d dispatch.Dispatcher
	scope, _ := d.Load("history", func(s *dispatch.Scope) error {
		s.Defer(func() error { fmt.Println("close the database"); return nil })
		s.Defer(func() error { fmt.Println("flush the cache"); return nil })
		_, err := s.On("save", func() { fmt.Println("write a row") })
		return err
	})

	d.Emit("save")
	fmt.Println(scope.Shutdown(context.Background()))
	// Output:
	// write a row
	// flush the cache
	// close the database
	// <nil>
}

func ExampleScope_Shutdown() {
	var d dispatch.Dispatcher
	started := make(chan struct{})
	scope, _ := d.Load("upload", func(s *dispatch.Scope) error {
		_, err := s.On("save", func() {
			close(started)
			<-s.Context().Done()
			fmt.Println("the handler has finished")
		})
		return err
	})
	go d.Emit("save")
	<-started

	fmt.Println("shut down:", scope.Shutdown(context.Background()))
	// Output:
	// the handler has finished
	// shut down: <nil>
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
