package scripttest

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync"
	"testing/synctest"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/plugins"
)

// timed is a case on synctest's clock, in which time.Sleep takes no time. Both
// scripts have after(ms, fn) and every(ms, fn), which return what cancels, and
// note(x). check gets what has been noted, as "x@milliseconds".
func timed(name, js, lua string, check func(f *fixture, notes func() string)) testCase {
	const (
		preludeJS = `const after = (ms, fn) => (id => () => clearTimeout(id))(setTimeout(fn, ms)), ` +
			`every = (ms, fn) => (id => () => clearInterval(id))(setInterval(fn, ms)), note = x => host.call("note", x); `
		preludeLua = `local function after(ms, fn) return host.after(ms / 1000, fn) end ` +
			`local function every(ms, fn) return host.every(ms / 1000, fn) end local function note(x) host.call("note", x) end `
	)
	return testCase{name, preludeJS + js, preludeLua + lua, inBubble(func(f *fixture) {
		var mu sync.Mutex
		var notes []string
		start := time.Now()
		f.on("note", func(x string) {
			mu.Lock()
			defer mu.Unlock()
			notes = append(notes, fmt.Sprint(x, "@", time.Since(start).Milliseconds()))
		})
		f.on("sleep", func(ms int) { time.Sleep(time.Duration(ms) * time.Millisecond) })
		check(f, func() string {
			synctest.Wait()
			mu.Lock()
			defer mu.Unlock()
			return strings.Join(notes, " ")
		})
	})}
}

func shutdown(ctx context.Context, s io.Closer) error { return s.(plugins.Plugin).Shutdown(ctx) }

