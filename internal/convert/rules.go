package convert

import (
	"context"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/number"
)

// An applier sets dst, which is zero, to the converted src.
type applier func(w *walker, dst, src reflect.Value) *Fault

// What a conversion adds to the sum by which the best handler is chosen.
const (
	costIdentical = iota
	costAssignable
	costFamily
	costOther
	costAny
)

func by(apply applier) *Conversion { return &Conversion{Cost: costOther, apply: apply} }

func byParts(apply applier) *Conversion {
	return &Conversion{Cost: costOther, apply: apply, walks: true}
}

var (
	anyType     = reflect.TypeFor[any]()
	errorType   = reflect.TypeFor[error]()
	contextType = reflect.TypeFor[context.Context]()
)

// A chooser walks down two types in search of a conversion.
type chooser struct {
	*Options
	lastResorts bool    // may serve where the rules say no
	open        []query // the enclosing queries, which a recursive type meets again
}

func (c chooser) choose(q query) *Conversion {
	conv := c.firstRule(q)
	if !conv.Fits() && c.lastResorts {
		return c.lastResort(q)
	}
	return conv
}

// firstRule takes the rules in order. The first that matches the types decides,
// even if its decision is Never.
func (c chooser) firstRule(q query) *Conversion {
	if q.from == Root.Object && q.to != Root.Object && q.to != relayedType {
		return c.object(q)
	}
	if conv := unchanged(q); conv != nil { // rules 1 to 3
		return conv
	}
	if q.from.Kind() == reflect.Interface { // only the value can tell
		return by(func(w *walker, dst, src reflect.Value) *Fault { return w.convert(dst, src, q.place) })
	}
	if c.ExactTypes {
		return Never
	}
	c.open = append(slices.Clip(c.open), q)
	for _, rule := range []func(query) *Conversion{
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
	return Never
}

// allows reports whether the types of q leave any conversion possible.
func (c chooser) allows(q query) bool {
	return slices.Contains(c.open, q) || c.choose(q).Fits()
}

// unchanged is rules 1 to 3: assignable values, and untyped nil.
func unchanged(q query) *Conversion {
	conv := &Conversion{AsIs: true, Raw: true, apply: assign}
	switch {
	case q.to == anyType:
		conv.Cost = costAny
	case q.from == q.to:
		conv.Cost = costIdentical
	case q.from == nil && isNilable(q.to):
		conv.Cost, conv.AsIs = costOther, false
	case q.from == nil:
		return Never
	case q.from.AssignableTo(q.to):
		conv.Cost = costAssignable
	default:
		return nil
	}
	return conv
}

func assign(_ *walker, dst, src reflect.Value) *Fault {
	if src.IsValid() {
		dst.Set(src)
	}
	return nil
}

// A Rule is a conversion that a user has added.
type Rule struct {
	from, to reflect.Type
	apply    applier
}

// NewRule returns the Rule that calls rule.
func NewRule[S, T any](rule func(S) (T, error)) Rule {
	return Rule{reflect.TypeFor[S](), reflect.TypeFor[T](), func(_ *walker, dst, src reflect.Value) *Fault {
		if rule == nil {
			return refuse(BadValue, "the func given to WithRule is nil")
		}
		converted, err := rule(src.Interface().(S))
		if err != nil {
			return refuse(BadValue, "%v", err).wrapping(err)
		}
		*dst.Addr().Interface().(*T) = converted
		return nil
	}}
}

// userRule is rule 4. A rule from the very type beats one from an interface,
// and among equals the first wins.
func (c chooser) userRule(q query) (conv *Conversion) {
	for _, r := range c.Rules {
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
func (c chooser) renaming(q query) *Conversion {
	conv := &Conversion{apply: func(_ *walker, dst, src reflect.Value) *Fault {
		dst.Set(src.Convert(q.to))
		return nil
	}}
	switch {
	case isText(q.from) && isText(q.to), q.from.Kind() == reflect.Bool && q.to.Kind() == reflect.Bool:
		conv.Cost, conv.Raw = costFamily, true
	case q.from == bytesType && isText(q.to):
		conv.Cost = costOther
	default:
		return nil
	}
	if q.mixesNames() {
		return Never
	}
	return conv
}

// isNamed reports whether t was declared in a package. json.Number and big.Int
// count as unnamed.
func isNamed(t reflect.Type) bool {
	return t.PkgPath() != "" && t != jsonNumberType && t != bigType
}

// misaddresses reports whether the conversion would change who an argument of
// ByType is meant for.
func (q query) misaddresses() bool {
	return q.place&AsAddress != 0 && (isNamed(q.from) || isNamed(q.to))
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
