package number

import (
	"math"
	"math/big"
	"reflect"
	"strconv"
	"strings"
	"sync"
)

// MaxDigits bounds the digits of a number, written or meant, because the
// time to parse and print them grows faster than their count.
const MaxDigits = 10000

var tooLong = sync.OnceValue(func() *big.Int {
	return new(big.Int).Exp(big.NewInt(10), big.NewInt(MaxDigits), nil)
})

// IsTooLong reports whether n has more than MaxDigits digits.
func IsTooLong(n *big.Int) bool {
	return n.BitLen() > 3*MaxDigits && n.CmpAbs(tooLong()) >= 0
}

// FromBig converts n to the real kind to.
func FromBig(n *big.Int, to reflect.Kind) (Bits, Loss) {
	switch {
	case n.IsInt64():
		return fromInt(n.Int64(), to)
	case n.IsUint64():
		return fromUint(n.Uint64(), to)
	case n.Sign() < 0 && reflect.Uint <= to && to <= reflect.Uintptr:
		return 0, Negative
	case !IsFloat(to) || n.BitLen() > 1024:
		return 0, Overflow
	}
	f, accuracy := n.Float64()
	b, loss := nearest(f, to)
	if loss == None && (accuracy != big.Exact || b.Float(to) != f) {
		return 0, Rounded
	}
	return b, loss
}

// SpelledBy returns the float64 whose shortest decimal spelling is n, if there
// is one.
func SpelledBy(n *big.Int) (float64, bool) {
	f, _ := n.Float64()
	return f, !math.IsInf(f, 0) && strconv.FormatFloat(f, 'f', -1, 64) == n.String()
}

// A Decimal is a number that was written in base ten.
type Decimal struct {
	negative bool
	digits   string // without leading or trailing zeros; empty for zero
	exponent int    // the value is digits × 10^exponent
	// IsInteger is set if the text had neither a point nor an exponent.
	IsInteger bool
}

// ParseDecimal reads digits with an optional sign, point and exponent.
func ParseDecimal(s string) (Decimal, Loss) {
	var d Decimal
	s, d.negative = cutSign(s)
	exponent := "0"
	e := strings.IndexAny(s, "eE")
	if e >= 0 {
		s, exponent = s[:e], s[e+1:]
	}
	whole, fraction, hasPoint := strings.Cut(s, ".")
	exponent, negativeExponent := cutSign(exponent)
	switch {
	case len(whole)+len(fraction) == 0 || exponent == "" || !isDigits(whole) || !isDigits(fraction) || !isDigits(exponent):
		return d, Malformed
	case len(whole)+len(fraction) > MaxDigits || len(exponent) > MaxDigits:
		return d, TooLong
	}
	for _, digit := range exponent {
		// Beyond this bound every exponent has the same outcome.
		d.exponent = min(d.exponent*10+int(digit-'0'), 10*MaxDigits)
	}
	if negativeExponent {
		d.exponent = -d.exponent
	}
	digits := strings.TrimLeft(whole+fraction, "0")
	d.digits = strings.TrimRight(digits, "0")
	d.exponent += len(digits) - len(d.digits) - len(fraction)
	d.IsInteger = e < 0 && !hasPoint
	return d, None
}

func cutSign(s string) (rest string, negative bool) {
	if rest, negative = strings.CutPrefix(s, "-"); !negative {
		rest = strings.TrimPrefix(s, "+")
	}
	return rest, negative
}

func isDigits(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

// Big returns d as an integer.
func (d Decimal) Big() (*big.Int, Loss) {
	switch {
	case d.digits == "":
		return new(big.Int), None
	case d.exponent < 0:
		return nil, Fraction
	case len(d.digits)+d.exponent > MaxDigits:
		return nil, TooLong
	}
	n, _ := new(big.Int).SetString(d.digits, 10)
	if d.exponent > 0 {
		n.Mul(n, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(d.exponent)), nil))
	}
	if d.negative {
		n.Neg(n)
	}
	return n, None
}

// small returns d if it is an integer of at most 18 digits, which spares the
// usual number a big.Int.
func (d Decimal) small() (i int64, ok bool) {
	if d.exponent < 0 || len(d.digits)+d.exponent > 18 {
		return 0, false
	}
	for _, digit := range d.digits {
		i = 10*i + int64(digit-'0')
	}
	for range d.exponent {
		i *= 10
	}
	if d.negative {
		i = -i
	}
	return i, true
}

// To converts d to the real kind to. Only a number written with a point or
// an exponent may be rounded, and only to a float.
func (d Decimal) To(to reflect.Kind) (Bits, Loss) {
	if d.IsInteger || !IsFloat(to) {
		if i, ok := d.small(); ok {
			return fromInt(i, to)
		}
		n, loss := d.Big()
		if loss != None {
			return 0, loss
		}
		return FromBig(n, to)
	}
	size := 64
	if to == reflect.Float32 {
		size = 32
	}
	// With the point in front, ParseFloat is exact however many digits follow.
	f, err := strconv.ParseFloat("0."+d.digits+"e"+strconv.Itoa(d.exponent+len(d.digits)), size)
	switch {
	case err != nil:
		return 0, Overflow
	case f == 0 && d.digits != "":
		return 0, Underflow
	case d.negative:
		f = math.Copysign(f, -1)
	}
	return nearest(f, to)
}

// JSON returns the decimal number s in the narrower syntax of JSON, which has no
// "+1", "01", ".1" or "1.". It keeps the digits that matter, and the exponent.
func JSON(s string) (string, Loss) {
	if _, loss := ParseDecimal(s); loss != None {
		return "", loss
	}
	s, negative := cutSign(s)
	if s = strings.TrimLeft(s, "0"); s == "" || !isDigits(s[:1]) {
		s = "0" + s
	}
	if whole, rest, ok := strings.Cut(s, "."); ok && (rest == "" || !isDigits(rest[:1])) {
		s = whole + ".0" + rest
	}
	if negative {
		s = "-" + s
	}
	return s, None
}
