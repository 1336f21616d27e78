package scripttest

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

// The handler "add" loses an update if another call gets in while it is in Go.
const (
	counterJS = `let n = 0
		host.on("add", () => { const before = n; host.call("pause"); n = before + 1 })
		host.on("get", () => n)
		host.on("via", id => host.call(id))
		host.on("give", id => host.call(id, () => host.call("add")))
		host.on("spin", () => { for (;;); })`
	counterLua = `local n = 0
		host.on("add", function() local before = n host.call("pause") n = before + 1 end)
		host.on("get", function() return n end)
		host.on("via", function(id) return host.call(id) end)
		host.on("give", function(id) host.call(id, function() host.call("add") end) end)
		host.on("spin", function() while true do end end)`
)

func counter(name string, check func(*fixture)) testCase {
	return testCase{name, counterJS, counterLua, check}
}

// inBubble runs check on synctest's clock, with a dispatcher of its own.
func inBubble(check func(*fixture)) func(*fixture) {
	return func(outer *fixture) {
		synctest.Test(outer.t, func(t *testing.T) {
			f := newFixture(t, outer.engine)
			f.src = outer.src
			check(f)
		})
	}
}

const goroutines, rounds = 8, 25

func inParallel(f func() error) error {
	errs := make([]error, goroutines)
	var wg sync.WaitGroup
	for i := range errs {
		wg.Go(func() {
			for range rounds {
				errs[i] = errors.Join(errs[i], f())
			}
		})
	}
	wg.Wait()
	return errors.Join(errs...)
}

