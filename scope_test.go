package dispatch_test

import (
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// load loads a plugin with a spy of each name on "id".
func (r *recorder) load(plugin string, names ...string) *dispatch.Scope {
	return must(r.Load(plugin, func(s *dispatch.Scope) error {
		for _, name := range names {
			must(s.On("id", spy[func()](r, name)))
		}
		return nil
	}))
}

func (r *recorder) emitted() string {
	r.t.Helper()
	require.NoError(r.t, r.Emit("id"))
	return r.took()
}

func TestLoadIsAllOrNothing(t *testing.T) {
	for why, end := range map[string]func(*dispatch.Scope) error{
		"need a func": func(s *dispatch.Scope) error { return errorOf(s.On("id", "invalid")) },
		"panic: boom": func(*dispatch.Scope) error { panic("boom") },
		"been closed": func(s *dispatch.Scope) error { return s.Close() },
	} {
		r := newRecorder(t)
		old := r.load("plugin", "old")
		var failed *dispatch.Scope
		_, err := r.Load("plugin", func(s *dispatch.Scope) error {
			failed = s
			must(s.On("id", spy[func()](r, "new")))
			assert.Equal(t, "old", r.emitted(), "nothing shows during setup")
			return end(s)
		})
		assert.ErrorContains(t, err, why)
		assert.ErrorContains(t, err, `"plugin"`)
		assert.Equal(t, "old", r.emitted())
		assert.Error(t, failed.Context().Err())
		assert.NoError(t, old.Context().Err())
		assert.ErrorIs(t, errorOf(failed.Register(func() {})), dispatch.ErrClosed)
	}
	assert.ErrorIs(t, errorOf(dispatch.New().Load("plugin", nil)), dispatch.ErrBadHandler)
}

func TestLoadHeedsADeclarationMadeMeanwhile(t *testing.T) {
	r := newRecorder(t)
	_, err := r.Load("plugin", func(s *dispatch.Scope) error {
		must(s.On("id", func(string) {}))
		return r.Declare("id", dispatch.KeyFor[func(int)]())
	})
	assert.ErrorIs(t, err, dispatch.ErrBadHandler)
	assert.False(t, r.Has("id"))
}

func TestReloadKeepsThePlaceInTheOrder(t *testing.T) {
	r := newRecorder(t)
	auth := r.load("auth", "auth1")
	r.load("store", "store")
	must(auth.On("id", spy[func()](r, "late1")))
	r.on("id", spy[func()](r, "host"))
	assert.Equal(t, "auth1; store; late1; host", r.emitted())

	r.load("auth", "auth2", "late2", "more")
	assert.Equal(t, "auth2; store; late2; more; host", r.emitted())
	r.load("auth")
	assert.Equal(t, "store; host", r.emitted())
	r.load("auth", "auth3")
	assert.Equal(t, "auth3; store; host", r.emitted(), "even after a version with no handlers")
	assert.Equal(t, "auth", r.Handlers()[0].Scope)
}

func TestOptionsOrderAPluginsHandlers(t *testing.T) {
	r := newRecorder(t)
	host := r.on("id", spy[func()](r, "host"))
	for range 2 {
		must(r.Load("plugin", func(s *dispatch.Scope) error {
			last := must(s.On("id", spy[func()](r, "last")))
			must(s.On("id", spy[func()](r, "first"), dispatch.Prepend()))
			must(s.On("id", spy[func()](r, "second"), dispatch.Before(host)))
			must(s.On("id", spy[func()](r, "fourth"), dispatch.Before(last)))
			must(s.On("id", spy[func()](r, "withdrawn"))).Remove()
			return nil
		}))
		assert.Equal(t, "first; second; host; fourth; last", r.emitted())
	}
}

func TestADispatchThatHasBegunRunsTheOldVersion(t *testing.T) {
	r := newRecorder(t)
	r.on("id", func() { r.load("plugin", "new") })
	r.load("plugin", "old")
	assert.Equal(t, "old", r.emitted())
	assert.Equal(t, "new", r.emitted())
}

func TestCloseRemovesOnlyItsOwnVersion(t *testing.T) {
	r := newRecorder(t)
	old := r.load("plugin", "old")
	current := r.load("plugin", "new")
	assert.Error(t, old.Context().Err())
	assert.ErrorIs(t, errorOf(old.On("id", func() {})), dispatch.ErrClosed)
	require.NoError(t, old.Close())
	assert.Equal(t, "new", r.emitted())

	r.on("id", func() { assert.NoError(t, current.Close()) }, dispatch.Prepend())
	assert.Empty(t, r.emitted(), "its handlers are skipped at once")
	assert.Error(t, current.Context().Err())
	assert.ErrorIs(t, errorOf(current.On("id", func() {})), dispatch.ErrClosed)
}

func TestReloadsLoseNoEventAndDoubleNone(t *testing.T) {
	d := dispatch.New()
	typed := must(dispatch.NewEvent[*int](d, "typed"))
	count := func(n *int) { *n++ }
	reload := func() {
		must(d.Load("plugin", func(s *dispatch.Scope) error {
			return errors.Join(errorOf(s.On("one", count)), errorOf(s.On("two", count)), errorOf(s.On("two", count)),
				errorOf(s.On("typed", count)), errorOf(s.Register(count)))
		}))
	}
	reload()
	var done atomic.Bool
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for ok := true; ok && !done.Load(); {
				var one, two, called, posted, typedCalls int
				err := errors.Join(d.Emit("one", &one), d.Emit("two", &two), errorOf(d.Call(ctx, "two", &called)), d.Post(&posted), typed.Emit(&typedCalls))
				ok = assert.NoError(t, err) && assert.Equal(t, [...]int{1, 2, 1, 1, 1}, [...]int{one, two, called, posted, typedCalls})
			}
		})
	}
	for range 2000 {
		reload()
	}
	done.Store(true)
	wg.Wait()
}

type vault struct {
	sync.Mutex
	secret string
}

func (v *vault) Read(prefix string) string { return prefix + v.secret }
func (v *vault) Close() error              { return io.EOF }

func TestMethodsExposesTheInterfaceAlone(t *testing.T) {
	type api interface {
		io.Closer
		Read(string) string
	}
	r := newRecorder(t)
	s := r.load("plugin")
	require.NoError(t, dispatch.Methods[api](s, "vault.", &vault{secret: "b"}))
	assert.Equal(t, tuple("ab"), must(r.Call(ctx, "vault.Read", "a")))
	assert.Regexp(t, `api\.Close \(scope_test\.go:\d+\): EOF`, r.Emit("vault.Close").Error())
	assert.False(t, r.Has("vault.Unlock"))

	require.NoError(t, r.Declare("other.Read", dispatch.KeyFor[func(int)]()))
	for _, err := range are(
		dispatch.Methods(s, "", &vault{}),
		dispatch.Methods[api](s, "", nil),
		dispatch.Methods[api](s, "", (*vault)(nil)),
		dispatch.Methods[any](s, "", &vault{}),
		dispatch.Methods[api](s, "other.", &vault{}),
	) {
		assert.ErrorIs(t, err, dispatch.ErrBadHandler)
	}
	assert.Len(t, r.Handlers(), 2)
}
