package dispatch

import (
	"cmp"
	"sync"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/occupancy"
	"github.com/dispatch/dispatch/internal/order"
	"github.com/dispatch/dispatch/internal/pattern"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/shrink"
)

// The registry is the record of all handlers. Changes to it hold mu, and no user
// code runs while that is held. The first group of fields is read without it.
type registry struct {
	topics   cache.Table[topic]
	epoch    atomic.Uint64        // the time of the last change that may concern any id
	barrier  atomic.Uint64        // the epoch, or the end of time while there is a chain
	chain    atomic.Pointer[link] // the middleware, linked for Emit and Post
	patterns pattern.Tree[topic]  // the topics whose id is a Pattern
	shared   cache.Table[topic]   // those of the ids that only Patterns hear
	addedAt  atomic.Uint64        // the time at which the latest handler was installed

	mu           sync.Mutex
	clock        uint64 // ticks at each change
	wrappedAt    uint64 // the last change to the Wrappers
	replacedAt   uint64 // the last reload
	count        int    // of handlers
	cacheSize    int
	scopes       shrink.Map[string, *Scope]
	declarations []*topic // in the order of declaration
	spare        *topic   // see retire
	typedTopics  map[*topic]bool
	line         order.Line
	graph        *order.Graph[*handler] // nil until a handler wishes for a place
}

// A membership is a handler's place in the registry. The lock guards what changes.
type membership struct {
	state       state
	prepend     bool
	isNamed     bool
	scope       *Scope
	count       *occupancy.Count // the scope's
	topic       *topic
	installedAt uint64
	position    order.Position
	before      *handler // until it is installed
	wishes      *order.Wishes
}

type state uint8

const (
	pending state = iota // its Load has not finished
	installed
	gone
)

// A refusal is found under the lock and put into words after it, because to
// print an id may call its String method.
type refusal func() error

func (d *Dispatcher) add(scope *Scope, rawID, fn any, opts []HandlerOption) (*Handle, error) {
	id, err := IDOf(rawID)
	if err != nil {
		return nil, err
	}
	h, err := d.newHandler(scope, id, fn, opts)
	if err != nil {
		return nil, err
	}
	placed, _ := fn.(seam.Handler)
	if err := d.admit(scope, placed.Visible, h); err != nil {
		return nil, err
	}
	return &h.handle, nil
}

// admit adds all of the handlers, or none. visible is as for withSuggestion.
func (d *Dispatcher) admit(scope *Scope, visible func(string) bool, handlers ...*handler) error {
	for _, h := range handlers {
		if d.needsDeclaration(h.id) && d.topic(h.id) == nil {
			return d.notDeclared(h.id, visible)
		}
	}
	var warnings []func()
	err := d.change(func() (changed bool, no refusal) {
		if scope != nil && scope.state == gone {
			return false, scope.closedError
		}
		if no = d.check(handlers); no != nil {
			return false, no
		}
		loading := scope != nil && scope.state == pending
		for _, h := range handlers {
			if scope != nil {
				scope.adopt(h)
			}
			if !loading {
				d.install(h, nil)
			}
			if declared := d.declared(h.id); declared != nil && declared.about.Deprecated != "" {
				warnings = append(warnings, func() {
					d.Logger().Warn("dispatch: a handler was added to a deprecated id", "id", h.id.String(), "handler", h.info.label(), "deprecated", declared.about.Deprecated)
				})
			}
		}
		return !loading, nil
	})
	for _, warn := range warnings {
		warn()
	}
	return err
}

// check returns why handlers, which are of one scope, cannot be installed.
func (d *Dispatcher) check(handlers []*handler) refusal {
	for _, h := range handlers {
		if no := h.checkAgainst(d.declared(h.id)); no != nil {
			return no
		}
	}
	return d.checkLoops(handlers)
}

func (d *Dispatcher) remove(h *handler) (removed bool) {
	d.change(func() (changed bool, _ refusal) {
		was := h.state
		if was != gone {
			removed = h.kill()
			d.uninstall(h)
		}
		return was == installed, nil
	})
	return removed
}

// change runs edit under the lock, and then the watchers if edit reports that
// the set of handlers has changed.
func (d *Dispatcher) change(edit func() (changed bool, no refusal)) error {
	d.mu.Lock()
	epoch := d.epoch.Load()
	changed, no := edit()
	if epoch != d.epoch.Load() {
		d.newEpoch() // for those who have looked at the Patterns in the meantime
	}
	d.trimCache()
	d.mu.Unlock()
	if no != nil {
		return no()
	}
	if !changed {
		return nil
	}
	for _, watcher := range d.watchers.All() {
		if p := protect(watcher); p != nil {
			d.logPanic(p, p)
		}
	}
	return nil
}

// install puts h where its options say or, failing that, after the given
// position; nil means last.
func (r *registry) install(h *handler, after *order.Position) {
	switch {
	case h.before != nil && h.before.state == installed:
		h.info.Priority, after = h.before.info.Priority, h.before.position.Previous()
	case h.prepend && after == nil:
		after = r.line.Front()
	}
	r.line.Insert(&h.position, after)
	t := r.makeTopic(h.id)
	r.outdate(t, true)
	h.before, h.state, h.topic, h.installedAt = nil, installed, t, r.clock
	r.addedAt.Store(r.clock)
	t.handlers = append(t.handlers, h)
	if h.wishes != nil {
		t.wishful++
	}
	t.live++
	t.peak = max(t.peak, t.live)
	r.count++
}

