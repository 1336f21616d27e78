package repair

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// concatenate is the operator "..", for any number of operands. gopher-lua's has
// no limit, so s = s .. s in a loop would use up the memory before the timeout.
func concatenate(L *lua.LState) int {
	for top := L.GetTop(); top > 1; top = L.GetTop() {
		first := top + 1 // of the strings and numbers at the end
		for first > 1 && lua.LVCanConvToString(L.Get(first-1)) {
			first--
		}
		if first == 1 {
			return push(L, join(L, 1, top))
		}
		var result lua.LValue
		if first < top {
			result = join(L, first, top)
		} else {
			first = top - 1
			result = callMetamethod(L, "__concat", "concatenate", L.Get(first), L.Get(top), lua.LVCanConvToString)
		}
		L.SetTop(first - 1)
		L.Push(result)
	}
	return 1
}

// join joins the strings and numbers on L's stack, from first to last.
func join(L *lua.LState, first, last int) lua.LString {
	var few [8]string
	parts, size := few[:0], 0
	for i := first; i <= last; i++ {
		part, _ := toText(L.Get(i))
		parts, size = append(parts, part), size+len(part)
		checkSize(L, size)
	}
	return lua.LString(strings.Join(parts, ""))
}

// callMetamethod applies a binary operator to a and b, of which one at least is
// not usable as it is.
func callMetamethod(L *lua.LState, event, verb string, a, b lua.LValue, usable func(lua.LValue) bool) lua.LValue {
	for _, operand := range []lua.LValue{a, b} {
		if method := L.GetMetaField(operand, event); method != lua.LNil && !isStringArithmetic(method) {
			return call(L, method, a, b)
		}
	}
	if usable(a) {
		a = b
	}
	L.RaiseError("attempt to %s a %v value", verb, a.Type())
	return nil
}

// length is the operator "#".
func length(L *lua.LState) int {
	v := L.Get(1)
	if text, ok := v.(lua.LString); ok {
		return pushInt(L, len(text))
	}
	if method := L.GetMetaField(v, "__len"); method != lua.LNil {
		return push(L, call(L, method, v))
	}
	table, ok := v.(*lua.LTable)
	if !ok {
		L.RaiseError("attempt to get length of a %v value", v.Type())
	}
	return pushInt(L, trim(table))
}

// trim returns the length of table, and drops the nils that end its array.
// gopher-lua keeps them, and searches through them for the length, so emptying
// a stack with t[#t] = nil takes quadratic time.
func trim(table *lua.LTable) int {
	n := table.Len()
	// The array's size is hidden, so items go until the last real one has gone,
	// which is then put back. An empty table borrows one.
	if n == 0 {
		table.RawSetInt(1, lua.LTrue)
	}
	last := table.Remove(-1)
	for last == lua.LNil {
		last = table.Remove(-1)
	}
	if n > 0 {
		table.RawSetInt(n, last)
	}
	return n
}

// power is the operator "^". See pow for the reason.
var power = arithmetic("__pow", pow)

// stringArithmetic has the metamethods that make gopher-lua leave "010" + 0 to
// parseNumber.
var stringArithmetic = map[string]lua.LGFunction{
	"__add": arithmetic("__add", func(a, b float64) float64 { return a + b }),
	"__sub": arithmetic("__sub", func(a, b float64) float64 { return a - b }),
	"__mul": arithmetic("__mul", func(a, b float64) float64 { return a * b }),
	"__div": arithmetic("__div", func(a, b float64) float64 { return a / b }),
	"__mod": arithmetic("__mod", modulo),
	"__unm": func(L *lua.LState) int {
		n, ok := toNumber(L.Get(1))
		if !ok {
			L.RaiseError("attempt to perform arithmetic on a string value")
		}
		return push(L, lua.LNumber(-n))
	},
}

// stringArithmeticMark is the environment of those metamethods, by which
// callMetamethod knows to pass them over. Scripts cannot reach the environment
// of a Go function.
var stringArithmeticMark = new(lua.LTable)

func isStringArithmetic(method lua.LValue) bool {
	fn, ok := method.(*lua.LFunction)
	return ok && fn.Env == stringArithmeticMark
}

func arithmetic(event string, op func(a, b float64) float64) lua.LGFunction {
	return func(L *lua.LState) int {
		a, aOK := toNumber(L.Get(1))
		b, bOK := toNumber(L.Get(2))
		if aOK && bOK {
			return push(L, lua.LNumber(op(a, b)))
		}
		return push(L, callMetamethod(L, event, "perform arithmetic on", L.Get(1), L.Get(2), func(lua.LValue) bool { return aOK }))
	}
}

// modulo gives what the engine's % gives for numbers.
func modulo(a, b float64) float64 {
	rest := math.Mod(a, b)
	if rest != 0 && rest < 0 != (b < 0) {
		return rest + b
	}
	return rest
}
