package dispatch

import (
	"cmp"
	"slices"
	"sync"

	"github.com/dispatch/dispatch/internal/pattern"
	"github.com/dispatch/dispatch/internal/shrink"
)

// The registry is the record of all handlers. A dispatch does not read it, but
// a route that was built from it; each change drops the routes that it outdates.
// No user code runs while mu is held.
type registry struct {
	mu       sync.Mutex
	topics   shrink.Map[AnyID, *topic]
	patterns pattern.Tree[topic] // the topics whose id is a Pattern
	scopes   shrink.Map[string, *Scope]
	order    order
	count    int // of handlers
}

// A topic is what is registered under one id.
type topic struct {
	handlers []*handler // in no order
	declared *signature
}

// A membership is a handler's place in the registry. The lock guards it.
type membership struct {
	state    state
	position position
	slot     int // in its topic's handlers
	scope    *Scope
	prepend  bool
	before   *handler // until it is installed
}

type state uint8

const (
	pending state = iota // its Load has not finished
	installed
	gone
)

func (d *Dispatcher) add(scope *Scope, rawID, fn any, opts []HandlerOption) (*Handle, error) {
	id, err := IDOf(rawID)
	if err != nil {
		return nil, err
	}
	h, err := d.newHandler(scope, id, fn, opts)
	if err != nil {
		return nil, err
	}
	if err := d.admit(scope, h); err != nil {
		return nil, err
	}
	return &Handle{handler: h}, nil
}

// admit adds all of the handlers, or none.
func (d *Dispatcher) admit(scope *Scope, handlers ...*handler) error {
	var refusal func() error
	d.change(func() bool {
		if scope != nil && scope.state == gone {
			refusal = scope.closedError
			return false
		}
		if refusal = d.checkDeclared(handlers); refusal != nil {
			return false
		}
		loading := scope != nil && scope.state == pending
		for _, h := range handlers {
			if scope != nil {
				scope.adopt(h)
			}
			if !loading {
				d.install(h, nil)
			}
		}
		return !loading
	})
	if refusal != nil {
		return refusal()
	}
	return nil
}

func (d *Dispatcher) remove(h *handler) (removed bool) {
	d.change(func() bool {
		was := h.state
		if was != gone {
			removed = h.callsLeft.Swap(0) != 0
			d.uninstall(h)
		}
		return was == installed
	})
	return removed
}

// change runs edit under the lock, and then the watchers if edit reports that
// the set of handlers has changed.
func (d *Dispatcher) change(edit func() (changed bool)) {
	d.mu.Lock()
	changed := edit()
	d.mu.Unlock()
	if !changed {
		return
	}
	for _, watcher := range d.watchers.list() {
		if p := protect(*watcher); p != nil {
			d.logPanic(p, p)
		}
	}
}

// install puts h where its options say or, failing that, after the given
// position; nil means last.
func (d *Dispatcher) install(h *handler, after *position) {
	switch {
	case h.before != nil && h.before.state == installed:
		h.info.Priority, after = h.before.info.Priority, h.before.position.prev
	case h.prepend && after == nil:
		after = d.order.front()
	}
	d.order.insert(&h.position, after)
	t := d.topic(h.id)
	h.position.handler, h.before, h.slot, h.state = h, nil, len(t.handlers), installed
	t.handlers = append(t.handlers, h)
	d.count++
	d.routes.drop(h.id)
}

// uninstall takes h out of the registry. A dispatch that has begun still calls
// it, unless callsLeft is zeroed too.
func (d *Dispatcher) uninstall(h *handler) {
	if h.scope != nil {
		h.scope.handlers.Delete(h)
	}
	was := h.state
	if h.state = gone; was != installed {
		return
	}
	d.order.remove(&h.position)
	t := d.topics.Get(h.id)
	last := len(t.handlers) - 1
	t.handlers[h.slot] = t.handlers[last]
	t.handlers[h.slot].slot = h.slot
	t.handlers = slices.Delete(t.handlers, last, last+1)
	if len(t.handlers) < cap(t.handlers)/4 {
		t.handlers = append([]*handler(nil), t.handlers...)
	}
	if len(t.handlers) == 0 && t.declared == nil {
		d.setTopic(h.id, nil)
	}
	d.count--
	d.routes.drop(h.id)
}

// topic returns the topic of id, which it makes if there is none.
func (r *registry) topic(id AnyID) *topic {
	t := r.topics.Get(id)
	if t == nil {
		t = new(topic)
		r.setTopic(id, t)
	}
	return t
}

func (r *registry) setTopic(id AnyID, t *topic) {
	if t == nil {
		r.topics.Delete(id)
	} else {
		r.topics.Set(id, t)
	}
	if p, ok := id.v.(Pattern); ok {
		r.patterns.Set(string(p), t)
	}
}

// hearing returns the topics whose handlers hear id.
func (r *registry) hearing(id AnyID) (topics []*topic) {
	if t := r.topics.Get(id); t != nil {
		topics = append(topics, t)
	}
	if name, ok := id.v.(string); ok {
		topics = r.patterns.AppendMatches(topics, name)
	}
	return topics
}

func (r *registry) sortForDelivery(handlers []*handler) {
	r.order.settle()
	slices.SortFunc(handlers, func(a, b *handler) int {
		return cmp.Or(cmp.Compare(b.info.Priority, a.info.Priority), cmp.Compare(a.position.label, b.position.label))
	})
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
	return slices.ContainsFunc(d.hearing(key), func(t *topic) bool { return len(t.handlers) > 0 })
}

// Handlers returns all handlers, of every id, in the order of delivery.
func (d *Dispatcher) Handlers() []HandlerInfo {
	d.mu.Lock()
	handlers := slices.Collect(d.order.handlers())
	d.sortForDelivery(handlers)
	d.mu.Unlock()
	infos := make([]HandlerInfo, len(handlers))
	for i, h := range handlers {
		infos[i] = h.describe()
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
	return d.watchers.add(d, &fn, func() {})
}
