package dispatch

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/fastcall"
)

// A topic is the handlers of one id, and the plans made for them so far. An id
// that only Patterns hear has none of its own: it shares one, without an id or
// handlers, with all ids that the same Patterns match.
//
// A dispatch reads the atomic fields without the lock. Their times are those of
// the registry's clock.
type topic struct {
	digest cache.Digest // of the id

	// The shortcut: single is a plan that comes to one call of code through caller.
	// It holds if sealed is after the epoch, and the same once the rest has been read.
	sealed atomic.Uint64
	single atomic.Pointer[plan]
	caller atomic.Pointer[fastcall.Caller]
	code   fastcall.Slot

	checked      atomic.Uint64 // the epoch for which patterns is right
	emits, calls planSet
	others       cache.Table[plan]    // for tuples of other types than the first plans'
	typed        atomic.Pointer[plan] // for an Event

	id       AnyID
	handlers []*handler // as they were installed; the dead stay until they are half
	patterns []*topic   // those that match id
	declared *declaration
	live     int // of the handlers
	peak     int // of live
	wishful  int // how many of them have RunsBefore or RunsAfter
	size     int // of the plans

	holdsReplaced bool // some of handlers may be gone, and yet not dead
}

// A planSet is for Call, or for all else. Most ids need only its first plan.
type planSet struct {
	first   atomic.Pointer[plan]
	changed atomic.Uint64 // a plan that is older is outdated
}

func (t *topic) plans(isCall bool) *planSet {
	if isCall {
		return &t.calls
	}
	return &t.emits
}

var byTypeHash = cache.DigestOf(ByType).Hash()

// shortcut returns a nil caller if none holds since the given time.
func (t *topic) shortcut(since *atomic.Uint64) (*plan, *fastcall.Caller, fastcall.Code) {
	sealed, p, caller, code := t.sealed.Load(), t.single.Load(), t.caller.Load(), t.code.Load()
	if sealed <= since.Load() || sealed != t.sealed.Load() {
		caller = nil
	}
	return p, caller, code
}

// emit is dispatch for Emit and Post, with a context that is not done. Each
// further call on the way to the shortcut would add a tenth to their time.
func (d *Dispatcher) emit(ctx context.Context, id any, args []any) error {
	var t *topic
	// To keep the first assertion's value would cost more than to repeat it.
	if _, ok := id.(string); ok && len(id.(string)) <= cache.MaxShort {
		digest := cache.DigestShort([]byte(id.(string)))
		t = d.topics.Find(digest.Hash(), func(t *topic) bool { return t.digest == digest })
	} else if (AnyID{id}).isByType() {
		t = d.topics.Find(byTypeHash, func(t *topic) bool { return t.id.isByType() })
	} else {
		t = d.scalarTopic(id)
	}
	if t != nil {
		if p, caller, code := t.shortcut(&d.barrier); caller != nil {
			if _, err := caller.RunOne(ctx, args, code); err == nil {
				return nil
			} else if err != fastcall.ErrNotAccepted {
				return p.only.h.ended(err)
			}
		}
	}
	if first := d.chain.Load(); first != nil {
		return first.enter(orBackground(ctx), id, args)
	}
	return d.emitByPlan(ctx, t, id, args)
}

// emitByPlan is emit after the middleware. t is as for findPlan.
func (d *Dispatcher) emitByPlan(ctx context.Context, t *topic, id any, args []any) error {
	var p *plan
	if t != nil {
		if t.checked.Load() != d.epoch.Load() {
			d.mu.Lock()
			d.recheck(t)
			d.mu.Unlock()
		}
		p = t.currentPlan(d.epoch.Load(), false, args)
	}
	wrappers, called, err := d.wrappers.All(), 0, error(nil)
	switch {
	case p == nil:
	case p.only != nil:
		if err = p.only.runAlone(ctx, t.id, wrappers, args, nil); err != fastcall.ErrNotAccepted {
			return p.only.h.ended(err)
		}
	case p.isOneBatch && wrappers == nil:
		var few [6]any
		args = append(few[:0], args...) // for the reason that run gives
		if called, err = p.steps[0].Caller.RunAll(ctx, args, p.slots); called == len(p.slots) && err == nil {
			return nil
		}
	}
	var dl delivery // a literal would be made apart, and copied
	if dl.d, dl.ctx = d, ctx; p == nil || p.undeclared || p.scopes != nil && !dl.visit.Begin(p.scopes) {
		return dl.deliver(t, id, args)
	}
	if dl.id, dl.plan, dl.wrappers, dl.done = t.id, p, wrappers, called; called > 0 {
		dl.called(&p.steps[called-1], err)
	}
	return dl.run(args, nil)
}

