package number_test

import (
	"math"
	"math/big"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch/internal/number"
)

func TestParseDecimalRefusesOtherSyntax(t *testing.T) {
	for _, text := range []string{"", "-", ".", "e1", "1e", "1e+", "--1", "+-1", "1.2.3", "1e1.5", " 1", "1,5", "1_0", "0x1", "Inf", "١"} {
		_, loss := number.ParseDecimal(text)
		assert.Equal(t, number.Malformed, loss, "%q", text)
	}
	_, loss := number.ParseDecimal("0." + strings.Repeat("1", number.MaxDigits))
	assert.Equal(t, number.TooLong, loss)
}

func TestDecimalTo(t *testing.T) {
	for _, c := range []struct {
		why, text string
		to        any // zero where there is a loss
		loss      number.Loss
	}{
		{"zeros at both ends", "-0012.300e2", -1230, number.None},
		{"zero with any exponent", "0.0e-99999999999999999999", 0, number.None},
		{"19 digits", "-9223372036854775808", int64(math.MinInt64), number.None},
		{"19 digits that would wrap", "9223372036854775808", int64(0), number.Overflow},
		{"unsigned they fit", "1e19", uint64(1e19), number.None},
		{"far below zero", "-1e30", uint8(0), number.Negative},
		{"far above the range", "1e30", int64(0), number.Overflow},
		{"a fraction", "15e-1", 0, number.Fraction},
		{"an exponent that would wrap an int", "1e18446744073709551616", 0, number.TooLong},
		{"an integer is never rounded", "9007199254740993", 0.0, number.Rounded},
		{"nor a long one", "100000000000000000000001", 0.0, number.Rounded},
		{"nor one that only a float64 holds", "18446744073709555712", float32(0), number.Rounded},
		{"a long one may be exact", "18446744073709551616", float32(1 << 64), number.None},
		{"or out of range", "1" + strings.Repeat("0", 400), 0.0, number.Overflow},
		{"a fraction is rounded", "-0.1", float32(-0.1), number.None},
		{"however many digits it has", "1" + strings.Repeat("0", 2000) + "1e-2001", 1.0, number.None},
		{"but not to infinity", "1e39", float32(0), number.Overflow},
		{"nor to zero", "1e-400", 0.0, number.Underflow},
	} {
		d, loss := number.ParseDecimal(c.text)
		require.Equal(t, number.None, loss, c.why)
		bits, loss := d.To(reflect.TypeOf(c.to).Kind())
		assert.Equal(t, c.loss, loss, c.why)
		assert.Equal(t, c.to, stored(bits, c.to), c.why)
	}
}

func TestIsTooLongCountsDigits(t *testing.T) {
	longest, _ := new(big.Int).SetString("-"+strings.Repeat("9", number.MaxDigits), 10)
	assert.False(t, number.IsTooLong(longest))
	assert.True(t, number.IsTooLong(longest.Sub(longest, big.NewInt(1))))
}

func TestJSONChangesTheSpellingAlone(t *testing.T) {
	for text, want := range map[string]string{
		"1.50E+03": "1.50E+03", "-0": "-0", "+1": "1", "007": "7", "000": "0", "-.5": "-0.5",
		"1.": "1.0", "00.e5": "0.0e5", "0e1": "0e1", "+1e999999999": "1e999999999",
	} {
		got, loss := number.JSON(text)
		assert.Equal(t, number.None, loss, text)
		assert.Equal(t, want, got)
	}
	_, loss := number.JSON("null")
	assert.Equal(t, number.Malformed, loss)
}
