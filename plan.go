package dispatch

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/occupancy"
	"github.com/dispatch/dispatch/internal/order"
)

// A mode is one of the three ways to choose handlers.
type mode uint8

const (
	modeEmit mode = iota // all that fit, even a prefix
	modePost             // all that take the tuple as it is, and the best key of the rest
	modeCall             // the best one
)

func modeOf(id AnyID, isCall bool) mode {
	switch {
	case isCall:
		return modeCall
	case id.isByType():
		return modePost
	}
	return modeEmit
}

// A plan is all that the types of a tuple decide about its delivery to the
// handlers of a topic. It is made under the lock, and so sees all of a reload or
// none. Apart from firstAlive it does not change.
type plan struct {
	types  []fastcall.Type
	madeAt uint64
	steps  []step           // the handlers that fit, in the order of delivery
	slots  []*fastcall.Slot // their funcs, to be sliced for a batch
	scopes occupancy.Path
	mode   mode
	byType bool
	// undeclared is set if the tuple must become the declared types first.
	undeclared bool
	reordered  bool // by RunsBefore or RunsAfter
	hasExact   bool

	only     *step         // set if one plain call of it is all that there is to do
	onlyCode fastcall.Code // its func, in an Event's plan

	rivals     []*step      // those that compete, best first
	firstAlive atomic.Int32 // no rival before it is

	// skipped includes all of the id's own handlers that an Emit leaves out, and
	// is nil if there is none.
	skipped  []*handler
	declared *declaration
	hash     uint64 // of types
	size     int
}

// emptyPlans serve the ids that nobody hears.
var emptyPlans = [...]plan{modeEmit: {mode: modeEmit}, modePost: {mode: modePost}, modeCall: {mode: modeCall}}

// A step is a handler that fits.
type step struct {
	h *handler
	*binding.Binding
	// batch is how many steps, from this one on, need nothing but the same
	// registers. It is 0 if this one needs more.
	batch int32
	role  role
	// contested is set if a rival of another key is just as good.
	contested bool
}

// A role is a set of facts about a step.
type role uint8

const (
	ofPattern role = 1 << iota
	rival          // it runs only if it is chosen
	settled        // it is no rival
	heldBack       // it needs a last resort, and the dispatch succeeds without it
	exactly        // it has the very types of the tuple
	// vouching is for a step which, by taking the tuple, shows that the handlers
	// that do not fit are other overloads and not mistakes.
	vouching
)

func (p *plan) shapeOf(h *handler) binding.Shape {
	s := h.shape
	s.Prefix, s.ByType = p.mode == modeEmit, p.byType
	return s
}

// newPlan makes the plan for tuples like sample. old, if it is not nil, is an
// outdated one for the same, and spares it the handlers that were there then.
func (d *Dispatcher) newPlan(t *topic, m mode, old *plan, sample []any) *plan {
	p := &plan{madeAt: d.clock, mode: m, byType: t.id.isByType(), declared: t.declared}
	if old != nil {
		p.types, p.hash = old.types, old.hash
	} else {
		p.types, p.hash = fastcall.TypesOf(sample), cache.HashTypes(0, sample)
	}
	p.size = entrySize + elementSize*len(sample)
	if p.undeclared = t.declared != nil && !t.declared.conforms(sample); p.undeclared {
		return p
	}

	var few [4]*topic
	topics := append(few[:0], t)
	if m != modeCall {
		topics = append(topics, t.patterns...)
		p.reordered = slices.ContainsFunc(topics, func(t *topic) bool { return t.wishful > 0 })
	}
	if old == nil || old.undeclared || old.reordered || p.reordered {
		old = &emptyPlans[m]
	}
	var fewHandlers [4]*handler
	added := fewHandlers[:0]
	for _, t := range topics {
		added = t.appendHandlersSince(added, old.madeAt)
	}
	if p.reordered {
		added = d.sortByWishes(added)
	}
	p.steps = order.Merge(old.steps, d.bindAll(p, added, sample), func(s *step) bool { return s.h.state == installed }, d.compareSteps)
	p.assignRoles(t)
	p.rank()
	p.findBatches()
	d.findScopes(p)
	p.size += elementSize * (len(p.steps) + len(p.skipped))
	return p
}

// bindAll returns the steps of those handlers that fit, in the order of delivery.
func (d *Dispatcher) bindAll(p *plan, handlers []*handler, sample []any) (steps []step) {
	var known map[binding.Shape]*binding.Binding // for a tuple that is too long for the Binder to remember
	if len(sample) > binding.MaxArguments {
		known = make(map[binding.Shape]*binding.Binding)
	}
	for _, h := range handlers {
		shape := p.shapeOf(h)
		b, isKnown := known[shape]
		if !isKnown {
			b = d.conv.Bind(shape, sample)
		}
		if known != nil {
			known[shape] = b
		}
		if b != nil && h.id.isPattern() {
			steps = append(steps, step{h: h, Binding: b, role: ofPattern})
		} else if b != nil && !(h.neverCalled && p.mode == modeCall) {
			steps = append(steps, step{h: h, Binding: b})
		}
	}
	if p.size += elementSize * len(sample) * len(known); !p.reordered {
		slices.SortFunc(steps, d.compareSteps)
	}
	return steps
}

