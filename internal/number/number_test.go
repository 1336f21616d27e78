package number_test

import (
	"math"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch/internal/number"
)

// stored returns b as a value of the type of like.
func stored(b number.Bits, like any) any {
	dst := reflect.New(reflect.TypeOf(like)).Elem()
	b.Store(dst)
	return dst.Interface()
}

func TestConvert(t *testing.T) {
	for _, c := range []struct {
		why      string
		from, to any // to is zero where there is a loss
		loss     number.Loss
	}{
		{"the greatest int8", 127, int8(127), number.None},
		{"one more", 128, int8(0), number.Overflow},
		{"the least int8", -128, int8(-128), number.None},
		{"one less", -129, int8(0), number.Overflow},
		{"the top bit is no sign", uint64(1 << 63), int64(0), number.Overflow},
		{"a sign has no place", -1, uintptr(0), number.Negative},
		{"the least int64 is a power of two", int64(math.MinInt64), float32(-1 << 63), number.None},
		{"53 bits fit", int64(1<<53 - 1), float64(1<<53 - 1), number.None},
		{"54 do not", int64(-1<<53 - 1), 0.0, number.Rounded},
		{"nor 25 a float32", uint32(1<<24 + 1), float32(0), number.Rounded},
		{"a whole float", 255.0, uint8(255), number.None},
		{"a fraction", -0.5, 0, number.Fraction},
		{"a coarse float64", float64(-1 << 53), int64(0), number.Coarse},
		{"a coarse float32", float32(1 << 24), int64(0), number.Coarse},
		{"NaN", math.NaN(), 0, number.NotFinite},
		{"the last that rounds down to MaxFloat32", math.Nextafter(0x1.ffffffp127, 0), float32(math.MaxFloat32), number.None},
		{"the first that rounds up to infinity", 0x1.ffffffp127, float32(0), number.Overflow},
		{"half the least float32", 0x1p-150, float32(0), number.Underflow},
	} {
		bits, loss := number.Convert(reflect.ValueOf(c.from), reflect.TypeOf(c.to).Kind())
		assert.Equal(t, c.loss, loss, c.why)
		assert.Equal(t, c.to, stored(bits, c.to), c.why)
	}
}

func TestKinds(t *testing.T) {
	for k := reflect.Invalid; k <= reflect.UnsafePointer; k++ {
		name := k.String()
		assert.Equal(t, name[:3] == "int" && k != reflect.Interface || name[:3] == "uin", number.IsInteger(k), name)
		assert.Equal(t, name[:3] == "flo", number.IsFloat(k), name)
		assert.Equal(t, name[:3] == "com", number.IsComplex(k), name)
		assert.Equal(t, number.IsInteger(k) || number.IsFloat(k), number.IsReal(k), name)
	}
}
