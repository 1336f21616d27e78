package luabridge_test

import (
	"context"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/luabridge"
	"github.com/dispatch/dispatch/plugins"
)

func ExampleWithModules() {
	// A host would use os.DirFS, os.Root.FS or embed.FS.
	modules := fstest.MapFS{"text/slug.lua": {Data: []byte(`
		return function(title) return (title:lower():gsub("%W+", "-")) end
	`)}}

	script, err := luabridge.Load(context.Background(), dispatch.New(), "main.lua", []byte(`
		local slug = require "text.slug"
		print(slug("Hello, World"))
	`), luabridge.WithModules(modules), luabridge.WithOutput(os.Stdout))
	if err != nil {
		log.Fatal(err)
	}
	defer script.Close()
	// Output: hello-world
}

// moduleFS takes paths and their contents in turn.
func moduleFS(files ...string) fstest.MapFS {
	fsys := make(fstest.MapFS)
	for i := 0; i < len(files); i += 2 {
		fsys[files[i]] = &fstest.MapFile{Data: []byte(files[i+1])}
	}
	return fsys
}

func loadWithModules(t *testing.T, src string, files ...string) error {
	return load(t, dispatch.New(), src, luabridge.WithModules(moduleFS(files...)))
}

func TestRequireFindsModules(t *testing.T) {
	assert.NoError(t, loadWithModules(t, `
		assert(require "a.b" == "a.b is a file")
		assert(require "a.c" == "init")
		assert(require "a.d" == "past a folder")
		assert(require "silent" == true and require "no" == false)
		assert(require "swap" == 2)
		assert(require "string" == string)`,
		"a/b.lua", `return ... .. " is a file"`, "a/b/init.lua", `return "hidden"`,
		"a/c/init.lua", `return "init"`,
		"a/d.lua/x", "", "a/d/init.lua", `return "past a folder"`,
		"silent.lua", "", "no.lua", "return false",
		"swap.lua", "local a, b = 1, 2 a, b = b, a return a",
	))
}

func TestModuleRunsOnceInEachScript(t *testing.T) {
	d, runs := dispatch.New(), 0
	_, err := d.On("ran", func() { runs++ })
	require.NoError(t, err)
	modules := luabridge.WithModules(moduleFS("a/b/init.lua", `host.call("ran") return {}`, "user.lua", `return require "a.b"`))
	for want := 1; want <= 2; want++ {
		require.NoError(t, load(t, d, `
			local first = require "a.b"
			for _, name in ipairs{"a.b", "a/b", "a.b.init", "user"} do assert(require(name) == first, name) end`, modules))
		assert.Equal(t, want, runs)
	}
}

func TestSeveralWithModulesAreSearchedInOrder(t *testing.T) {
	assert.NoError(t, load(t, dispatch.New(), `assert(require "a" == 1 and require "b" == 2)`,
		luabridge.WithModules(moduleFS("a/init.lua", "return 1")), luabridge.WithModules(moduleFS("a.lua", "return 2", "b.lua", "return 2"))))
}

func TestPluginLooksBesideItselfFirst(t *testing.T) {
	loader := luabridge.Loader(luabridge.WithModules(moduleFS("b.lua", `return "host"`, "c.lua", `return "host"`)))
	_, err := loader.Load(t.Context(), dispatch.New(), plugins.Source{Name: "toc", Entry: "toc/init.lua", FS: moduleFS(
		"toc/init.lua", `assert(require "a" == require "toc.a" and require "a"[1] == "beside" and require "b" == "folder" and require "c" == "host")`,
		"toc/a.lua", `return {"beside"}`, "a.lua", `return {"folder"}`, "b.lua", `return "folder"`,
	)})
	assert.NoError(t, err)
}

