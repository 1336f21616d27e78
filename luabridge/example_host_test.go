package luabridge_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/luabridge"
	"github.com/dispatch/dispatch/plugins"
)

func Example_pipe() {
	type Page struct {
		Title string `json:"title"`
		path  string
	}
	ctx := context.Background()
	d := dispatch.New()
	luabridge.Load(ctx, d, "seo.lua", []byte(`
		host.on("page", function(page) page.title = page.title .. " | Ada's site" end)
	`), luabridge.AllowListen("page"))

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

	luabridge.Load(context.Background(), d, "page.lua", []byte(`
		print(host.pipe("title", " home ") .. " " .. host.first("author", "index.md"))
	`), luabridge.AllowSend("title", "author"), luabridge.WithOutput(os.Stdout))
	// Output: HOME Ada
}

func Example_handlerOptions() {
	d := dispatch.New()
	d.On("save", func(name string) { fmt.Println("saved", name) })
	luabridge.Load(context.Background(), d, "guard.lua", []byte(`
		host.on("save", function(name)
			if name == "draft" then host.stop() end
		end, {priority = 5})
	`), luabridge.AllowListen("save"))

	d.Emit("save", "draft")
	d.Emit("save", "post")
	// Output: saved post
}

func Example_errorCode() {
	d := dispatch.New()
	_, err := luabridge.Load(context.Background(), d, "quota.lua", []byte(`
		error({message = "too many pages", code = 429})
	`))

	var coded interface{ Code() any }
	if errors.As(err, &coded) {
		fmt.Println(coded.Code())
	}
	// Output: 429
}

func Example_timers() {
	done := make(chan string)
	script, err := luabridge.Load(context.Background(), dispatch.New(), "clock.lua", []byte(`
		local ticks, cancel = 0
		cancel = host.every(0.01, function()
			ticks = ticks + 1
			if ticks < 3 then return end
			cancel()
			report(ticks .. " ticks")
		end)
	`), luabridge.WithGlobal("report", func(text string) { done <- text }))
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
	luabridge.Load(context.Background(), dispatch.New(), "hello.lua", []byte(`
		log:print(shout(settings.greeting))
	`),
		luabridge.WithGlobal("settings", map[string]string{"greeting": "hello"}),
		luabridge.WithGlobal("shout", strings.ToUpper),
		luabridge.WithGlobal("log", dispatch.Expose[Logger](logger)),
	)
	// Output: plugin: HELLO
}

func ExampleScript_Shutdown() {
	ctx := context.Background()
	d := dispatch.New()
	started := make(chan struct{})
	script, err := luabridge.Load(ctx, d, "save.lua", []byte(`
		host.on("save", function() begin() print("saved") end)
	`), luabridge.AllowListen("save"), luabridge.WithGlobal("begin", func() { close(started) }), luabridge.WithOutput(os.Stdout))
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
	os.WriteFile(filepath.Join(dir, "greet.lua"), []byte(`host.on("greet", function(name) return settings.word .. ", " .. name end)`), 0o600)

	ctx := context.Background()
	d := dispatch.New()
	folder, err := plugins.Open(ctx, d, dir,
		plugins.WithLoaders(luabridge.Loader()),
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