var turnCases = []testCase{
	counter("separate calls never interleave, and nested ones get in", func(f *fixture) {
		f.on("pause", func(ctx context.Context) error {
			runtime.Gosched()
			return errors.Join(f.d.Emit("get"), f.d.EmitContext(ctx, "get"), <-f.start(ctx, "get"))
		})
		f.load()
		f.NoError(inParallel(func() error { return f.d.Emit("add") }))
		f.returns(goroutines*rounds, "get")
	}),
	counter("nested calls from several goroutines take turns", func(f *fixture) {
		f.on("pause", func() error {
			runtime.Gosched()
			return f.d.Emit("get")
		})
		f.on("byContext", func(ctx context.Context) error {
			return inParallel(func() error { return f.d.EmitContext(ctx, "add") })
		})
		f.on("byCallback", func(add func(context.Context) error) error {
			return inParallel(func() error { return add(context.Background()) })
		})
		f.load()
		f.call("via", "byContext")
		f.call("give", "byCallback")
		f.returns(2*goroutines*rounds, "get")
	}),
	counter("an outer call's context serves further in", func(f *fixture) {
		var outer context.Context
		f.on("first", func(ctx context.Context) error {
			outer = ctx
			return f.d.EmitContext(ctx, "add")
		})
		f.on("pause", func() error { return f.d.EmitContext(outer, "get") })
		f.load()
		f.call("via", "first")
		f.returns(1, "get")
	}),
	counter("a nested call is found under a tall stack", func(f *fixture) {
		var descend func(int) error
		descend = func(n int) error {
			if n == 0 {
				return f.d.Emit("get")
			}
			return descend(n - 1)
		}
		f.on("pause", func() error { return descend(3000) })
		f.load()
		f.call("add")
		f.returns(1, "get")
	}),
	counter("a goroutine that outlives its handler never races with the script", func(f *fixture) {
		var strays sync.WaitGroup
		f.on("pause", runtime.Gosched)
		f.on("stray", func(add func(context.Context) error) {
			strays.Go(func() { assert.NoError(f.t, add(context.Background())) })
		})
		f.load()
		f.NoError(inParallel(func() error { return f.d.Emit("give", "stray") }))
		strays.Wait()
		f.returns(goroutines*rounds, "get")
	}),
	counter("being in one script is no pass for another", inBubble(func(f *fixture) {
		release := make(chan struct{})
		f.on("pause", func() { <-release })
		f.on("cross", func() error { return f.d.Emit("add") })
		f.load()
		f.engine.File = "other-" + f.engine.File
		f.src = f.pick(`host.on("other", () => host.call("cross"))`, `host.on("other", function() host.call("cross") end)`)
		f.load()
		first := f.start(f.t.Context(), "add")
		synctest.Wait()
		second := f.start(f.t.Context(), "other")
		synctest.Wait()
		close(release)
		f.NoError(errors.Join(<-first, <-second))
		f.returns(2, "get")
	})),
	counter("work that is left for later waits for its turn", inBubble(func(f *fixture) {
		var later <-chan error
		f.on("pause", func(ctx context.Context) {
			if later == nil {
				later = f.start(context.WithoutCancel(ctx), "add")
				synctest.Wait()
			}
		})
		f.load()
		f.call("add")
		f.NoError(<-later)
		f.returns(2, "get")
	})),
	counter("work that is left for later does not count as nesting", func(f *fixture) {
		ctx := f.t.Context()
		f.on("pause", func(inner context.Context) { ctx = context.WithoutCancel(inner) })
		f.load()
		for range 150 {
			f.NoError(f.d.EmitContext(ctx, "add"))
		}
	}),
	counter("a caller waits no longer than the timeout", inBubble(func(f *fixture) {
		release := make(chan struct{})
		f.on("pause", func() { <-release })
		f.load()
		stuck := f.start(f.t.Context(), "add")
		synctest.Wait()
		start := time.Now()
		f.refused(f.fails("get"), context.DeadlineExceeded, "waiting")
		f.Equal(f.Timeout, time.Since(start))
		close(release)
		f.refused(<-stuck, context.DeadlineExceeded, "WithTimeout")
		f.Len(f.call("get"), 1)
	})),
	counter("a nested call shares the outer deadline", inBubble(func(f *fixture) {
		var nested error
		f.on("pause", func(ctx context.Context) { <-ctx.Done() })
		f.on("slow", func() {
			time.Sleep(f.Timeout / 2)
			nested = f.d.Emit("add")
		})
		f.load()
		start := time.Now()
		f.ErrorIs(f.fails("via", "slow"), context.DeadlineExceeded)
		f.ErrorIs(nested, context.DeadlineExceeded)
		f.Equal(f.Timeout, time.Since(start))
	})),
	counter("a nested call ends with the outer one", func(f *fixture) {
		ctx, cancel := context.WithCancel(f.t.Context())
		var nested error
		f.on("pause", func(inner context.Context) {
			cancel()
			<-inner.Done()
		})
		f.on("bare", func() { nested = f.d.Emit("add") })
		f.load()
		f.ErrorIs(<-f.start(ctx, "via", "bare"), context.Canceled)
		f.ErrorIs(nested, context.Canceled)
	}),
	counter("a nested call that runs out leaves the outer one running", func(f *fixture) {
		f.on("hurry", func() bool { return errors.Is(f.expires("spin"), context.DeadlineExceeded) })
		f.load()
		f.returns(true, "via", "hurry")
	}),
	counter("a goroutine that exits in a handler lets go of the script", func(f *fixture) {
		f.on("pause", runtime.Goexit)
		f.load()
		var wg sync.WaitGroup
		wg.Go(func() { f.d.Emit("add") })
		wg.Wait()
		f.returns(0, "get")
	}),
	{
		name: "the outer loop still ends after a nested call was stopped with it",
		js:   `host.on("spin", () => { for (;;); }); host.on("run", () => { host.call("swallow"); for (;;); })`,
		lua:  `host.on("spin", function() while true do end end) host.on("run", function() host.call("swallow") while true do end end)`,
		check: func(f *fixture) {
			f.on("swallow", func() { f.d.Emit("spin") })
			f.load()
			f.ErrorIs(f.expires("run"), context.DeadlineExceeded)
		},
	},
	{
		name: "watchers, writers and marshalers may call the script",
		js:   `let n = 0; host.on("count", () => ++n); host.on("run", () => { host.on("x", () => {})(); console.log(); host.call("give") })`,
		lua: `local n = 0 host.on("count", function() n = n + 1 return n end)
			host.on("run", function() host.on("x", function() end)() print() host.call("give") end)`,
		check: func(f *fixture) {
			count := func() error { return f.d.Emit("count") }
			f.Output = writerFunc(func(p []byte) (int, error) { return len(p), count() })
			f.on("give", func() marshalerFunc { return count })
			f.load()
			f.d.Watch(func() { assert.NoError(f.t, count()) })
			f.call("run")
			f.returns(5, "count")
		},
	},
}

type marshalerFunc func() error

func (m marshalerFunc) MarshalText() ([]byte, error) { return nil, m() }
