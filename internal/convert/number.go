package convert

import (
	"encoding/json"
	"fmt"
	"math/big"
	"reflect"
	"strconv"

	"github.com/dispatch/dispatch/internal/number"
	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/show"
)

var (
	jsonNumberType = reflect.TypeFor[json.Number]()
	bigType        = reflect.TypeFor[big.Int]()
)

// number is rule 7: between number types, when the value survives.
func (c chooser) number(q query) *Conversion {
	if !isNumber(q.from) || !isNumber(q.to) {
		return nil
	}
	if q.mixesNames() {
		return Never
	}
	conv := by(convertNumber)
	if family(q.from) == family(q.to) {
		conv.Cost = costFamily
	}
	conv.Numeric = number.IsReal(q.from.Kind()) && number.IsReal(q.to.Kind())
	return conv
}

func family(t reflect.Type) reflect.Kind {
	switch k := t.Kind(); {
	case number.IsInteger(k), t == bigType:
		return reflect.Int
	case number.IsFloat(k):
		return reflect.Float64
	case number.IsComplex(k):
		return reflect.Complex128
	}
	return reflect.String // json.Number may be of any family
}

func convertNumber(w *walker, dst, src reflect.Value) *Fault {
	if loss := w.setNumber(dst, src); loss != number.None {
		return refuseNumber(showNumber(src), loss, dst.Type())
	}
	return nil
}

// setNumber has a last resort for an integer that a float64 would round: it may
// be how that float was written. JavaScript writes 2^60 as 1152921504606847000.
func (w *walker) setNumber(dst, src reflect.Value) number.Loss {
	loss := setNumber(dst, src)
	if loss != number.Rounded || dst.Kind() != reflect.Float64 || src.Type() == bigType {
		return loss
	}
	n, _ := toBig(src)
	f, ok := number.SpelledBy(n)
	if !ok {
		return loss
	}
	dst.SetFloat(f)
	w.usedLastResort = true
	return number.None
}

// setNumber sets dst to the number that src is or, if it is text, spells.
func setNumber(dst, src reflect.Value) number.Loss {
	switch {
	case dst.CanComplex():
		return setComplex(dst, src)
	case src.CanComplex():
		re, im := complexParts(src)
		if im.Float() != 0 {
			return number.Imaginary
		}
		return setNumber(dst, re)
	case dst.Kind() == reflect.String:
		text, loss := toJSONNumber(src)
		dst.SetString(text)
		return loss
	case dst.Type() == bigType:
		n, loss := toBig(src)
		if loss == number.None {
			dst.Addr().Interface().(*big.Int).Set(n)
		}
		return loss
	}
	bits, loss := toReal(src, dst.Kind())
	bits.Store(dst)
	return loss
}

func toReal(src reflect.Value, to reflect.Kind) (number.Bits, number.Loss) {
	switch {
	case number.IsReal(src.Kind()):
		return number.Convert(src, to)
	case src.Kind() != reflect.String:
		return number.FromBig(bigOf(src), to)
	}
	d, loss := number.ParseDecimal(src.String())
	if loss != number.None {
		return 0, loss
	}
	return d.To(to)
}

// toBig may return the big.Int of src itself.
func toBig(src reflect.Value) (*big.Int, number.Loss) {
	switch {
	case src.CanInt():
		return big.NewInt(src.Int()), number.None
	case src.CanUint():
		return new(big.Int).SetUint64(src.Uint()), number.None
	case src.CanFloat():
		bits, loss := number.Convert(src, reflect.Int64)
		return big.NewInt(int64(bits)), loss
	case src.Kind() == reflect.String:
		d, loss := number.ParseDecimal(src.String())
		if loss != number.None {
			return nil, loss
		}
		return d.Big()
	}
	if n := bigOf(src); !number.IsTooLong(n) {
		return n, number.None
	}
	return nil, number.TooLong
}

// bigOf returns the big.Int src, for reading.
func bigOf(src reflect.Value) *big.Int {
	n, _ := reflect.TypeAssert[big.Int](src)
	return &n
}

func toJSONNumber(src reflect.Value) (string, number.Loss) {
	switch {
	case src.CanFloat():
		text, err := plainjson.Append(nil, src.Float(), plainjson.Customary)
		if err != nil {
			return "", number.NotFinite
		}
		return string(text), number.None
	case src.Kind() == reflect.String:
		return number.JSON(src.String())
	}
	n, loss := toBig(src)
	return n.String(), loss
}

func setComplex(dst, src reflect.Value) number.Loss {
	re, im := src, reflect.ValueOf(0)
	if src.CanComplex() {
		re, im = complexParts(src)
	}
	part := reflect.Float64
	if dst.Kind() == reflect.Complex64 {
		part = reflect.Float32
	}
	x, lossX := toReal(re, part)
	y, lossY := toReal(im, part)
	dst.SetComplex(complex(x.Float(part), y.Float(part)))
	return max(lossX, lossY)
}

func complexParts(v reflect.Value) (re, im reflect.Value) {
	c := v.Complex()
	if v.Kind() == reflect.Complex64 {
		return reflect.ValueOf(float32(real(c))), reflect.ValueOf(float32(imag(c)))
	}
	return reflect.ValueOf(real(c)), reflect.ValueOf(imag(c))
}

// showNumber prints src without its methods, and without text that only
// claims to be a number.
func showNumber(src reflect.Value) string {
	switch {
	case src.CanFloat():
		return strconv.FormatFloat(src.Float(), 'g', -1, src.Type().Bits())
	case src.CanComplex():
		return fmt.Sprint(src.Complex())
	case src.Kind() == reflect.String:
		if _, loss := number.ParseDecimal(src.String()); loss != number.None {
			return "the json.Number"
		}
		return show.Clip(src.String(), 50)
	}
	n, loss := toBig(src)
	if loss != number.None {
		return "the number"
	}
	return show.Clip(n.String(), 50)
}

var lossFormats = [...]string{
	number.Overflow:  "%s overflows %s",
	number.Underflow: "%s would become zero in %s",
	number.Negative:  "%s is negative, and %s has no sign",
	number.Fraction:  "%s has a fraction that %s would lose",
	number.Rounded:   "%s would be rounded in %s",
	number.Coarse:    "%s is too large a float to stand for one integer; pass an integer for %s",
	number.NotFinite: "%s has no value in %s",
	number.Imaginary: "%s has an imaginary part that %s would lose",
	number.TooLong:   "%s has more than 10000 digits, too many for %s",
	number.Malformed: "%s is not a decimal number, as %s needs",
}

func refuseNumber(what string, loss number.Loss, to reflect.Type) *Fault {
	return refuse(BadValue, lossFormats[loss], what, show.ShortType(to))
}
