package dispatch

import (
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/fastcall"
)

// A binding is how a handler takes the tuples of one plan.
type binding struct {
	way    way
	caller *fastcall.Caller // for wayRegisters
	match
}

// A way is how the arguments get to a handler.
type way uint8

const (
	wayRegisters way = iota // with at most a change of number type
	wayReflect              // as they are, through reflect
	waySpread               // as they are, to a Func
	wayPrepared             // converted first, and shown to predicates
)

// A shape is all that a binding depends on. Handlers of one shape share it,
// and so can be called in one batch.
type shape struct {
	own, listens  *signature
	defaults      int
	hasPredicates bool
}

func (h *handler) shape() shape {
	return shape{h.signature, h.listens, len(h.defaults), len(h.when)+len(h.until) > 0}
}

// place returns where the plan's arguments stand.
func (p *plan) place() place {
	if p.id.isByType() {
		return asArgument | asAddress
	}
	return asArgument
}

// match tries the plan's types on h.
func (p *plan) match(h *handler) (match, *mismatch) {
	defaults := len(h.defaults)
	if h.hasKey() {
		defaults = 0
	}
	return p.d.conv.match(h.listens, defaults, p.types, p.place(), p.mode == modeEmit)
}

// bind returns nil if h does not fit. sample is a tuple of the plan's types.
func (p *plan) bind(h *handler, sample []any) *binding {
	m, mismatch := p.match(h)
	if mismatch != nil {
		return nil
	}
	b := &binding{match: m, way: wayPrepared}
	if h.shape().hasPredicates || h.hasKey() || m.taken < len(h.params) {
		return b
	}
	switch b.caller = p.callerFor(h.signature, sample); {
	case b.caller != nil:
		b.way = wayRegisters
	case h.isFunc:
		b.way = waySpread
	case m.asIs:
		b.way = wayReflect
	}
	return b
}

// callerFor returns nil if the signature or a conversion rules out registers.
func (p *plan) callerFor(s *signature, sample []any) *fastcall.Caller {
	if s.layout == nil || s.rest != nil {
		return nil
	}
	for i, to := range s.params {
		if conv := p.d.conv.lookup(query{p.types[i], to, p.place()}); !conv.raw && !conv.numeric {
			return nil
		}
	}
	if caller := s.shared.Load(); caller != nil && caller.IsFor(sample) {
		return caller
	}
	caller := p.newCaller(s, sample)
	if !s.takesID && len(sample) <= maxFreeArguments {
		s.shared.Store(caller)
	}
	return caller
}

func (p *plan) newCaller(s *signature, sample []any) *fastcall.Caller {
	caller := s.layout.NewCaller()
	if s.takesContext {
		caller.Context()
	}
	if s.takesID {
		caller.Constant(p.id)
	}
	for i, to := range s.params {
		if conv := p.d.conv.lookup(query{p.types[i], to, p.place()}); conv.raw || p.types[i].Kind() == to.Kind() {
			caller.Argument(sample[i])
		} else {
			caller.Number(sample[i])
		}
	}
	for _, arg := range sample[len(s.params):] {
		caller.Surplus(arg)
	}
	return caller
}

// A match is how well a list of types fits a signature.
type match struct {
	taken int  // arguments, from the first
	whole bool // all are taken
	asIs  bool // by rules 1 and 2 alone
	exact bool // the parameters have their very types
	loose bool // the parameter list is variadic, or needs defaults
	cost  int
}

// match is the one place that decides whether types fit a signature whose last
// parameters have defaults. If prefix is set, surplus types do no harm.
func (c *converter) match(s *signature, defaults int, types []reflect.Type, p place, prefix bool) (match, *mismatch) {
	m := match{taken: s.takes(len(types)), asIs: true, exact: !s.catchAll || len(types) > 0}
	m.whole = m.taken == len(types)
	m.loose = s.rest != nil || m.taken < len(s.params)

	least, surplus := len(s.params)-defaults, len(types)-m.taken
	miss := mismatch{sig: s, least: least, given: len(types), gap: max(least-len(types), surplus)}
	miss.byArity = len(types) < least || surplus > 0 && !prefix
	for i, from := range types[:m.taken] {
		conv := c.lookup(query{from, s.param(i), p})
		if !conv.fits() {
			if miss.wrong++; miss.wrong == 1 {
				miss.index, miss.from, miss.conv = i, from, conv
			}
		}
		m.cost += conv.cost
		m.asIs = m.asIs && conv.asIs
		m.exact = m.exact && from == s.param(i)
	}
	if miss.byArity || miss.wrong > 0 {
		return m, new(miss)
	}
	return m, nil
}

// neverFits returns why a func that may take a prefix will refuse all values of
// the given static types, or nil if it may accept some.
func (c *converter) neverFits(s *signature, defaults int, types []reflect.Type) error {
	m, miss := c.match(s, defaults, types, asArgument, true)
	if miss != nil {
		return miss.explain(HandlerInfo{})
	}
	for i, from := range types[:m.taken] {
		conv := c.lookup(query{from, s.param(i), asArgument})
		if conv.futile || !conv.asIs && !c.mayHold(from, s.param(i)) {
			miss := mismatch{sig: s, index: i, from: from, conv: conv}
			return miss.explain(HandlerInfo{})
		}
	}
	return nil
}

// mayHold reports whether a value of the static type from might be meant for a
// parameter of type to. Only an interface with methods can rule that out.
func (c *converter) mayHold(from, to reflect.Type) bool {
	if from.Kind() != reflect.Interface || to.Kind() == reflect.Interface {
		return true
	}
	return to.Implements(from) || reflect.PointerTo(to).Implements(from) ||
		slices.ContainsFunc(c.rules, func(r userRule) bool { return r.to == to })
}

// arguments converts args for s, of which they fit the number. The result has
// defaults in place of missing arguments, and lacks the surplus ones.
func (j *job) arguments(s *signature, defaults, args []any, p place, n noun) ([]reflect.Value, *ArgError) {
	taken := s.takes(len(args))
	values := make([]reflect.Value, max(taken, len(s.params)))
	var f *fault
	for i, arg := range args[:taken] {
		if values[i], f = j.value(arg, s.param(i), p); f != nil {
			return nil, f.argError(*j.who, n, i)
		}
	}
	for i := taken; i < len(s.params); i++ {
		index := len(defaults) - (len(s.params) - i)
		if values[i], f = j.value(defaults[index], s.params[i], asArgument); f != nil {
			return nil, f.argError(*j.who, nounDefault, index)
		}
	}
	return values, nil
}
