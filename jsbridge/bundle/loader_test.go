package bundle_test

import (
	"context"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/jsbridge/bundle"
	"github.com/dispatch/dispatch/plugins"
)

func open(t *testing.T, dir string, opts ...plugins.Option) (*dispatch.Dispatcher, *plugins.Folder) {
	d := dispatch.New(dispatch.WithLogger(slog.New(slog.DiscardHandler)))
	opts = append(opts, plugins.WithLoaders(bundle.Loader(jsbridge.WithGlobal("mark", "!"))), plugins.AllowListen(dispatch.Pattern("**")))
	folder, err := plugins.Open(t.Context(), d, dir, opts...)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, folder.Shutdown(context.Background())) })
	return d, folder
}

func ask(t *testing.T, d *dispatch.Dispatcher, id string) string {
	t.Helper()
	answer, err := dispatch.CallAs[string](t.Context(), d, id)
	assert.NoError(t, err, id)
	return answer
}

func exporting(text string) string { return `export default "` + text + `"` }

func answering(id, spec string) string {
	return `import text from "` + spec + `"; host.on("` + id + `", () => text)`
}

func TestLoaderFindsModulesBesideThePluginAndThenInTheFolder(t *testing.T) {
	d, folder := open(t, files{
		"file.ts":                     `host.on("file", (): string => settings.word + mark)`,
		"own/main.ts":                 answering("own", "a"),
		"own/node_modules/a/index.js": exporting("beside"),
		"shared/index.mjs":            answering("shared", "a"),
		"node_modules/a/index.js":     exporting("in the folder"),
		"helped.js":                   answering("helped", "./_lib/text"),
		"_lib/text.ts":                exporting("helper"),
		"above/main.js":               "\n" + answering("above", "b"),
		"../node_modules/b/index.js":  exporting("above"),
		"linked":                      "-> ../elsewhere/linked",
		"../elsewhere/linked/main.ts": `import a from "a"; import {f} from "./f"; host.on("linked", () => a); host.on("throw", f)`,
		"../elsewhere/linked/f.ts":    "\nexport function f() { throw 1 }",
		"single.ts":                   "-> ../elsewhere/single.ts",
		"../elsewhere/single.ts":      answering("single", "./_lib/text"),
		"sneaky":                      "-> ../elsewhere/sneaky",
		"../elsewhere/sneaky/main.ts": "import './out'",
		"../elsewhere/sneaky/out.ts":  "-> ../single.ts",
	}.folder(t), plugins.WithSettings(map[string]any{"file": map[string]any{"word": "set"}}))

	for id, want := range map[string]string{
		"file": "set!", "own": "beside", "shared": "in the folder", "helped": "helper", "linked": "in the folder", "single": "helper",
	} {
		assert.Equal(t, want, ask(t, d, id))
	}
	assert.ErrorContains(t, d.Emit("throw"), " linked/f.ts:2: ")
	err := folder.Reload(t.Context())
	assert.ErrorContains(t, err, `above/main.js:2: the import "b" leaves the folder`)
	assert.ErrorContains(t, err, `sneaky/main.ts:1: the import './out' leaves the folder`)
}

