// Package number moves numbers between types, and says what would be lost
// when one does not survive the move.
package number

import (
	"math"
	"math/bits"
	"reflect"
)

// A Loss is what a conversion would do to a number.
type Loss uint8

// The losses.
const (
	None      Loss = iota
	Overflow       // out of the type's range
	Underflow      // would become zero
	Negative       // would lose its sign
	Fraction       // would lose its fraction
	Rounded        // an integer that the float type cannot hold
	Coarse         // a float too large to tell neighbouring integers apart
	NotFinite      // NaN or an infinity
	Imaginary      // would lose its imaginary part
	TooLong        // more than MaxDigits digits
	Malformed      // text that is no decimal number
)

// IsInteger reports whether k is a signed or unsigned integer kind.
func IsInteger(k reflect.Kind) bool { return reflect.Int <= k && k <= reflect.Uintptr }

// IsFloat reports whether k is a floating-point kind.
func IsFloat(k reflect.Kind) bool { return k == reflect.Float32 || k == reflect.Float64 }

// IsReal reports whether k is an integer or floating-point kind.
func IsReal(k reflect.Kind) bool { return IsInteger(k) || IsFloat(k) }

// IsComplex reports whether k is a complex kind.
func IsComplex(k reflect.Kind) bool { return k == reflect.Complex64 || k == reflect.Complex128 }

// Bits are a number of a real kind as the machine holds it: two's complement
// or IEEE 754, in the low end of the word.
type Bits uint64

// Store sets dst, which has the kind that b was made for.
func (b Bits) Store(dst reflect.Value) {
	switch {
	case dst.CanInt():
		dst.SetInt(int64(b))
	case dst.CanUint():
		dst.SetUint(uint64(b))
	default:
		dst.SetFloat(b.Float(dst.Kind()))
	}
}

// Float returns the value of b, which was made for the float kind k.
func (b Bits) Float(k reflect.Kind) float64 {
	if k == reflect.Float32 {
		return float64(math.Float32frombits(uint32(b)))
	}
	return math.Float64frombits(uint64(b))
}

// Convert converts v, of a real kind, to the real kind to.
func Convert(v reflect.Value, to reflect.Kind) (Bits, Loss) {
	switch from := v.Kind(); {
	case IsFloat(from):
		return fromFloat(v.Float(), from, to)
	case from < reflect.Uint:
		return fromInt(v.Int(), to)
	}
	return fromUint(v.Uint(), to)
}

// fromFloat converts f, which came from the float kind from.
func fromFloat(f float64, from, to reflect.Kind) (Bits, Loss) {
	if IsFloat(to) {
		return nearest(f, to)
	}
	limit := float64(1 << 53)
	if from == reflect.Float32 {
		limit = 1 << 24
	}
	switch {
	case math.Abs(f) < limit:
	case math.IsNaN(f) || math.IsInf(f, 0):
		return 0, NotFinite
	default:
		return 0, Coarse
	}
	i := int64(f)
	if float64(i) != f {
		return 0, Fraction
	}
	return fromInt(i, to)
}

func nearest(f float64, to reflect.Kind) (Bits, Loss) {
	if to == reflect.Float64 {
		return Bits(math.Float64bits(f)), None
	}
	const roundsToInfinity = 0x1.ffffffp127 // halfway between MaxFloat32 and 2^128
	switch {
	case math.Abs(f) >= roundsToInfinity && !math.IsInf(f, 0):
		return 0, Overflow
	case float32(f) == 0 && f != 0:
		return 0, Underflow
	}
	return Bits(math.Float32bits(float32(f))), None
}

// largest holds the largest value of each integer kind.
var largest = [...]uint64{
	reflect.Int: math.MaxInt, reflect.Int8: math.MaxInt8, reflect.Int16: math.MaxInt16,
	reflect.Int32: math.MaxInt32, reflect.Int64: math.MaxInt64,
	reflect.Uint: math.MaxUint, reflect.Uint8: math.MaxUint8, reflect.Uint16: math.MaxUint16,
	reflect.Uint32: math.MaxUint32, reflect.Uint64: math.MaxUint64, reflect.Uintptr: uint64(^uintptr(0)),
}

func fromInt(i int64, to reflect.Kind) (Bits, Loss) {
	switch {
	case i >= 0:
		return fromUint(uint64(i), to)
	case IsFloat(to):
		if !fitsMantissa(-uint64(i), to) {
			return 0, Rounded
		}
		return nearest(float64(i), to)
	case to >= reflect.Uint:
		return 0, Negative
	case uint64(^i) > largest[to]:
		return 0, Overflow
	}
	return Bits(i), None
}

func fromUint(u uint64, to reflect.Kind) (Bits, Loss) {
	switch {
	case IsFloat(to):
		if !fitsMantissa(u, to) {
			return 0, Rounded
		}
		return nearest(float64(u), to)
	case u > largest[to]:
		return 0, Overflow
	}
	return Bits(u), None
}

func fitsMantissa(u uint64, to reflect.Kind) bool {
	significant := bits.Len64(u) - bits.TrailingZeros64(u)
	return significant <= 24 || to == reflect.Float64 && significant <= 53
}

// Canonical returns v as the first of int, int64, uint64, float64 and
// complex128 that holds it.
func Canonical(v reflect.Value) any {
	switch {
	case v.CanInt():
		if i := v.Int(); int64(int(i)) == i {
			return int(i)
		}
		return v.Int()
	case v.CanUint():
		if v.Uint() > math.MaxInt64 {
			return v.Uint()
		}
		return Canonical(reflect.ValueOf(int64(v.Uint())))
	case v.CanComplex():
		if imag(v.Complex()) != 0 {
			return v.Complex()
		}
		return Canonical(reflect.ValueOf(real(v.Complex())))
	}
	switch f := v.Float(); {
	case f != math.Trunc(f), f < math.MinInt64, f >= 1<<64:
		return f
	case f < 0:
		return Canonical(reflect.ValueOf(int64(f)))
	default:
		return Canonical(reflect.ValueOf(uint64(f)))
	}
}
