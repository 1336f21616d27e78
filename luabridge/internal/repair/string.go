package repair

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// All of gopher-lua's string functions are replaced. Besides misreading their
// arguments, byte gives every byte by default, char wraps around, lower and
// upper ruin what is not UTF-8, and rep has no limit. For the rest, see
// patterns and format.
func repairString(L *lua.LState, lib *lua.LTable) {
	cache := make(patterns)
	L.SetFuncs(lib, map[string]lua.LGFunction{
		"byte":    stringByte,
		"char":    stringChar,
		"find":    cache.find,
		"format":  format,
		"gmatch":  cache.gmatch,
		"gsub":    cache.gsub,
		"len":     func(L *lua.LState) int { return pushInt(L, len(stringArg(L, 1))) },
		"lower":   changeCase('A', 'a'),
		"match":   cache.match,
		"rep":     stringRep,
		"reverse": stringReverse,
		"sub":     func(L *lua.LState) int { return push(L, lua.LString(substring(L, intArg(L, 2), -1))) },
		"upper":   changeCase('a', 'A'),
	})
	lib.RawSetString("gfind", lib.RawGetString("gmatch"))

	// gopher-lua makes the library itself the metatable of strings.
	lib.RawSetString("__index", lua.LNil)
	metatable := L.CreateTable(0, 1+len(stringArithmetic))
	metatable.RawSetString("__index", lib)
	for event, method := range stringArithmetic {
		metatable.RawSetString(event, &lua.LFunction{IsG: true, GFunction: method, Env: stringArithmeticMark})
	}
	L.SetMetatable(lua.LString(""), metatable)
}

// fromStart turns a position that may count from the end of s into one that
// counts from its start.
func fromStart(position int, s string) int {
	if position < 0 {
		return max(0, len(s)+position+1)
	}
	return position
}

// substring returns the part of the first argument that runs from first to the
// third argument.
func substring(L *lua.LState, first, defaultLast int) string {
	s := stringArg(L, 1)
	first, last := max(1, fromStart(first, s)), min(len(s), fromStart(optionalIntArg(L, 3, defaultLast), s))
	if first > last {
		return ""
	}
	return s[first-1 : last]
}

func stringByte(L *lua.LState) int {
	first := optionalIntArg(L, 2, 1)
	s := substring(L, first, first)
	for i := range len(s) {
		pushInt(L, int(s[i]))
	}
	return len(s)
}

func stringChar(L *lua.LState) int {
	text := make([]byte, L.GetTop())
	for i := range text {
		code := intArg(L, i+1)
		if code < 0 || code > 255 {
			L.ArgError(i+1, "invalid value")
		}
		text[i] = byte(code)
	}
	return push(L, lua.LString(text))
}

// changeCase maps the alphabet that begins with from to that which begins with to.
func changeCase(from, to byte) lua.LGFunction {
	return func(L *lua.LState) int {
		text := []byte(stringArg(L, 1))
		for i, c := range text {
			if c-from < 26 {
				text[i] = c - from + to
			}
		}
		return push(L, lua.LString(text))
	}
}

func stringRep(L *lua.LState) int {
	s, count := stringArg(L, 1), max(0, intArg(L, 2))
	checkSize(L, int(min(float64(len(s))*float64(count), maxString+1)))
	return push(L, lua.LString(strings.Repeat(s, count)))
}

func stringReverse(L *lua.LState) int {
	text := []byte(stringArg(L, 1))
	slices.Reverse(text)
	return push(L, lua.LString(text))
}
