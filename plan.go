package dispatch

import (
	"cmp"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/fastcall"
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
	scopes []scopeSpan
	mode   mode
	byType bool
	// undeclared is set if the tuple must become the declared types first.
	undeclared bool
	reordered  bool // by RunsBefore or RunsAfter
	hasExact   bool

	only     *step         // set if one plain call of it is all that Emit or Post has to do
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
	*binding
	// batch is how many steps, from this one on, need nothing but the same
	// registers. It is 0 if this one needs more.
	batch int32
	role  role
	// contested is set if a rival of another key is just as good.
	contested bool
}

// A role is a set of reasons for which a delivery may pass over a step.
type role uint8

const (
	ofPattern role = 1 << iota
	rival          // it runs only if it is chosen
	heldBack       // it needs a last resort, and the dispatch succeeds without it
	settled        // it is no rival
)

// A scopeSpan says that a delivery has no need of scope beyond the step last.
type scopeSpan struct {
	scope *Scope
	last  int
}

func (p *plan) shapeOf(h *handler) shape {
	s := h.shape
	s.prefix, s.byType = p.mode == modeEmit, p.byType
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
	p.steps = d.merge(old.steps, d.bindAll(p, added, sample))
	p.assignRoles(t)
	p.rank()
	p.findBatches()
	d.findScopes(p)
	p.size += elementSize * (len(p.steps) + len(p.skipped))
	if len(sample) > maxCachedArguments { // its bindings are its own
		p.size += elementSize * len(sample) * min(len(p.steps), maxCachedArguments)
	}
	return p
}

// bindAll returns the steps of those handlers that fit, in the order of delivery.
func (d *Dispatcher) bindAll(p *plan, handlers []*handler, sample []any) (steps []step) {
	var types []reflect.Type
	var uncached map[shape]*binding // of a long tuple, which takes long to match
	for _, h := range handlers {
		if h.neverCalled && p.mode == modeCall {
			continue
		}
		s := p.shapeOf(h)
		b, isKnown := uncached[s]
		if len(sample) <= maxCachedArguments {
			b = d.cachedBinding(s, sample)
		} else if uncached == nil {
			uncached = make(map[shape]*binding)
		}
		if b == nil && !isKnown {
			if types == nil {
				types = typesOf(sample)
			}
			b = d.newBinding(s, sample, types)
			if d.cacheBinding(b, sample); uncached != nil {
				uncached[s] = b
			}
		}
		if b != nil && h.id.isPattern() {
			steps = append(steps, step{h: h, binding: b, role: ofPattern})
		} else if b != nil {
			steps = append(steps, step{h: h, binding: b})
		}
	}
	if !p.reordered {
		slices.SortFunc(steps, d.compareSteps)
	}
	return steps
}

func (r *registry) compareSteps(a, b step) int { return r.compare(a.h, b.h) }

// merge returns the added steps, and the old ones that are still installed.
func (r *registry) merge(old, added []step) []step {
	if len(old) == 0 {
		return added
	}
	// The old ones begin behind a gap, which the added ones close.
	steps := make([]step, len(added), len(old)+len(added))
	for i := range old {
		if old[i].h.state == installed {
			steps = append(steps, old[i])
		}
	}
	n, rest := 0, steps[len(added):]
	for _, s := range added {
		ahead, _ := slices.BinarySearchFunc(rest, s, r.compareSteps)
		n += copy(steps[n:], rest[:ahead])
		steps[n], n, rest = s, n+1, rest[ahead:]
	}
	return steps
}

// assignRoles says which steps are rivals or held back, and notes the skipped.
func (p *plan) assignRoles(t *topic) {
	answered, hasLastResorts, own := false, false, 0
	for i := range p.steps {
		s := &p.steps[i]
		if s.role &= ofPattern; p.mode == modeEmit || p.mode == modePost && s.asIs {
			s.role |= settled
		} else {
			s.role |= rival
		}
		if s.lastResort {
			hasLastResorts = true
		} else if s.role&ofPattern == 0 {
			own++
			answered = answered || s.vouches()
			p.hasExact = p.hasExact || s.exact
		}
	}
	if p.mode != modeEmit {
		return
	}
	for i := 0; hasLastResorts && i < len(p.steps); i++ {
		if s := &p.steps[i]; s.lastResort && (answered || s.role&ofPattern != 0) {
			s.role |= heldBack
		} else if s.lastResort {
			own++
		}
	}
	if own < t.live {
		p.skipped = t.handlers
	}
}

// vouches reports whether s, by taking a tuple, shows that the handlers which do
// not fit it are other overloads and not mistakes.
func (s *step) vouches() bool { return s.whole && !s.listens.catchAll && s.role&ofPattern == 0 }

// observes reports whether s is a catch-all with no results.
func (s *step) observes() bool { return s.listens.catchAll && len(s.own.results) == 0 }

func (s *step) hasKeyOf(other *step) bool {
	return other != nil && (s.listens == other.listens || s.listens.key == other.listens.key)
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
	closer := cmp.Or(cmp.Compare(a.cost, b.cost), falseFirst(a.loose, b.loose))
	if p.mode == modePost {
		return closer
	}
	return cmp.Or(
		falseFirst(a.observes(), b.observes()),
		cmp.Compare(b.h.info.Priority, a.h.info.Priority),
		falseFirst(a.listens.isFunc, b.listens.isFunc),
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
		p.slots[i], s.batch = &s.h.code, 0
		if s.h.isPlain && (s.caller != nil || s.isTyped) {
			if s.batch = 1; next != nil && next.binding == s.binding && next.role == s.role && next.h.scope == s.h.scope {
				s.batch += next.batch
			}
		}
		if next = s; s.role&idle == 0 {
			runner, runners = s, runners+1
		}
	}
	if runners == 1 && runner.batch == 1 && runner.role&ofPattern == 0 && (p.skipped == nil || runner.vouches()) {
		p.only = runner
	}
}

// findScopes lists the scopes of the steps, in the order in which a delivery
// leaves them behind. It may come back to a rival at any time.
func (r *registry) findScopes(p *plan) {
	if r.scopes.Len() == 0 {
		return
	}
	r.clock++
	add := func(s *step, last int) {
		if scope := s.h.scope; scope != nil && scope.listedAt != r.clock {
			scope.listedAt, p.scopes = r.clock, append(p.scopes, scopeSpan{scope, last})
		}
	}
	for _, s := range p.rivals {
		add(s, len(p.steps))
	}
	for i := len(p.steps) - 1; i >= 0; i-- {
		add(&p.steps[i], i)
	}
	slices.Reverse(p.scopes)
}
