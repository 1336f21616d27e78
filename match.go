package dispatch

import (
	"reflect"

	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fastcall"
)

// A match is how well a list of types fits a signature.
type match struct {
	taken int // arguments, from the first
	cost  int
	whole bool // all are taken
	asIs  bool // by rules 1 and 2 alone
	exact bool // the parameters have their very types
	loose bool // the parameter list is variadic, or needs defaults
	// lastResort is set for a mismatch that last resorts might overcome.
	lastResort bool
}

// match is the one place that decides whether types fit a signature whose last
// parameters have defaults. If prefix is set, surplus types do no harm.
func (d *Dispatcher) match(s *signature, defaults int, types []reflect.Type, p convert.Place, prefix bool) (match, mismatch) {
	m := match{taken: s.takes(len(types)), asIs: true, exact: !s.catchAll || len(types) > 0}
	m.whole = m.taken == len(types)
	m.loose = s.rest != nil || m.taken < len(s.params)

	least, surplus := len(s.params)-defaults, len(types)-m.taken
	miss := mismatch{sig: s, least: least, given: len(types), gap: max(least-len(types), surplus)}
	miss.byArity = len(types) < least || surplus > 0 && !prefix
	hopeless := miss.byArity
	for i, from := range types[:m.taken] {
		to := s.param(i)
		conv := d.conv.Lookup(from, to, p)
		if !conv.Fits() || conv.LastResort {
			if miss.wrong++; miss.wrong == 1 {
				miss.index, miss.from, miss.conv = i, from, conv
			}
		}
		hopeless = hopeless || !conv.Fits()
		m.cost += conv.Cost
		m.asIs = m.asIs && (conv.AsIs || to == anyType) // an Object is unwrapped on its way
		m.exact = m.exact && from == to
	}
	m.lastResort = miss.wrong > 0 && !hopeless
	return m, miss
}

// neverFits returns why a func that may take a prefix will refuse all values of
// the given static types, or nil if it may accept some.
func (d *Dispatcher) neverFits(s *signature, defaults int, types []reflect.Type) error {
	m, miss := d.match(s, defaults, types, convert.AsArgument, true)
	if miss.exists() {
		return miss.explain(HandlerInfo{}, nil)
	}
	for i, from := range types[:m.taken] {
		if conv, possible := d.mayConvert(from, s.param(i), convert.AsArgument); !possible {
			miss := mismatch{sig: s, index: i, from: from, conv: conv}
			return miss.explain(HandlerInfo{}, nil)
		}
	}
	return nil
}

// mayConvert reports whether some value of the static type from can become a to.
func (d *Dispatcher) mayConvert(from, to reflect.Type, p convert.Place) (*convert.Conversion, bool) {
	conv := d.conv.Lookup(from, to, p)
	return conv, conv.Fits() && !conv.Futile && (conv.AsIs || d.conv.MayHold(from, to))
}

// A shape is all that a binding depends on, besides the types of the tuple.
type shape struct {
	own, listens     *signature // listens is nil for a tuple that needs no matching
	defaults         int
	changingDefaults bool // one of them is converted anew for each call
	hasPredicates    bool
	prefix, byType   bool // as the dispatch has it
}

func (s shape) hasKey() bool { return s.listens != s.own }

func (s shape) place() convert.Place {
	if s.byType {
		return convert.AsArgument | convert.AsAddress
	}
	return convert.AsArgument
}

func (d *Dispatcher) matchShape(s shape, types []reflect.Type) (match, mismatch) {
	if s.hasKey() {
		s.defaults = 0
	}
	return d.match(s.listens, s.defaults, types, s.place(), s.prefix)
}

// A binding is how funcs of one shape take tuples of one list of types. All
// plans share it, so that thousands of ids still fit in the processor's cache.
type binding struct {
	// caller takes the tuple itself. It is nil for a Func, and where a new tuple
	// has to be made first, of converted values or with defaults.
	caller   *fastcall.Caller
	converts bool // some value needs more than the caller can do
	isTyped  bool // an Event passes the values, and needs no caller
	match
	shape
	types []fastcall.Type
}

func (b *binding) isFor(s shape, args []any) bool {
	return b.shape == s && fastcall.Match(args, b.types)
}

// A binding holds its tuple's types, and a tuple from outside may have millions.
const maxCachedArguments = 16

func (s shape) hash(args []any) uint64 { return cache.HashTypes(s.own.serial, args) }

func (r *registry) cachedBinding(s shape, args []any) *binding {
	return r.bindings.Find(s.hash(args), func(b *binding) bool { return b.isFor(s, args) })
}

// cacheBinding needs the lock.
func (r *registry) cacheBinding(b *binding, args []any) {
	if b != nil && len(args) <= maxCachedArguments {
		r.bindings.Add(b.hash(args), b)
		r.cacheSize += 2*entrySize + elementSize*len(args)
	}
}

// bind returns nil if args does not fit. The lock must not be held.
func (d *Dispatcher) bind(s shape, args []any) *binding {
	b := d.cachedBinding(s, args)
	if b != nil {
		return b
	}
	if b = d.newBinding(s, args, typesOf(args)); b != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.trimCache(); d.cachedBinding(s, args) == nil {
			d.cacheBinding(b, args)
		}
	}
	return b
}

// newBinding returns nil if sample, which has the given types, does not fit.
func (d *Dispatcher) newBinding(s shape, sample []any, types []reflect.Type) *binding {
	if s.listens == nil {
		return &binding{caller: s.own.layout.NewCaller(sample), shape: s, types: fastcall.TypesOf(sample)}
	}
	m, miss := d.matchShape(s, types)
	if miss.exists() && !m.lastResort {
		return nil
	}
	b := &binding{match: m, shape: s, types: fastcall.TypesOf(sample)}
	usesDefaults := m.taken < len(s.own.params)
	b.converts = s.hasKey() || usesDefaults && s.changingDefaults
	if s.own.isFunc {
		return b
	}
	for i := 0; i < m.taken && !b.converts; i++ {
		// Predicates see the values as the handler will.
		conv := d.conv.Lookup(types[i], s.own.param(i), s.place())
		b.converts = !conv.AsIs && (s.hasPredicates || !conv.Raw && !conv.Numeric)
	}
	if !b.converts && !usesDefaults {
		b.caller = s.own.layout.NewCaller(sample)
	}
	return b
}
