package repair

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// Libraries replaces the faulty functions of the base, string, table and math
// libraries, which must be open in L. Each thread that runs them must have a
// context. raise throws a Go error in the script.
func Libraries(L *lua.LState, raise func(*lua.LState, error)) {
	L.G.Registry.RawSetString(raiseKey, &lua.LUserData{Value: raise})
	repairBase(L)
	repairString(L, L.GetGlobal(lua.StringLibName).(*lua.LTable))
	repairTable(L, L.GetGlobal(lua.TabLibName).(*lua.LTable))
	repairMath(L, L.GetGlobal(lua.MathLibName).(*lua.LTable))
}

const raiseKey = "repair.raise"

// maxString is the size of the longest string that a script may build. Go ends
// the process when it is asked for more memory than there is.
const maxString = 256 << 20

var errLongString = script.Errorf(dispatch.ErrLimit, "the string would be longer than %d MiB", maxString>>20)

func checkSize(L *lua.LState, size int) {
	if size > maxString {
		raise := L.G.Registry.RawGetString(raiseKey).(*lua.LUserData).Value.(func(*lua.LState, error))
		raise(L, errLongString)
	}
}

// A buffer builds a string of at most maxString bytes.
type buffer struct {
	L    *lua.LState
	text strings.Builder
}

func (b *buffer) add(s string) {
	checkSize(b.L, b.text.Len()+len(s))
	b.text.Grow(len(s)) // doubles, where WriteString would add a quarter
	b.text.WriteString(s)
}

func (b *buffer) push() int { return push(b.L, lua.LString(b.text.String())) }

// A pacer lets a loop in Go end at the timeout, as one in Lua does.
type pacer struct {
	L    *lua.LState
	work int // since the last look at the context
}

// step counts work, in units of about one byte or one item.
func (p *pacer) step(work int) {
	if p.work += work; p.work > 1<<14 {
		p.check()
	}
}

func (p *pacer) check() {
	p.work = 0
	if err := p.L.Context().Err(); err != nil {
		p.L.RaiseError("%v", err)
	}
}

// The functions for arguments stand in for those of gopher-lua, which refuse
// "2" for an integer or misread it, and refuse 2 for an optional string.

func numberArg(L *lua.LState, i int) float64 {
	n, ok := toNumber(L.Get(i))
	if !ok {
		L.TypeError(i, lua.LTNumber)
	}
	return n
}

// maxInt leaves room to add two integer arguments.
const maxInt = min(1<<53, math.MaxInt/2)

// intArg drops a fraction, and takes a huge number for the nearest it can hold.
func intArg(L *lua.LState, i int) int {
	n := numberArg(L, i)
	if math.IsNaN(n) {
		return -maxInt
	}
	return int(max(-maxInt, min(n, maxInt)))
}

func optionalIntArg(L *lua.LState, i, otherwise int) int {
	if L.Get(i) == lua.LNil {
		return otherwise
	}
	return intArg(L, i)
}

func stringArg(L *lua.LState, i int) string {
	text, ok := toText(L.Get(i))
	if !ok {
		L.TypeError(i, lua.LTString)
	}
	return text
}

func optionalStringArg(L *lua.LState, i int, otherwise string) string {
	if L.Get(i) == lua.LNil {
		return otherwise
	}
	return stringArg(L, i)
}

// push pushes values and returns their number, as a Go function's result.
func push(L *lua.LState, values ...lua.LValue) int {
	for _, v := range values {
		L.Push(v)
	}
	return len(values)
}

func pushInt(L *lua.LState, n int) int { return push(L, lua.LNumber(n)) }

// call returns the first result of fn.
func call(L *lua.LState, fn lua.LValue, args ...lua.LValue) lua.LValue {
	L.Push(fn)
	L.Call(push(L, args...), 1)
	result := L.Get(-1)
	L.Pop(1)
	return result
}
