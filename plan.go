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
// none. What a dispatch reads of it does not change, the atomic fields aside.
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

	// The shortcuts: all that there is to do is one batch, or one plain call of only.
	isOneBatch bool
	only       *step
	onlyCode   fastcall.Slot // its func, in an Event's plan until that is outdated

	rivals     []*step      // those that compete, best first
	firstAlive atomic.Int32 // no rival before it is

	// skipped includes all of the id's own handlers that an Emit leaves out, and
	// is nil if there is none.
	skipped    []*handler
	declared   *declaration
	hash       uint64 // of types
	size       int
	growsUntil uint64 // the time up to which a successor may append to its steps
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
	added := t.appendHandlersSince(fewHandlers[:0], old.madeAt)
	candidates := len(added)
	for _, t := range topics[1:] {
		added = t.appendHandlersSince(added, old.madeAt)
	}
	if p.reordered {
		added = d.sortByWishes(added)
	}
	steps, first := d.bindAll(p, added, sample), 0
	if d.mayGrow(old, steps) {
		p.steps, p.slots, p.skipped, first = append(old.steps, steps...), old.slots, old.skipped, len(old.steps)
		p.growsUntil, old.growsUntil = old.growsUntil, 0
	} else {
		p.steps = order.Merge(old.steps, steps, func(s *step) bool { return s.h.state == installed }, d.compareSteps)
		p.growsUntil, candidates = d.clock+uint64(len(p.steps)/8), t.live
	}
	if !p.assignRoles(p.steps[first:], candidates) || p.skipped != nil {
		p.skipped = t.snapshot()
	}
	p.rank()
	d.findScopes(p)
	p.findBatches(first)
	p.size += elementSize * (len(p.steps) + len(p.skipped))
	return p
}

// mayGrow reports whether added can just be appended to the steps of old. That
// spares a long plan the copy, for as long as few of its steps can be dead.
func (r *registry) mayGrow(old *plan, added []step) bool {
	if old.mode != modeEmit || r.clock > old.growsUntil || r.replacedAt >= old.madeAt {
		return false
	}
	for _, last := range slices.Backward(old.steps) {
		if last.h.state == installed {
			return !slices.ContainsFunc(added, func(s step) bool { return s.LastResort || r.compareSteps(s, last) < 0 })
		}
	}
	return false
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

// assignRoles reports whether an Emit has a step for each of so many of the id's
// own handlers.
func (p *plan) assignRoles(steps []step, candidates int) (allFit bool) {
	ordinary, hasLastResorts := role(0), false
	for i := range steps {
		s := &steps[i]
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
			candidates, ordinary = candidates-1, ordinary|s.role
		}
	}
	p.hasExact = ordinary&exactly != 0
	for i := 0; hasLastResorts && p.mode == modeEmit && i < len(steps); i++ {
		if s := &steps[i]; s.LastResort && (ordinary&vouching != 0 || s.role&ofPattern != 0) {
			s.role, p.growsUntil = s.role|heldBack, 0
		} else if s.LastResort {
			candidates, p.growsUntil = candidates-1, 0
		}
	}
	return candidates == 0 || p.mode != modeEmit
}

func (s *step) hasKeyOf(other *step) bool { return other != nil && s.Listens.HasKeyOf(other.Listens) }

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
	if p.mode == modePost {
		return a.Match.Compare(b.Match)
	}
	return a.CompareForCall(b.Binding, cmp.Compare(b.h.info.Priority, a.h.info.Priority))
}

// findBatches sets slots, the shortcuts, and batch for the steps from first on.
func (p *plan) findBatches(first int) {
	if p.mode == modeCall {
		if len(p.rivals) > 0 && p.rivals[0].isPlain() && !p.rivals[0].contested {
			p.only = p.rivals[0]
		}
		return
	}
	idle := heldBack
	if p.hasExact {
		idle |= rival
	}
	var next, runner *step
	runners := 0
	for i := len(p.steps) - 1; i >= first; i-- {
		s := &p.steps[i]
		if s.batch = 0; s.isPlain() && !s.Own.IsFunc {
			if s.batch = 1; next != nil && next.Binding == s.Binding && next.role == s.role && (s.Caller != nil || next.h.scope == s.h.scope) {
				s.batch += next.batch
			}
		}
		if next = s; s.role&idle == 0 {
			runner, runners = s, runners+1
		}
	}
	if len(p.steps) > 1 || runner != nil && runner.batch > 0 {
		p.slots = slices.Grow(p.slots, len(p.steps)-len(p.slots))
		for _, s := range p.steps[len(p.slots):] {
			p.slots = append(p.slots, s.h.Code)
		}
	}
	if first == 0 && runners > 0 && runner.isPlain() && (p.skipped == nil || runner.role&vouching != 0) {
		if p.isOneBatch = int(runner.batch) == len(p.steps) && !runner.Own.TakesID && p.scopes == nil && p.rivals == nil; runners == 1 {
			p.only = runner
		}
	}
}

// isPlain reports whether s needs nothing but its call.
func (s *step) isPlain() bool { return s.h.isPlain && !s.Converts }

// findScopes sets scopes. A delivery may come back to a rival at any time.
func (r *registry) findScopes(p *plan) {
	if r.scopes.Len() == 0 {
		return
	}
	r.tick()
	for _, s := range p.rivals {
		p.scopes = p.scopes.Prepend(s.h.count, len(p.steps), r.clock)
	}
	for i := len(p.steps) - 1; i >= 0; i-- {
		p.scopes = p.scopes.Prepend(p.steps[i].h.count, i, r.clock)
	}
}
