package jsbridge_test

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/plugins"
)

const sleepJS = `const sleep = ms => new Promise(resolve => setTimeout(resolve, ms)); `

// withSleep runs check on synctest's clock, with a script that has sleep(ms).
func withSleep(t *testing.T, src string, check func(t *testing.T, d *dispatch.Dispatcher, log *strings.Builder)) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		d := dispatch.New(dispatch.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
		require.NoError(t, load(t, d, sleepJS+src))
		check(t, d, &log)
		require.NoError(t, load(t, d, ""))
	})
}

func TestCallsThatWaitForTimersGiveUpTheirTurn(t *testing.T) {
	withSleep(t, `host.on("slow", async n => { await sleep(1000); await sleep(n); return n })`,
		func(t *testing.T, d *dispatch.Dispatcher, log *strings.Builder) {
			start := time.Now()
			var wg sync.WaitGroup
			for n := 1; n <= 500; n++ {
				wg.Go(func() {
					got, err := dispatch.CallAs[int](t.Context(), d, "slow", n)
					assert.NoError(t, err)
					assert.Equal(t, n, got)
					assert.Equal(t, time.Duration(1000+n)*time.Millisecond, time.Since(start))
				})
			}
			wg.Wait()
			assert.Empty(t, log.String())
		})
}

func TestAnotherCallMaySettleAPromise(t *testing.T) {
	withSleep(t, `let open; setInterval(() => {}, 1e6)
		host.on("wait", () => new Promise(resolve => open = resolve)); host.on("open", x => open(x))`,
		func(t *testing.T, d *dispatch.Dispatcher, _ *strings.Builder) {
			time.AfterFunc(time.Second, func() { assert.NoError(t, d.Emit("open", "sesame")) })
			got, err := dispatch.CallAs[string](t.Context(), d, "wait")
			require.NoError(t, err)
			assert.Equal(t, "sesame", got)
		})
}

func TestWaitsThatFail(t *testing.T) {
	for body, want := range map[string]struct {
		text  string
		after time.Duration
	}{
		"await sleep(5)\nthrow new Error('late')":              {"test.js:2: Error: late", 5 * time.Millisecond},
		`await sleep(5); await new Promise(() => {})`:          {"nothing is left to settle it", 5 * time.Millisecond},
		`await sleep(1e6)`:                                     {"WithTimeout is 1m0s", time.Minute},
		`for (;;) await sleep(700)`:                            {"WithTimeout is 1m0s", time.Minute},
		`host.on("inner", () => sleep(5)); host.call("inner")`: {"an await cannot resume", 0},
		`Promise.reject("lost"); await sleep(5)`:               {"lost", 0},
		`await sleep(5); host.stop()`:                          {"not after an await", 5 * time.Millisecond},
		`await null; host.stop()`:                              {"not after an await", 0},
		`queueMicrotask(() => { throw new Error("micro") })`:   {"micro", 0},
		`const t = setTimeout(() => {}, 1e6); setTimeout(clearTimeout, 5, t); await new Promise(() => {})`: {"nothing is left", 5 * time.Millisecond},
	} {
		withSleep(t, `host.on("run", async () => {`+body+`})`, func(t *testing.T, d *dispatch.Dispatcher, log *strings.Builder) {
			start := time.Now()
			assert.ErrorContains(t, d.Emit("run"), want.text, body)
			assert.Equal(t, want.after, time.Since(start), body)
			synctest.Wait()
			assert.Empty(t, log.String(), body)
		})
	}
}

func TestWaitEndsWithTheScript(t *testing.T) {
	withSleep(t, `host.on("run", () => sleep(30000))`, func(t *testing.T, d *dispatch.Dispatcher, _ *strings.Builder) {
		start := time.Now()
		time.AfterFunc(time.Second, func() { assert.NoError(t, load(t, d, "")) })
		assert.ErrorIs(t, d.Emit("run"), dispatch.ErrClosed)
		assert.Equal(t, time.Second, time.Since(start))
	})
}