func TestRequireSaysWhatIsWrong(t *testing.T) {
	files := []string{
		"a.lua", `require "b"`, "b.lua", "\nrequire 'a'", "self.lua", `require "self"`,
		"syntax.lua", "\n\nlocal = 1", "outer.lua", `require "syntax"`, "unended.lua", "if x then\n\nf()\n", "break.lua", "\nbreak",
		"lib/fails.lua", "\nlocal x = nil + 1", "lib/throws.lua", "\nerror({code = 1})",
		"lib/f.lua", "return function(level)\n\nerror('bad', level) end",
		"latin1.lua", "\nreturn 'caf\xe9'", "big.lua", strings.Repeat(" ", 16<<20+1), "deep.lua", "return " + strings.Repeat("-1 + ", 20_000) + "1",
	}
	for _, c := range []struct {
		src, want string
		is        error
	}{
		{`require "x.y"`, `test.lua:1: require "x.y": module not found: there is no x/y.lua or x/y/init.lua`, fs.ErrNotExist},
		{`require "a.lua"`, `leave ".lua" out`, fs.ErrNotExist},
		{`require "a"`, `b.lua:2: require "a": the modules require each other in a cycle: a.lua -> b.lua -> a.lua`, nil},
		{`require "self"`, `self.lua -> self.lua`, nil},
		{`require "outer"`, `syntax.lua:3: syntax error near '='`, nil},
		{`require "unended"`, `unended.lua:3: syntax error at the end of the source`, nil},
		{`require "break"`, `break.lua:2: no loop to break`, nil},
		{`require "lib.fails"`, `lib/fails.lua:2: `, nil},
		{`require "lib.throws"`, `lib/throws.lua:2: {"code":1}`, nil},
		{`require "lib.f"(1)`, `lib/f.lua:3: bad`, nil},
		{`require "lib.f"(2)`, `test.lua:1: bad`, nil},
		{`require "latin1"`, `latin1.lua:2: the source is neither UTF-8 nor UTF-16`, dispatch.ErrValue},
		{`require "big"`, `test.lua:1: require "big": the source is larger than 16 MiB`, dispatch.ErrLimit},
		{`require "deep"`, `deep.lua: the source is nested`, dispatch.ErrLimit},
		{`require()`, `test.lua:1: bad argument #1 to require`, nil},
	} {
		err := loadWithModules(t, c.src, files...)
		require.ErrorContains(t, err, c.want, c.src)
		assert.NotRegexp(t, `\.lua:\d+: .*\.lua:\d+: `, err.Error(), "one place is enough")
		if c.is != nil {
			assert.ErrorIs(t, err, c.is, c.src)
		}
	}
}

func TestRequireWithoutModulesPointsToTheOption(t *testing.T) {
	assert.ErrorContains(t, load(t, dispatch.New(), "\nrequire 'a'"), `test.lua:2: require "a": the script has no modules; the host can give it some with luabridge.WithModules`)
	assert.ErrorIs(t, load(t, dispatch.New(), "", luabridge.WithModules(nil)), dispatch.ErrValue)
}

// An openFunc is a file system with only the method that every one has.
type openFunc func(name string) (fs.File, error)

func (f openFunc) Open(name string) (fs.File, error) { return f(name) }

func TestNameCannotLeaveTheFolder(t *testing.T) {
	untouched := luabridge.WithModules(openFunc(func(name string) (fs.File, error) {
		t.Errorf("opened %q", name)
		return nil, fs.ErrNotExist
	}))
	for _, name := range []string{"", ".", "..", "../a", "..a", "a/../../b", "./a", "/a", "a..b", "a.", `..\\a`, `a\\b`, "c:a", `a\0`} {
		err := load(t, dispatch.New(), `require "`+name+`"`, untouched)
		assert.ErrorIs(t, err, dispatch.ErrValue, name)
		assert.ErrorContains(t, err, "cannot leave the folder", name)
	}
}

func TestUnreadableModuleIsNotTakenForAMissingOne(t *testing.T) {
	err := load(t, dispatch.New(), `require "a"`, luabridge.WithModules(openFunc(func(string) (fs.File, error) { return nil, fs.ErrPermission })))
	assert.ErrorIs(t, err, fs.ErrPermission)
}

func TestFileInPlaceOfAFolderIsPassedOver(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a"), nil, 0o666))
	assert.NoError(t, load(t, dispatch.New(), `require "a.b"`, luabridge.WithModules(os.DirFS(dir)), luabridge.WithModules(moduleFS("a/b.lua", ""))))
}

func TestModulesAsPeopleSaveThem(t *testing.T) {
	const clean = "\nassert([[a\nb]] == 'a\\nb' and #'é' == 2)\nerror('last line')\n"
	var utf16 []byte
	for _, r := range "\ufeff" + clean {
		utf16 = append(utf16, byte(r), byte(r>>8))
	}
	for _, src := range []string{clean, "\ufeff" + clean, strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"), "#!/usr/bin/lua" + clean, string(utf16)} {
		assert.ErrorContains(t, loadWithModules(t, `require "m"`, "m.lua", src), "m.lua:4: last line", "%q", src)
	}
}

func TestModuleThatFailedCanBeRequiredAgain(t *testing.T) {
	d := dispatch.New()
	require.NoError(t, load(t, d, `host.on("get", function(wait) endless = wait return require "m" end)`,
		luabridge.WithModules(moduleFS("m.lua", `while endless do end return "loaded"`))))
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, d.EmitContext(ctx, "get", true), context.DeadlineExceeded)
	got, err := dispatch.CallAs[string](t.Context(), d, "get", false)
	require.NoError(t, err)
	assert.Equal(t, "loaded", got)
}

func TestHandlerFromAModuleFailsAtItsOwnLine(t *testing.T) {
	d := dispatch.New()
	require.NoError(t, load(t, d, `require "m"`, luabridge.WithModules(moduleFS("m.lua", "host.on('go', function()\n\nhost.call('absent') end)"))))
	err := d.Emit("go")
	assert.ErrorIs(t, err, dispatch.ErrNoHandler)
	assert.ErrorContains(t, err, "m.lua:3: ")
}
