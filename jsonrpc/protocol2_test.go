package jsonrpc

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/randvalue"
	"github.com/dispatch/dispatch/plugins"
)

func pipe[T any](t *testing.T, d *dispatch.Dispatcher, id string, v T, args ...any) T {
	t.Helper()
	v, err := dispatch.Pipe(t.Context(), d, id, v, args...)
	require.NoError(t, err)
	return v
}

func first(t *testing.T, d *dispatch.Dispatcher, id string, args ...any) any {
	t.Helper()
	v, ok, err := dispatch.First[any](t.Context(), d, id, args...)
	require.NoError(t, err)
	assert.Equal(t, v != nil, ok)
	return v
}

func TestNodePluginHasOptionsPipesAsksFirstAndStops(t *testing.T) {
	t.Parallel()
	d := newDispatcher(t, funcs{"title": func(s string) string { return s + " | site" }, "normalize": strings.ToLower})
	on(t, d, "normalize", strings.TrimSpace)
	start(t, d, node(t, "hooks.js"))
	_, err := d.Load("theme", func(s *dispatch.Scope) error {
		_, err1 := s.On("layout", func() string { return "theme.html" }, dispatch.When(func() bool { return d.Has("themed") }))
		_, err2 := s.On("welcome", func(s string) string { return s + "!" })
		return errors.Join(err1, err2)
	})
	require.NoError(t, err)

	assert.Equal(t, "HOME | site", pipe(t, d, "title", "home"))
	assert.Equal(t, "about us", pipe(t, d, "slug", " About Us "))

	assert.Nil(t, first(t, d, "layout", "home"))
	on(t, d, "template", func(name string) string { return name + ".html" })
	assert.Equal(t, "home.html", first(t, d, "layout", "home"))
	on(t, d, "themed", func() {})
	assert.Equal(t, "theme.html", first(t, d, "layout", "home"))

	assert.Equal(t, "Hello, Ada", pipe(t, d, "welcome", "Ada"), "it stops the pipe")
	assert.Equal(t, "Ada!", pipe(t, d, "welcome", "Ada"), "but only once")
}

func TestPipeChangesOnlyWhatThePluginChanged(t *testing.T) {
	t.Parallel()
	type page struct {
		Title string `json:"title"`
		ID    int64
		Made  time.Time
		Meta  map[string]any
		Tags  []string
		path  string
	}
	d := dispatch.New()
	start(t, d, node(t, "hooks.js"))
	given := &page{"old", 1<<53 + 1, time.Now().In(time.FixedZone("JST", 9*3600)), map[string]any{"n": 1, "f": 2.0}, nil, "a.md"}
	want := *given
	want.Title = "new"
	assert.Same(t, given, pipe(t, d, "retitle", given, "new"))
	assert.Equal(t, want, *given)
}

func TestRandomValuesComeBackFromNodeUnchanged(t *testing.T) {
	t.Parallel()
	for _, opt := range []Option{{}, WithQuotedFields()} {
		d := dispatch.New()
		start(t, d, node(t, "hooks.js"), opt)
		for seed := range uint64(200) {
			given, want := randvalue.New(seed, convert.JSON).Page(), randvalue.New(seed, convert.JSON).Page()
			require.Equal(t, want, pipe(t, d, "echo", given), "seed %d", seed)
		}
	}
}

func TestPipeAndFirstReachAPluginOfEitherProtocol(t *testing.T) {
	t.Parallel()
	type kept struct {
		Shown  int
		hidden string
	}
	for _, role := range []string{"worker", "worker2"} {
		d := dispatch.New()
		start(t, d, child(role))
		assert.Equal(t, kept{1, "a"}, pipe(t, d, "work.echo", kept{1, "a"}), role)
		assert.Equal(t, 7, pipe(t, d, "work.small", 7), role)
		assert.EqualValues(t, 0, first(t, d, "work.echo", 0), role)
		assert.Nil(t, first(t, d, "work.small", 7), role)
		v, err := dispatch.Pipe(t.Context(), d, "work.fail", "no luck")
		assert.Equal(t, "no luck", v)
		assert.ErrorContains(t, err, "no luck", role)
	}
}

func TestReplacedPluginServesADispatchThatHasYetToReachIt(t *testing.T) {
	t.Parallel()
	entered, release := make(chan struct{}), make(chan struct{})
	d := newDispatcher(t, funcs{"work.fail": func(string) {
		close(entered)
		<-release
	}})
	p := start(t, d, child("worker2"))
	emitted := make(chan error)
	go func() { emitted <- d.Emit("work.fail", "it got there") }()
	<-entered

	start(t, d, child("worker2"))
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	assert.ErrorIs(t, p.Shutdown(ctx), context.DeadlineExceeded)
	close(release)
	assert.ErrorContains(t, <-emitted, "it got there")
	assert.NoError(t, p.Shutdown(t.Context()))
	assert.True(t, d.Has("work.pid"), "its successor stays")
}

