package dispatch

import (
	"context"
	"reflect"

	"github.com/dispatch/dispatch/internal/convert"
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
func (p *plan) place() convert.Place {
	if p.id.isByType() {
		return convert.AsArgument | convert.AsAddress
	}
	return convert.AsArgument
}

// match tries the plan's types on h.
func (p *plan) match(h *handler) (match, *mismatch) {
	defaults := len(h.defaults)
	if h.hasKey() {
		defaults = 0
	}
	return p.d.match(h.listens, defaults, p.types, p.place(), p.mode == modeEmit)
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
		if conv := p.d.conv.Lookup(p.types[i], to, p.place()); !conv.Raw && !conv.Numeric {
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
		if conv := p.d.conv.Lookup(p.types[i], to, p.place()); conv.Raw || p.types[i].Kind() == to.Kind() {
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
func (d *Dispatcher) match(s *signature, defaults int, types []reflect.Type, p convert.Place, prefix bool) (match, *mismatch) {
	m := match{taken: s.takes(len(types)), asIs: true, exact: !s.catchAll || len(types) > 0}
	m.whole = m.taken == len(types)
	m.loose = s.rest != nil || m.taken < len(s.params)

	least, surplus := len(s.params)-defaults, len(types)-m.taken
	miss := mismatch{sig: s, least: least, given: len(types), gap: max(least-len(types), surplus)}
	miss.byArity = len(types) < least || surplus > 0 && !prefix
	for i, from := range types[:m.taken] {
		conv := d.conv.Lookup(from, s.param(i), p)
		if !conv.Fits() {
			if miss.wrong++; miss.wrong == 1 {
				miss.index, miss.from, miss.conv = i, from, conv
			}
		}
		m.cost += conv.Cost
		m.asIs = m.asIs && conv.AsIs
		m.exact = m.exact && from == s.param(i)
	}
	if miss.byArity || miss.wrong > 0 {
		return m, new(miss)
	}
	return m, nil
}

// neverFits returns why a func that may take a prefix will refuse all values of
// the given static types, or nil if it may accept some.
func (d *Dispatcher) neverFits(s *signature, defaults int, types []reflect.Type) error {
	m, miss := d.match(s, defaults, types, convert.AsArgument, true)
	if miss != nil {
		return miss.explain(HandlerInfo{})
	}
	for i, from := range types[:m.taken] {
		conv := d.conv.Lookup(from, s.param(i), convert.AsArgument)
		if conv.Futile || !conv.AsIs && !d.conv.MayHold(from, s.param(i)) {
			miss := mismatch{sig: s, index: i, from: from, conv: conv}
			return miss.explain(HandlerInfo{})
		}
	}
	return nil
}

// A job is the conversion of one handler's arguments.
type job struct {
	convert.Job
	who *HandlerInfo
}

func (d *Dispatcher) newJob(ctx context.Context, who *HandlerInfo) *job {
	return &job{d.conv.Begin(ctx, &callbackOwner{d, who}), who}
}

// callbacks returns nil if the job has met no Func.
func (j *job) callbacks() *callbacks {
	c, _ := j.FuncMaker().(*callbacks)
	return c
}

// arguments converts args for s, of which they fit the number. The result has
// defaults in place of missing arguments, and lacks the surplus ones.
func (j *job) arguments(s *signature, defaults, args []any, p convert.Place, n noun) ([]reflect.Value, *ArgError) {
	taken := s.takes(len(args))
	values := make([]reflect.Value, max(taken, len(s.params)))
	var f *convert.Fault
	for i, arg := range args[:taken] {
		if values[i], f = j.Value(arg, s.param(i), p); f != nil {
			return nil, newArgError(f, *j.who, n, i)
		}
	}
	for i := taken; i < len(s.params); i++ {
		index := len(defaults) - (len(s.params) - i)
		if values[i], f = j.Value(defaults[index], s.params[i], convert.AsArgument); f != nil {
			return nil, newArgError(f, *j.who, nounDefault, index)
		}
	}
	return values, nil
}
