package scripttest

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/dispatch/dispatch"
)

var errDisk = errors.New("disk 100% full")

var errorCases = []testCase{{
	name: "a Go error can be caught",
	js:   `host.on("run", id => { try { host.call(id) } catch (e) { return e instanceof Error && e.message } })`,
	lua:  `host.on("run", function(id) local ok, err = pcall(host.call, id) return not ok and err end)`,
	check: func(f *fixture) {
		f.on("save", func() error { return errDisk })
		f.on("panic", func() { panic("oops") })
		f.load()
		f.Contains(f.call("run", "save")[0], errDisk.Error())
		f.Contains(f.call("run", "panic")[0], "oops")
	},
}, {
	name: "a Go error that passes through keeps its identity",
	js: `host.on("through", () => host.call("save"))
		host.on("again", () => { try { host.call("save") } catch (e) { throw e } })
		host.on("other", () => { try { host.call("save") } catch (e) { throw new Error("mine") } })`,
	lua: `host.on("through", function() host.call("save") end)
		host.on("again", function() local _, err = pcall(host.call, "save") error(err) end)
		host.on("other", function() pcall(host.call, "save") error("mine") end)`,
	check: func(f *fixture) {
		f.on("save", func() error { return errDisk })
		f.load()
		f.refused(f.fails("through"), errDisk, f.at("1"))
		f.refused(f.fails("again"), errDisk, f.at("2"))
		f.NotErrorIs(f.fails("other"), errDisk)
	},
}, {
	name: "a script's error has its file and line",
	js: `const fail = () => { throw new Error("boom") }
		host.on("error", () => { fail() })
		host.on("text", () => { throw "boom\x1b" })
		host.on("data", () => { throw {code: 7} })
		host.on("nil", x => x.field)`,
	lua: `local function fail() error("boom") end
		host.on("error", function() fail() end)
		host.on("text", function() error("boom\27", 0) end)
		host.on("data", function() error({code = 7}) end)
		host.on("nil", function(x) return x.field end)`,
	check: func(f *fixture) {
		f.load()
		f.ErrorContains(f.fails("error"), f.at("1")+f.pick("Error: boom", "boom"))
		f.ErrorContains(f.fails("text"), f.at("3")+`boom\x1b`)
		f.ErrorContains(f.fails("data"), f.at("4")+`{"code":7}`)
		f.Regexp(f.at("5")+".*field", f.fails("nil").Error())
	},
}, {
	name: "an error that holds itself, or never ends, is still an error",
	js: `host.on("cycle", () => { const e = new Error(); e.message = e; throw e })
		host.on("endless", () => { throw {toJSON() { for (;;); }} })`,
	lua: `host.on("cycle", function() local e = {} e.message = e error(e) end)
		host.on("endless", function() error(setmetatable({}, {__tostring = function() while true do end end})) end)`,
	check: func(f *fixture) {
		f.load()
		f.ErrorContains(f.fails("cycle"), f.at("1"))
		f.ErrorIs(f.expires("endless"), context.DeadlineExceeded)
	},
}, {
	name: "a syntax error has its file and line",
	js:   "let a = 1\n\nlet = = 2",
	lua:  "local a = 1\n\nlocal = = 2",
	check: func(f *fixture) {
		_, err := f.tryLoad(f.src)
		f.ErrorContains(err, f.at("3"))
		_, err = f.tryLoad(f.pick("\nlet a; let a", "\nbreak"))
		f.ErrorContains(err, f.at("2"))
		_, err = f.tryLoad(f.pick("\nif (a) {", "\nif a then\n"))
		f.ErrorContains(err, f.at("2"))
	},
}, {
	name: "an endless loop ends, whatever catches it",
	js: `let n = 0
		host.on("count", () => ++n)
		host.on("plain", () => { for (;;); })
		host.on("caught", () => { for (;;) try { for (;;); } catch (e) {} finally {} })
		host.on("last", () => { try { for (;;); } finally { return "fine" } })
		host.on("suspended", () => { for (const x of (function*() { try { yield 1 } finally { for (;;); } })()) for (;;); })
		host.on("tail", async () => { for (;;) await 0 })
		host.on("callback", () => host.call("map", r => { for (;;); }, "abc"))
		host.on("go", () => { try { host.call("wait") } catch (e) {} return "fine" })`,
	lua: `local n = 0
		host.on("count", function() n = n + 1 return n end)
		local function spin() while true do end end host.on("plain", spin)
		host.on("caught", function() while true do xpcall(spin, spin) end end)
		host.on("last", function() return pcall(spin) end)
		host.on("suspended", function() return coroutine.resume(coroutine.create(spin)) end)
		local function tail() return tail() end host.on("tail", tail)
		host.on("callback", function() host.call("map", spin, "abc") end)
		host.on("go", function() return pcall(host.call, "wait") end)`,
	check: func(f *fixture) {
		f.on("map", strings.Map)
		f.on("wait", func(ctx context.Context) { <-ctx.Done() })
		f.load()
		for i, id := range []string{"plain", "caught", "last", "suspended", "tail", "callback", "go"} {
			f.ErrorIs(f.expires(id), context.DeadlineExceeded, id)
			f.returns(i+1, "count")
		}
	},
}, {
	name: "a built-in that overruns cannot be stopped, but its call fails",
	js:   `host.on("match", text => /^(?=a)(a+)+$/.test(text + "b"))`,
	lua:  `host.on("match", function(text) return text:find(".-.-.-.-.-.-.-.-b") end)`,
	check: func(f *fixture) {
		f.load()
		ctx, cancel := context.WithTimeout(f.t.Context(), time.Millisecond)
		defer cancel()
		f.ErrorIs(f.d.EmitContext(ctx, "match", strings.Repeat("a", 16)), context.DeadlineExceeded)
		f.call("match", "a")
	},
}, {
	name: "the timeout bounds a load",
	js:   "\nfor (;;);",
	lua:  "\nwhile true do end",
	check: func(f *fixture) {
		f.Timeout = 50 * time.Millisecond
		_, err := f.tryLoad(f.src)
		f.ErrorIs(err, context.DeadlineExceeded)
	},
}, {
	name: "cancellation stops a script at its line",
	js:   "host.on('run', () => {\nhost.call('cancel'); for (;;);\n})",
	lua:  "host.on('run', function()\nhost.call('cancel') while true do end\nend)",
	check: func(f *fixture) {
		ctx, cancel := context.WithCancel(f.t.Context())
		f.on("cancel", cancel)
		f.load()
		_, err := f.d.Call(ctx, "run")
		f.refused(err, context.Canceled, f.at("2"))
	},
}, {
	name: "endless recursion is an error",
	js: `const deep = n => n ? 1 + deep(n - 1) : 0; host.on("deep", deep)
		const direct = () => 1 + direct(); host.on("direct", direct)
		const builtin = () => [1].map(builtin); host.on("builtin", builtin)
		const o = {get x() { return o.x }}; host.on("hook", () => o)
		const rethrown = () => { try { rethrown() } catch (e) { throw e } }; host.on("rethrown", rethrown)
		const suspended = () => (function*() { yield suspended() })().next(); host.on("suspended", suspended)
		host.on("self", () => host.call("self"))
		host.on("bare", () => host.call("dropContext"))`,
	lua: `local function deep(n) if n == 0 then return 0 end return 1 + deep(n - 1) end host.on("deep", deep)
		local function direct() return 1 + direct() end host.on("direct", direct)
		local function builtin() string.gsub("a", "a", builtin) end host.on("builtin", builtin)
		host.on("hook", function() return setmetatable({}, {__index = function(t, k) return t[k] end}).x end)
		local function rethrown() error(select(2, pcall(rethrown)), 0) end host.on("rethrown", rethrown)
		local function suspended() coroutine.wrap(suspended)() end host.on("suspended", suspended)
		host.on("self", function() host.call("self") end)
		host.on("bare", function() host.call("dropContext") end)`,
	check: func(f *fixture) {
		f.on("dropContext", func() error { return f.d.Emit("bare") })
		f.load()
		for _, id := range []string{"direct", "builtin", "hook", "rethrown", "suspended", "self", "bare"} {
			err := f.fails(id)
			f.ErrorIs(err, dispatch.ErrLimit, id)
			f.Less(len(err.Error()), 1024, id)
			f.returns(1500, "deep", 1500)
		}
	},
}, {
	name: "dispatches nest 100 deep, over all scripts",
	js:   `host.on("ping", n => n > 1 ? host.call("pong", n - 1) : "bottom")`,
	lua:  `host.on("ping", function(n) return n > 1 and host.call("pong", n - 1) or "bottom" end)`,
	check: func(f *fixture) {
		f.load()
		f.engine.File = "other-" + f.engine.File
		f.src = strings.NewReplacer("ping", "pong", "pong", "ping").Replace(f.src)
		f.load()
		f.returns("bottom", "ping", 100)
		f.ErrorIs(f.fails("ping", 101), dispatch.ErrLimit)
	},
}}

// expires calls id with little time. A short WithTimeout would also hurry the
// load and the calls that must succeed, which a busy machine could fail.
func (f *fixture) expires(id string) error {
	ctx, cancel := context.WithTimeout(f.t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err := f.d.Call(ctx, id)
	return err
}
