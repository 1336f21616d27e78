package luabridge_test

import (
	"context"
	"flag"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// A mistake ends in an error that wraps is, or has text in it. With neither, it
// must not fail.
type mistake struct {
	name, body string
	is         error
	text       string
}

func overflows(name, body string) mistake {
	return mistake{name: name, body: body, is: dispatch.ErrLimit}
}
func expires(name, body string) mistake {
	return mistake{name: name, body: body, is: context.DeadlineExceeded}
}

// metamethod makes t a table whose method for event does action to t again.
func metamethod(event, action string) mistake {
	return overflows(event, `local mt = {} local t, u = setmetatable({}, mt), setmetatable({}, mt)
		function mt.`+event+`() `+action+` end `+action)
}

var mistakes = []mistake{
	overflows("recursion", `local function f() return 1 + f() end f()`),
	overflows("mutual recursion", `function a() b() end function b() a() end a()`),
	overflows("growing arguments", `local function f(...) f(1, ...) end f()`),
	expires("tail calls", `local function f() return f() end f()`),
	metamethod("__index", `local _ = t.x`),
	metamethod("__newindex", `t.x = 1`),
	metamethod("__call", `t()`),
	metamethod("__add", `local _ = "1" + t`),
	metamethod("__pow", `local _ = t ^ 3`),
	metamethod("__unm", `local _ = -t`),
	metamethod("__concat", `local _ = t .. "x"`),
	metamethod("__len", `local _ = #t`),
	metamethod("__eq", `local _ = t == u`),
	metamethod("__lt", `table.sort({t, u})`),
	metamethod("__le", `local _ = t <= u`),
	metamethod("__tostring", `tostring(t)`),
	overflows("print", `local t = {} print(setmetatable(t, {__tostring = function() print(t) end}))`),
	overflows("format", `local function f(t) return ("%s"):format(t) end f(setmetatable({}, {__tostring = f}))`),
	{name: "__index chain", body: `local t = {} t.__index = t return setmetatable(t, t).x`, text: "too many recursions"},
	{name: "__newindex chain", body: `local t = {} t.__newindex = t setmetatable(t, t).x = 1`, text: "too many recursions"},
	{name: "__call chain", body: `local t = {} t.__call = t setmetatable(t, t)()`, text: "attempt to call"},
	{name: "error that throws itself", body: `error(setmetatable({}, {__tostring = error}))`, text: "cannot be printed"},
	overflows("coroutine.wrap", `local function f() coroutine.wrap(f)() end f()`),
	overflows("coroutine.resume", `local function f() assert(coroutine.resume(coroutine.create(f))) end f()`),
	overflows("pcall", `local function f() error(select(2, pcall(f)), 0) end f()`),
	{name: "xpcall's handler", body: `local function f() xpcall(error, f) end f()`},
	expires("retry after overflow", `local function f() pcall(f) pcall(f) end f()`),
	overflows("gsub function", `local function f() ("x"):gsub(".", f) end f()`),
	overflows("gsub table", `local t = {} setmetatable(t, {__index = function() return ("x"):gsub(".", t) end}) return t.x`),
	overflows("sort", `local function f() table.sort({1, 2}, f) end f()`),
	overflows("iterator", `local function f() for _ in f do end end f()`),
	overflows("loadstring", `src = "loadstring(src)()" loadstring(src)()`),
	overflows("load", `local function f() load(f) end f()`),
	overflows("host.call", `host.call("mistake")`),
	overflows("full stacks under pcall", `local function f(n)
		if n == 0 then error(select(2, pcall(f, 3000)), 0) end ("x"):gsub(".", function() f(n - 1) end) end f(0)`),
	overflows("full stacks in coroutines", `local function f(n)
		if n == 0 then coroutine.wrap(f)(9000) end return 1 + f(n - 1) end f(0)`),

	overflows("cyclic result", `local t = {} t.t = t return t`),
	overflows("cyclic argument", `local t = {} t[1] = t host.emit("x", t)`),
	overflows("walk over a cycle", `local function walk(t) for _, v in pairs(t) do walk(v) end end local t = {} t.t = t walk(t)`),
	{name: "cyclic error", body: `local t = {} t.t = t error(t)`, text: "cannot be printed"},
	overflows("deep result", `local t = {} for i = 1, 1e5 do t = {t} end return t`),
	{name: "deep source", body: `assert(loadstring("return " .. ("1 + "):rep(1e5) .. "1"))`, text: "nested"},
	{name: "deep pattern", body: `assert(("a"):rep(1e5):find(("a?"):rep(1e5)))`},

	expires("loop", `while true do end`),
	expires("for", `for i = 1, math.huge do end`),
	expires("loop that appends", `local t = {} while true do t[#t + 1] = #t end`),
	expires("loop of coroutines", `while true do coroutine.wrap(function() coroutine.yield() end)() end`),
	expires("backtracking", `("a"):rep(100):find(("a*"):rep(20) .. "b")`),
	expires("quadratic search", `(" "):rep(1e6):gsub("%s+x", "")`),
	expires("unbalanced search", `for _ in ("("):rep(1e6):gmatch("%b()") do end`),
	expires("long sort", `local t, s = {}, ("x"):rep(1e6) for i = 1, 1e5 do t[i] = s end table.sort(t)`),
	expires("insert far below 1", `table.insert({}, -2^40, 1)`),
	expires("long compile", `local t = {} for i = 1, 2e5 do t[i] = i end loadstring("x = {f(), " .. table.concat(t, ",") .. "}")`),

	overflows("rep", `("x"):rep(1e12)`),
	overflows("rep without end", `("x"):rep(math.huge)`),
	{name: "rep of nothing", body: `assert((""):rep(math.huge) == "")`},
	overflows("doubling", `local s = "x" while true do s = s .. s end`),
	overflows("table.concat", `local t, s = {}, ("x"):rep(1e8) for i = 1, 1e4 do t[i] = s end table.concat(t)`),
	overflows("gsub that grows", `local s = ("x"):rep(1e6) s:gsub(".", s)`),
	overflows("format that grows", `local s = ("x"):rep(1e8) s.format("%s%s%s", s, s, s)`),
	overflows("endless reader", `local s = (" "):rep(1e6) load(function() return s end)`),
	overflows("unpack", `unpack({}, 1, math.huge)`),
	overflows("byte", `("x"):rep(1e6):byte(1, -1)`),
}

var childMistake = flag.String("mistake", "", "the mistake that this process is to make")

// Each mistake is made in a child process, so that one which ends it is reported
// under its name.
func TestMistakeDoesNotEndTheProcess(t *testing.T) {
	for _, m := range mistakes {
		if m.name == *childMistake {
			makeMistake(t, m)
		}
		if *childMistake != "" {
			continue
		}
		t.Run(m.name, func(t *testing.T) {
			child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestMistakeDoesNotEndTheProcess$", "-test.timeout=2m", "-mistake="+m.name)
			child.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
			output, err := child.CombinedOutput()
			require.NoError(t, err, "%.3000s", output)
			assert.Contains(t, string(output), survived)
		})
	}
}

const survived = "the script still answers"

func makeMistake(t *testing.T, m mistake) {
	debug.SetMaxStack(250_000_000) // Go's limit on 32-bit systems
	d := dispatch.New()
	require.NoError(t, load(t, d, `host.on("alive", function() return "`+survived+`" end) host.on("mistake", function() `+m.body+` end)`))
	ctx := t.Context()
	if m.is == context.DeadlineExceeded {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, 300*time.Millisecond)
		defer cancel()
	}
	switch err := d.EmitContext(ctx, "mistake"); {
	case m.is != nil:
		assert.ErrorIs(t, err, m.is)
	case m.text != "":
		assert.ErrorContains(t, err, m.text)
	default:
		assert.NoError(t, err)
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	assert.Less(t, memory.Sys>>20, uint64(1500), "MiB")

	answer, err := dispatch.CallAs[string](t.Context(), d, "alive")
	require.NoError(t, err)
	os.Stdout.WriteString(answer + "\n")
}
