//go:build gc && !purego && !go1.28

package fastcall

// The argument registers. A struct is spread over them as its fields would be,
// where an array would go on the stack.
type (
	intRegisters   struct{ A, B, C, D, E, F, G, H, I uint64 }
	floatRegisters struct{ A, B, C, D, E, F, G, H, I, J, K, L, M, N, O float64 }
)

const argInts, argFloats = 9, 15