func TestLoaderWatchesAllThatABuildDependsOn(t *testing.T) {
	const aliases = `{"compilerOptions": {"paths": {"@/*": ["./_lib/*"]}}}`
	const byTemplate = "let name = 'en/b'; module.exports = require(`../_lang/${name}.js`).default"
	old, fresh := exporting("old"), exporting("new")
	for name, c := range map[string]struct {
		spec          string
		before, after files
	}{
		"an import changes":         {"./a", files{"p/a.ts": `export {default} from "./b"`, "p/b.js": old}, files{"p/b.js": fresh}},
		"a broken import is mended": {"./a", files{"p/a.ts": `export default =`}, files{"p/a.ts": fresh}},
		"the encoding is mended":    {"./a", files{"p/a.ts": "'\xe9'"}, files{"p/a.ts": fresh}},
		"a missing file appears":    {"./a", nil, files{"p/a.js": fresh}},
		"a missing index appears":   {"./a", files{"p/a/other.js": ""}, files{"p/a/index.ts": fresh}},
		"a .ts for a .js appears":   {"./a.js", nil, files{"p/a.ts": fresh}},
		"a better file appears":     {"./a", files{"p/a.js": old}, files{"p/a.ts": fresh}},
		"a package is installed":    {"@s/a", nil, files{"node_modules/@s/a/index.js": fresh}},
		"a nearer package appears":  {"a", files{"node_modules/a/index.js": old}, files{"p/node_modules/a/index.js": fresh}},
		"a package's main changes": {
			"a", files{"node_modules/a/index.js": old, "node_modules/a/b.js": fresh}, files{"node_modules/a/package.json": `{"main": "b"}`},
		},
		"a package's main arrives": {"a", files{"node_modules/a/package.json": `{"main": "lib"}`}, files{"node_modules/a/lib/index.js": fresh}},
		"an exported file arrives": {
			"a/b", files{"node_modules/a/package.json": `{"exports": {"./*": {"import": ["./lib/*.js"]}}}`}, files{"node_modules/a/lib/b.js": fresh},
		},
		"the target of # arrives":     {"#a", files{"p/package.json": `{"imports": {"#a": "./b.js"}}`}, files{"p/b.js": fresh}},
		"a .tsx for a .js appears":    {"./a.js", nil, files{"p/a.tsx": fresh}},
		"a .ts for a # arrives":       {"#a", files{"p/package.json": `{"imports": {"#a": "./b.js"}}`}, files{"p/b.ts": fresh}},
		"its own export arrives":      {"p/a", files{"p/package.json": `{"name": "p", "exports": {"./a": "./b.js"}}`}, files{"p/b.js": fresh}},
		"a template finds more":       {"./a", files{"p/a.js": byTemplate, "_lang/de/b.js": old}, files{"_lang/en/b.js": fresh}},
		"a template finds its first":  {"./a", files{"p/a.js": byTemplate, "_lang/en/notes.txt": ""}, files{"_lang/en/b.js": fresh}},
		"a template finds its folder": {"./a", files{"p/a.js": byTemplate}, files{"_lang/en/b.js": fresh}},
		"package.json is mended":      {"./a", files{"p/package.json": `{`, "p/a.js": fresh}, files{"p/package.json": `{}`}},
		"an outer one is mended":      {"./a", files{"package.json": `{`, "p/package.json": `{}`, "p/a.js": fresh}, files{"package.json": `{}`}},
		"a tsconfig.json appears":     {"@/a", files{"_lib/a.ts": fresh}, files{"tsconfig.json": aliases}},
		"an alias's target appears":   {"@/a", files{"tsconfig.json": aliases}, files{"_lib/a.ts": fresh}},
		"a base URL's file appears":   {"a", files{"tsconfig.json": `{"compilerOptions": {"baseUrl": "_lib"}}`}, files{"_lib/a.ts": fresh}},
		"a base config changes": {
			"@/a", files{"p/tsconfig.json": `{"extends": "../_base"}`, "_base.json": `{}`, "_lib/a.ts": fresh}, files{"_base.json": aliases},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			all := files{"p/main.ts": answering("p", c.spec), "other.ts": `let calls = 0; host.on("calls", () => String(++calls))`}
			maps.Copy(all, c.before)
			dir := all.folder(t)
			d, folder := open(t, dir)
			answer, _ := dispatch.CallAs[string](t.Context(), d, "p")
			require.NotEqual(t, "new", answer)
			d.Emit("calls")

			c.after.write(t, dir)
			require.NoError(t, folder.Reload(t.Context()))
			assert.Equal(t, "new", ask(t, d, "p"))
			if c.after["tsconfig.json"]+c.after["package.json"] == "" { // those apply to both
				assert.Equal(t, "2", ask(t, d, "calls"), "the other plugin was reloaded")
			}
		})
	}
}

func TestLoaderKeepsTheOldVersionWhenAnImportGoes(t *testing.T) {
	dir := files{"p/main.ts": answering("p", "./a"), "p/a.ts": exporting("old")}.folder(t)
	d, folder := open(t, dir)
	require.NoError(t, os.Remove(filepath.Join(dir, "p", "a.ts")))
	assert.ErrorContains(t, folder.Reload(t.Context()), `p/main.ts:1: cannot find the file "./a"`)
	assert.Equal(t, "old", ask(t, d, "p"))
}

func TestLoaderStopsWithItsContext(t *testing.T) {
	dir := files{"a.ts": ""}.folder(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := bundle.Loader().Load(ctx, dispatch.New(), plugins.Source{Name: "a", Dir: dir, Entry: "a.ts", FS: os.DirFS(dir)})
	assert.ErrorIs(t, err, context.Canceled)
}

// Only a module differs between the versions, and it is imported by a file that does not.
func TestLoaderFollowsALinkToAnotherVersion(t *testing.T) {
	for name, c := range map[string]struct {
		link, target string
		plugin       files
	}{
		"the plugin":        {"p", "_v", nil},
		"a package":         {"node_modules/a", "../_v", files{"p.ts": answering("p", "a/lib")}},
		"a folder above it": {"_lib", "_v", files{"p.ts": answering("p", "./_lib/lib/index")}},
	} {
		t.Run(name, func(t *testing.T) {
			all := files{c.link: "-> " + c.target + "1"}
			for _, version := range []string{"_v1", "_v2"} {
				all[version+"/main.ts"] = answering("p", "./lib")
				all[version+"/lib/index.ts"] = `export {default} from "./text"`
				all[version+"/lib/text.ts"] = exporting(version)
			}
			maps.Copy(all, c.plugin)
			dir := all.folder(t)
			d, folder := open(t, dir)
			require.Equal(t, "_v1", ask(t, d, "p"))

			require.NoError(t, os.Remove(filepath.Join(dir, c.link)))
			files{c.link: "-> " + c.target + "2"}.write(t, dir)
			require.NoError(t, folder.Reload(t.Context()))
			assert.Equal(t, "_v2", ask(t, d, "p"))
		})
	}
}

func TestLoaderTakesAnExtensionInAnyCase(t *testing.T) {
	d, folder := open(t, files{"A.TS": answering("a", "./_b.JS") + " as string", "_b.JS": exporting("b")}.folder(t))
	require.NoError(t, folder.Reload(t.Context()))
	assert.Equal(t, "b", ask(t, d, "a"))
}
