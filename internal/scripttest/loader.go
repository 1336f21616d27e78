package scripttest

import (
	"io/fs"
	"path"
	"testing/fstest"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/plugins"
)

// source returns the plugin "seo", in a folder of its own, with the case's script.
func (f *fixture) source() plugins.Source {
	entry := "seo/main" + path.Ext(f.engine.File)
	return plugins.Source{Name: "seo", Entry: entry, FS: fstest.MapFS{entry: {Data: []byte(f.src)}}}
}

var loaderCases = []testCase{{
	name: "a plugin has its name, its file, its settings and what both allow",
	js: `host.on("title", () => host.call("upper", settings ? settings.title : "none"))
		host.on("fail", () => host.call("secret"))`,
	lua: `host.on("title", function() return host.call("upper", settings and settings.title or "none") end)
		host.on("fail", function() host.call("secret") end)`,
	check: func(f *fixture) {
		f.on("upper", func(s string) string { return s + "!" })
		f.Send, f.Listen = nil, []any{"fail"}
		loader, src := f.engine.Loader(f.Options), f.source()
		f.Contains(loader.Suffixes, path.Ext(f.engine.File))
		src.Send, src.Listen = []any{"upper"}, []any{"title"}
		_, err := loader.Load(f.t.Context(), f.d, src)
		f.NoError(err)
		f.returns("none!", "title")

		src.Settings = map[string]string{"title": "home"}
		p, err := loader.Load(f.t.Context(), f.d, src)
		f.NoError(err)
		f.returns("home!", "title")
		f.ErrorContains(f.fails("fail"), src.Entry+`:2: "secret" is not allowed`)
		results, err := f.d.Collect(f.t.Context(), "title")
		f.NoError(err)
		f.Equal("seo", results[0].Handler.Scope)
		f.NoError(p.Shutdown(f.t.Context()))
		f.False(f.d.Has("title"))

		src.Listen = nil
		_, err = loader.Load(f.t.Context(), f.d, src)
		f.ErrorContains(err, "AllowListen", "one plugin's ids have stayed with the loader")
	},
}, {
	name: "a plugin that cannot be read is an error, and no plugin",
	check: func(f *fixture) {
		loader, src := f.engine.Loader(f.Options), f.source()
		src.FS = fstest.MapFS{}
		p, err := loader.Load(f.t.Context(), f.d, src)
		f.ErrorIs(err, fs.ErrNotExist)
		f.True(p == nil)

		src.FS = fstest.MapFS{src.Entry: {Data: make([]byte, 17<<20)}}
		p, err = loader.Load(f.t.Context(), f.d, src)
		f.ErrorIs(err, dispatch.ErrLimit)
		f.True(p == nil)
	},
}}