func TestShutdownLetsCallsThatWaitFinish(t *testing.T) {
	// ending runs check a second into a call that takes 3.5.
	ending := func(begin func(*dispatch.Dispatcher) error, check func(*testing.T, *jsbridge.Script, <-chan error) (ticks int)) {
		synctest.Test(t, func(t *testing.T) {
			d := dispatch.New()
			var ticks atomic.Int32
			s, err := jsbridge.Load(t.Context(), d, "slow.js", []byte(sleepJS+`setInterval(tick, 800)
				const slow = async () => { await sleep(2000); await sleep(1500) }
				host.on("slow", slow); host.on("give", () => slow); host.on("late", () => (block(), sleep(1500)))`),
				jsbridge.AllowListen(dispatch.Pattern("*")), jsbridge.WithGlobal("tick", func() { ticks.Add(1) }),
				jsbridge.WithGlobal("block", func() { time.Sleep(2 * time.Second) }))
			require.NoError(t, err)
			done := make(chan error, 1)
			go func() { done <- begin(d) }()
			time.Sleep(time.Second)
			want := check(t, s, done)
			time.Sleep(time.Hour)
			assert.EqualValues(t, want, ticks.Load())
		})
	}
	finishes := func(ticks int) func(*testing.T, *jsbridge.Script, <-chan error) int {
		return func(t *testing.T, s *jsbridge.Script, done <-chan error) int {
			start := time.Now()
			assert.NoError(t, s.Shutdown(t.Context()))
			assert.Equal(t, 2500*time.Millisecond, time.Since(start))
			assert.NoError(t, <-done)
			return ticks
		}
	}
	slow := func(d *dispatch.Dispatcher) error { return d.Emit("slow") }

	ending(slow, finishes(4))
	ending(func(d *dispatch.Dispatcher) error { return d.Emit("late") }, finishes(2))
	ending(func(d *dispatch.Dispatcher) error {
		callback, err := dispatch.CallAs[func() error](context.Background(), d, "give")
		return errors.Join(err, callback())
	}, finishes(4))
	ending(slow, func(t *testing.T, s *jsbridge.Script, done <-chan error) int {
		ctx, cancel := context.WithTimeout(t.Context(), 700*time.Millisecond)
		defer cancel()
		assert.ErrorIs(t, s.Shutdown(ctx), context.DeadlineExceeded)
		assert.ErrorIs(t, <-done, dispatch.ErrClosed)
		return 2
	})
	ending(slow, func(t *testing.T, s *jsbridge.Script, done <-chan error) int {
		time.AfterFunc(700*time.Millisecond, func() { assert.NoError(t, s.Close()) })
		assert.NoError(t, s.Shutdown(t.Context()))
		assert.ErrorIs(t, <-done, dispatch.ErrClosed)
		return 2
	})
	ending(slow, func(t *testing.T, s *jsbridge.Script, done <-chan error) int {
		assert.NoError(t, errors.Join(s.Close(), s.Shutdown(t.Context())))
		assert.ErrorIs(t, <-done, dispatch.ErrClosed)
		return 1
	})
}

func TestFailureThatNobodyWaitsForIsLogged(t *testing.T) {
	withSleep(t, `setTimeout(async () => { await sleep(5); throw new Error("in a timer") })
		host.on("run", async () => { await sleep(2000); throw new Error("too late") })`,
		func(t *testing.T, d *dispatch.Dispatcher, log *strings.Builder) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			assert.ErrorIs(t, d.EmitContext(ctx, "run"), context.DeadlineExceeded)
			time.Sleep(time.Hour)
			synctest.Wait()
			assert.Regexp(t, `(?s)test.js:1: Error: in a timer.*test.js:2: Error: too late`, log.String())
		})
}

func TestMicrotasksRunBeforeTimers(t *testing.T) {
	withSleep(t, `host.on("run", async () => {
			const order = []
			setTimeout((a, b) => order.push(a + b), 0, "time", "r")
			Promise.resolve().then(() => order.push("promise"))
			queueMicrotask(() => order.push("microtask"))
			order.push("now")
			clearTimeout(undefined); clearTimeout(null); clearInterval(12345)
			await sleep()
			return order.join()
		})`, func(t *testing.T, d *dispatch.Dispatcher, _ *strings.Builder) {
		got, err := dispatch.CallAs[string](t.Context(), d, "run")
		require.NoError(t, err)
		assert.Equal(t, "now,promise,microtask,timer", got)
	})
}

func TestPromiseChainThatAStoppedCallHasBrokenSaysSo(t *testing.T) {
	d := dispatch.New()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := d.On("cancel", cancel)
	require.NoError(t, err)
	require.NoError(t, load(t, d, `let chain = Promise.resolve()
		host.on("run", spin => chain = chain.then(() => { while (spin) host.call("cancel") }).catch(() => { for (;;); }))`))
	assert.ErrorIs(t, d.EmitContext(ctx, "run", true), context.Canceled)
	assert.ErrorContains(t, d.Emit("run", false), "an earlier call was stopped")
}

func TestAFolderLetsAWaitingCallFinishWhenItsPluginEnds(t *testing.T) {
	for name, end := range map[string]func(file string) error{
		"reloaded": func(file string) error { return os.WriteFile(file, []byte("// new"), 0o600) },
		"deleted":  os.Remove,
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				file := filepath.Join(t.TempDir(), "a.js")
				require.NoError(t, os.WriteFile(file, []byte(`
					const sleep = ms => new Promise(resolve => setTimeout(resolve, ms))
					host.on("slow", async () => { await sleep(500); await sleep(500); return "done" })
					setTimeout(() => host.emit("late"), 1500)
				`), 0o600))
				d := dispatch.New(dispatch.WithLogger(slog.New(slog.DiscardHandler)))
				d.On("late", func() { t.Error("a timer outlived the last call of its script") })
				folder, err := plugins.Open(t.Context(), d, filepath.Dir(file),
					plugins.WithLoaders(jsbridge.Loader()), plugins.AllowListen("slow"), plugins.AllowSend("late"))
				require.NoError(t, err)

				var call sync.WaitGroup
				call.Go(func() {
					answer, err := dispatch.CallAs[string](t.Context(), d, "slow")
					assert.NoError(t, err)
					assert.Equal(t, "done", answer)
				})
				synctest.Wait()
				require.NoError(t, end(file))
				require.NoError(t, folder.Reload(t.Context()))
				call.Wait()
				time.Sleep(time.Minute)
				assert.NoError(t, folder.Shutdown(t.Context()))
			})
		})
	}
}