// scalarTopic returns the topic of id, if that is a scalar in its canonical form.
// It may miss one that is there.
func (r *registry) scalarTopic(id any) *topic {
	digest, ok := cache.DigestScalar(id)
	if !ok {
		return nil
	}
	return r.topics.Find(digest.Hash(), func(t *topic) bool { return t.digest == digest && (digest.IsWhole() || t.id.v == id) })
}

// topic returns the topic of id, or nil.
func (r *registry) topic(id AnyID) *topic {
	digest := cache.DigestOf(id.v)
	return r.topics.Get(digest.Hash(), func(t *topic) bool { return t.digest == digest && (digest.IsWhole() || t.id == id) })
}

// findPlan sets the delivery's id and plan. t is the topic of the id, or nil if
// that is not known. It takes the lock only to make a plan.
func (dl *delivery) findPlan(t *topic, rawID any, args []any) (err error) {
	d, isCall := dl.d, dl.kind == kindCall
	if t != nil && !t.id.isPattern() {
		if dl.id, dl.plan = t.id, t.currentPlan(d.epoch.Load(), isCall, args); dl.plan == nil {
			dl.plan = d.makePlan(t, t.id, isCall, args)
		}
		return nil
	}
	if dl.id, err = targetOf(rawID); err != nil {
		return err
	}
	epoch := d.epoch.Load()
	if t = d.topic(dl.id); t == nil {
		if d.needsDeclaration(dl.id) {
			return d.notDeclared(dl.id, visibleIn(dl.ctx))
		}
		var few [4]*topic
		patterns := d.appendPatterns(few[:0], dl.id)
		switch {
		case epoch != d.epoch.Load(): // the two lookups may have seen different versions of a plugin
		case isCall, len(patterns) == 0:
			dl.plan = &emptyPlans[modeOf(dl.id, isCall)]
			return nil
		default:
			t = d.sharedTopic(patterns)
		}
	}
	if t != nil {
		if dl.plan = t.currentPlan(epoch, isCall, args); dl.plan != nil {
			return nil
		}
	}
	dl.plan = d.makePlan(nil, dl.id, isCall, args)
	return nil
}

// currentPlan returns nil if there is none for the types of args.
func (t *topic) currentPlan(epoch uint64, isCall bool, args []any) *plan {
	if !isCall && t.checked.Load() != epoch {
		return nil
	}
	set := t.plans(isCall)
	p := set.first.Load()
	if p != nil && !fastcall.Match(args, p.types) {
		p = t.plan(isCall, args)
	}
	if p == nil || p.madeAt < set.changed.Load() {
		return nil
	}
	return p
}

// plan is currentPlan that may return an outdated one.
func (t *topic) plan(isCall bool, args []any) *plan {
	if p := t.plans(isCall).first.Load(); p == nil || fastcall.Match(args, p.types) {
		return p
	}
	return t.others.Find(cache.HashTypes(0, args), func(p *plan) bool {
		return (p.mode == modeCall) == isCall && fastcall.Match(args, p.types)
	})
}

func (r *registry) appendPatterns(topics []*topic, id AnyID) []*topic {
	if name, ok := id.v.(string); ok {
		return r.patterns.AppendMatches(topics, name)
	}
	return topics
}

func hashTopics(topics []*topic) (hash uint64) {
	for _, t := range topics {
		hash = cache.Mix(hash, t.digest.Hash())
	}
	return hash
}

func (r *registry) sharedTopic(patterns []*topic) *topic {
	return r.shared.Find(hashTopics(patterns), func(t *topic) bool { return slices.Equal(t.patterns, patterns) })
}

// All that follows takes the lock, or needs it.

// makePlan returns the current plan, which it makes if there is none. t is as for findPlan.
func (d *Dispatcher) makePlan(t *topic, id AnyID, isCall bool, args []any) *plan {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.trimCache(); t == nil || t.live == 0 { // and so it may have been dropped
		t = d.topic(id)
	}
	if t != nil {
		d.recheck(t)
	} else if t = d.share(id); t == nil || isCall {
		return &emptyPlans[modeOf(id, isCall)]
	}
	old := t.plan(isCall, args)
	if old != nil && old.madeAt >= t.plans(isCall).changed.Load() {
		return old
	}
	p := d.newPlan(t, modeOf(id, isCall), old, args)
	if p.size <= d.cacheLimit() {
		d.keep(t, old, p)
	}
	return p
}

// discard is for a plan of id with a scope that has been replaced. Nothing has
// outdated it if that scope's steps in it were dead already.
func (d *Dispatcher) discard(id AnyID, p *plan) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if t := d.topic(id); t != nil && p.madeAt >= t.plans(p.mode == modeCall).changed.Load() {
		d.outdate(t, true)
	}
}

