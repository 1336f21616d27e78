package convert

import (
	"encoding"
	"encoding/json"
	"math"
	"math/big"
	"reflect"
	"strings"
	"time"

	"github.com/dispatch/dispatch/internal/fields"
	"github.com/dispatch/dispatch/internal/number"
	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/show"
)

// A Form says how a bridge wants plain values to differ from dispatch.Plain's.
type Form struct {
	// Quoted makes text of a number or a bool whose field has the json tag's
	// "string" option.
	Quoted bool
	// Objects leaves each dispatch.Object as it is.
	Objects bool
	// IntMaps makes an [IntMap] of each map with integer keys.
	IntMaps bool
}

// An IntMap is a plain map whose keys all spell integers.
type IntMap map[string]any

// Plain returns the plain form of v, as dispatch.Dispatcher.Plain documents it.
func (c *Converter) Plain(v any, form Form) (any, error) {
	plain, f := c.plainer(form).whole(reflect.ValueOf(v))
	if f != nil {
		return nil, Root.PlainError(f, "value")
	}
	return plain, nil
}

// JSON returns the plain form of v as a dispatch.Tuple writes it.
func (c *Converter) JSON(v any, form Form) ([]byte, error) {
	p := c.plainer(Form{Quoted: form.Quoted})
	p.forJSON, p.style = true, plainjson.Lossless
	data, f := p.json(reflect.ValueOf(v))
	switch {
	case f == nil:
		return data, nil
	case reflect.TypeOf(v) == Root.Tuple:
		return nil, Root.PlainError(f, "tuple")
	}
	return nil, Root.PlainError(f, "value")
}

// plainer has the default limits, which are also those of every reader.
func (c *Converter) plainer(form Form) *plainer {
	return &plainer{budget: Limits{}.budget(), Form: form, rules: c.PlainRules}
}

// A plainer makes the plain form of one value.
type plainer struct {
	budget
	Form
	rules    []PlainRule
	metError bool // and wrote its message
	forJSON  bool // the result is only written, in style
	style    plainjson.Style
}

var (
	textMarshalerType = reflect.TypeFor[encoding.TextMarshaler]()
	jsonMarshalerType = reflect.TypeFor[json.Marshaler]()
)

func (p *plainer) json(v reflect.Value) ([]byte, *Fault) {
	plain, f := p.whole(v)
	if f != nil {
		return nil, f
	}
	return writeJSON(plain, p.style)
}

func writeJSON(plain any, style plainjson.Style) ([]byte, *Fault) {
	data, err := plainjson.Append(make([]byte, 0, 64), plain, style)
	if err != nil {
		return nil, refuse(BadValue, "%s", err.Reason).under(err.Path())
	}
	return data, nil
}

// whole is value for the outermost value.
func (p *plainer) whole(v reflect.Value) (any, *Fault) {
	dry := *p
	dry.budget = p.forDryRun()
	p.dryRun = func() *Fault {
		_, f := dry.value(v)
		return f
	}
	return p.value(v)
}

func (p *plainer) value(v reflect.Value) (any, *Fault) { return p.valueAfter(nil, v) }

// valueAfter is value for what the rule made has returned, which it must not be
// given again. made may be nil.
func (p *plainer) valueAfter(made *PlainRule, v reflect.Value) (plain any, f *Fault) {
	heldAsError := v.Kind() == reflect.Interface && v.Type().Implements(errorType)
	if v = concrete(v); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, nil
	}
	f = p.measure(v, nil, func() (f *Fault) {
		if rule := p.ruleFor(v.Type()); rule != nil && rule != made {
			plain, f = p.byRule(rule, v)
		} else {
			plain, f = p.byType(v, made, heldAsError)
		}
		return f
	})
	return plain, f
}

