package convert_test

import (
	"context"
	"encoding/json"
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func bigPower(base, exponent int64) *big.Int {
	return new(big.Int).Exp(big.NewInt(base), big.NewInt(exponent), nil)
}

func TestConvertToIntegers(t *testing.T) {
	checkConversions(t, dispatch.New(),
		becomes("an int", 7, int64(7)),
		becomes("a whole float", 7.0, int64(7)),
		becomes("a json.Number", json.Number("7"), int64(7)),
		becomes("a json.Number with an exponent", json.Number("7e0"), int64(7)),
		becomes("a json.Number with a point", json.Number("-0.70e1"), int64(-7)),
		becomes("a json.Number that no float holds", json.Number("9007199254740993"), int64(1<<53+1)),
		becomes("the least int8", -128, int8(-128)),
		becomes("the greatest uint64", json.Number("18446744073709551615"), uint64(math.MaxUint64)),
		becomes("the last float64 that stands for one integer", float64(1<<53-1), int64(1<<53-1)),
		becomes("negative zero has no sign to lose", math.Copysign(0, -1), uint(0)),
		becomes("a big.Int", big.NewInt(-7), int8(-7)),
		becomes("a real complex number", complex64(7), 7),

		neverBecomes[int8]("300 is not 44", 300, dispatch.ErrValue, "", "300 overflows int8"),
		neverBecomes[int8]("below the range", -129, dispatch.ErrValue, "", "overflows"),
		neverBecomes[int64]("above the signed range", uint64(1<<63), dispatch.ErrValue, "", "overflows"),
		neverBecomes[uint64]("a lost sign", -1, dispatch.ErrValue, "", "-1 is negative"),
		neverBecomes[int64]("a lost fraction", 3.7, dispatch.ErrValue, "", "3.7 has a fraction"),
		neverBecomes[int64]("a fraction that a float would hide", json.Number("1.00000000000000000001"), dispatch.ErrValue, "", "fraction"),
		neverBecomes[int64]("NaN", math.NaN(), dispatch.ErrValue, "", "NaN"),
		neverBecomes[int64]("an infinity", math.Inf(1), dispatch.ErrValue, "", "+Inf"),
		neverBecomes[int64]("1e19", 1e19, dispatch.ErrValue, ""),
		neverBecomes[int64]("2^63", float64(1<<63), dispatch.ErrValue, ""),
		neverBecomes[int64]("2^53 may have been its neighbour", float64(1<<53), dispatch.ErrValue, "", "pass an integer"),
		neverBecomes[int64]("so may 2^24 in a float32", float32(1<<24), dispatch.ErrValue, ""),
		neverBecomes[int64]("a vast exponent", json.Number("1e999999999"), dispatch.ErrValue, ""),
		neverBecomes[int64]("a big.Int out of range", bigPower(2, 64), dispatch.ErrValue, "", "18446744073709551616 overflows"),
		neverBecomes[int64]("a big.Int too long to print", bigPower(10, 10000), dispatch.ErrValue, "", "the number overflows"),
		neverBecomes[int64]("a nil big.Int", (*big.Int)(nil), dispatch.ErrValue, "", "nil"),
		neverBecomes[int]("an imaginary part", 1+2i, dispatch.ErrValue, "", "(1+2i) has an imaginary part"),
		neverBecomes[int]("text posing as a number", json.Number(secretText), dispatch.ErrValue, "", "not a decimal number"),
		neverBecomes[int]("an empty json.Number", json.Number(""), dispatch.ErrValue, ""),
	)
}

func TestConvertToFloats(t *testing.T) {
	checkConversions(t, dispatch.New(),
		becomes("the one rounding allowed", 0.1, float32(0.1)),
		becomes("also of a decimal fraction", json.Number("0.1"), 0.1),
		becomes("rounded once, not by way of float64", json.Number("1.00000005960464477539062500001"), float32(1.0000001)),
		becomes("a large integer that a float holds", int64(1<<60), float64(1<<60)),
		becomes("a big.Int that a float holds", bigPower(2, 100), 0x1p100),
		becomes("an infinity stays one", math.Inf(-1), float32(math.Inf(-1))),
		becomes("the least float32", 1e-45, float32(math.SmallestNonzeroFloat32)),
		becomes("to a complex number", 2, complex64(2)),
		becomes("between complex types", 0.1+2i, complex64(0.1+2i)),

		neverBecomes[float64]("a rounded integer", int64(1<<53+1), dispatch.ErrValue, "", "9007199254740993 would be rounded"),
		neverBecomes[float32]("sooner in a float32", 1<<24+1, dispatch.ErrValue, ""),
		neverBecomes[float64]("a rounded json.Number", json.Number("9007199254740993"), dispatch.ErrValue, ""),
		neverBecomes[float64]("a rounded big.Int", bigPower(3, 100), dispatch.ErrValue, ""),
		neverBecomes[float32]("overflow", 1e300, dispatch.ErrValue, "", "1e+300 overflows float32"),
		neverBecomes[float32]("underflow", 1e-60, dispatch.ErrValue, "", "would become zero"),
		neverBecomes[float64]("overflow of a decimal", json.Number("1e999999999"), dispatch.ErrValue, ""),
		neverBecomes[float64]("underflow of a decimal", json.Number("1e-999999999"), dispatch.ErrValue, ""),
		neverBecomes[complex64]("overflow of an imaginary part", 1e300i, dispatch.ErrValue, ""),
	)
	nan, err := dispatch.Convert[float32](nil, math.NaN())
	require.NoError(t, err)
	assert.True(t, math.IsNaN(float64(nan)))
}

func TestConvertToNumbersOfAnyLength(t *testing.T) {
	longest := strings.Repeat("9", 10000)
	checkConversions(t, dispatch.New(),
		becomes("an int", -7, big.NewInt(-7)),
		becomes("a uint64", uint64(1<<63), bigPower(2, 63)),
		becomes("a whole float", 7.0, big.NewInt(7)),
		becomes("an exponent", json.Number("1e30"), bigPower(10, 30)),
		becomes("10,000 digits", json.Number(longest), new(big.Int).Sub(bigPower(10, 10000), big.NewInt(1))),
		neverBecomes[*big.Int]("10,001 digits", json.Number(longest+"9"), dispatch.ErrValue, "", "10000 digits"),
		neverBecomes[*big.Int]("a vast exponent", json.Number("1e999999999"), dispatch.ErrValue, "", "10000 digits"),
		neverBecomes[*big.Int]("a fraction", 0.5, dispatch.ErrValue, ""),
		neverBecomes[*big.Int]("a float that stands for many integers", 1e30, dispatch.ErrValue, ""),

		becomes("an int to a json.Number", -7, json.Number("-7")),
		becomes("a big.Int to a json.Number", bigPower(2, 64), json.Number("18446744073709551616")),
		becomes("a whole float stays readable as an integer", 1e6, json.Number("1000000")),
		becomes("a coarse float does not pose as one", 0x1p60, json.Number("1152921504606847000.0")),
		neverBecomes[json.Number]("JSON has no NaN", math.NaN(), dispatch.ErrValue, ""),
		neverBecomes[json.Number]("too long to print", bigPower(10, 10000), dispatch.ErrValue, "", "10000 digits"),
	)
}

func TestConvertNamedNumbers(t *testing.T) {
	type celsius float64
	type fahrenheit float64
	type level uint8
	checkConversions(t, dispatch.New(),
		becomes("into a name", 20, celsius(20)),
		becomes("out of a name", celsius(20), 20),
		becomes("json.Number has no name", json.Number("20"), celsius(20)),
		becomes("nor has big.Int", level(20), big.NewInt(20)),
		neverBecomes[level]("a name does not widen the range", 256, dispatch.ErrValue, ""),
		neverBecomes[fahrenheit]("two names never meet", celsius(20), dispatch.ErrType, ""),
		neverBecomes[*fahrenheit]("nor through a pointer", celsius(20), dispatch.ErrType, ""),
		neverBecomes[[]fahrenheit]("nor as elements", []any{celsius(20)}, dispatch.ErrType, "[0]"),
	)
}

func TestConversionWithinAFamilyOfNumbersIsTheBetterOne(t *testing.T) {
	var d dispatch.Dispatcher
	for _, fn := range []any{
		func(int64) string { return "integer" },
		func(float64) string { return "float" },
		func(complex128) string { return "complex" },
	} {
		_, err := d.On("family", fn)
		require.NoError(t, err)
	}
	for arg, want := range map[any]string{uint8(1): "integer", big.NewInt(1): "integer", float32(1): "float", complex64(1): "complex"} {
		got, err := dispatch.CallAs[string](context.Background(), &d, "family", arg)
		require.NoError(t, err)
		assert.Equal(t, want, got, "%T", arg)
	}
}
