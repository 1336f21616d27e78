package scripttest

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/dispatch/dispatch"
)

const (
	versionJS  = `host.on("version", () => 1)`
	versionLua = `host.on("version", function() return 1 end)`
)

// reload loads the script with n for each 1 in it.
func (f *fixture) reload(n int) {
	f.t.Helper()
	_, err := f.tryLoad(strings.ReplaceAll(f.src, "1", strconv.Itoa(n)))
	f.NoError(err)
}

var lifeCases = []testCase{{
	name: "a script is a scope", js: versionJS, lua: versionLua,
	check: func(f *fixture) {
		s := f.load()
		f.Equal(f.engine.File, f.d.Handlers()[0].Scope)
		f.NoError(s.Close())
		f.NoError(s.Close())
		f.Empty(f.d.Handlers())
	},
}, {
	name: "closing a replaced script leaves its successor", js: versionJS, lua: versionLua,
	check: func(f *fixture) {
		old := f.load()
		f.reload(2)
		f.NoError(old.Close())
		f.returns(2, "version")
	},
}, {
	name: "a failed load leaves the old script running", js: versionJS, lua: versionLua,
	check: func(f *fixture) {
		f.load()
		_, err := f.tryLoad(strings.ReplaceAll(f.src, "1", "2") + "; missing()")
		f.ErrorContains(err, f.at("1"))
		f.Len(f.d.Handlers(), 1)
		f.returns(1, "version")
	},
}, {
	name: "each dispatch meets exactly one version", js: versionJS, lua: versionLua,
	check: func(f *fixture) {
		f.load()
		const last = 30
		seen := make(chan []dispatch.Result)
		go func() {
			for {
				results, _ := f.d.Collect(f.t.Context(), "version")
				if len(results) != 1 || results[0].Values[0] == int64(last) {
					seen <- results
					return
				}
			}
		}()
		for n := 2; n <= last; n++ {
			f.reload(n)
		}
		f.Len(<-seen, 1)
	},
}, {
	name: "a dispatch that has begun finishes on the old engine",
	js: `host.on("run", () => { host.call("reload"); return host.call("apply", () => 1) })
		host.on("run", () => 1)
		host.on("add", () => { host.call("reload"); host.on("late", () => {}) })`,
	lua: `host.on("run", function() host.call("reload") return host.call("apply", function() return 1 end) end)
		host.on("run", function() return 1 end)
		host.on("add", function() host.call("reload") host.on("late", function() end) end)`,
	check: func(f *fixture) {
		f.on("reload", func() { f.reload(2) })
		f.on("apply", func(fn func() (int, error)) (int, error) { return fn() })
		f.load()
		results, err := f.d.Collect(f.t.Context(), "run")
		f.NoError(err)
		f.Len(results, 2)
		f.Equal([]any{int64(1), int64(1)}, append(results[0].Values, results[1].Values...))
		f.returns(2, "run")
		f.ErrorIs(f.fails("add"), dispatch.ErrClosed)
	},
}, {
	name: "a callback lives as long as its script",
	js:   `let n = 0; host.call("keep", () => ++n)`,
	lua:  `local n = 0 host.call("keep", function() n = n + 1 return n end)`,
	check: func(f *fixture) {
		var kept func() (int, error)
		f.on("keep", func(fn func() (int, error)) { kept = fn })
		s := f.load()
		for want := 1; want <= 2; want++ {
			got, err := kept()
			f.NoError(err)
			f.Equal(want, got)
		}
		f.NoError(s.Close())
		_, err := kept()
		f.ErrorIs(err, dispatch.ErrClosed)
	},
}, {
	name: "a script may close itself",
	js:   `host.on("quit", () => { host.call("close"); return "bye" })`,
	lua:  `host.on("quit", function() host.call("close") return "bye" end)`,
	check: func(f *fixture) {
		f.on("close", f.load().Close)
		f.returns("bye", "quit")
		f.False(f.d.Has("quit"))
	},
}, {
	name: "the context of Load governs the load alone", js: versionJS, lua: versionLua,
	check: func(f *fixture) {
		ctx, cancel := context.WithCancel(f.t.Context())
		_, err := f.engine.Load(ctx, f.d, f.engine.File, []byte(f.src), f.Options)
		f.NoError(err)
		cancel()
		f.returns(1, "version")
		_, err = f.engine.Load(ctx, f.d, f.engine.File, nil, f.Options)
		f.ErrorIs(err, context.Canceled)
	},
}, {
	name: "bad arguments of Load are errors",
	check: func(f *fixture) {
		for option, opts := range map[string]Options{
			"AllowSend":   {Send: []any{7}, Timeout: time.Minute},
			"AllowListen": {Listen: []any{dispatch.Pattern("a*")}, Timeout: time.Minute},
			"WithTimeout": {},
		} {
			_, err := f.engine.Load(f.t.Context(), f.d, f.engine.File, nil, opts)
			f.ErrorContains(err, option)
		}
		_, err := f.engine.Load(f.t.Context(), nil, f.engine.File, nil, f.Options)
		f.ErrorIs(err, dispatch.ErrValue)
	},
}}