// uninstall takes h out of the registry. A dispatch that has begun still calls
// it, unless it is killed too.
func (r *registry) uninstall(h *handler) {
	if h.scope != nil {
		h.scope.handlers.Delete(h)
	}
	if r.graph != nil {
		r.graph.Remove(h)
	}
	was := h.state
	if h.state, h.before = gone, nil; was != installed {
		return
	}
	h.position.Remove()
	t := h.topic
	h.topic = nil
	r.outdate(t, false)
	if h.wishes != nil {
		t.wishful--
	}
	r.count--
	if t.live--; t.live == 0 && t.declared == nil {
		r.retire(t)
	} else if 2*t.live <= len(t.handlers) {
		r.compact(t)
	}
}

// compact drops the handlers that are gone. Plans may still hold the old slice.
func (r *registry) compact(t *topic) {
	r.outdate(t, true)
	t.handlers = t.appendHandlersSince(make([]*handler, 0, t.live+1), 0)
	if t.live < t.peak/4 { // outdated plans would hold far more than is left
		r.dropPlans(t)
		t.peak = t.live
	}
}

// snapshot returns the handlers for use without the lock: any that is gone is dead.
func (t *topic) snapshot() []*handler {
	if t.holdsReplaced {
		t.handlers, t.holdsReplaced = t.appendHandlersSince(nil, 0), false
	}
	return t.handlers
}

// appendHandlersSince appends the handlers that were installed after a time.
func (t *topic) appendHandlersSince(handlers []*handler, time uint64) []*handler {
	first := len(t.handlers)
	for first > 0 && t.handlers[first-1].installedAt > time {
		first--
	}
	for _, h := range t.handlers[first:] {
		if h.state == installed {
			handlers = append(handlers, h)
		}
	}
	return handlers
}

// makeTopic returns the topic of id, which it makes if there is none.
func (r *registry) makeTopic(id AnyID) *topic {
	digest := cache.DigestOf(id.v)
	if t := r.topics.Check(digest.Hash(), func(t *topic) bool { return t.id == id }); t != nil {
		return t
	}
	t := &topic{id: id, digest: digest}
	r.topics.Add(digest.Hash(), t)
	if p, ok := id.v.(Pattern); ok {
		r.newEpoch()
		r.patterns.Set(string(p), t)
	}
	return t
}

// retire is for a topic that has lost its last handler. That of a string is kept
// until the next one retires, for a handler with Once is often followed by another.
func (r *registry) retire(t *topic) {
	r.dropPlans(t)
	t.handlers, t.peak = nil, 0
	if id, ok := t.id.v.(string); ok && len(id) <= 2*cache.MaxShort {
		if t, r.spare = r.spare, t; t == nil || t == r.spare || t.isKnown() {
			return
		}
	}
	r.outdate(t, true)
	r.dropPlans(t)
	r.topics.Delete(t.digest.Hash(), t)
	if p, ok := t.id.v.(Pattern); ok {
		r.patterns.Set(string(p), nil)
	}
}

func (t *topic) isKnown() bool { return t.live > 0 || t.declared != nil }

// compare puts first the handler that runs first, wishes aside.
func (r *registry) compare(a, b *handler) int {
	if a.info.Priority != b.info.Priority {
		return cmp.Compare(b.info.Priority, a.info.Priority)
	}
	return r.line.Compare(&a.position, &b.position)
}

// ownHandlers returns the handlers of id itself, with some that are dead, and
// whether it has any or is declared. The caller must not change the slice.
func (r *registry) ownHandlers(id AnyID) (handlers []*handler, isKnown bool) {
	if id.v == nil || r.topic(id) == nil {
		return nil, false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if t := r.topic(id); t != nil {
		return t.snapshot(), t.isKnown()
	}
	return nil, false
}

// hearing returns the handlers that hear id, in the order of delivery.
func (r *registry) hearing(id AnyID) []*handler {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.inOrder(cmp.Or(r.topic(id), new(topic)), r.appendPatterns(nil, id))
}

// inOrder returns the handlers of the topics in the order of delivery.
func (r *registry) inOrder(own *topic, patterns []*topic) []*handler {
	handlers := own.appendHandlersSince(nil, 0)
	for _, t := range patterns {
		handlers = t.appendHandlersSince(handlers, 0)
	}
	return r.sortByWishes(handlers)
}

func (r *registry) allHandlers() []*handler {
	handlers := make([]*handler, 0, r.count)
	for _, t := range r.topics.All() {
		handlers = t.appendHandlersSince(handlers, 0)
	}
	return handlers
}

// stringIDs returns the plain strings that have handlers or are declared.
func (r *registry) stringIDs() (ids []string) {
	r.mu.Lock()
	for _, t := range r.topics.All() {
		if id, ok := t.id.v.(string); ok && t.isKnown() {
			ids = append(ids, id)
		}
	}
	r.mu.Unlock()
	return ids
}

// Has reports whether some handler hears id, those of Patterns included.
// For a Pattern it reports whether a handler was added under that very Pattern.
func (d *Dispatcher) Has(id any) bool {
	key, err := IDOf(id)
	if err != nil {
		return false
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	t := d.topic(key)
	return t != nil && t.live > 0 || d.appendPatterns(nil, key) != nil
}

// Handlers returns all handlers, of every id, in the order of delivery.
func (d *Dispatcher) Handlers() []HandlerInfo {
	d.mu.Lock()
	handlers := d.sortByWishes(d.allHandlers())
	d.mu.Unlock()
	infos := make([]HandlerInfo, len(handlers))
	for i, h := range handlers {
		infos[i] = *h.describe()
	}
	return infos
}

// Watch calls fn after each change to the set of handlers, whatever its cause,
// on the goroutine that made it. A Load or Close is one change. fn may use the
// dispatcher, and may run on several goroutines at once. Its panic is logged.
func (d *Dispatcher) Watch(fn func()) *Handle {
	if fn == nil {
		return new(Handle)
	}
	return &Handle{unhook: d.watchers.Add(&d.mu, fn, func() {})}
}
