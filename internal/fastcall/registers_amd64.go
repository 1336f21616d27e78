//go:build gc && !purego && !go1.28

package fastcall

const argInts, argFloats = 9, 15

// A wideFunc sets a stack area S and every argument register. R stands for all
// the results.
type wideFunc[S, R any] func(
	stack S,
	r0, r1, r2, r3, r4, r5, r6, r7, r8 uint64,
	x0, x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14 float64,
) R

func callWide[R, S any](code Code, stack *S, f *frame) R {
	r, x := &f.ints, &f.floats
	return As[wideFunc[S, R]](code)(*stack,
		r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8],
		x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10], x[11], x[12], x[13], x[14])
}
