package plugins_test

import (
	"context"
	"fmt"
	"io/fs"
	"log"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"text/template"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/plugins"
)

// templates makes a plugin of each .tmpl file, which rewrites the text of the
// hook "title". The bridges have ready loaders for real languages.
var templates = plugins.Loader{
	Suffixes: []string{".tmpl"},
	Load: func(ctx context.Context, d *dispatch.Dispatcher, src plugins.Source) (plugins.Plugin, error) {
		text, err := fs.ReadFile(src.FS, src.Entry)
		if err != nil {
			return nil, err
		}
		t, err := template.New(src.Entry).Parse(string(text))
		if err != nil {
			return nil, err
		}
		return d.Load(src.Name, func(s *dispatch.Scope) error {
			_, err := s.On("title", func(title string) (string, error) {
				var out strings.Builder
				err := t.Execute(&out, map[string]any{"title": title, "settings": src.Settings})
				return out.String(), err
			})
			return err
		})
	},
}

// folderWith makes a temporary folder with one file.
func folderWith(name, text string) (dir string) {
	dir, err := os.MkdirTemp("", "plugins")
	if err != nil {
		log.Fatal(err)
	}
	save(dir, name, text)
	return dir
}

func save(dir, name, text string) {
	if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
		log.Fatal(err)
	}
}

var quiet = dispatch.WithLogger(slog.New(slog.DiscardHandler))

func ExampleOpen() {
	dir := folderWith("quote.tmpl", "“{{.title}}”")
	defer os.RemoveAll(dir)
	save(dir, "exclaim.tmpl", "{{.title}}!")

	ctx, d := context.Background(), dispatch.New()
	folder, err := plugins.Open(ctx, d, dir, plugins.WithLoaders(templates))
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)

	fmt.Println(dispatch.Pipe(ctx, d, "title", "Hello"))
	// Output: “Hello!” <nil>
}

func ExampleWithSettings() {
	dir := folderWith("brand.tmpl", "{{.title}} | {{.settings.name}}")
	defer os.RemoveAll(dir)

	ctx, d := context.Background(), dispatch.New()
	folder, err := plugins.Open(ctx, d, dir, plugins.WithLoaders(templates),
		plugins.WithSettings(map[string]any{"brand": map[string]any{"name": "Acme"}}))
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)

	fmt.Println(dispatch.Pipe(ctx, d, "title", "Prices"))
	// Output: Prices | Acme <nil>
}

func ExampleWithWatch() {
	dir := folderWith("exclaim.tmpl", "{{.title}}!")
	defer os.RemoveAll(dir)

	ctx, d := context.Background(), dispatch.New(quiet)
	folder, err := plugins.Open(ctx, d, dir, plugins.WithLoaders(templates), plugins.WithWatch())
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)

	changed := make(chan struct{}, 1)
	defer d.Watch(func() { changed <- struct{}{} }).Remove()
	save(dir, "exclaim.tmpl", "{{.title}}!!!")
	<-changed
	fmt.Println(dispatch.Pipe(ctx, d, "title", "Hello"))
	// Output: Hello!!! <nil>
}

// A Loader is told where its plugin is, and what the host allows it.
func ExampleSource() {
	dir := folderWith("exclaim.tmpl", "{{.title}}!")
	defer os.RemoveAll(dir)
	announcing := plugins.Loader{
		Suffixes: templates.Suffixes,
		Load: func(ctx context.Context, d *dispatch.Dispatcher, src plugins.Source) (plugins.Plugin, error) {
			fmt.Println(src.Name, "from", src.Entry, "may handle", src.Listen, "and call", src.Send)
			return templates.Load(ctx, d, src)
		},
	}

	ctx := context.Background()
	folder, err := plugins.Open(ctx, dispatch.New(), dir, plugins.WithLoaders(announcing),
		plugins.AllowListen("title"), plugins.AllowSend(dispatch.Pattern("log.*")))
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)
	// Output: exclaim from exclaim.tmpl may handle [title] and call [log.*]
}

func ExampleFolder_Reload() {
	dir := folderWith("exclaim.tmpl", "{{.title}}!")
	defer os.RemoveAll(dir)

	ctx, d := context.Background(), dispatch.New(quiet)
	folder, err := plugins.Open(ctx, d, dir, plugins.WithLoaders(templates))
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)

	save(dir, "exclaim.tmpl", "{{.title")
	fmt.Println(folder.Reload(ctx))
	fmt.Println(dispatch.Pipe(ctx, d, "title", "The old version runs"))
	// Output:
	// plugin "exclaim": template: exclaim.tmpl:1: unclosed action
	// The old version runs! <nil>
}

func ExampleFolder_List() {
	dir := folderWith("exclaim.tmpl", "{{.title}}!")
	defer os.RemoveAll(dir)
	save(dir, "seo.lua", "")

	ctx := context.Background()
	folder, err := plugins.Open(ctx, dispatch.New(quiet), dir, plugins.WithLoaders(templates))
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)

	for _, p := range folder.List() {
		fmt.Println(p.Name, p.Running, p.Err)
	}
	// Output:
	// exclaim true <nil>
	// seo false no loader takes "seo.lua"; add luabridge.Loader() to WithLoaders
}

func ExampleFolder_Shutdown() {
	dir := folderWith("exclaim.tmpl", "{{.title}}!")
	defer os.RemoveAll(dir)

	d := dispatch.New()
	folder, err := plugins.Open(context.Background(), d, dir, plugins.WithLoaders(templates))
	if err != nil {
		log.Fatal(err)
	}

	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	err = folder.Shutdown(ctx)
	fmt.Println(err, d.Has("title"))
	// Output: <nil> false
}
