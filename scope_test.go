package dispatch_test

import (
	"context"
	"errors"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/seam"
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

func TestDeferredFuncsRunOnceTheLastFirst(t *testing.T) {
	for why, end := range map[string]func(*recorder, *dispatch.Scope){
		"closed":   func(_ *recorder, s *dispatch.Scope) { s.Close() },
		"replaced": func(r *recorder, _ *dispatch.Scope) { r.load("plugin") },
		"failed":   nil,
	} {
		r := newRecorder(t)
		var scope *dispatch.Scope
		_, err := r.Load("plugin", func(s *dispatch.Scope) error {
			scope = s
			s.Defer(func() error { r.note("first"); return io.EOF })
			s.Defer(nil)
			s.Defer(func() error { r.note("second"); panic("boom") })
			return map[bool]error{true: io.ErrNoProgress}[end == nil]
		})
		if err == nil {
			assert.Empty(t, r.took())
			end(r, scope)
		}
		for range 2 {
			err = scope.Shutdown(ctx)
			assert.ErrorIs(t, err, io.EOF, why)
			assert.Equal(t, "boom", asError[*dispatch.PanicError](t, err).Value)
		}
		scope.Defer(func() error { r.note("late"); return nil })
		assert.Equal(t, "second; first; late", r.took(), why)
		assert.Contains(t, r.log.String(), "EOF")
	}
}

func TestCleanupWaitsOnlyForDispatchesThatConcernTheScope(t *testing.T) {
	for _, c := range []struct {
		plugin   string
		replaced bool
		wait     time.Duration
	}{
		{"before", false, 0}, {"before", true, 0},
		{"slow", false, time.Hour}, {"slow", true, time.Hour},
		{"after", false, 0}, {"after", true, time.Hour},
	} {
		synctest.Test(t, func(t *testing.T) {
			r, scopes, start := newRecorder(t), map[string]*dispatch.Scope{}, time.Now()
			for _, name := range []string{"before", "slow", "after"} {
				scopes[name] = must(r.Load(name, func(s *dispatch.Scope) error {
					return errorOf(s.On("id", func() { time.Sleep(map[string]time.Duration{"slow": time.Hour}[name]) }))
				}))
			}
			var emit sync.WaitGroup
			defer emit.Wait()
			emit.Go(func() { r.Emit("id") })
			synctest.Wait()
			if c.replaced {
				r.load(c.plugin)
			}
			if c.wait > 0 {
				brief, cancel := context.WithTimeout(ctx, time.Second)
				defer cancel()
				assert.Equal(t, context.DeadlineExceeded, scopes[c.plugin].Shutdown(brief))
			}
			assert.NoError(t, scopes[c.plugin].Shutdown(ctx))
			assert.Equal(t, c.wait, time.Since(start), "%+v", c)
		})
	}
}

func TestAHandlerThatEndsItsGoroutineLetsGoOfItsScope(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, handlers := range []int{1, 2} {
			d := dispatch.New()
			scope := must(d.Load("plugin", func(s *dispatch.Scope) error {
				for range handlers {
					must(s.On("id", runtime.Goexit))
				}
				return nil
			}))
			go d.Emit("id")
			synctest.Wait()
			assert.NoError(t, scope.Shutdown(ctx))
		}
	})
}

