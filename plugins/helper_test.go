package plugins_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/textfile"
	"github.com/dispatch/dispatch/plugins"
)

// A host is a real folder, and a dispatcher with a loader for a tiny language.
// Each line of a .txt file, or of a plugin.json, is one of:
//
//	say WORD     add WORD to what "speak" collects
//	use FILE     run the lines of FILE
//	try FILE     the same, if it exists
//	peek FILE    the same, but fs.Stat it and then read it from the disk
//	stat PATH    fs.Stat it
//	list FOLDER  say the names in it
//	hook NAME    call the test's func of that name
//
// Any other line is an error.
type host struct {
	t     *testing.T
	dir   string
	d     *dispatch.Dispatcher
	f     *plugins.Folder
	hooks map[string]func(context.Context, *fake) error

	mu       sync.Mutex
	log      bytes.Buffer
	versions []*fake // one for each load that began
}

func newHost(t *testing.T, files ...string) *host {
	h := &host{t: t, dir: filepath.Join(t.TempDir(), "mes extensions é"), hooks: make(map[string]func(context.Context, *fake) error)}
	require.NoError(t, os.Mkdir(h.dir, 0o777))
	h.d = dispatch.New(dispatch.WithLogger(slog.New(slog.NewTextHandler(h, nil))))
	h.write(files...)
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

func (h *host) loader() plugins.Option {
	return plugins.WithLoaders(plugins.Loader{Suffixes: []string{".txt", ".text", "plugin.json"}, Load: h.load})
}

func (h *host) open(opts ...plugins.Option) *host { return h.openWithin(h.t.Context(), opts...) }

func (h *host) openWithin(ctx context.Context, opts ...plugins.Option) *host {
	h.t.Helper()
	f, err := plugins.Open(ctx, h.d, h.dir, append(opts, h.loader())...)
	require.NoError(h.t, err)
	h.f = f
	h.t.Cleanup(func() {
		f.Shutdown(context.Background())
		for _, v := range h.loads("") {
			require.Equal(h.t, v.scope != nil, v.isShutDown(), "%s: exactly the versions that loaded are shut down", v.src.Name)
		}
	})
	return h
}

func (h *host) path(name string) string { return filepath.Join(h.dir, filepath.FromSlash(name)) }

// write saves files in place. They are given as a name, its text, a name, and so on.
func (h *host) write(files ...string) {
	h.t.Helper()
	for i := 0; i < len(files); i += 2 {
		require.NoError(h.t, os.MkdirAll(filepath.Dir(h.path(files[i])), 0o777))
		require.NoError(h.t, os.WriteFile(h.path(files[i]), []byte(files[i+1]), 0o666))
	}
}

func (h *host) remove(name string) { require.NoError(h.t, os.RemoveAll(h.path(name))) }

func (h *host) rename(from, to string) { require.NoError(h.t, os.Rename(h.path(from), h.path(to))) }

func (h *host) link(target, name string) {
	if err := os.Symlink(target, h.path(name)); err != nil {
		h.t.Skip("no symbolic links:", err)
	}
}

func (h *host) reload() {
	h.t.Helper()
	require.NoError(h.t, h.f.Reload(h.t.Context()))
}

// speech returns what the plugins say, in their order.
func (h *host) speech() string {
	var words []string
	if err := h.d.Emit("speak", &words); err != nil && !errors.Is(err, dispatch.ErrNoHandler) {
		return err.Error()
	}
	return strings.Join(words, " ")
}

func (h *host) await(speech string) {
	h.t.Helper()
	h.until(func() bool { return h.speech() == speech })
}

func (h *host) until(done func() bool) {
	h.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(5 * time.Millisecond) {
		require.True(h.t, time.Now().Before(deadline), "the plugins say %q\n%v\n%s", h.speech(), h.f.List(), h.logged())
	}
}

// loads returns the versions of the plugin name, or of all if that is empty.
func (h *host) loads(name string) (versions []*fake) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, v := range h.versions {
		if name == "" || v.src.Name == name {
			versions = append(versions, v)
		}
	}
	return versions
}

func (h *host) latest(name string) *fake {
	versions := h.loads(name)
	return versions[len(versions)-1]
}

func (h *host) status(name string) plugins.Status {
	for _, s := range h.f.List() {
		if s.Name == name {
			return s
		}
	}
	return plugins.Status{}
}

// A fake is a version of a plugin in the tiny language.
type fake struct {
	src        plugins.Source
	began      time.Time
	words      []string
	scope      *dispatch.Scope
	onShutdown func(context.Context) error
	shutDown   chan struct{}
	crashed    chan error
}

func (v *fake) isShutDown() bool {
	select {
	case <-v.shutDown:
		return true
	default:
		return false
	}
}

func (v *fake) Shutdown(ctx context.Context) error {
	defer close(v.shutDown) // which panics at a second call
	if v.onShutdown != nil {
		defer v.scope.Close()
		return v.onShutdown(ctx)
	}
	return v.scope.Close()
}

// A fakeChild ends, as a process does, when it crashes or loses its scope.
type fakeChild struct{ *fake }

func (c fakeChild) Wait() error {
	select {
	case err := <-c.crashed:
		c.scope.Close()
		return err
	case <-c.scope.Context().Done():
		return nil
	}
}

func (h *host) load(ctx context.Context, d *dispatch.Dispatcher, src plugins.Source) (plugins.Plugin, error) {
	v := &fake{src: src, began: time.Now(), shutDown: make(chan struct{}), crashed: make(chan error, 1)}
	h.mu.Lock()
	h.versions = append(h.versions, v)
	h.mu.Unlock()
	text, err := fs.ReadFile(src.FS, src.Entry)
	if err == nil {
		err = h.run(ctx, v, text)
	}
	if err != nil {
		return nil, err
	}
	v.scope, err = d.Load(src.Name, func(s *dispatch.Scope) error {
		_, err := s.On("speak", func(words *[]string) { *words = append(*words, v.words...) })
		return err
	})
	if path.Base(src.Entry) == "plugin.json" {
		return fakeChild{v}, err
	}
	return v, err
}

func (h *host) run(ctx context.Context, v *fake, saved []byte) error {
	text, err := io.ReadAll(textfile.NewReader(bytes.NewReader(saved)))
	for line := range strings.Lines(string(text)) {
		var more []byte
		switch verb, operand, _ := strings.Cut(strings.TrimSpace(line), " "); verb {
		case "say":
			v.words = append(v.words, operand)
		case "use", "try":
			if more, err = fs.ReadFile(v.src.FS, operand); verb == "try" {
				err = ctx.Err()
			}
		case "peek":
			fs.Stat(v.src.FS, operand)
			if err = h.hooks["peek"](ctx, v); err == nil {
				more, err = os.ReadFile(filepath.Join(v.src.Dir, operand))
			}
		case "stat":
			_, err = fs.Stat(v.src.FS, operand)
		case "list":
			var items []fs.DirEntry
			items, err = fs.ReadDir(v.src.FS, operand)
			for _, item := range items {
				v.words = append(v.words, item.Name())
			}
		case "hook":
			err = h.hooks[operand](ctx, v)
		default:
			err = fmt.Errorf("cannot read %q", line)
		}
		if err == nil {
			err = h.run(ctx, v, more)
		}
		if err != nil {
			break
		}
	}
	return err
}

// hang is a hook that ends only with its load's context.
func hang(ctx context.Context, _ *fake) error {
	<-ctx.Done()
	return ctx.Err()
}
