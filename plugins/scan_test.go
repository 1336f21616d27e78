package plugins_test

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/plugins"
)

func TestOpenFindsEachShapeOfPluginAndNothingElse(t *testing.T) {
	h := newHost(t,
		"b.txt", "say b",
		"a-b.txt", "say a-b", // before a.txt as a file, but after it as a name
		"a.txt", "say a",
		"c/main.txt", "say c", "c/index.txt", "wrong",
		"d/index.txt", "say d", "d/helper.txt", "wrong",
		"e/init.txt", "say e",
		"f/plugin.json", "say f", "f/main.txt", "wrong",
		"g.v2.TXT", "say g",
		"h.txt/main.txt", "say h",
	)
	for _, name := range []string{
		".hidden.txt", "_shared.txt", "_lib/main.txt", ".git/main.txt", "node_modules/index.txt", "README.md",
		"host.d.ts", "host.d.mts", "host.d.cts",
		"a.txt~", "a.txt.bak", "#a.txt#", ".#a.txt", ".a.txt.swp", "c.bak/main.txt", "c~/main.txt", "lib/util.txt", "plugin.json",
	} {
		h.write(name, "wrong")
	}
	h.open()
	assert.Equal(t, []plugins.Status{
		{Name: "a", Entry: "a.txt", Running: true},
		{Name: "a-b", Entry: "a-b.txt", Running: true},
		{Name: "b", Entry: "b.txt", Running: true},
		{Name: "c", Entry: "c/main.txt", Running: true},
		{Name: "d", Entry: "d/index.txt", Running: true},
		{Name: "e", Entry: "e/init.txt", Running: true},
		{Name: "f", Entry: "f/plugin.json", Running: true},
		{Name: "g.v2", Entry: "g.v2.TXT", Running: true},
		{Name: "h.txt", Entry: "h.txt/main.txt", Running: true},
	}, h.f.List())
	assert.Equal(t, "a a-b b c d e f g h", h.speech())
	assert.Empty(t, h.logged())
}

func TestTwoOfOneNameAreAnErrorForThatName(t *testing.T) {
	for _, rival := range []string{"a.text", "a/main.txt", "a/plugin.json"} {
		h := newHost(t, "a.txt", "say old", "b.txt", "say b").open()
		h.write(rival, "say rival")
		err := h.f.Reload(t.Context())
		assert.ErrorContains(t, err, `"a.txt"`)
		assert.ErrorContains(t, err, `"`+rival+`"`)
		assert.Equal(t, "old b", h.speech())

		h.remove("a.txt")
		h.reload()
		assert.Equal(t, "rival b", h.speech())
	}
}

func TestAPluginThatNoLoaderTakesNamesTheOneToAdd(t *testing.T) {
	h := newHost(t, "a.ts", "", "b/init.lua", "", "c/plugin.json", "", "d.ts", "", "d.txt", "say d")
	f, err := plugins.Open(t.Context(), h.d, h.dir, plugins.WithLoaders(plugins.Loader{Suffixes: []string{".txt"}, Load: h.load}))
	require.NoError(t, err)
	defer f.Shutdown(t.Context())
	assert.EqualError(t, f.Reload(t.Context()), `plugin "a": no loader takes "a.ts"; add bundle.Loader() to WithLoaders
plugin "b": no loader takes "b/init.lua"; add luabridge.Loader() to WithLoaders
plugin "c": no loader takes "c/plugin.json"; add jsonrpc.Loader() to WithLoaders`)
	assert.Equal(t, "d", h.speech())
}

func TestTheFirstLoaderOfASuffixWins(t *testing.T) {
	h := newHost(t, "a.txt", "say a", "b.text", "say b")
	h.open(plugins.WithLoaders(plugins.Loader{
		Suffixes: []string{".text"},
		Load:     func(context.Context, *dispatch.Dispatcher, plugins.Source) (plugins.Plugin, error) { return nil, nil },
	}))
	assert.Equal(t, "a", h.speech())
	assert.ErrorContains(t, h.status("b").Err, "neither a Plugin nor an error")
}

func TestAPluginCannotReplaceAScopeOfTheHost(t *testing.T) {
	h := newHost(t, "core.txt", "say plugin")
	_, err := h.d.Load("core", func(s *dispatch.Scope) error {
		_, err := s.On("speak", func(words *[]string) { *words = append(*words, "host") })
		return err
	})
	require.NoError(t, err)
	h.open()
	assert.ErrorContains(t, h.status("core").Err, `the host has a scope named "core" already; rename "core.txt"`)
	h.remove("core.txt")
	h.reload()
	assert.Equal(t, "host", h.speech())
}

func TestTheLoaderGetsTheSource(t *testing.T) {
	h := newHost(t, "a/init.txt", "", "b.txt", "")
	t.Chdir(filepath.Dir(h.dir))
	absolute, _ := filepath.Abs(filepath.Base(h.dir))
	h.dir = filepath.Base(h.dir)
	h.open(plugins.WithSettings(map[string]any{"a": 7}), plugins.AllowSend("x"), plugins.AllowSend("y"), plugins.AllowListen(dispatch.Pattern("z.*")))
	src := h.latest("a").src
	assert.Equal(t, plugins.Source{
		Name: "a", Dir: absolute, Entry: "a/init.txt", FS: src.FS, Settings: 7, Send: []any{"x", "y"}, Listen: []any{dispatch.Pattern("z.*")},
	}, src)
	assert.Nil(t, h.latest("b").src.Settings)

	t.Chdir(os.TempDir())
	h.reload()
	assert.Len(t, h.loads(""), 2, "the folder does not move with the process")
}

func TestOpenRefusesWhatIsUnusable(t *testing.T) {
	h := newHost(t, "file.txt", "")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	open := func(ctx context.Context, d *dispatch.Dispatcher, dir string, opts ...plugins.Option) error {
		f, err := plugins.Open(ctx, d, dir, opts...)
		assert.Nil(t, f)
		return err
	}
	ctx := t.Context()
	assert.ErrorIs(t, open(ctx, h.d, h.path("absent"), h.loader()), fs.ErrNotExist)
	assert.ErrorContains(t, open(ctx, h.d, h.path("absent"), h.loader()), `absent"`)
	assert.ErrorContains(t, open(ctx, h.d, h.path("file.txt"), h.loader()), "not a folder")
	assert.ErrorContains(t, open(ctx, h.d, "", h.loader()), "empty")
	assert.ErrorContains(t, open(ctx, nil, h.dir, h.loader()), "nil")
	assert.ErrorIs(t, open(ended, h.d, h.dir, h.loader()), context.Canceled)
	assert.ErrorContains(t, open(ctx, h.d, h.dir), "WithLoaders")
	assert.ErrorContains(t, open(ctx, h.d, h.dir, h.loader(), nil), "option 1 is nil")
	assert.ErrorContains(t, open(ctx, h.d, h.dir, plugins.WithLoaders(plugins.Loader{Suffixes: []string{".x"}})), "Load func")
	assert.ErrorContains(t, open(ctx, h.d, h.dir, plugins.WithLoaders(plugins.Loader{Load: h.load})), "Suffixes")
	assert.ErrorIs(t, open(ctx, h.d, h.dir, h.loader(), plugins.AllowSend(7)), dispatch.ErrBadID)
	assert.Empty(t, h.loads(""))
}