func (r *registry) compareSteps(a, b step) int { return r.compare(a.h, b.h) }

// assignRoles says which steps are rivals or held back, and notes the skipped.
func (p *plan) assignRoles(t *topic) {
	ordinary, hasLastResorts, own := role(0), false, 0
	for i := range p.steps {
		s := &p.steps[i]
		if s.role &= ofPattern; p.mode == modeEmit || p.mode == modePost && s.AsIs {
			s.role |= settled
		} else {
			s.role |= rival
		}
		if s.Whole && !s.Listens.CatchAll && s.role&ofPattern == 0 {
			s.role |= vouching
		}
		if s.Exact {
			s.role |= exactly
		}
		if s.LastResort {
			hasLastResorts = true
		} else if s.role&ofPattern == 0 {
			own, ordinary = own+1, ordinary|s.role
		}
	}
	p.hasExact = ordinary&exactly != 0
	if p.mode != modeEmit {
		return
	}
	for i := 0; hasLastResorts && i < len(p.steps); i++ {
		if s := &p.steps[i]; s.LastResort && (ordinary&vouching != 0 || s.role&ofPattern != 0) {
			s.role |= heldBack
		} else if s.LastResort {
			own++
		}
	}
	if own < t.live {
		p.skipped = t.handlers
	}
}

// observes reports whether s is a catch-all with no results.
func (s *step) observes() bool { return s.Listens.CatchAll && len(s.Own.Results) == 0 }

func (s *step) hasKeyOf(other *step) bool {
	return other != nil && (s.Listens == other.Listens || s.Listens.Key == other.Listens.Key)
}

// rank sorts the steps that compete.
func (p *plan) rank() {
	for i := 0; p.mode != modeEmit && i < len(p.steps); i++ {
		if s := &p.steps[i]; s.role&rival != 0 {
			p.rivals = append(p.rivals, s)
		}
	}
	slices.SortStableFunc(p.rivals, p.compare)
	for rest := p.rivals; len(rest) > 0; {
		n, contested := 1, false
		for ; n < len(rest) && p.compare(rest[0], rest[n]) == 0; n++ {
			contested = contested || !rest[n].hasKeyOf(rest[0])
		}
		for _, s := range rest[:n] {
			s.contested = contested
		}
		rest = rest[n:]
	}
}

// compare puts the better of two rivals first.
func (p *plan) compare(a, b *step) int {
	closer := cmp.Or(cmp.Compare(a.Cost, b.Cost), falseFirst(a.Loose, b.Loose))
	if p.mode == modePost {
		return closer
	}
	return cmp.Or(
		falseFirst(a.observes(), b.observes()),
		cmp.Compare(b.h.info.Priority, a.h.info.Priority),
		falseFirst(a.Listens.IsFunc, b.Listens.IsFunc),
		closer,
	)
}

func falseFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// findBatches sets batch, slots and only.
func (p *plan) findBatches() {
	if p.mode == modeCall {
		if len(p.rivals) > 0 && p.rivals[0].isPlain() && !p.rivals[0].contested {
			p.only = p.rivals[0]
		}
		return
	}
	p.slots = make([]*fastcall.Slot, len(p.steps))
	idle := heldBack
	if p.hasExact {
		idle |= rival
	}
	var next, runner *step
	runners := 0
	for i := len(p.steps) - 1; i >= 0; i-- {
		s := &p.steps[i]
		p.slots[i], s.batch = &s.h.Code, 0
		if s.isPlain() && !s.Own.IsFunc {
			if s.batch = 1; next != nil && next.Binding == s.Binding && next.role == s.role && (s.Caller != nil || next.h.scope == s.h.scope) {
				s.batch += next.batch
			}
		}
		if next = s; s.role&idle == 0 {
			runner, runners = s, runners+1
		}
	}
	if runners == 1 && runner.isPlain() && (p.skipped == nil || runner.role&vouching != 0) {
		p.only = runner
	}
}

// isPlain reports whether s needs nothing but its call.
func (s *step) isPlain() bool { return s.h.isPlain && !s.Converts }

// findScopes sets scopes. A delivery may come back to a rival at any time.
func (r *registry) findScopes(p *plan) {
	if r.scopes.Len() == 0 {
		return
	}
	r.clock++
	for _, s := range p.rivals {
		p.scopes = p.scopes.Prepend(s.h.count, len(p.steps), r.clock)
	}
	for i := len(p.steps) - 1; i >= 0; i-- {
		p.scopes = p.scopes.Prepend(p.steps[i].h.count, i, r.clock)
	}
}
