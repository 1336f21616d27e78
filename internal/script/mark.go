package script

import (
	"reflect"
	"runtime"
)

// A goroutine has no identity that is cheap to ask for. So one that enters a
// script leaves a number on its own stack, as one frame for each binary digit.
// Writing it costs a few calls, and only a caller that finds the script busy
// has to read it.

// mark calls f with n, which is not 0, on the stack.
func mark(n uint64, f func()) { lowDigit(n)(n>>1, f) }

func lowDigit(n uint64) func(rest uint64, f func()) {
	if n&1 == 0 {
		return digitZero
	}
	return digitOne
}

func digitZero(rest uint64, f func()) { lowDigit(rest)(rest>>1, f) }

func digitOne(rest uint64, f func()) {
	if rest == 0 {
		f()
		return
	}
	lowDigit(rest)(rest>>1, f)
}

var zeroName, oneName = nameOf(digitZero), nameOf(digitOne)

func nameOf(digit func(uint64, func())) string {
	return runtime.FuncForPC(reflect.ValueOf(digit).Pointer()).Name()
}

// findMark returns the innermost wanted mark on the caller's stack, or 0.
func findMark(wanted func(n uint64) bool) uint64 {
	for size := 128; ; size *= 8 {
		pcs := make([]uintptr, size)
		count := runtime.Callers(0, pcs)
		frames := runtime.CallersFrames(pcs[:count])
		for n, more := uint64(0), true; more; {
			var frame runtime.Frame
			switch frame, more = frames.Next(); {
			case frame.Function == zeroName:
				n <<= 1
			case frame.Function == oneName:
				n = n<<1 | 1
			case n != 0 && wanted(n):
				return n
			default:
				n = 0
			}
		}
		if count < size {
			return 0
		}
	}
}
