package binding

import (
	"cmp"
	"fmt"
	"reflect"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/signature"
)

var anyType = reflect.TypeFor[any]()

// A Match is how well a list of types fits a signature.
type Match struct {
	Taken int // arguments, from the first
	Cost  int
	Whole bool // all are taken
	AsIs  bool // by rules 1 and 2 alone
	Exact bool // the parameters have their very types
	Loose bool // the parameter list is variadic, or needs defaults
	// LastResort is set for a Mismatch that last resorts might overcome.
	LastResort bool
}

// Match is the one place that decides whether types fit a shape.
func (b *Binder) Match(shape Shape, types []reflect.Type) (Match, Mismatch) {
	s := shape.Listens
	m := Match{Taken: s.Takes(len(types)), AsIs: true, Exact: !s.CatchAll || len(types) > 0}
	m.Whole = m.Taken == len(types)
	m.Loose = s.Rest != nil || m.Taken < len(s.Params)

	least, surplus := len(s.Params), len(types)-m.Taken
	if !shape.HasKey() {
		least -= shape.Defaults
	}
	miss := Mismatch{Signature: s, least: least, given: len(types), gap: max(least-len(types), surplus)}
	miss.byArity = len(types) < least || surplus > 0 && !shape.Prefix
	hopeless := miss.byArity
	for i, from := range types[:m.Taken] {
		to := s.Param(i)
		conv := b.Lookup(from, to, shape.Place())
		if !conv.Fits() || conv.LastResort {
			if miss.wrong++; miss.wrong == 1 {
				miss.index, miss.from, miss.conv = i, from, conv
			}
		}
		hopeless = hopeless || !conv.Fits()
		m.Cost += conv.Cost
		m.AsIs = m.AsIs && (conv.AsIs || to == anyType) // an Object is unwrapped on its way
		m.Exact = m.Exact && from == to
	}
	m.LastResort = miss.wrong > 0 && !hopeless
	return m, miss
}

// Compare puts the closer of two matches first.
func (m Match) Compare(other Match) int {
	return cmp.Or(cmp.Compare(m.Cost, other.Cost), falseFirst(m.Loose, other.Loose))
}

// CompareForCall puts first the binding that a Call prefers, given how the
// priorities of their handlers compare.
func (b *Binding) CompareForCall(other *Binding, byPriority int) int {
	return cmp.Or(
		falseFirst(b.Observes(), other.Observes()),
		byPriority,
		falseFirst(b.Listens.IsFunc, other.Listens.IsFunc),
		b.Match.Compare(other.Match),
	)
}

// Observes reports whether the func is a catch-all with no results.
func (s *Shape) Observes() bool { return s.Listens.CatchAll && len(s.Own.Results) == 0 }

func falseFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// NeverFits returns why a func that may take a prefix will refuse all values of
// the given static types, or nil if it may accept some.
func (b *Binder) NeverFits(s *signature.Signature, defaults int, types []reflect.Type) *Mismatch {
	m, miss := b.Match(Shape{Own: s, Listens: s, Defaults: defaults, Prefix: true}, types)
	if miss.Exists() {
		return &miss
	}
	for i, from := range types[:m.Taken] {
		if conv, possible := b.mayConvert(from, s.Param(i), convert.AsArgument); !possible {
			return &Mismatch{Signature: s, wrong: 1, index: i, from: from, conv: conv}
		}
	}
	return nil
}

// MayReturn reports whether the results of s can become the wanted ones. A func
// that has none passes, and so does a Func.
func (b *Binder) MayReturn(s *signature.Signature, wanted []reflect.Type) bool {
	if len(s.Results) == 0 || s.IsFunc {
		return true
	}
	for i, to := range wanted {
		if i == len(s.Results) {
			return false
		}
		if _, possible := b.mayConvert(s.Results[i], to, convert.AsElement); !possible {
			return false
		}
	}
	return true
}

// mayConvert reports whether some value of the static type from can become a to.
func (b *Binder) mayConvert(from, to reflect.Type, p convert.Place) (*convert.Conversion, bool) {
	conv := b.Lookup(from, to, p)
	return conv, conv.Fits() && !conv.Futile && (conv.AsIs || b.MayHold(from, to))
}

// A Mismatch is why a list of types does not fit a signature. The zero Mismatch
// says that it does.
type Mismatch struct {
	Signature    *signature.Signature
	least, given int  // arguments
	gap          int  // how many are missing or surplus
	byArity      bool // the gap is the reason

	wrong int // how many have the wrong type
	index int // the first of those
	from  reflect.Type
	conv  *convert.Conversion
}

// Mismatch returns that of a tuple which has turned out not to fit, since its
// argument index, of type from, is wrong as a whole.
func (b *Binding) Mismatch(index int, from reflect.Type) Mismatch {
	return Mismatch{Signature: b.Listens, gap: len(b.types) - b.Taken, wrong: 1, index: index, from: from, conv: convert.Never}
}

// Exists reports whether anything is wrong.
func (m *Mismatch) Exists() bool { return m.byArity || m.wrong > 0 }

// Fault returns that of the first wrong argument, or nil if their number is wrong.
func (m *Mismatch) Fault() (f *convert.Fault, index int) {
	if m.byArity {
		return nil, 0
	}
	return m.conv.Misfit(m.from, m.Signature.Param(m.index)), m.index
}

// Arity returns the reason where there is no Fault.
func (m *Mismatch) Arity() string {
	needs := show.Count(m.least, "argument")
	switch most := len(m.Signature.Params); {
	case m.given < m.least && (most > m.least || m.Signature.Rest != nil):
		needs = "at least " + needs
	case most > m.least:
		needs = "at most " + show.Count(most, "argument")
	}
	return fmt.Sprintf("needs %s, got %d", needs, m.given)
}

// Compare puts first the mismatch that is more likely the caller's slip.
func (m *Mismatch) Compare(other *Mismatch) int {
	return cmp.Or(
		cmp.Compare(m.gap, other.gap),
		cmp.Compare(m.wrong, other.wrong),
		cmp.Compare(m.conv.Distance(), other.conv.Distance()),
	)
}
