package luabridge_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/luabridge"
)

func load(t *testing.T, d *dispatch.Dispatcher, src string, opts ...luabridge.Option) error {
	all := dispatch.Pattern("**")
	opts = append([]luabridge.Option{luabridge.AllowSend(all), luabridge.AllowListen(all), luabridge.WithTimeout(time.Minute)}, opts...)
	_, err := luabridge.Load(t.Context(), d, "test.lua", []byte(src), opts...)
	return err
}

// apply calls a Lua function with the given body.
func apply(t *testing.T, body string, args ...any) ([]any, error) {
	t.Helper()
	d := dispatch.New()
	require.NoError(t, load(t, d, `host.on("fn", function(...) `+body+` end)`))
	return d.Call(t.Context(), "fn", args...)
}

// catchers are ways to run f and survive its error.
var catchers = []string{
	`pcall(f)`,
	`xpcall(f, tostring)`,
	`xpcall(f, error)`,
	`pcall(pcall, f)`,
	`coroutine.resume(coroutine.create(f))`,
	`pcall(coroutine.wrap(f))`,
	`coroutine.resume(coroutine.create(function() coroutine.wrap(f)() end))`,
	`pcall(table.sort, {1, 2}, f)`,
	`local off = host.on("inner", f) pcall(host.call, "inner") off()`,
}

// failures are statements that fail, each by another path in the engine.
var failures = []string{
	`error("x")`,
	`error({})`,
	`local _ = nil + 1`,
	`host.call("absent")`,
	`local function deep(i) local mine = 0 if i > 9900 then last = function() return mine end end return 1 + deep(i + 1) end last = error deep(0)`,
	`string.rep("ab", 2^62)`,
	`coroutine.wrap(error)()`,
}

func TestCatchingKeepsVariables(t *testing.T) {
	for _, catcher := range catchers {
		for _, failure := range failures {
			got, err := apply(t, `
				local n, escaped = 0
				local function inc() n = n + 1 end
				local function f()
					local own = 10
					escaped = function() own = own + 1 return own end
					inc()
					`+failure+`
					n = -100
				end
				do `+catcher+` end
				pcall(function() local a, b, c, d = "reuse", "the", "same", "registers" end)
				inc()
				escaped()
				return n, escaped(), last and last() or 0`)
			require.NoError(t, err, "%s around %s", catcher, failure)
			assert.Equal(t, []any{int64(2), int64(12), int64(0)}, got, "%s around %s", catcher, failure)
		}
	}
}

func TestLuaBehavesAsItsManualSays(t *testing.T) {
	for body, want := range map[string][]any{
		`return pcall(function(...) return ... end, "a", nil)`:                 {true, "a", nil},
		`return pcall(error, "x")`:                                             {false, "x"},
		`return pcall(error)`:                                                  {false, nil},
		`return pcall(setmetatable({}, {__call = function() return "a" end}))`: {true, "a"},
		`return (pcall(nil))`:                                                  {false},
		`local e = {} return select(2, pcall(error, e)) == e`:                  {true},
		`return xpcall(function() error("x", 0) end, string.upper)`:            {false, "X"},
		`return xpcall(function() return "a" end, error)`:                      {true, "a"},
		`return xpcall(error, function() end)`:                                 {false, nil},

		"local function f() error('x', 2) end\nreturn pcall(function() f() end)": {false, "test.lua:2: x"},

		`local f = coroutine.wrap(function(a) return a .. coroutine.yield(a, a) end) return select(2, f("a")), f("b")`:                                      {"a", "ab"},
		`local f = coroutine.wrap(function() local a, b = coroutine.yield() return a == nil, type(b) end) f() return f()`:                                   {true, "nil"},
		`local f = coroutine.wrap(function() return coroutine.yield("a") end) return f(), f("b", "c")`:                                                      {"a", "b", "c"},
		`local f = coroutine.wrap(function() local t = {coroutine.yield()} local a = coroutine.yield() return t, a end) f() f("a", "b") return f("c", "d")`: {[]any{"a", "b"}, "c"},
		`local f = coroutine.wrap(coroutine.yield) return f("a"), f("b")`:                                                                                   {"a", "b"},
		`return coroutine.wrap(string.upper)("a")`:                                                                                                          {"A"},
		`return coroutine.resume(coroutine.create(function() end))`:                                                                                         {true},
		`local s = "" for w in coroutine.wrap(function() coroutine.yield("a") coroutine.yield("b") end) do s = s .. w end return s`:                         {"ab"},
		`local c = coroutine.create(error) coroutine.resume(c) return coroutine.status(c), coroutine.resume(c)`:                                             {"dead", false, "cannot resume dead coroutine"},
		`local c c = coroutine.create(function()
			return coroutine.running() == c, coroutine.status(c), coroutine.wrap(function() return coroutine.status(c) end)()
		end)
		return coroutine.running(), coroutine.status(c), coroutine.resume(c)`: {nil, "suspended", true, true, "running", "normal"},
		`return coroutine.wrap(function() return (pcall(coroutine.yield)) end)()`: {false},

		`local t = {} for i = 1, 200000 do t[i] = "a" end return #table.concat(t, ",") == 399999`:           {true},
		`return table.concat({"a", 2, "c", "d"}, "-", 2, 3), table.concat({}), (pcall(table.concat, {{}}))`: {"2-c", "", false},
	} {
		got, err := apply(t, body)
		assert.NoError(t, err, body)
		assert.Equal(t, want, got, body)
	}
}

