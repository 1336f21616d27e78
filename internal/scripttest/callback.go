package scripttest

import (
	"context"
	"sync"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch"
)

var callbackCases = []testCase{
	counter("a callback on a goroutine runs, though its handler has returned", func(f *fixture) {
		var strays sync.WaitGroup
		f.on("pause", func() {})
		f.on("stray", func(add func() error) { strays.Go(func() { assert.NoError(f.t, add()) }) })
		var late func() error
		f.on("late", func(ctx context.Context, add func(context.Context) error) { late = func() error { return add(ctx) } })
		f.load()
		f.NoError(inParallel(func() error { return f.d.Emit("give", "stray") }))
		strays.Wait()
		f.call("give", "late")
		f.NoError(late())
		f.returns(goroutines*rounds+1, "get")
	}),
	counter("a callback still obeys a context that was cancelled on purpose", func(f *fixture) {
		var late func() error
		f.on("late", func(ctx context.Context, add func(context.Context) error) {
			ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
			cancel()
			late = func() error { return add(ctx) }
		})
		f.load()
		f.call("give", "late")
		f.ErrorIs(late(), context.Canceled)
	}),
	{
		name: "a callback that asks for the next one holds no earlier ones",
		js:   `function tick() { host.call("after", tick) } host.on("start", tick)`,
		lua:  `local function tick() host.call("after", tick) end host.on("start", tick)`,
		check: func(f *fixture) {
			type (
				userKey  struct{}
				roundKey struct{}
			)
			var next func(context.Context) error
			var last context.Context
			f.on("after", func(ctx context.Context, fn func(context.Context) error) { last, next = ctx, fn })
			f.load()
			f.NoError(f.d.EmitContext(context.WithValue(f.t.Context(), userKey{}, "ada"), "start"))
			before := heapInUse()
			for round := range 10_000 {
				f.NoError(next(context.WithValue(context.WithoutCancel(last), roundKey{}, round)))
				f.Equal([]any{"ada", round}, []any{last.Value(userKey{}), last.Value(roundKey{})})
			}
			f.Less(heapInUse()-before, 1<<20)
			f.NoError(next(last))
		},
	},
	{
		name: "a kept callback cuts into the call that gave it",
		js:   `let n = 0; host.on("run", () => { host.call("keep", () => { n++ }); const before = n; host.call("fire"); return [before, n] })`,
		lua: `local n = 0 host.on("run", function()
			host.call("keep", function() n = n + 1 end) local before = n host.call("fire") return {before, n} end)`,
		check: inBubble(func(f *fixture) {
			var kept func()
			f.on("keep", func(fn func()) { kept = fn })
			f.on("fire", func() {
				go kept()
				synctest.Wait()
			})
			f.load()
			f.returns([]any{int64(0), int64(1)}, "run")
		}),
	},
	{
		name: "on a reload, the top level reaches the old script by id",
		js:   `host.on("version", () => 2); host.call("report", host.call("version"))`,
		lua:  `host.on("version", function() return 2 end) host.call("report", host.call("version"))`,
		check: func(f *fixture) {
			var got int
			f.on("report", func(n int) { got = n })
			_, err := f.tryLoad(f.src)
			f.ErrorIs(err, dispatch.ErrNoHandler)
			_, err = f.tryLoad(f.pick(versionJS, versionLua))
			f.NoError(err)
			f.load()
			f.Equal(1, got)
		},
	},
}
