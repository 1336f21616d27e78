package conformance

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/jsbridge/bundle"
	"github.com/dispatch/dispatch/jsonrpc"
	"github.com/dispatch/dispatch/luabridge"
	"github.com/dispatch/dispatch/plugins"
)

// A program is one plugin, written in each language.
type program struct {
	golang func(*host, *dispatch.Scope) error
	js     string // also TypeScript
	lua    string
	node   string // where js will not do
}

// A language says where the source of the plugin NAME goes, and picks it from a program.
type language struct {
	name, file string
	source     func(program) string
	values     convert.Language // which values can travel there
}

var (
	golang     = language{"Go", "NAME.go", func(program) string { return "" }, convert.JSON}
	javascript = language{"JavaScript", "NAME.js", func(p program) string { return p.js }, convert.JavaScript}
	typescript = language{"TypeScript", "NAME.ts", func(p program) string { return p.js }, convert.JavaScript}
	lua        = language{"Lua", "NAME.lua", func(p program) string { return p.lua }, convert.Lua}
	node       = language{"Node", "NAME/main.js", func(p program) string { return cmp.Or(p.node, p.js) }, convert.JSON}

	scripted = []language{javascript, typescript, lua}
	bridged  = []language{javascript, typescript, lua, node}
	all      = []language{golang, javascript, typescript, lua, node}
)

func (l language) fileOf(name string) string { return strings.Replace(l.file, "NAME", name, 1) }

// A host is a dispatcher with a folder of plugins.
type host struct {
	t         *testing.T
	d         *dispatch.Dispatcher
	dir       string
	folder    *plugins.Folder
	setup     func(*host, *dispatch.Scope) error // of the plugin in Go
	lastSaved string

	mu    sync.Mutex
	notes []string
	log   strings.Builder
}

func newHost(t *testing.T, opts ...dispatch.Option) *host {
	h := &host{t: t, dir: filepath.Join(t.TempDir(), "mes extensions é")}
	require.NoError(t, os.Mkdir(h.dir, 0o777))
	logger := slog.New(slog.NewTextHandler(h, &slog.HandlerOptions{Level: slog.LevelWarn}))
	h.d = dispatch.New(append(opts, dispatch.WithLogger(logger))...)
	require.NoError(t, dispatch.Define[func(string)](h.d, "note", dispatch.About{}))
	h.on("note", h.note)
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(h.logged())
		}
	})
	return h
}

func (h *host) Write(p []byte) (int, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.log.Write(p)
}

func (h *host) logged() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.log.String()
}

func (h *host) on(id string, fn any, opts ...dispatch.HandlerOption) {
	h.t.Helper()
	_, err := h.d.On(id, fn, opts...)
	require.NoError(h.t, err)
}

// noter adds a handler of id, called name, that notes its name.
func (h *host) noter(id, name string, opts ...dispatch.HandlerOption) {
	h.t.Helper()
	h.on(id, func() { h.note(name) }, append(opts, dispatch.Named(name))...)
}

func (h *host) note(word string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.notes = append(h.notes, word)
}

// noted returns the notes since its last call.
func (h *host) noted() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	notes := h.notes
	h.notes = nil
	return strings.Join(notes, " ")
}

// emit returns what the handlers of id note.
func (h *host) emit(id string, args ...any) string {
	h.t.Helper()
	require.NoError(h.t, h.d.Emit(id, args...))
	return h.noted()
}

func (h *host) path(name string) string { return filepath.Join(h.dir, filepath.FromSlash(name)) }

func (h *host) write(name, text string) {
	h.t.Helper()
	require.NoError(h.t, os.MkdirAll(filepath.Dir(h.path(name)), 0o777))
	require.NoError(h.t, os.WriteFile(h.path(name), []byte(text), 0o666))
}

// save writes the plugin name, as p has it in l.
func (h *host) save(l language, name string, p program) {
	h.t.Helper()
	if l.name == node.name {
		if _, err := exec.LookPath("node"); err != nil && os.Getenv("CI") != "true" {
			h.t.Skip("Node is not installed")
		}
		runner, err := filepath.Abs("testdata/host.js")
		require.NoError(h.t, err)
		manifest, err := json.Marshal(map[string]any{"command": []string{"node", runner}, "framing": "lines"})
		require.NoError(h.t, err)
		h.write(name+"/plugin.json", string(manifest))
	}
	h.setup, h.lastSaved = p.golang, l.fileOf(name)
	h.write(l.fileOf(name), l.source(p))
}

// loadAgain adds a blank line to the plugin that was saved last, and reloads it.
func (h *host) loadAgain() {
	h.t.Helper()
	text, err := os.ReadFile(h.path(h.lastSaved))
	require.NoError(h.t, err)
	h.write(h.lastSaved, string(text)+"\n")
	h.reload()
}

var realLoaders = plugins.WithLoaders(jsbridge.Loader(), bundle.Loader(), luabridge.Loader(), jsonrpc.Loader())

func (h *host) open(opts ...plugins.Option) {
	h.t.Helper()
	inGo := plugins.Loader{Suffixes: []string{".go"}, Load: func(_ context.Context, d *dispatch.Dispatcher, src plugins.Source) (plugins.Plugin, error) {
		return d.Load(src.Name, func(s *dispatch.Scope) error { return h.setup(h, s) })
	}}
	everything := dispatch.Pattern("**")
	folder, err := plugins.Open(h.t.Context(), h.d, h.dir, append(opts,
		plugins.WithLoaders(inGo), realLoaders, plugins.AllowSend(everything), plugins.AllowListen(everything))...)
	require.NoError(h.t, err)
	h.folder = folder
	h.t.Cleanup(func() { require.NoError(h.t, folder.Shutdown(context.Background())) })
}

func (h *host) reload() {
	h.t.Helper()
	require.NoError(h.t, h.folder.Reload(h.t.Context()))
}

// until waits for what only the disk's clock or another process can bring about.
func (h *host) until(done func() bool) {
	h.t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		require.True(h.t, time.Now().Before(deadline), "%v", h.folder.List())
	}
}

func eachOf(t *testing.T, languages []language, test func(*testing.T, *host, language), opts ...dispatch.Option) {
	for _, l := range languages {
		t.Run(l.name, func(t *testing.T) { test(t, newHost(t, opts...), l) })
	}
}
