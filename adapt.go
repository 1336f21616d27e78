package dispatch

import (
	"context"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/number"
)

// Convert converts v to T as if it were an argument for a parameter of that
// type, by d's rules. A nil d means the defaults. The error is an [*ArgError],
// or a [*PanicError] if a rule or an unmarshaler panics.
func Convert[T any](d *Dispatcher, v any) (T, error) {
	if d == nil {
		d = &defaultRules
	}
	var value reflect.Value
	var f *fault
	var zero T
	j := d.newJob(context.Background(), &HandlerInfo{})
	if p := protect(func() { value, f = j.value(v, reflect.TypeFor[T](), asArgument) }); p != nil {
		return zero, d.logPanic(p, p)
	}
	if f != nil {
		return zero, f.argError(HandlerInfo{}, nounValue, 0)
	}
	result, _ := reflect.TypeAssert[T](value) // fails only for a nil interface
	return result, nil
}

var defaultRules Dispatcher

// A converter decides how a value of one type becomes a value of another.
type converter struct {
	policy
	decided cache.Memo[query, *conversion]
}

// A policy is the part of a dispatcher's options that concerns conversions.
type policy struct {
	rules             []userRule
	text              bool
	exactTypes        bool
	ignoreUnknownKeys bool
	limits
}

// A query asks how to get from one type to another.
type query struct {
	from, to reflect.Type // from is nil for an untyped nil
	place    place
}

// A place is where a value stands, as far as the rules care.
type place uint8

const (
	asElement place = 0
	// A whole argument: the caller may count on the handler's writes to it.
	asArgument place = 1 << iota
	// An argument of ByType: a named type says who it is meant for.
	asAddress
	// What a pointer argument points to: a copy of it would swallow writes.
	asPointee
	// The key of a map.
	asKey
)

// A conversion is the answer to a query.
type conversion struct {
	cost  int
	asIs  bool    // by rule 1 or 2
	apply applier // nil if the types rule it out
	// raw is set if the value's bits are already those of the result.
	raw bool
	// numeric is set if apply does just what number.Convert does.
	numeric bool
	// walks is set if apply converts the parts of the value, and does no more.
	walks bool
	// futile is set if apply refuses every value.
	futile bool
	// hint says what stands in the way, where it cannot work.
	hint     string
	nearMiss bool // the hint is very likely what the caller meant
}

// An applier sets dst, which is zero, to the converted src.
type applier func(j *job, dst, src reflect.Value) *fault

// What a conversion adds to the sum by which the best handler is chosen.
const (
	costIdentical = iota
	costAssignable
	costFamily
	costOther
	costAny
)

// never is the conversion between types that rule each other out.
var never = &conversion{}

func (c *conversion) fits() bool { return c.apply != nil }

func by(apply applier) *conversion { return &conversion{cost: costOther, apply: apply} }

func byParts(apply applier) *conversion {
	return &conversion{cost: costOther, apply: apply, walks: true}
}

var (
	anyType     = reflect.TypeFor[any]()
	errorType   = reflect.TypeFor[error]()
	contextType = reflect.TypeFor[context.Context]()
)

// lookup answers q.
func (c *converter) lookup(q query) *conversion {
	conv, ok := c.decided.Load(q)
	if !ok {
		if conv = (chooser{policy: &c.policy}).choose(q); !conv.fits() {
			conv = c.policy.advise(q)
		}
		c.decided.Store(q, conv)
	}
	return conv
}

// A chooser walks down two types in search of a conversion.
type chooser struct {
	*policy
	open []query // the enclosing queries, which a recursive type meets again
}

// choose takes the rules in order. The first that matches the types decides,
// even if its decision is never.
func (c chooser) choose(q query) *conversion {
	if conv := unchanged(q); conv != nil { // rules 1 to 3
		return conv
	}
	if q.from.Kind() == reflect.Interface { // only the value can tell
		return by(func(j *job, dst, src reflect.Value) *fault { return j.convert(dst, src, q.place) })
	}
	if c.exactTypes {
		return never
	}
	c.open = append(slices.Clip(c.open), q)
	for _, rule := range []func(query) *conversion{
		c.userRule,    // 4
		c.duration,    // 5
		c.unmarshaler, // 6
		c.number,      // 7
		c.renaming,    // 8
		c.container,   // 9
		c.structure,   // 10
		c.pointer,     // 11
		c.callback,    // 11
		c.parsedText,  // 12
	} {
		if conv := rule(q); conv != nil {
			return conv
		}
	}
	return never
}

