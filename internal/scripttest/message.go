package scripttest

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/dispatch/dispatch"
)

var messageCases = []testCase{{
	name: "a Go error is found behind the script's own",
	js: `const attempt = () => { try { host.call("save") } catch (e) { return e } }
		host.on("wrapped", () => { throw new Error("while saving", {cause: attempt()}) })
		host.on("twice", () => { throw Object.assign(new Error("a", {cause: new Error("b", {cause: attempt()})}), {code: 7}) })`,
	lua: `local function attempt() return select(2, pcall(host.call, "save")) end
		host.on("wrapped", function() error("while saving: " .. attempt()) end)
		host.on("twice", function() error({message = "a", code = 7, cause = {message = "b", cause = attempt()}}) end)`,
	check: func(f *fixture) {
		f.on("save", func() error { return errDisk })
		f.load()
		err := f.fails("wrapped")
		f.refused(err, errDisk, "while saving: ")
		f.ErrorContains(err, errDisk.Error())
		f.ErrorIs(f.fails("twice"), errDisk)
	},
}, {
	name: "a Go error is found however many have come since",
	js: `let first
		host.on("fail", n => { for (let i = 1; i <= n; i++) try { host.call("save", i) } catch (e) { first ??= e } })
		host.on("rethrow", () => { throw first })`,
	lua: `local first
		host.on("fail", function(n) for i = 1, n do local _, err = pcall(host.call, "save", i) first = first or err end end)
		host.on("rethrow", function() error(first) end)`,
	check: func(f *fixture) {
		calls := 0
		f.on("save", func(int) error {
			if calls++; calls == 1 {
				return errDisk
			}
			return fmt.Errorf("failure %d: %s", calls, strings.Repeat("x", 5000))
		})
		f.load()
		before := heapInUse()
		for range 20 {
			f.call("fail", 300)
			runtime.GC()
		}
		f.Less(heapInUse()-before, 15<<20, "errors that the script has dropped are kept")
		f.ErrorIs(f.fails("rethrow"), errDisk)
	},
}, {
	name: "Go reaches the code of what was thrown",
	js: `host.on("text", () => { throw Object.assign(new Error("gone"), {code: "ENOENT"}) })
		host.on("number", () => { throw new Error("outer", {cause: {code: 404}}) })
		host.on("none", () => { throw new Error("gone") })`,
	lua: `host.on("text", function() error({message = "gone", code = "ENOENT"}) end)
		host.on("number", function() error({message = "outer", cause = {code = 404}}) end)
		host.on("none", function() error("gone") end)`,
	check: func(f *fixture) {
		f.load()
		for id, want := range map[string]any{"text": "ENOENT", "number": int64(404), "none": nil} {
			var coded interface{ Code() any }
			if f.Equal(want != nil, errors.As(f.fails(id), &coded), id); want != nil {
				f.Equal(want, coded.Code())
			}
		}
	},
}, {
	name: "an error has the script's place once, and the package's name once",
	js: `host.on("own", () => {
			throw "boom" })
		host.on("through", () => host.call("save"))
		host.on("argument", x => {})
		host.on("result", () => Symbol())
		host.on("absent", () => host.call("nobody"))
		host.on("callback", () => run(() => { throw "boom" }))`,
	lua: `host.on("own", function()
			error("boom") end)
		host.on("through", function() host.call("save") end)
		host.on("argument", function() end)
		host.on("result", function() return coroutine.create(print) end)
		host.on("absent", function() host.call("nobody") end)
		host.on("callback", function() run(function() error("boom") end) end)`,
	check: func(f *fixture) {
		f.Globals = map[string]any{"run": func(fn func() error) error { return fn() }}
		f.on("save", func() error { return errDisk })
		f.load()
		for id, line := range map[string]string{"own": "2", "through": "3", "argument": "4", "result": "5", "absent": "6", "callback": "7"} {
			var args []any
			if id == "argument" {
				args = append(args, make(chan int))
			}
			text := f.fails(id, args...).Error()
			f.Contains(text, f.at(line))
			f.Equal(1, strings.Count(text, f.engine.File), text)
			f.Equal(1, strings.Count(text, "dispatch:"), text)
			f.NotContains(text, "handler.go")
		}
		info := f.d.Handlers()
		f.Contains(info[len(info)-1].Name, f.engine.File+":")
		f.Equal(f.engine.File, info[len(info)-1].File)
	},
}, {
	name: "the reasons of a misfit read as one line",
	js:   `host.call("take", "text")`,
	lua:  `host.call("take", "text")`,
	check: func(f *fixture) {
		f.on("take", func(int) {}, dispatch.Named("taker"))
		_, err := f.tryLoad(f.src)
		f.ErrorContains(err, "no handler takes (string); taker")
	},
}, counter("a timeout names the limit that fired", inBubble(func(f *fixture) {
	f.on("pause", func(ctx context.Context) { <-ctx.Done() })
	f.load()
	f.refused(f.fails("via", "add"), context.DeadlineExceeded, "WithTimeout is 30s")

	ctx, cancel := context.WithTimeout(f.t.Context(), 100*time.Millisecond)
	defer cancel()
	err := <-f.start(ctx, "via", "add")
	f.refused(err, context.DeadlineExceeded, "the caller's context")
	f.NotContains(err.Error(), "WithTimeout")

	_, err = f.tryLoad(`host.call("pause")`)
	f.refused(err, context.DeadlineExceeded, "WithTimeout is 30s")
}))}

func heapInUse() int {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}