func (p *plainer) byType(v reflect.Value, made *PlainRule, heldAsError bool) (any, *Fault) {
	switch t := v.Type(); {
	case t.Kind() == reflect.Pointer:
		if f := p.follow(); f != nil {
			return nil, f
		}
		defer p.unfollow()
		return p.valueAfter(made, v.Elem())
	case t == timeType:
		return v.Interface(), nil
	case t == durationType:
		return time.Duration(v.Int()).String(), nil
	case t == jsonNumberType:
		return p.decimal(v)
	case t == bigType:
		return plainInteger(v)
	case t == Root.Object:
		return p.object(v)
	case t == Root.Tuple: // its MarshalJSON would start over, and miss a cycle
	case pointerImplements(t, jsonMarshalerType):
		return p.marshalJSON(v)
	case pointerImplements(t, textMarshalerType):
		return marshal(v, encoding.TextMarshaler.MarshalText)
	case isMessageAlone(t, heldAsError):
		return p.message(v)
	}
	return p.byKind(v)
}

func (p *plainer) byKind(v reflect.Value) (any, *Fault) {
	switch t := v.Type(); {
	case t.Kind() == reflect.Bool:
		return v.Bool(), nil
	case t.Kind() == reflect.String:
		return v.String(), nil
	case v.CanInt():
		return v.Int(), nil
	case v.CanUint() && v.Uint() <= math.MaxInt64:
		return int64(v.Uint()), nil
	case v.CanUint():
		return v.Uint(), nil
	case v.CanFloat():
		return v.Float(), nil
	case isBytes(t) && !isNamed(t.Elem()):
		return p.bytes(v.Bytes())
	case isSequence(t):
		return p.sequence(v)
	case t.Kind() == reflect.Map:
		return p.entries(v)
	case t.Kind() == reflect.Struct && !fields.Of(t).Opaque:
		return p.structure(v)
	case t.Kind() == reflect.Struct:
		return nil, refuse(WrongType, "%s has no plain form: it has no exported fields and no marshaler", show.ShortType(t))
	}
	return nil, refuse(WrongType, "%s has no plain form", show.ShortType(v.Type()))
}

func (p *plainer) bytes(data []byte) (any, *Fault) {
	switch {
	case !p.forJSON:
		return append([]byte{}, data...), nil
	case p.style == plainjson.Lossless && p.depth >= p.MaxDepth:
		return nil, p.tooDeep() // as a list they are a level, which the reader will count
	}
	return data, nil
}

// decimal returns the plain form of a json.Number.
func (p *plainer) decimal(v reflect.Value) (any, *Fault) {
	if v.Len() == 0 { // the zero value, as in encoding/json
		return int64(0), nil
	}
	switch d, loss := number.ParseDecimal(v.String()); {
	case loss != number.None:
		return nil, refuseNumber(showNumber(v), loss, jsonNumberType)
	case p.forJSON: // which can hold every digit
		return v.Interface(), nil
	case !d.IsInteger:
		bits, loss := d.To(reflect.Float64)
		if loss != number.None {
			return nil, refuseNumber(showNumber(v), loss, reflect.TypeFor[float64]())
		}
		return bits.Float(reflect.Float64), nil
	}
	return plainInteger(v)
}

// plainInteger returns the plain form of a big.Int, or of a json.Number that
// is written as an integer.
func plainInteger(v reflect.Value) (any, *Fault) {
	n, loss := toBig(v)
	switch {
	case loss != number.None:
		return nil, refuseNumber(showNumber(v), loss, v.Type())
	case n.IsInt64():
		return n.Int64(), nil
	case n.IsUint64():
		return n.Uint64(), nil
	}
	return new(big.Int).Set(n), nil
}

// marshal calls a marshaler of v, whichever receiver it has.
func marshal[M any](v reflect.Value, method func(M) ([]byte, error)) (string, *Fault) {
	var data []byte
	var err error
	if p := protect(func() { data, err = method(addressOf(v).Interface().(M)) }); p != nil {
		err = p
	}
	if err != nil {
		return "", refuse(BadValue, "the marshaler of %s failed", show.ShortType(v.Type())).wrapping(err)
	}
	return string(data), nil
}

// addressOf returns a pointer to v or, where it has no address, to a copy.
func addressOf(v reflect.Value) reflect.Value {
	if v.CanAddr() {
		return v.Addr()
	}
	pointer := reflect.New(v.Type())
	pointer.Elem().Set(v)
	return pointer
}

