package repair

import (
	"math"
	"runtime"
	"runtime/metrics"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

func repairBase(L *lua.LState) {
	L.SetFuncs(L.G.Global, map[string]lua.LGFunction{
		"assert":         assert,
		"collectgarbage": newCollector(),
		"load":           load,
		"loadstring":     loadstring,
		"next":           next,
		"rawset":         rawset,
		"select":         selectArgs,
		"tonumber":       tonumber,
		"tostring":       tostring,
		"unpack":         unpack,
	})
	// gopher-lua's pairs does not give next itself, and so misses its repair.
	nextFunction := L.GetGlobal("next")
	L.Register("pairs", func(L *lua.LState) int { return push(L, nextFunction, L.CheckTable(1), lua.LNil) })
}

// assert takes a number for its message, which gopher-lua's refuses. And with no
// place to name, as in pcall(assert, false, "x"), that one adds a space.
func assert(L *lua.LState) int {
	if !L.ToBool(1) {
		message := optionalStringArg(L, 2, "assertion failed!")
		if place := L.Where(1); place != "" && place != "[G]:" {
			message = place + " " + message
		}
		L.Error(lua.LString(message), 0)
	}
	return L.GetTop()
}

// newCollector returns collectgarbage. gopher-lua's collects whatever the option,
// and returns nothing. A script must not tune the host's collector, so its
// settings are only kept for it to read back.
func newCollector() lua.LGFunction {
	settings := map[string]int{"setpause": 200, "setstepmul": 200}
	return func(L *lua.LState) int {
		option, arg := optionalStringArg(L, 1, "collect"), optionalIntArg(L, 2, 0)
		switch option {
		case "collect":
			runtime.GC()
		case "step":
			return push(L, lua.LTrue)
		case "count":
			heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
			metrics.Read(heap)
			return push(L, lua.LNumber(heap[0].Value.Uint64())/1024)
		case "setpause", "setstepmul":
			arg, settings[option] = settings[option], arg
			return pushInt(L, arg)
		case "stop", "restart":
		default:
			L.ArgError(1, "invalid option '"+option+"'")
		}
		return pushInt(L, 0)
	}
}

// load and loadstring are replaced so that their source is repaired too.

func load(L *lua.LState) int {
	read, name := L.CheckFunction(1), optionalStringArg(L, 2, "(load)")
	src, pace := buffer{L: L}, pacer{L: L}
	for {
		v := call(L, read)
		piece, ok := toText(v)
		if !ok && v != lua.LNil {
			return push(L, lua.LNil, lua.LString("reader function must return a string"))
		}
		if piece == "" {
			return pushChunk(L, name, src.text.String())
		}
		src.add(piece)
		pace.step(len(piece))
	}
}

func loadstring(L *lua.LState) int {
	return pushChunk(L, optionalStringArg(L, 2, "<string>"), stringArg(L, 1))
}

func pushChunk(L *lua.LState, name, src string) int {
	if strings.HasPrefix(name, "=") || strings.HasPrefix(name, "@") {
		name = name[1:]
	}
	fn, err := CompileWithin(L, name, src)
	if err != nil {
		return push(L, lua.LNil, lua.LString(err.Error()))
	}
	return push(L, fn)
}

// next repairs a traversal during which the table's array gets shorter, as by
// table.remove. From an index past its end, gopher-lua skips a key.
func next(L *lua.LState) int {
	table, after := L.CheckTable(1), L.Get(2)
	key, value := table.Next(after)
	if isIndex(after) && !isIndex(key) && table.RawGet(after) == lua.LNil {
		if n := table.Len(); n > 0 {
			key, value = table.Next(lua.LNumber(n))
		} else {
			key, value = table.Next(lua.LNil)
		}
	}
	if key == lua.LNil {
		return push(L, lua.LNil)
	}
	return push(L, key, value)
}

// isIndex reports whether gopher-lua keeps key in a table's array.
func isIndex(key lua.LValue) bool {
	n, ok := key.(lua.LNumber)
	return ok && n >= 1 && n < lua.LNumber(lua.MaxArrayIndex) && float64(n) == math.Trunc(float64(n))
}

// rawset returns the table, which gopher-lua's does not.
func rawset(L *lua.LState) int {
	table := L.CheckTable(1)
	L.RawSet(table, L.CheckAny(2), L.CheckAny(3))
	return push(L, table)
}

// selectArgs is select. gopher-lua's refuses "2" for the index.
func selectArgs(L *lua.LState) int {
	count := L.GetTop() - 1
	if L.Get(1) == lua.LString("#") {
		return pushInt(L, count)
	}
	switch i := intArg(L, 1); {
	case i > 0:
		return max(0, count-i+1)
	case i < 0 && -i <= count:
		return -i
	}
	L.ArgError(1, "index out of range")
	return 0
}

// tonumber: see parseNumber. gopher-lua's also ignores the base of a number.
func tonumber(L *lua.LState) int {
	n, ok := toNumber(L.CheckAny(1))
	if base := optionalIntArg(L, 2, 10); base != 10 {
		if base < 2 || base > 36 {
			L.ArgError(2, "base out of range")
		}
		n, ok = 0, false
		if text, isText := toText(L.Get(1)); isText {
			n, ok = parseInBase(text, base)
		}
	}
	if !ok {
		return push(L, lua.LNil)
	}
	return push(L, lua.LNumber(n))
}

// tostring: see toText.
func tostring(L *lua.LState) int { return push(L, display(L, L.CheckAny(1))) }

func display(L *lua.LState, v lua.LValue) lua.LValue {
	if method := L.GetMetaField(v, "__tostring"); method != lua.LNil {
		return call(L, method, v)
	}
	if text, ok := toText(v); ok {
		return lua.LString(text)
	}
	return lua.LString(v.String())
}

// ToString returns the text that print shows for v.
func ToString(L *lua.LState, v lua.LValue) string {
	v = display(L, v)
	if text, ok := toText(v); ok {
		return text
	}
	return v.String()
}

// unpack finds the keys below 1, which gopher-lua's does not.
func unpack(L *lua.LState) int {
	table := L.CheckTable(1)
	first, last := optionalIntArg(L, 2, 1), optionalIntArg(L, 3, trim(table))
	for i := first; i <= last; i++ { // the stack's limit ends a huge range
		L.Push(item(table, i))
	}
	return max(0, last-first+1)
}