// share returns the topic for an id without handlers, or nil if no Pattern hears it.
func (r *registry) share(id AnyID) *topic {
	patterns := r.appendPatterns(nil, id)
	t := r.sharedTopic(patterns)
	if t == nil && patterns != nil {
		t = &topic{patterns: patterns, size: entrySize + elementSize*len(patterns)}
		t.checked.Store(r.epoch.Load())
		r.shared.Add(hashTopics(patterns), t)
		r.cacheSize += t.size
	}
	return t
}

// keep puts p in the place of old, which may be nil.
func (d *Dispatcher) keep(t *topic, old, p *plan) {
	set := t.plans(p.mode == modeCall)
	first, grown := set.first.Load(), p.size
	if old != nil {
		if grown -= old.size; old != first {
			t.others.Delete(old.hash, old)
		}
	}
	t.size, d.cacheSize = t.size+grown, d.cacheSize+grown
	if first != nil && first != old {
		if first.madeAt >= set.changed.Load() {
			t.others.Add(p.hash, p)
			return
		}
		t.others.Add(first.hash, first) // its successor will be made from it
	}
	set.first.Store(p)
	if s := p.only; s != nil && set == &t.emits && s.Caller != nil && !s.Own.TakesID && s.h.topic == t && s.h.scope == nil && d.wrappers.All() == nil {
		t.code.Store(s.h.Code.Load())
		t.caller.Store(s.Caller)
		t.single.Store(p)
		t.sealed.Store(d.tick())
	}
}

func (r *registry) tick() uint64 { r.clock++; return r.clock }

// outdate must precede a change to the handlers of t. The plans for Call need to
// know only of additions, since they pass over the dead.
func (r *registry) outdate(t *topic, callsToo bool) {
	if r.tick(); t.id.isPattern() {
		r.newEpoch()
	}
	if t.emits.changed.Store(r.clock); callsToo {
		t.calls.changed.Store(r.clock)
	}
	t.dropShortcuts()
}

func (t *topic) dropShortcuts() {
	if t.single.Load() != nil {
		t.sealed.Store(0)
		t.single.Store(nil)
		t.caller.Store(nil)
		t.code.Store(fastcall.Code{})
	}
	t.dropTypedPlan()
}

func (t *topic) dropTypedPlan() {
	if p := t.typed.Load(); p != nil {
		t.typed.Store(nil)
		p.onlyCode.Store(fastcall.Code{})
	}
}

// newEpoch must precede a change that may concern any id. Each topic finds out
// whether it does when it is next used.
func (r *registry) newEpoch() {
	r.epoch.Store(r.tick())
	if r.chain.Load() != nil {
		r.barrier.Store(math.MaxUint64)
	} else {
		r.barrier.Store(r.clock)
	}
	for t := range r.typedTopics {
		t.dropTypedPlan()
	}
	r.typedTopics = nil
	r.dropShared()
}

// recheck brings t into the present epoch.
func (r *registry) recheck(t *topic) {
	since, epoch := t.checked.Load(), r.epoch.Load()
	if since == epoch || t.id.isPattern() {
		return
	}
	var few [4]*topic
	patterns := r.appendPatterns(few[:0], t.id)
	hasChanged := func(p *topic) bool { return p.emits.changed.Load() > since }
	if r.wrappedAt > since || !slices.Equal(patterns, t.patterns) || slices.ContainsFunc(patterns, hasChanged) {
		t.patterns = append([]*topic(nil), patterns...)
		r.outdate(t, false)
	} else if t.single.Load() != nil {
		t.sealed.Store(r.tick())
	}
	t.checked.Store(epoch)
}

// Ids and types may come from outside, so plans are a cache that starts afresh at a
// limit. The sizes are estimates, in bytes.
const (
	baseCacheSize       = 2 << 20
	cacheSizePerHandler = 2 << 10
	entrySize           = 384
	elementSize         = 64
)

func (r *registry) cacheLimit() int { return baseCacheSize + cacheSizePerHandler*r.count }

func (r *registry) trimCache() {
	if r.cacheSize <= r.cacheLimit() {
		return
	}
	for _, t := range r.topics.All() {
		r.dropPlans(t)
	}
	r.dropShared()
	r.cacheSize = 0
}

func (r *registry) dropPlans(t *topic) {
	if t.dropShortcuts(); t.size > 0 {
		t.emits.first.Store(nil)
		t.calls.first.Store(nil)
		t.others.Clear()
		r.cacheSize, t.size = r.cacheSize-t.size, 0
	}
}

func (r *registry) dropShared() {
	for _, t := range r.shared.All() {
		r.cacheSize -= t.size
	}
	r.shared.Clear()
}