func TestYieldThatCannotWorkIsAnError(t *testing.T) {
	for _, statement := range []string{
		`assert(pcall(coroutine.yield))`,
		`string.gsub("ab", ".", coroutine.yield)`,
		`for _ in coroutine.yield do end`,
		`local _ = setmetatable({}, {__index = function() coroutine.yield() end}).x`,
		`host.on("inner", coroutine.yield) host.call("inner")`,
	} {
		_, err := apply(t, `coroutine.wrap(function() `+statement+` end)()`)
		assert.ErrorContains(t, err, "attempt to yield", statement)
	}
}

func TestCoroutineRunsUnderTheCallThatResumesIt(t *testing.T) {
	d := dispatch.New()
	require.NoError(t, load(t, d, `
		host.on("inner", function() return "nested" end)
		host.on("next", coroutine.wrap(function()
			coroutine.yield("first")
			coroutine.yield(host.call("inner"))
			while true do end
		end))`))
	for _, want := range []string{"first", "nested"} {
		got, err := dispatch.CallAs[string](t.Context(), d, "next")
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	assert.ErrorIs(t, d.EmitContext(ctx, "next"), context.DeadlineExceeded)
}

func TestTablesThatGoRefuses(t *testing.T) {
	for table, want := range map[string]string{
		`{1, a = 2}`:      "mixed",
		`{[2] = 1}`:       "sparse",
		`{1, [1e18] = 1}`: "sparse",
		`{[1/0] = 1}`:     "sparse",
		`{[0] = 1}`:       "neither",
		`{1, [1.5] = 1}`:  "neither",
		`{[true] = 1}`:    "neither",
	} {
		_, err := apply(t, "return "+table)
		assert.ErrorIs(t, err, dispatch.ErrValue, table)
		assert.ErrorContains(t, err, want, table)
	}
}

func TestValuesFromGo(t *testing.T) {
	got, err := apply(t, `return ...`, []byte("\xff"), time.Unix(1, 1).UTC(), map[string]any{"a": nil}, nil)
	require.NoError(t, err)
	assert.Equal(t, []any{"\xff", "1970-01-01T00:00:01.000000001Z", map[string]any{}, nil}, got)

	for _, v := range []any{[]any{1, nil}, []any{nil, 1}, map[string]any{"a": time.Date(10_000, 1, 1, 0, 0, 0, 0, time.UTC)}} {
		_, err := apply(t, ``, v)
		assert.ErrorIs(t, err, dispatch.ErrValue)
	}
}

func TestCallbackHasSeveralResults(t *testing.T) {
	d := dispatch.New()
	_, err := d.On("swap", func(f func(int, string) (string, int)) (string, int) { return f(1, "a") })
	require.NoError(t, err)
	assert.NoError(t, load(t, d, `local s, n = host.call("swap", function(n, s) return s, n end) assert(s == "a" and n == 1)`))
}

func TestTooManyValuesOnTheStackIsAnError(t *testing.T) {
	_, err := apply(t, `return unpack({}, 1, 1e6)`)
	assert.ErrorIs(t, err, dispatch.ErrLimit)
}

func TestTostringIsUsed(t *testing.T) {
	var out strings.Builder
	err := load(t, dispatch.New(), `local t = setmetatable({}, {__tostring = function() return "mine" end}) print(t, nil) error(t)`, luabridge.WithOutput(&out))
	assert.ErrorContains(t, err, "test.lua:1: mine")
	assert.Equal(t, "mine\tnil\n", out.String())
}

// A new global, as from an upgrade of the engine, needs a look before it joins
// this list.
func TestScriptReachesNothingOutside(t *testing.T) {
	got, err := apply(t, `local names = {} for name in pairs(_G) do names[#names + 1] = name end return unpack(names)`)
	require.NoError(t, err)
	assert.ElementsMatch(t, strings.Fields(`_G _GOPHER_LUA_VERSION _VERSION assert collectgarbage coroutine error getfenv
		getmetatable host ipairs load loadstring math newproxy next pairs pcall print rawequal rawget rawset require select setfenv
		setmetatable string table tonumber tostring type unpack xpcall`), got)
}

func TestOnlyAMapOfIntegersTakesNumbersForItsKeys(t *testing.T) {
	got, err := apply(t, `local ints, texts = ... return ints[1], texts[1], getmetatable(ints)`, map[int]int{1: 5}, map[string]int{"1": 5})
	require.NoError(t, err)
	assert.Equal(t, []any{int64(5), nil, nil}, got)
}

func TestKeysThatNoMapTakesWithoutLoss(t *testing.T) {
	d := dispatch.New()
	_, err := d.On("take", func(map[int64]int) { t.Error("the handler ran") })
	require.NoError(t, err)
	for _, table := range []string{`{[1.5] = 1}`, `{[2^60] = 1}`, `{[7] = 1, ["7"] = 2}`, `{[7] = 1, [true] = 2}`, `{[7] = 1, a = 2}`} {
		assert.ErrorIs(t, load(t, d, `host.call("take", `+table+`)`), dispatch.ErrValue, table)
	}
}