func (p *plainer) marshalJSON(v reflect.Value) (any, *Fault) {
	text, f := marshal(v, json.Marshaler.MarshalJSON)
	if f != nil {
		return nil, f
	}
	data, err := plainjson.Read([]byte(text))
	if err != nil {
		return nil, JSONFault(err)
	}
	// Rule 6 gives text to UnmarshalText, which may not read the JSON's spelling.
	_, isText := data.(string)
	if t := v.Type(); pointerImplements(t, textMarshalerType) &&
		(isText && pointerImplements(t, textUnmarshalerType) || takesTextAlone(t)) {
		return marshal(v, encoding.TextMarshaler.MarshalText)
	}
	return p.value(reflect.ValueOf(data))
}

func (p *plainer) sequence(v reflect.Value) (_ any, f *Fault) {
	if f := p.enter(v.Len()); f != nil {
		return nil, f
	}
	defer p.leave()
	items := make([]any, v.Len())
	for i := range items {
		if items[i], f = p.value(v.Index(i)); f != nil {
			return nil, f.under(show.IndexStep(i))
		}
	}
	return items, nil
}

func (p *plainer) entries(v reflect.Value) (any, *Fault) {
	if f := p.enter(v.Len()); f != nil {
		return nil, f
	}
	defer p.leave()
	entries := make(map[string]any, v.Len())
	f := eachEntry(v, func(key, value reflect.Value) *Fault {
		name, f := p.key(key)
		if f != nil {
			return f
		}
		if _, taken := entries[name]; taken {
			return refuseClash("two keys become the same text, %s", show.Quote(name))
		}
		entries[name], f = p.value(value)
		return f
	})
	if p.IntMaps && p.spellsIntegers(v.Type().Key()) {
		return IntMap(entries), f
	}
	return entries, f
}

// key spells a map's key so that Convert reads it back.
func (p *plainer) key(v reflect.Value) (string, *Fault) {
	var plain any
	var f *Fault
	switch v = concrete(v); {
	case v.IsValid() && p.ruleFor(v.Type()) != nil:
		plain, f = p.value(v)
	case !v.IsValid(), v.Kind() == reflect.Pointer:
	case v.Type() == jsonNumberType:
		plain = v.String()
	case v.Type() != timeType && pointerImplements(v.Type(), textMarshalerType):
		plain, f = marshal(v, encoding.TextMarshaler.MarshalText)
	default:
		plain, f = p.value(v)
	}
	if f != nil {
		return "", f
	}
	switch plain := plain.(type) {
	case string:
		return plain, nil
	case int64, uint64, float64, time.Time:
		data, f := writeJSON(plain, plainjson.Customary)
		return strings.Trim(string(data), `"`), f
	}
	return "", refuse(WrongType, "this key of type %s has no form as text", show.ShortType(typeOf(v)))
}

func (p *plainer) structure(v reflect.Value) (any, *Fault) {
	all := fields.Of(v.Type()).Fields
	if f := p.enter(len(all)); f != nil {
		return nil, f
	}
	defer p.leave()
	entries := make(map[string]any, len(all))
	for _, field := range all {
		value, behindNil := v.FieldByIndexErr(field.Index)
		if behindNil != nil || field.Ambiguous || field.OmitEmpty && isEmpty(value) || field.OmitZero && isZero(value) {
			continue
		}
		plain, f := p.value(value)
		if f == nil && field.Quoted && p.Quoted {
			plain, f = p.quote(plain, value)
		}
		if f != nil {
			return nil, f.under(show.KeyStep(field.Name))
		}
		entries[field.Name] = plain
	}
	return entries, nil
}

// isEmpty is the json tag's omitempty.
func isEmpty(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Slice, reflect.Array, reflect.Map:
		return v.Len() == 0
	}
	return v.Kind() != reflect.Struct && v.IsZero()
}

type zeroer interface{ IsZero() bool }

// isZero is the json tag's omitzero.
func isZero(v reflect.Value) (zero bool) {
	if v.IsZero() {
		return true
	}
	z, ok := v.Interface().(zeroer)
	if !ok {
		z, ok = addressOf(v).Interface().(zeroer)
	}
	return ok && protect(func() { zero = z.IsZero() }) == nil && zero
}
