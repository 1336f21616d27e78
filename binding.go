package dispatch

import (
	"context"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/number"
)

// A binding is how a handler takes the tuples of one plan.
type binding struct {
	way     way
	loader  *fastcall.Loader // for wayFrame
	numbers []numberMove     // likewise
	match
}

// A way is how the arguments get to a handler.
type way uint8

const (
	wayFrame    way = iota // into registers, with at most a change of number type
	wayReflect             // as they are, through reflect
	waySpread              // as they are, to a Func
	wayPrepared            // converted first, and shown to predicates
)

// A numberMove converts an argument straight into a register.
type numberMove struct {
	arg, reg int
	to       reflect.Kind
}

// A shape is all that a binding depends on. Handlers of one shape share it,
// and so also a filled frame.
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

// bind returns nil if h does not fit.
func (p *plan) bind(h *handler) *binding {
	m, mismatch := p.match(h)
	if mismatch != nil {
		return nil
	}
	b := &binding{match: m, way: wayPrepared}
	switch {
	case h.shape().hasPredicates, h.hasKey(), m.taken < len(h.params):
	case h.isFunc:
		b.way = waySpread
	case h.layout != nil && h.rest == nil && b.addMoves(p, h.signature):
		b.way = wayFrame
	case m.asIs:
		b.way = wayReflect
	}
	return b
}

// addMoves sets up wayFrame, and reports whether every conversion allows it.
func (b *binding) addMoves(p *plan, s *signature) bool {
	loader, param := s.layout.NewLoader(), 0
	if s.takesContext {
		loader.Context(param)
		param++
	}
	if s.takesID {
		loader.Constant(param, p.id)
		param++
	}
	var numbers []numberMove
	for arg, to := range s.params {
		from := p.types[arg]
		switch conv := p.d.conv.lookup(query{from, to, p.place()}); {
		case conv.raw, conv.numeric && from.Kind() == to.Kind():
			loader.Argument(param+arg, arg, from)
		case conv.numeric:
			numbers = append(numbers, numberMove{arg, loader.Register(param + arg), to.Kind()})
		default:
			return false
		}
	}
	b.loader, b.numbers = loader, numbers
	return true
}

// load fills frame, and reports whether every number survived.
func (b *binding) load(frame *fastcall.Frame, ctx context.Context, args []any) bool {
	b.loader.Load(frame, ctx, args)
	return len(b.numbers) == 0 || b.loadNumbers(frame, args)
}

func (b *binding) loadNumbers(frame *fastcall.Frame, args []any) bool {
	for _, m := range b.numbers {
		bits, loss := number.Convert(reflect.ValueOf(args[m.arg]), m.to)
		if loss != number.None {
			return false
		}
		frame[m.reg] = uint64(bits)
	}
	return true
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
