package convert

import (
	"encoding/json"
	"reflect"

	"github.com/dispatch/dispatch/internal/fields"
	"github.com/dispatch/dispatch/internal/number"
	"github.com/dispatch/dispatch/internal/show"
)

// A PlainRule is a plain form that a user has given to a type.
type PlainRule struct {
	from  reflect.Type
	apply func(v any) (any, error) // nil if the user's func is
}

// NewPlainRule returns the PlainRule that calls rule.
func NewPlainRule[T any](rule func(T) (any, error)) PlainRule {
	r := PlainRule{from: reflect.TypeFor[T]()}
	if rule != nil {
		r.apply = func(v any) (any, error) { return rule(v.(T)) }
	}
	return r
}

// ruleFor returns the rule for values of type t, or nil. One for the very type
// beats one for a pointer to it, which beats one for an interface.
func (p *plainer) ruleFor(t reflect.Type) (best *PlainRule) {
	for i := range p.rules {
		switch r := &p.rules[i]; {
		case r.from == t:
			return r
		case best != nil && best.from.Kind() != reflect.Interface:
		case r.from.Kind() == reflect.Pointer && r.from.Elem() == t:
			best = r
		case best == nil && r.from.Kind() == reflect.Interface && t.Kind() != reflect.Pointer &&
			(t.Implements(r.from) || pointerImplements(t, r.from)): // a pointer is followed first
			best = r
		}
	}
	return best
}

func (p *plainer) byRule(rule *PlainRule, v reflect.Value) (any, *Fault) {
	if rule.apply == nil {
		return nil, refuse(BadValue, "the func given to WithPlain is nil")
	}
	if f := p.follow(); f != nil { // two rules may hand a value to and fro
		return nil, f
	}
	defer p.unfollow()
	if !v.Type().AssignableTo(rule.from) {
		v = addressOf(v)
	}
	var made any
	var err error
	if p := protect(func() { made, err = rule.apply(v.Interface()) }); p != nil {
		err = p
	}
	if err != nil {
		return nil, refuse(BadValue, "%v", err).wrapping(err)
	}
	return p.valueAfter(rule, reflect.ValueOf(made))
}

// HasPlainRule reports whether a user's rule gives values of type t their plain form.
func (c *Converter) HasPlainRule(t reflect.Type) bool { return c.plainer(Form{}).ruleFor(t) != nil }

// hasOwnForm reports whether a marshaler or a rule, and not its kind, gives a
// value of type t its plain form.
func (p *plainer) hasOwnForm(t reflect.Type) bool {
	return p.ruleFor(t) != nil || t == durationType ||
		t != Root.Tuple && pointerImplements(t, jsonMarshalerType) || pointerImplements(t, textMarshalerType)
}

func (p *plainer) spellsIntegers(t reflect.Type) bool {
	return number.IsInteger(t.Kind()) && !p.hasOwnForm(t)
}

// isMessageAlone reports whether t is an error with nothing else to show. One
// that is a number, say, can be read back from that number, unless its type is
// lost because it is held as an error.
func isMessageAlone(t reflect.Type, heldAsError bool) bool {
	if t.Kind() == reflect.Struct {
		return pointerImplements(t, errorType) && len(fields.Of(t).Fields) == 0
	}
	return heldAsError
}

func (p *plainer) message(v reflect.Value) (text any, _ *Fault) {
	p.metError = true
	if p := protect(func() { text = addressOf(v).Interface().(error).Error() }); p != nil {
		return nil, refuse(BadValue, "the Error method of %s failed", show.ShortType(v.Type())).wrapping(p)
	}
	return text, nil
}

// quote returns plain, the form of a field with the option "string", as the
// text that encoding/json would write.
func (p *plainer) quote(plain any, field reflect.Value) (any, *Fault) {
	if plain == nil || !isQuotable(field.Type()) || p.hasOwnForm(pointee(field.Type())) {
		return plain, nil
	}
	text, err := json.Marshal(field.Interface())
	if err != nil {
		return nil, refuse(BadValue, "JSON cannot hold %v", plain)
	}
	return string(text), nil
}
