// Package recipes_test runs the code of docs/recipes.md. For brevity it drops
// the errors that it does not expect.
package recipes_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/luabridge"
	"github.com/dispatch/dispatch/plugins"
)

var ctx = context.Background()

func Example_filterAValue() {
	type Comment struct {
		Text string `json:"text"`
	}
	d := dispatch.New()
	d.On("comment", func(c Comment) Comment { return Comment{strings.TrimSpace(c.Text)} })
	jsbridge.Load(ctx, d, "polite", []byte(`
		host.on("comment", c => { c.text = c.text.replaceAll("darn", "****") })
	`), jsbridge.AllowListen("comment"))

	fmt.Println(dispatch.Pipe(ctx, d, "comment", Comment{" darn good "}))
	// Output: {**** good} <nil>
}

func Example_firstAnswer() {
	d := dispatch.New()
	d.On("layout", func() string { return "page.html" }, dispatch.Priority(-1)) // the default
	luabridge.Load(ctx, d, "blog", []byte(`
		host.on("layout", function(path)
			if path:match("^blog/") then return "post.html" end
		end)
	`), luabridge.AllowListen("layout"))

	fmt.Println(dispatch.First[string](ctx, d, "layout", "blog/tea.md"))
	fmt.Println(dispatch.First[string](ctx, d, "layout", "about.md"))
	// Output:
	// post.html true <nil>
	// page.html true <nil>
}

func Example_orderPlugins() {
	d := dispatch.New()
	jsbridge.Load(ctx, d, "frame", []byte(`
		host.on("render", html => "<main>" + html + "</main>", {after: "markdown"})
	`), jsbridge.AllowListen("render"))
	jsbridge.Load(ctx, d, "markdown", []byte(`
		host.on("render", text => "<p>" + text + "</p>")
	`), jsbridge.AllowListen("render"))

	fmt.Println(dispatch.Pipe(ctx, d, "render", "hi"))
	// Output: <main><p>hi</p></main> <nil>
}

func Example_settings() {
	d := dispatch.New()
	folder, err := plugins.Open(ctx, d, "testdata/settings",
		plugins.WithLoaders(jsbridge.Loader()),
		plugins.AllowListen("title"),
		plugins.WithSettings(map[string]any{"brand": map[string]any{"site": "Acme"}}))
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)

	fmt.Println(dispatch.Pipe(ctx, d, "title", "Home"))
	// Output: Home | Acme <nil>
}

func Example_commandLine() {
	d := dispatch.New(dispatch.WithText())
	d.On("add", func(a, b int) int { return a + b })
	d.On("repeat", strings.Repeat, dispatch.Defaults(2))

	run := func(command string, words ...string) { // as in run(os.Args[1], os.Args[2:]...)
		args := make([]any, len(words))
		for i, word := range words {
			args[i] = word
		}
		results, err := d.Call(ctx, command, args...)
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Println(results...)
	}
	run("add", "2", "40")
	run("repeat", "ab")
	run("repaet", "ab")
	// Output:
	// 42
	// abab
	// dispatch: "repaet": no handler takes (string): none is registered; did you mean "repeat"?
}