func TestNoHandlerRunsAfterItsScopesCleanup(t *testing.T) {
	d := dispatch.New()
	event := must(dispatch.NewEvent[int](d, "event"))
	var loaded, cleaned, calls, late atomic.Int64
	load := func(name string) *dispatch.Scope {
		return must(d.Load(name, func(s *dispatch.Scope) error {
			var done atomic.Bool
			loaded.Add(1)
			s.Defer(func() error { done.Store(true); cleaned.Add(1); return nil })
			use := func(int) {
				calls.Add(1)
				if runtime.Gosched(); done.Load() {
					late.Add(1)
				}
			}
			for _, id := range tuple("id", "event", name, dispatch.ByType, dispatch.Pattern("heard.*")) {
				must(s.On(id, use))
			}
			return errorOf(s.On("id", func(n int) int { use(n); return n }, dispatch.When(func(n int) bool { use(n); return true }), dispatch.RunsAfter("a")))
		}))
	}
	var stop atomic.Bool
	var senders, loaders sync.WaitGroup
	for _, send := range []func(){
		func() { d.Emit("id", 1) }, func() { d.Emit("a", 1) }, func() { d.Emit("heard.it", 1) }, func() { event.Emit(1) },
		func() { d.Post(1.0) }, func() { d.Call(ctx, "id", 1) }, func() { d.Call(ctx, "b", 1) }, func() { d.Collect(ctx, "id", 1) },
		func() { dispatch.Pipe(ctx, d, "id", 1) }, func() { dispatch.First[int](ctx, d, "id", 1) }, func() { d.EmitParallel(ctx, "id", 1) },
		func() { defer d.Wrap(passThrough).Remove(); d.Emit("id", 1) },
	} {
		senders.Go(func() {
			for !stop.Load() {
				send()
				runtime.Gosched()
			}
		})
	}
	var mu sync.Mutex
	var scopes []*dispatch.Scope
	for _, name := range []string{"a", "a", "b", "c"} {
		loaders.Go(func() {
			for i := range 500 {
				scope := load(name)
				if runtime.Gosched(); i%3 == 0 {
					scope.Close()
				}
				mu.Lock()
				scopes = append(scopes, scope)
				mu.Unlock()
			}
		})
	}
	loaders.Wait()
	for _, scope := range scopes {
		require.NoError(t, scope.Shutdown(ctx))
	}
	stop.Store(true)
	senders.Wait()
	assert.NotZero(t, calls.Load())
	assert.Zero(t, late.Load())
	assert.Equal(t, loaded.Load(), cleaned.Load())
}

// A version is half seen if only one of its two handlers runs.
func TestAReloadThatMovesBetweenIDsAndPatternsIsSeenWhole(t *testing.T) {
	d := dispatch.New()
	versions := [][]any{{"a.b", dispatch.Pattern("*.b")}, {dispatch.Pattern("a.*"), dispatch.Pattern("**")}, {dispatch.Pattern("**"), "a.b"}, {"a.b", "a.b"}}
	load := func(version int) {
		must(d.Load("plugin", func(s *dispatch.Scope) error {
			for _, id := range versions[version%len(versions)] {
				must(s.On(id, func(seen *[]int) { *seen = append(*seen, version) }))
			}
			return nil
		}))
	}
	load(0)
	var stop atomic.Bool
	var senders sync.WaitGroup
	for range 3 {
		senders.Go(func() {
			for !stop.Load() {
				var seen, other []int
				d.Emit("c.b", &other)
				if d.Emit("a.b", &seen); len(seen) != 2 || seen[0] != seen[1] {
					assert.Fail(t, "half seen", "%v", seen)
					return
				}
			}
		})
	}
	for version := range 5000 {
		load(version)
	}
	stop.Store(true)
	senders.Wait()
}

func TestScopesOnAShelfRunInTheOrderOfTheirNames(t *testing.T) {
	r := newRecorder(t)
	shelf := seam.NewShelf(r.Dispatcher)
	r.on("id", spy[func()](r, "host"))
	for _, name := range []string{"c", "a", "b"} {
		shelf.Reserve(name)
		r.load(name, name+"1", name+"2")
	}
	r.load("a").Close()
	r.load("a", "a")
	assert.Equal(t, "a; b1; b2; c1; c2; host", r.emitted())
	shelf.Release("b")
	shelf.Close()
	shelf.Reserve("0")
	r.load("0", "0")
	assert.Equal(t, "a; b1; b2; c1; c2; host; 0", r.emitted())
}

func TestAPlanOutlivesAScopeWhoseHandlerWasRemovedBeforeItsReload(t *testing.T) {
	d, calls := dispatch.New(), 0
	for range 100 {
		must(d.On("id", func() { calls++ }))
	}
	var handle *dispatch.Handle
	must(d.Load("plugin", func(s *dispatch.Scope) error { handle = must(s.On("id", func() {})); return nil }))
	for _, change := range []func(){
		func() {},
		func() { handle.Remove() },
		func() { must(d.Load("plugin", func(*dispatch.Scope) error { return nil })) },
	} {
		change()
		for _, send := range []func() error{func() error { return d.Emit("id") }, func() error { return errorOf(d.Call(ctx, "id")) }} {
			require.NoError(t, send())
		}
	}
	assert.Equal(t, 3*101, calls)
}
