//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import "unsafe"

// A boxCall serves the commonest func with a stack area: that which takes one
// event by value. It copies the value straight from its box, where a wide call
// would copy it twice and set every register. It must not read past the box, so
// there is one for each size.
type boxCall func(code Code, box unsafe.Pointer, fails bool, a, b, c, d, e, f uint64) error

// boxCalls has one for each number of words.
var boxCalls = [middleStack + 1]boxCall{
	2: callFromBox[[2]uint64], callFromBox[[3]uint64], callFromBox[[4]uint64], callFromBox[[5]uint64],
	callFromBox[[6]uint64], callFromBox[[7]uint64], callFromBox[[8]uint64], callFromBox[[9]uint64],
	callFromBox[[10]uint64], callFromBox[[11]uint64], callFromBox[[12]uint64], callFromBox[[13]uint64],
	callFromBox[[14]uint64], callFromBox[[15]uint64], callFromBox[[16]uint64],
}

type boxFunc[S, R any] func(stack S, a, b, c, d, e, f uint64) R

func callFromBox[S any](code Code, box unsafe.Pointer, fails bool, a, b, c, d, e, f uint64) error {
	if fails {
		return As[boxFunc[S, error]](code)(*(*S)(box), a, b, c, d, e, f)
	}
	As[boxFunc[S, struct{}]](code)(*(*S)(box), a, b, c, d, e, f)
	return nil
}

// findBoxCall returns nil unless one argument is the whole stack area, and the
// others fit in the registers of an intFunc.
func (c *Caller) findBoxCall() boxCall {
	if c.reflects || !c.valueless || c.tail != nil || c.ints > narrowInts || c.floats > 0 || c.stackWords > middleStack {
		return nil
	}
	if len(c.moves) != 1 || c.moves[0].size != 8*uintptr(c.stackWords) {
		return nil
	}
	return boxCalls[c.stackWords]
}

// box returns where the argument of a boxCall lies.
func (c *Caller) box(args []any) unsafe.Pointer {
	return *(*unsafe.Pointer)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(args)), c.moves[0].data))
}