// allows reports whether the types of q leave any conversion possible.
func (c chooser) allows(q query) bool {
	return slices.Contains(c.open, q) || c.choose(q).fits()
}

// unchanged is rules 1 to 3: assignable values, and untyped nil.
func unchanged(q query) *conversion {
	conv := &conversion{asIs: true, raw: true, apply: assign}
	switch {
	case q.to == anyType:
		conv.cost = costAny
	case q.from == q.to:
		conv.cost = costIdentical
	case q.from == nil && isNilable(q.to):
		conv.cost, conv.asIs = costOther, false
	case q.from == nil:
		return never
	case q.from.AssignableTo(q.to):
		conv.cost = costAssignable
	default:
		return nil
	}
	return conv
}

func assign(_ *job, dst, src reflect.Value) *fault {
	if src.IsValid() {
		dst.Set(src)
	}
	return nil
}

// A userRule is a rule given to WithRule.
type userRule struct {
	from, to reflect.Type
	apply    applier
}

// userRule is rule 4. A rule from the very type beats one from an interface,
// and among equals the first wins.
func (c chooser) userRule(q query) (conv *conversion) {
	for _, r := range c.rules {
		switch {
		case r.to != q.to:
		case r.from == q.from:
			return by(r.apply)
		case conv == nil && r.from.Kind() == reflect.Interface && q.from.Implements(r.from):
			conv = by(r.apply)
		}
	}
	return conv
}

// renaming is rule 8: a named string or bool and its underlying type, and
// bytes to text.
func (c chooser) renaming(q query) *conversion {
	conv := &conversion{apply: func(_ *job, dst, src reflect.Value) *fault {
		dst.Set(src.Convert(q.to))
		return nil
	}}
	switch {
	case isText(q.from) && isText(q.to), q.from.Kind() == reflect.Bool && q.to.Kind() == reflect.Bool:
		conv.cost, conv.raw = costFamily, true
	case q.from == bytesType && isText(q.to):
		conv.cost = costOther
	default:
		return nil
	}
	if q.mixesNames() {
		return never
	}
	return conv
}

// advise returns a conversion that does not fit, with what would fix that.
func (p *policy) advise(q query) *conversion {
	withRules, withText := *p, *p
	withRules.exactTypes, withText.text = false, true
	fits := func(p *policy, q query) bool { return chooser{policy: p}.choose(q).fits() }
	switch {
	case q.from == nil:
	case p.exactTypes && fits(&withRules, q):
		return &conversion{hint: "WithExactTypes forbids the conversion"}
	case pointerWouldDo(q.from, q.to):
		return &conversion{hint: "pass a pointer to it", nearMiss: true}
	case q.place&asArgument != 0 && q.from.Implements(contextType):
		return &conversion{hint: "a context goes in as the first argument of PostContext or EmitContext"}
	case q.place&asAddress != 0 && fits(p, query{q.from, q.to, q.place &^ asAddress}):
		return &conversion{hint: "by type, a named type is an address, so convert the value yourself"}
	case fits(&withText, q):
		return &conversion{hint: "WithText would parse text"}
	}
	return never
}

func pointerWouldDo(from, to reflect.Type) bool {
	if to.Kind() == reflect.Pointer {
		return to.Elem() == from
	}
	return to.Kind() == reflect.Interface && isNamed(from) && reflect.PointerTo(from).Implements(to)
}

// isNamed reports whether t was declared in a package. json.Number and big.Int
// count as unnamed.
func isNamed(t reflect.Type) bool {
	return t.PkgPath() != "" && t != jsonNumberType && t != bigType
}

// misaddresses reports whether the conversion would change who an argument of
// ByType is meant for.
func (q query) misaddresses() bool {
	return q.place&asAddress != 0 && (isNamed(q.from) || isNamed(q.to))
}

// mixesNames reports whether the types' names forbid a conversion of scalars.
func (q query) mixesNames() bool { return isNamed(q.from) && isNamed(q.to) || q.misaddresses() }

func isText(t reflect.Type) bool { return t.Kind() == reflect.String && t != jsonNumberType }

func isNumber(t reflect.Type) bool {
	return number.IsReal(t.Kind()) || number.IsComplex(t.Kind()) || t == jsonNumberType || t == bigType
}

func isNilable(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Interface, reflect.Pointer, reflect.UnsafePointer, reflect.Map, reflect.Slice, reflect.Func, reflect.Chan:
		return true
	}
	return false
}