var timerCases = []testCase{
	timed("timers fire in the order of their times, until they are cancelled",
		`after(30, () => note("c")); after(10, () => note("a")); after(10, () => note("b")); after(-5, () => note("now"))
		after(20, () => note("never"))(); after(1/0, () => note("never"))
		let n = 0; const stop = every(25, () => { note("tick"); if (++n == 2) stop() })`,
		`after(30, function() note("c") end) after(10, function() note("a") end) after(10, function() note("b") end) after(-5, function() note("now") end)
		assert(after(20, function() note("never") end)()) after(1/0, function() note("never") end)
		local n, stop = 0 stop = every(25, function() note("tick") n = n + 1 if n == 2 then stop() end end)`,
		func(f *fixture, notes func() string) {
			defer f.load().Close()
			time.Sleep(time.Hour)
			f.Equal("now@1 a@10 b@10 tick@25 c@30 tick@50", notes())
			f.Empty(f.log.all())
		}),
	timed("timers start once the load has succeeded",
		`after(1, () => note(host.call("own"))); host.on("own", () => "mine"); host.call("sleep", 50); host.call("check")`,
		`after(1, function() note(host.call("own")) end) host.on("own", function() return "mine" end) host.call("sleep", 50) host.call("check")`,
		func(f *fixture, notes func() string) {
			_, err := f.tryLoad(f.src)
			f.ErrorIs(err, dispatch.ErrNoHandler)
			f.on("check", func() {})
			f.load()
			f.Equal("mine@100", notes())
		}),
	timed("a timer's failure is logged, and an interval goes on",
		`every(10, () => { note("tick")
			throw new Error("boom") })`,
		`every(10, function() note("tick")
			error("boom") end)`,
		func(f *fixture, notes func() string) {
			defer f.load().Close()
			time.Sleep(25 * time.Millisecond)
			f.Equal("tick@10 tick@20", notes())
			f.Len(f.log.all(), 2)
			f.Regexp(f.at("2")+".*boom", f.log.all()[0])
		}),
	timed("a timer waits for its turn, and then has a timeout of its own",
		`host.on("busy", () => { after(1, () => { note("in"); host.call("wait") }); host.call("sleep", 60000) })`,
		`host.on("busy", function() after(1, function() note("in") host.call("wait") end) host.call("sleep", 60000) end)`,
		func(f *fixture, notes func() string) {
			f.on("wait", func(ctx context.Context) error {
				<-ctx.Done()
				return f.d.Emit("note", "out")
			})
			f.load()
			f.ErrorIs(f.fails("busy"), context.DeadlineExceeded)
			time.Sleep(time.Hour)
			f.Equal("in@60000 out@90000", notes())
			f.Contains(f.log.all()[0], "WithTimeout is 30s")
		}),
	timed("a timer has the values of the call that set it",
		`let left = 500; const again = () => --left ? after(1, again) : note(host.call("user")); host.on("start", () => { again() })`,
		`local left = 500 local function again() left = left - 1 if left > 0 then after(1, again) else note(host.call("user")) end end host.on("start", again)`,
		func(f *fixture, notes func() string) {
			type key struct{}
			f.on("user", func(ctx context.Context) any { return ctx.Value(key{}) })
			f.load()
			ctx, cancel := context.WithCancel(context.WithValue(f.t.Context(), key{}, "ada"))
			f.NoError(f.d.EmitContext(ctx, "start"))
			cancel()
			time.Sleep(time.Second)
			f.Equal("ada@499", notes())
		}),
	timed("at most 10,000 timers wait",
		`let last; for (let i = 0; i < 10000; i++) last = after(1000, () => {})
		host.on("more", () => { after(1, () => {}) }); host.on("cancel", last)`,
		`local last for i = 1, 10000 do last = after(1000, function() end) end
		host.on("more", function() after(1, function() end) end) host.on("cancel", last)`,
		func(f *fixture, _ func() string) {
			defer f.load().Close()
			f.refused(f.fails("more"), dispatch.ErrLimit, "10000 timers")
			f.call("cancel")
			f.call("more")
		}),
	timed("a timer needs a function", `after(1, "code")`, `after(1, "code")`, func(f *fixture, _ func() string) {
		_, err := f.tryLoad(f.src)
		f.ErrorContains(err, "a function")
	}),
	timed("timers end with the script",
		`every(10, () => note("tick")); host.on("quit", () => { host.call("close"); after(1, () => note("late")) })`,
		`every(10, function() note("tick") end) host.on("quit", function() host.call("close") after(1, function() note("late") end) end)`,
		func(f *fixture, notes func() string) {
			f.load()
			time.Sleep(15 * time.Millisecond)
			f.on("close", f.load().Close)
			time.Sleep(15 * time.Millisecond)
			f.call("quit")
			time.Sleep(time.Hour)
			f.Equal("tick@10 tick@25", notes())
		}),
	timed("Shutdown waits for a timer that is running",
		`after(1, () => { host.call("sleep", 100); note("done") })`,
		`after(1, function() host.call("sleep", 100) note("done") end)`,
		func(f *fixture, notes func() string) {
			s := f.load()
			time.Sleep(10 * time.Millisecond)
			ctx, cancel := context.WithTimeout(f.t.Context(), 10*time.Millisecond)
			defer cancel()
			f.ErrorIs(shutdown(ctx, s), context.DeadlineExceeded)
			f.NoError(shutdown(f.t.Context(), s))
			f.Equal("done@101", notes())
		}),
	// The bubble does not end while it has a goroutine.
	timed("1,000 reloads leave no timer, goroutine or engine behind",
		`every(2, () => note("tick")); after(1e9, () => {}); host.on("x", () => {})`,
		`every(2, function() note("tick") end) after(1e9, function() end) host.on("x", function() end)`,
		func(f *fixture, notes func() string) {
			s := f.load()
			before, goroutines := heapInUse(), goroutinesInBubble()
			f.Positive(goroutines)
			for range 1000 {
				s = f.load()
				time.Sleep(3 * time.Millisecond)
			}
			f.NoError(shutdown(f.t.Context(), s))
			time.Sleep(time.Hour)
			f.Equal(1000, strings.Count(notes(), "tick"))
			f.LessOrEqual(goroutinesInBubble(), goroutines)
			f.Less(heapInUse()-before, 4<<20)
		}),
}

// goroutinesInBubble is exact, where runtime.NumGoroutine may still count one
// that has exited.
func goroutinesInBubble() int {
	stacks := make([]byte, 1<<20)
	return strings.Count(string(stacks[:runtime.Stack(stacks, true)]), "synctest bubble")
}
