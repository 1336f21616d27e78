package jsonrpc_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsonrpc"
	"github.com/dispatch/dispatch/plugins"
)

// titlesMain is the main func of a plugin that is written in Go.
func titlesMain() {
	d := dispatch.New()
	host, err := jsonrpc.Connect(d, os.Stdin, os.Stdout,
		jsonrpc.AllowSend(dispatch.Pattern("page.*")), jsonrpc.WithProtocol(2))
	if err != nil {
		log.Fatal(err)
	}
	d.On("page.title", strings.ToUpper, dispatch.Priority(5))
	d.On("page.save", func(name string) error { return fmt.Errorf("no room for %s", name) })
	d.On("page.footer", host.Settings)
	d.On("page.slug", func(ctx context.Context, title string) (any, error) {
		return host.Pipe(ctx, "slug", title)
	})
	d.On("page.layout", func(ctx context.Context, name string) (any, error) {
		return host.First(ctx, "layout", name)
	})
	if err := host.Serve(context.Background()); err != nil {
		log.Fatal(err)
	}
}

// With the argument "titles", the test binary is that plugin.
func init() {
	if len(os.Args) == 2 && os.Args[1] == "titles" {
		titlesMain()
		os.Exit(0)
	}
}

// startTitles returns a host that runs the plugin.
func startTitles() (*dispatch.Dispatcher, *jsonrpc.Plugin) {
	d := dispatch.New()
	plugin, err := jsonrpc.Start(context.Background(), d, "titles", exec.Command(os.Args[0], "titles"),
		jsonrpc.AllowListen(dispatch.Pattern("page.*")), jsonrpc.AllowSend("slug", "layout"))
	if err != nil {
		log.Fatal(err)
	}
	return d, plugin
}

// folderWithTitles returns a new folder of plugins, which has the one plugin.
func folderWithTitles() string {
	dir, _ := os.MkdirTemp("", "plugins")
	self, _ := os.Executable()
	manifest, _ := json.Marshal(map[string]any{"command": []string{self, "titles"}})
	os.Mkdir(filepath.Join(dir, "titles"), 0o755)
	os.WriteFile(filepath.Join(dir, "titles", "plugin.json"), manifest, 0o644)
	return dir
}

// The plugin passes WithProtocol(2) to Connect. So its priority counts in the
// host, and Emit waits for it and gets its error.
func ExampleWithProtocol() {
	d, plugin := startTitles()
	defer plugin.Close()
	d.On("page.title", func(title string) string { return title + " | my site" })

	fmt.Println(dispatch.Pipe(context.Background(), d, "page.title", "home"))
	fmt.Println(strings.HasSuffix(d.Emit("page.save", "home.md").Error(), "no room for home.md"))
	// Output:
	// HOME | my site <nil>
	// true
}

// The plugin's handler of "page.slug" returns host.Pipe(ctx, "slug", title).
func ExampleHost_Pipe() {
	d, plugin := startTitles()
	defer plugin.Close()
	d.On("slug", strings.ToLower)
	d.On("slug", strings.NewReplacer(" ", "-").Replace)

	fmt.Println(d.Call(context.Background(), "page.slug", "About Us"))
	// Output: [about-us] <nil>
}

// The plugin's handler of "page.layout" returns host.First(ctx, "layout", name).
func ExampleHost_First() {
	d, plugin := startTitles()
	defer plugin.Close()
	d.On("layout", func(string) any { return nil })
	d.On("layout", func(name string) string { return name + ".html" })

	fmt.Println(d.Call(context.Background(), "page.layout", "home"))
	// Output: [home.html] <nil>
}

// The plugin's handler of "page.footer" returns host.Settings().
func ExampleHost_Settings() {
	ctx, d, dir := context.Background(), dispatch.New(), folderWithTitles()
	defer os.RemoveAll(dir)
	folder, err := plugins.Open(ctx, d, dir, plugins.WithLoaders(jsonrpc.Loader(jsonrpc.AllowListen(dispatch.Pattern("**")))),
		plugins.WithSettings(map[string]any{"titles": "Made by Ada"}))
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)

	fmt.Println(d.Call(ctx, "page.footer"))
	// Output: [Made by Ada] <nil>
}

func ExampleLoader() {
	ctx, d, dir := context.Background(), dispatch.New(), folderWithTitles()
	defer os.RemoveAll(dir)

	folder, err := plugins.Open(ctx, d, dir,
		plugins.WithLoaders(jsonrpc.Loader()), plugins.AllowListen(dispatch.Pattern("page.*")))
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)

	fmt.Println(folder.List()[0].Entry)
	fmt.Println(d.Call(ctx, "page.title", "home"))
	// Output:
	// titles/plugin.json
	// [HOME] <nil>
}

func ExamplePlugin_Shutdown() {
	ctx := context.Background()
	d, plugin := startTitles()
	stopped := make(chan error)
	d.On("slug", func(title string) string {
		go func() { stopped <- plugin.Shutdown(ctx) }() // while the plugin is at work
		return "done"
	})

	fmt.Println(d.Call(ctx, "page.slug", "home"))
	fmt.Println(<-stopped, d.Has("page.slug"))
	// Output:
	// [done] <nil>
	// <nil> false
}

func ExampleWithLineFraming() {
	// In a real plugin this is os.Stdin.
	stdin := strings.NewReader(`{"jsonrpc":"2.0","id":1,"method":"upper","params":["a"]}` + "\n")

	d := dispatch.New()
	d.On("upper", strings.ToUpper)
	host, err := jsonrpc.Connect(d, stdin, os.Stdout, jsonrpc.AllowSend("upper"), jsonrpc.WithLineFraming())
	if err != nil {
		log.Fatal(err)
	}
	host.Serve(context.Background())
	// Output: {"jsonrpc":"2.0","result":"A","id":1}
}
