package repair_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// differences follows the Lua rows of docs/differences.md.
var differences = []struct{ source, ours, real string }{
	{`return type(io), type(os), type(debug), type(package), type(module), type(dofile), type(loadfile)`,
		`"nil", "nil", "nil", "nil", "nil", "nil", "nil"`, `"table", "table", "table", "table", "function", "function", "function"`},
	{`return type(table.foreach), type(table.foreachi), type(table.setn), type(gcinfo), (pcall(string.dump, function() end))`,
		`"nil", "nil", "nil", "nil", false`, `"function", "function", "function", "function", true`},
	{`local t = setmetatable({{}}, {__mode = "v"}) collectgarbage() return t[1]`, `{}`, `nil`},
	{`getmetatable(newproxy(true)).__gc = function() out("gone") end collectgarbage()`, `nothing`, `"gone"`},

	{`return tostring(0.1 + 0.2), 2^53 .. ""`, `"0.30000000000000004", "9007199254740992"`, `"0.3", "9.007199254741e+15"`},
	{`local z = tonumber("0") return tostring(-z), 1 / (z * -1)`, `"0", inf`, `"-0", -inf`},
	{`return 5 % math.huge, 1 % 0.1, 2^60 % 3`, `5, 0.09999999999999995, 1`, `nan, 0, 0`},
	{`return tonumber("-ff", 16), tonumber("1" .. ("0"):rep(17), 16)`, `-255, 2.9514790517935283e+20`, `1.8446744073709552e+19, 1.8446744073709552e+19`},
	{`return ("abc"):sub(1, math.huge)`, `"abc"`, `""`},
	{`return ("%d"):format(1e30)`, `error`, `"-9223372036854775808"`},

	{`local t = {1, 2} t[10] = 3 return #t`, `10`, `2`},
	{`return #setmetatable({}, {__len = function() return 5 end})`, `5`, `0`},
	{`local t, i = {}, 1 local function f() i = 2 return "x" end t[i] = f() return t`, `{"x"}`, `{[2]="x"}`},
	{`return setmetatable({}, {__add = setmetatable({}, {__call = function() return 1 end})}) + 1`, `error`, `1`},
	{`return -setmetatable({}, {__unm = function(...) return select("#", ...) end})`, `1`, `2`},
	{`return next({a = 1}, "absent")`, `nil`, `error`},
	{`table.sort({3, 2, 1, 4, 5}, function() return true end)`, `nothing`, `error`},

	{`return ("%s|%c"):format("a\0b", 0), ("a\0b"):match(".\0b")`, `"a\0b|\0", "a\0b"`, `"a|", "a"`},
	{`return (("x"):gsub("x", "100%"))`, `"100%"`, `"100\0"`},
	{`return type(getmetatable("").__add)`, `"function"`, `"nil"`},

	{`local t = {goto = 1}`, `syntax error`, `nothing`},
	{`return loadstring("return\f1") ~= nil, loadstring("--[= x") ~= nil`, `false, false`, `true, true`},
	{`return pcall(function() error(1) end)`, `false, 1`, `false, "case:1: 1"`},
	{`return pcall(function() coroutine.wrap(function() error("x", 0) end)() end)`, `false, "x"`, `false, "case:1: x"`},
	{`local function f() error("x", 3) end return pcall(f) `, `false, "x"`, `false, "case:1: x"`},

	{`return ("%s %s"):format(nil, true), #("%100d"):format(1)`, `"nil true", 100`, `error`},
	{`return "\300"`, `","`, `syntax error`},
	{`for size = 0, 9 do
		assert(loadstring("local n = 0 ::again:: if false then " .. ("n = 9 "):rep(size) .. "end n = n + 1 if n < 3 then goto again end return n")() == 3)
	end`, `nothing`, `error`},
	{`local n = 0 local function add() n = n + 1 end
		local fs = {} for i = 1, 3 do add() fs[i] = function() return i end if i == 2 then goto continue end add() ::continue:: end
		::again:: add() if n < 8 then goto again end
		return n, fs[2]()`, `8, 2`, `syntax error`},
}

func TestDifferencesAreAsTheManualSays(t *testing.T) {
	var cases, ours, real []string
	for _, d := range differences {
		cases, ours, real = append(cases, d.source), append(ours, d.ours), append(real, d.real)
	}
	compare(t, cases, ours, ourAnswers(t, cases))
	t.Run("lua5.1", func(t *testing.T) { compare(t, cases, real, realAnswers(t, cases)) })
}

// In quadratic time, each of these would take far longer than the minute that a
// case is given.
func TestLargeInputsTakeLinearTime(t *testing.T) {
	for source, want := range map[string]string{
		`return select(2, ("word "):rep(500000):gsub(" ", "_"))`:                                                         "500000",
		`local n = 0 for _ in ("word "):rep(300000):gmatch("%a+") do n = n + 1 end return n`:                             "300000",
		`return #(" " .. ("x"):rep(2e6) .. " "):match("^%s*(.-)%s*$")`:                                                   "2000000",
		`return #("(" .. ("()"):rep(1e6) .. ")"):match("%b()")`:                                                          "2000002",
		`return #("%%x"):rep(1e6):format(), #("%q"):format(("\n"):rep(1e6))`:                                             "2000000, 2000002",
		`local t = {} for i = 1, 400000 do t[i] = i end while #t > 0 do t[#t] = nil end return #t`:                       "0",
		`local t = {} for i = 1, 200000 do t[i] = i end return #loadstring("return {" .. table.concat(t, ",") .. "}")()`: "200000",
	} {
		assert.Equal(t, []string{want}, ourAnswers(t, []string{source}), source)
	}
}
