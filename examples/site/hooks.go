package main

import (
	"errors"
	"html"
	"os"
	"path/filepath"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/luabridge"
)

// A Page is one Markdown file on its way to the web. HTML is the only field
// that holds markup: a plugin must escape whatever else it puts there.
type Page struct {
	Path     string         `json:"path"` // in the source folder, such as "guide/start.md"
	File     string         `json:"file"` // in the site, such as "guide/start.html"
	Title    string         `json:"title"`
	Meta     map[string]any `json:"meta"` // the front matter
	Markdown string         `json:"markdown"`

	// These are filled in before "page.html".
	HTML     string    `json:"html"`
	Headings []Heading `json:"headings"`
	Links    []string  `json:"links"` // the targets of its links and images, as in HTML
	Notes    []string  `json:"notes"` // short texts that are shown above the page
}

// A Heading is one that can be linked to, as "#" + ID.
type Heading struct {
	Level int    `json:"level"`
	Text  string `json:"text"`
	ID    string `json:"id"`
}

// An Outline is what the finished site has under one file name.
type Outline struct {
	File    string   `json:"file"`
	Path    string   `json:"path"`
	IsPage  bool     `json:"isPage"` // any other file has no anchors or links that we know of
	Anchors []string `json:"anchors"`
	Links   []string `json:"links"`
}

// Plugins may handle the hooks, and call the services.
var (
	hooks    = []any{"site.pages", "code.html", "page.html", "site.check"}
	services = []any{"html.escape"}
)

func defineHooks(d *dispatch.Dispatcher) error {
	err := errors.Join(
		dispatch.Define[func([]Page) []Page](d, "site.pages", dispatch.About{
			Doc:    "Adds, drops, sorts or edits the pages, while they are still Markdown. Each plugin gets the list of the one before.",
			Params: []string{"pages"},
		}),
		dispatch.Define[func(string, string) string](d, "code.html", dispatch.About{
			Doc:    "Returns the HTML for a fenced block of code, or nothing to leave it to the others. The first answer is used.",
			Params: []string{"language", "code"},
		}),
		dispatch.Define[func(Page) Page](d, "page.html", dispatch.About{
			Doc:    "Edits a page that has become HTML, before it is put into the layout.",
			Params: []string{"page"},
		}),
		dispatch.Define[func([]string, []Outline) []string](d, "site.check", dispatch.About{
			Doc:    "Looks at the finished site, and returns the warnings with its own added.",
			Params: []string{"warnings", "files"},
		}),
		dispatch.Define[func(string) string](d, "html.escape", dispatch.About{
			Doc:    "Returns HTML that shows the text as it is.",
			Params: []string{"text"},
		}),
	)
	if err == nil {
		_, err = d.On("html.escape", html.EscapeString)
	}
	return err
}

// writeTypes describes the hooks and services to editors. Neither file's name is
// that of a plugin.
func writeTypes(d *dispatch.Dispatcher, dir string) error {
	// Each plugin has settings of its own shape, so the types only say that the name exists.
	ts, tsErr := jsbridge.Types(d, jsbridge.AllowListen(hooks...), jsbridge.AllowSend(services...), jsbridge.WithGlobal("settings", nil))
	lua, luaErr := luabridge.Types(d, luabridge.AllowListen(hooks...), luabridge.AllowSend(services...), luabridge.WithGlobal("settings", nil))
	if err := errors.Join(tsErr, luaErr); err != nil {
		return err
	}
	return errors.Join(os.WriteFile(filepath.Join(dir, "host.d.ts"), ts, 0o666), os.WriteFile(filepath.Join(dir, "_host.d.lua"), lua, 0o666))
}