func TestGoPluginRunsTheKindOfDispatchThatItIsTold(t *testing.T) {
	of := func(kind, method, params string) string {
		return fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"dispatch":%q,"method":%q,"params":%s}`, kind, method, params)
	}
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, funcs{"n": func(n int) int { return n + 1 }, "stop": func(n int) (int, error) { return -n, dispatch.ErrStop }}, WithProtocol(2))
		d, calls := w.conn.d, 0
		_, err := d.On("n", func(n int) int { calls++; return n * 10 }, dispatch.Priority(3))
		require.NoError(t, err)
		on(t, d, "nest", func(ctx context.Context) error { return d.EmitContext(ctx, "stop", 1) })
		for _, c := range [][2]string{
			{requestOf(methodHandshake, "[]"), resultOf(`{"ids":["n","nest","stop"],"protocol":2,"options":{"n":{"priority":3}}}`)},
			{of("emit", "n", "[2]"), resultOf("null")},
			{of("call", "n", "[2]"), resultOf("20")},
			{of("pipe", "n", "[2]"), resultOf("21")},
			{of("first", "n", "[2]"), resultOf("20")},
			{of("pipe", "stop", "[2]"), `{"jsonrpc":"2.0","error":{"code":-32050,"message":"stop","data":-2},"id":1}`},
			{of("emit", "nest", "[]"), resultOf("null")},
			{requestOf("stop", "[2]"), resultOf("-2")}, // a host of protocol 1
			{of("post", "n", "[2]"), errorOf("1", -32600, `Invalid Request: "dispatch" must be "emit", "call", "pipe" or "first"`)},
			{of("pipe", "n", "[]"), errorOf("1", -32602, "Invalid params: a pipe needs params by position, of which the first is its value")},
		} {
			w.send(c[0])
			assert.Equal(t, c[1], w.next())
		}
		assert.Equal(t, 4, calls)
	})
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, funcs{"n": func(n int) int { return n + 1 }})
		w.send(of("emit", "n", "[2]"))
		assert.Equal(t, resultOf("3"), w.next(), "protocol 1 has no such member")
	})
}

func TestHostNamesTheKindOfDispatchOnlyInProtocol2(t *testing.T) {
	t.Parallel()
	for protocol, want := range map[int][]string{1: {"", "", "", ""}, 2: {"call", "emit", "pipe", "first"}} {
		d := dispatch.New()
		var stderr transcript
		cmd := child("kinds", fmt.Sprintf(`"result":{"ids":["x"],"protocol":%d}`, protocol))
		cmd.Stderr = &stderr
		p := start(t, d, cmd)
		call(t, d, "x")
		require.NoError(t, d.Emit("x"))
		pipe(t, d, "x", 1)
		first(t, d, "x")
		require.NoError(t, p.Shutdown(t.Context()))
		assert.Equal(t, strings.Join(want, "\n")+"\n", stderr.String())
	}
}

func TestPluginPipesOnlyWithinAllowSend(t *testing.T) {
	t.Parallel()
	d := newDispatcher(t, funcs{"secret": func(any) { t.Error("the handler ran") }})
	p, err := Start(t.Context(), d, "p", child("worker"), AllowListen(everything), AllowSend("open"))
	require.NoError(t, err)
	defer p.Close()
	assert.EqualValues(t, 1, call(t, d, "work.call", methodPipe, "open", 1))
	for _, method := range []string{methodPipe, methodFirst} {
		assert.ErrorContains(t, <-callAsync(t.Context(), d, "work.call", method, "secret", 1), "Method not found")
		assert.ErrorContains(t, <-callAsync(t.Context(), d, "work.call", method, 7), "must be an array that begins with an id")
		assert.Equal(t, errorOf("1", -32601, "Method not found"), post(openHandler(d), requestOf(method, `["secret",1]`)))
	}
}

func TestFolderStartsAPythonPlugin(t *testing.T) {
	t.Parallel()
	need(t, "python3")
	ctx, d := t.Context(), dispatch.New()
	folder, err := plugins.Open(ctx, d, "testdata/plugins", plugins.WithLoaders(Loader()), plugins.AllowListen("shout"))
	require.NoError(t, err)
	assert.Equal(t, "HI!", pipe(t, d, "shout", "hi"))
	assert.NoError(t, folder.Shutdown(ctx))
}

func TestFolderStartsACrashedPluginAgain(t *testing.T) {
	t.Setenv(roleVariable, "worker2")
	dir, d := t.TempDir(), dispatch.New(dispatch.WithLogger(discard))
	self, err := os.Executable()
	require.NoError(t, err)
	require.NoError(t, os.Mkdir(dir+"/w", 0o755))
	require.NoError(t, os.WriteFile(dir+"/w/plugin.json", fmt.Appendf(nil, `{"command": [%q]}`, self), 0o644))
	folder, err := plugins.Open(t.Context(), d, dir, plugins.WithLoaders(Loader()), plugins.AllowListen(everything))
	require.NoError(t, err)
	defer folder.Shutdown(t.Context())

	before, back := call(t, d, "work.pid"), make(chan struct{}, 1)
	d.Watch(func() {
		if d.Has("work.pid") {
			back <- struct{}{}
		}
	})
	assert.ErrorIs(t, d.Emit("work.exit", "", 3), dispatch.ErrClosed)
	<-back
	assert.NotEqual(t, before, call(t, d, "work.pid"))
}
