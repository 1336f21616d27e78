// Package convert turns a value of one type into a value of another without
// changing it in silence, and turns Go values into plain data. It knows nothing
// of dispatchers, handlers or ids.
//
// A [Converter] says what the types alone allow, a [Job] converts values, and a
// [Fault] says why one was refused. rules.go takes the rules in the order in
// which docs/conversions.md numbers them.
package convert

import (
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/cache"
)

// Root is what this package must know of package dispatch, which imports it and
// fills this in as it is initialized.
var Root struct {
	Tuple, Func, Object reflect.Type

	Converter func(dispatcher any) *Converter
	Exposed   func(object any) *Exposed
	// PlainError returns the error for a value that has no plain form.
	PlainError func(f *Fault, subject string) error
}

// Of returns the converter of d, which is a *dispatch.Dispatcher.
func Of(d any) *Converter { return Root.Converter(d) }

// A Converter decides how a value of one type becomes a value of another. The
// zero value has the default options, which must not change after its first
// use. It is safe for concurrent use.
type Converter struct {
	Options
	decided cache.Memo[query, *Conversion]
	recent  [1 << recentBits]atomic.Pointer[Conversion] // spares most lookups the hashing of two interfaces
}

const recentBits = 7

// Options are what the options of package dispatch with these names set.
type Options struct {
	Rules             []Rule
	PlainRules        []PlainRule
	Text              bool
	ExactTypes        bool
	IgnoreUnknownKeys bool
	Limits
}

// A Place is where a value stands, as far as the rules care.
type Place uint8

const (
	// AsElement is a part of a larger value, or a result.
	AsElement Place = 0
	// AsArgument is a whole argument: the caller may count on the handler's writes to it.
	AsArgument Place = 1 << iota
	// AsAddress is added for an argument of ByType: a named type says who it is meant for.
	AsAddress
	// What a pointer argument points to: a copy of it would swallow writes.
	asPointee
	// The key of a map.
	asKey
)

// A query asks how to get from one type to another.
type query struct {
	from, to reflect.Type // from is nil for an untyped nil
	place    Place
}

// A Conversion is what two types allow. It must not be changed.
type Conversion struct {
	// Cost adds to the sum by which the best handler is chosen.
	Cost int
	// AsIs is set if the value is assignable.
	AsIs bool
	// Raw is set if the value's bits are already those of the result.
	Raw bool
	// Numeric is set if the conversion does just what number.Convert does.
	Numeric bool
	// Futile is set if the types fit but every value is refused.
	Futile bool
	// LastResort is set if the types fit only by a rule that must not take a
	// tuple from another handler. A handler that needs one runs only where the
	// dispatch would otherwise fail.
	LastResort bool

	query  query
	apply  applier       // nil if the types rule it out
	walks  bool          // apply converts the parts of the value, and does no more
	advice func() advice // may be nil
}

// Never is the conversion between types that rule each other out, with no advice.
var Never = &Conversion{}

// Fits reports whether the types leave a conversion possible.
func (c *Conversion) Fits() bool { return c.apply != nil }

// Lookup returns the conversion between two types. A nil from is an untyped nil.
func (c *Converter) Lookup(from, to reflect.Type, p Place) *Conversion {
	return c.lookup(query{from, to, p})
}

func (c *Converter) lookup(q query) *Conversion {
	slot := &c.recent[q.hash()>>(64-recentBits)]
	if conv := slot.Load(); conv != nil && conv.query == q {
		return conv
	}
	conv, ok := c.decided.Load(q)
	if !ok {
		conv = c.decide(q)
		c.decided.Store(q, conv)
	}
	slot.Store(conv)
	return conv
}

func (c *Converter) decide(q query) *Conversion {
	conv := *chooser{Options: &c.Options}.choose(q)
	if !conv.Fits() {
		conv = c.decideLastResort(q)
		conv.advice = sync.OnceValue(func() advice { return c.advise(q) })
	}
	conv.query = q
	return &conv
}

// hash mixes the addresses of the types into its high bits.
func (q query) hash() uint64 {
	const golden = 0x9e3779b97f4a7c15
	h := uint64(reflect.ValueOf(q.to).Pointer()) + uint64(q.place)
	if q.from != nil {
		h += uint64(reflect.ValueOf(q.from).Pointer()) * golden >> 16
	}
	return h * golden
}

// MayHold reports whether a value of the static type from might be meant for a
// parameter of type to. Only an interface with methods can rule that out.
func (c *Converter) MayHold(from, to reflect.Type) bool {
	if from.Kind() != reflect.Interface || to.Kind() == reflect.Interface {
		return true
	}
	return to.Implements(from) || reflect.PointerTo(to).Implements(from) || c.HasRuleTo(to)
}

// HasRuleTo reports whether a user's rule makes values of type t.
func (c *Converter) HasRuleTo(t reflect.Type) bool {
	return slices.ContainsFunc(c.Rules, func(r Rule) bool { return r.to == t })
}
