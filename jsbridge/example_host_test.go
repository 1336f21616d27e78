package jsbridge_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/plugins"
)

func Example_pipe() {
	type Page struct {
		Title string `json:"title"`
		path  string
	}
	ctx := context.Background()
	d := dispatch.New()
	jsbridge.Load(ctx, d, "seo.js", []byte(`
		host.on("page", page => { page.title += " | Ada's site" })
	`), jsbridge.AllowListen("page"))

	page, err := dispatch.Pipe(ctx, d, "page", Page{Title: "Home", path: "index.md"})
	fmt.Println(page.Title, page.path, err)
	// Output: Home | Ada's site index.md <nil>
}

func Example_hostPipeAndFirst() {
	d := dispatch.New()
	d.On("title", strings.TrimSpace)
	d.On("title", strings.ToUpper)
	d.On("author", func(page string) *string { return nil })
	d.On("author", func(page string) string { return "Ada" })

	jsbridge.Load(context.Background(), d, "page.js", []byte(`
		console.log(host.pipe("title", " home "), host.first("author", "index.md"))
	`), jsbridge.AllowSend("title", "author"), jsbridge.WithOutput(os.Stdout))
	// Output: HOME Ada
}

func Example_handlerOptions() {
	d := dispatch.New()
	d.On("save", func(name string) { fmt.Println("saved", name) })
	jsbridge.Load(context.Background(), d, "guard.js", []byte(`
		host.on("save", name => {
			if (name === "draft") host.stop()
		}, {priority: 5})
	`), jsbridge.AllowListen("save"))

	d.Emit("save", "draft")
	d.Emit("save", "post")
	// Output: saved post
}

func Example_errorCode() {
	d := dispatch.New()
	_, err := jsbridge.Load(context.Background(), d, "quota.js", []byte(`
		throw Object.assign(new Error("too many pages"), {code: 429})
	`))

	var coded interface{ Code() any }
	if errors.As(err, &coded) {
		fmt.Println(coded.Code())
	}
	// Output: 429
}

func Example_timers() {
	done := make(chan string)
	script, err := jsbridge.Load(context.Background(), dispatch.New(), "clock.js", []byte(`
		let ticks = 0
		const timer = setInterval(() => {
			if (++ticks < 3) return
			clearInterval(timer)
			report(ticks + " ticks")
		}, 10)
	`), jsbridge.WithGlobal("report", func(text string) { done <- text }))
	if err != nil {
		log.Fatal(err)
	}
	defer script.Close()

	fmt.Println(<-done)
	// Output: 3 ticks
}

// Logger lists the methods that a script may call.
type Logger interface{ Print(v ...any) }

func ExampleWithGlobal() {
	logger := log.New(os.Stdout, "plugin: ", 0)
	jsbridge.Load(context.Background(), dispatch.New(), "hello.js", []byte(`
		log.print(shout(settings.greeting))
	`),
		jsbridge.WithGlobal("settings", map[string]string{"greeting": "hello"}),
		jsbridge.WithGlobal("shout", strings.ToUpper),
		jsbridge.WithGlobal("log", dispatch.Expose[Logger](logger)),
	)
	// Output: plugin: HELLO
}

func ExampleScript_Shutdown() {
	ctx := context.Background()
	d := dispatch.New()
	started := make(chan struct{})
	script, err := jsbridge.Load(ctx, d, "save.js", []byte(`
		host.on("save", () => { begin(); console.log("saved") })
	`), jsbridge.AllowListen("save"), jsbridge.WithGlobal("begin", func() { close(started) }), jsbridge.WithOutput(os.Stdout))
	if err != nil {
		log.Fatal(err)
	}

	go d.Emit("save")
	<-started
	fmt.Println("shut down:", script.Shutdown(ctx))
	// Output:
	// saved
	// shut down: <nil>
}

func ExampleLoader() {
	dir, err := os.MkdirTemp("", "plugins")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	os.WriteFile(filepath.Join(dir, "greet.js"), []byte(`host.on("greet", name => settings.word + ", " + name)`), 0o600)

	ctx := context.Background()
	d := dispatch.New()
	folder, err := plugins.Open(ctx, d, dir,
		plugins.WithLoaders(jsbridge.Loader()),
		plugins.AllowListen("greet"),
		plugins.WithSettings(map[string]any{"greet": map[string]string{"word": "Hello"}}),
	)
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)

	fmt.Println(dispatch.CallAs[string](ctx, d, "greet", "Ada"))
	// Output: Hello, Ada <nil>
}
