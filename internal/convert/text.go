package convert

import (
	"encoding"
	"encoding/json"
	"math/big"
	"reflect"
	"regexp"
	"strings"
	"time"

	"github.com/dispatch/dispatch/internal/fields"
	"github.com/dispatch/dispatch/internal/number"
	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/show"
)

var (
	bytesType           = reflect.TypeFor[[]byte]()
	durationType        = reflect.TypeFor[time.Duration]()
	timeType            = reflect.TypeFor[time.Time]()
	textUnmarshalerType = reflect.TypeFor[encoding.TextUnmarshaler]()
	jsonUnmarshalerType = reflect.TypeFor[json.Unmarshaler]()
)

// duration is rule 5: a Duration comes from text, and is no bare number.
func (c chooser) duration(q query) *Conversion {
	switch {
	case q.from == durationType && isNumber(q.to):
		return Never
	case q.to != durationType:
		return nil
	case isText(q.from):
		return by(parseDuration)
	case isNumber(q.from) && !isNamed(q.from):
		conv := by(func(*walker, reflect.Value, reflect.Value) *Fault {
			return refuse(BadValue, `a number has no unit; for a time.Duration pass one, or text such as "1.5s" or "600ms"`)
		})
		conv.Futile, conv.advice = true, func() advice { return advice{hint: "a number has no unit"} }
		return conv
	}
	return nil
}

func parseDuration(_ *walker, dst, src reflect.Value) *Fault {
	text := src.String()
	if len(text) > number.MaxDigits {
		return refuseNumber("the text", number.TooLong, durationType)
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		return refuse(BadValue, `the text is not a time.Duration: a number with a unit, such as "1.5s" or "600ms"`).wrapping(err)
	}
	if text != d.String() {
		switch exact := nanoseconds(text); {
		case !exact.IsInt():
			return refuse(BadValue, "the text has a fraction of a nanosecond that time.Duration would lose")
		case !exact.Num().IsInt64():
			return refuseNumber("the text", number.Overflow, durationType)
		default:
			d = time.Duration(exact.Num().Int64())
		}
	}
	dst.SetInt(int64(d))
	return nil
}

var durationTerm = regexp.MustCompile(`([0-9.]+)([^0-9.]+)`)

// nanoseconds returns the exact value of text, which ParseDuration has accepted.
// That func cuts off fractions, works them out in floats, and lets a sum wrap.
func nanoseconds(text string) *big.Rat {
	sum := new(big.Rat)
	for _, term := range durationTerm.FindAllStringSubmatch(text, -1) {
		count, _ := new(big.Rat).SetString(term[1])
		unit, _ := time.ParseDuration("1" + term[2])
		sum.Add(sum, count.Mul(count, big.NewRat(int64(unit), 1)))
	}
	if text[0] == '-' {
		sum.Neg(sum)
	}
	return sum
}

// unmarshaler is rule 6: a type that can read itself does so.
func (c chooser) unmarshaler(q query) *Conversion {
	switch {
	case q.to == bigType && isText(q.from):
		return by(c.parseNumber) // its own UnmarshalText takes "010" for octal
	case q.to == bigType, q.to == Root.Tuple, q.from.Kind() == reflect.Pointer:
		return nil
	case isText(q.from) && pointerImplements(q.to, textUnmarshalerType):
		return by(unmarshalText)
	case takesTextAlone(q.to):
		return Never
	case isPlainData(q.from) && pointerImplements(q.to, jsonUnmarshalerType):
		return by(unmarshalJSON)
	}
	return nil
}

func pointerImplements(t, inter reflect.Type) bool {
	mayHaveMethods := t.PkgPath() != "" || t.Kind() == reflect.Struct
	return mayHaveMethods && reflect.PointerTo(t).Implements(inter)
}

// takesTextAlone reports whether t is time.Time or like it: a struct that reads
// text, and has neither fields nor a method to take any other data.
func takesTextAlone(t reflect.Type) bool {
	return t == timeType || t.Kind() == reflect.Struct && fields.Of(t).Opaque &&
		pointerImplements(t, textUnmarshalerType) && !pointerImplements(t, jsonUnmarshalerType)
}

// isPlainData excludes structs and named scalars, whose JSON would shed the
// meaning that their type gives them.
func isPlainData(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.String, reflect.Slice, reflect.Array, reflect.Map:
		return true
	}
	return t == timeType || !isNamed(t) && (t.Kind() == reflect.Bool || isNumber(t))
}

// An unmarshaler's error often quotes its input, so it is wrapped but not printed.

func unmarshalText(_ *walker, dst, src reflect.Value) *Fault {
	err := dst.Addr().Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(src.String()))
	switch {
	case err == nil:
		return nil
	case dst.Type() == timeType:
		return refuse(BadValue, "the text is not a time.Time in RFC 3339 form (YYYY-MM-DDThh:mm:ssZ)").wrapping(err)
	}
	return refuse(BadValue, "the text is not a valid %s", show.ShortType(dst.Type())).wrapping(err)
}

func unmarshalJSON(w *walker, dst, src reflect.Value) *Fault {
	p := plainer{budget: w.budget, forJSON: true, style: plainjson.Customary}
	data, f := p.json(src)
	if w.values = p.values; f != nil {
		return f
	}
	w.usedLastResort = w.usedLastResort || p.metError
	if err := dst.Addr().Interface().(json.Unmarshaler).UnmarshalJSON(data); err != nil {
		return refuse(BadValue, "the value is not a valid %s", show.ShortType(dst.Type())).wrapping(err)
	}
	return nil
}

// parsedText is rule 12, and the part of rule 9 by which a key spells a number.
func (c chooser) parsedText(q query) *Conversion {
	switch {
	case !isText(q.from), q.misaddresses():
		return nil
	case isNumber(q.to) && (c.Text || q.place&asKey != 0):
		return by(c.parseNumber)
	case !c.Text:
		return nil
	case q.to.Kind() == reflect.Bool:
		return by(parseBool)
	case q.to.Kind() == reflect.Slice && bytesType.AssignableTo(q.to):
		return by(func(_ *walker, dst, src reflect.Value) *Fault {
			dst.SetBytes([]byte(src.String()))
			return nil
		})
	}
	return nil
}

func (o *Options) parseNumber(w *walker, dst, src reflect.Value) *Fault {
	text := strings.TrimSpace(src.String())
	if loss := w.setNumber(dst, reflect.ValueOf(text)); loss != number.None {
		return refuseNumber("the text", loss, dst.Type())
	}
	if len(text) != src.Len() && !o.Text {
		return refuse(BadValue, "the text has spaces around the number (WithText would skip them)")
	}
	return nil
}

func parseBool(_ *walker, dst, src reflect.Value) *Fault {
	text := strings.ToLower(strings.TrimSpace(src.String()))
	if text != "true" && text != "false" {
		return refuse(BadValue, "the text is neither true nor false")
	}
	dst.SetBool(text == "true")
	return nil
}
