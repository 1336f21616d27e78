package dispatch

import (
	"reflect"
	"strings"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/fastcall"
)

// A route is the handlers that hear one id, as they were when it was built,
// and the plans made for them so far.
type route struct {
	digest cache.Digest // of the id
	// To have single call singleCode is all that Emit has to do for the types of
	// the first plan, where that is one call and there is no middleware. Both
	// are set at most once, the code first.
	single     atomic.Pointer[fastcall.Caller]
	singleCode fastcall.Code
	// cached is set while the route is in the cache. A change to its handlers
	// ends that, so until then none of them has been removed.
	cached atomic.Bool
	first  [2]atomic.Pointer[plan] // for Emit or Post, and for Call; most ids need no other
	others cache.Table[plan]

	d        *Dispatcher
	id       AnyID
	handlers []*handler // in the order of delivery
	declared *signature

	// The lock guards these.
	size   int
	onDrop []func()
}

// A routeCache holds routes for lookup without the lock, which its writers hold.
//
// Ids and keys may come from outside, so it is bounded. An id that has handlers
// gets its route and first plans for free, since those grow only with the
// handlers. All else counts toward a size at which the cache starts afresh.
type routeCache struct {
	table cache.Table[route]
	size  int
}

// Sizes are estimates, in bytes.
const (
	cacheSize           = 2 << 20
	cacheSizePerHandler = 256
	entrySize           = 256
	elementSize         = 32
)

// route returns the route of the id.
func (d *Dispatcher) route(id any) (*route, error) {
	if r := d.routes.lookup(id); r != nil {
		return r, nil
	}
	return d.resolve(id)
}

// lookup returns the route of id, if that is a scalar in its canonical form and
// has one. Only valid ids are cached, so one that is found needs no check.
func (c *routeCache) lookup(id any) *route {
	digest, ok := cache.DigestScalar(id)
	if !ok {
		return nil
	}
	return c.table.Find(digest.Hash(), func(r *route) bool { return r.digest == digest && (digest.IsWhole() || r.id.v == id) })
}

func (c *routeCache) find(id AnyID) *route {
	return c.table.Find(cache.DigestOf(id.v).Hash(), func(r *route) bool { return r.id == id })
}

// resolve is route for an id that has another canonical form, or no route yet.
func (d *Dispatcher) resolve(rawID any) (*route, error) {
	id, err := targetOf(rawID)
	if err != nil {
		return nil, err
	}
	if r := d.routes.find(id); r != nil {
		return r, nil
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if r := d.routes.find(id); r != nil {
		return r, nil
	}
	return d.newRoute(id), nil
}

func (d *Dispatcher) newRoute(id AnyID) *route {
	r := &route{d: d, id: id, digest: cache.DigestOf(id.v)}
	if name, ok := id.v.(string); ok {
		r.id.v = strings.Clone(name) // it may be a slice of a large buffer
	}
	for _, t := range d.hearing(id) {
		r.handlers = append(r.handlers, t.handlers...)
	}
	d.sortForDelivery(r.handlers)

	switch t, v := d.topics.Get(id), reflect.ValueOf(id.v); {
	case t != nil:
		r.declared = t.declared
		r.size = elementSize * (len(r.handlers) - len(t.handlers))
	case v.Kind() == reflect.String:
		r.size = entrySize + elementSize*len(r.handlers) + v.Len()
	case v.CanInt() || v.CanUint() || v.Type().Size() == 0:
		r.size = entrySize
	default:
		return r // nobody listens, and to keep the id might keep much else
	}
	if d.routes.reserve(r.size, d.count) {
		r.cached.Store(true)
		d.routes.table.Add(r.digest.Hash(), r)
	}
	return r
}

// reserve makes room for size more bytes, and reports whether that can be done.
func (c *routeCache) reserve(size, handlers int) bool {
	limit := cacheSize + cacheSizePerHandler*handlers
	if size > limit {
		return false
	}
	if size > 0 && c.size+size > limit {
		c.dropAll()
	}
	c.size += size
	return true
}

// grow accounts for something that is to be kept in r, and reports whether r
// is still cached and has room for it.
func (r *route) grow(size int) bool {
	c := &r.d.routes
	if !r.cached.Load() || !c.reserve(size, r.d.count) {
		return false
	}
	if !r.cached.Load() { // making room has dropped it
		c.size -= size
		return false
	}
	r.size += size
	return true
}

// drop forgets the routes that a change to the handlers of id outdates.
func (c *routeCache) drop(id AnyID) {
	if id.isPattern() {
		c.dropAll()
	} else if r := c.find(id); r != nil {
		c.table.Delete(r.digest.Hash(), r)
		c.size -= r.size
		r.retire()
	}
}

func (c *routeCache) dropAll() {
	for _, r := range c.table.All() {
		r.retire()
	}
	c.table.Clear()
	c.size = 0
}

func (r *route) retire() {
	for _, forget := range r.onDrop {
		forget()
	}
	r.onDrop = nil
	r.cached.Store(false)
}

// plan returns the plan for the types of args.
func (r *route) plan(isCall bool, args []any) *plan {
	first := &r.first[0]
	if isCall {
		first = &r.first[1]
	}
	if p := first.Load(); p != nil && p.isFor(args) {
		return p
	}
	return r.otherPlan(first, isCall, args)
}

func (r *route) otherPlan(first *atomic.Pointer[plan], isCall bool, args []any) *plan {
	m := modeEmit
	if isCall {
		m = modeCall
	} else if r.id.isByType() {
		m = modePost
	}
	sum := uint64(m)
	for _, arg := range args {
		sum = sum*0x100000001b3 + uint64(fastcall.TypeID(arg))
	}
	hash := cache.Mix(sum, uint64(len(args)))
	matches := func(p *plan) bool { return p.mode == m && p.isFor(args) }
	if p := r.others.Find(hash, matches); p != nil {
		return p
	}

	p := r.newPlan(m, args)
	r.d.mu.Lock()
	defer r.d.mu.Unlock()
	switch known := first.Load(); {
	case known == nil && len(args) <= maxFreeArguments && r.d.topics.Get(r.id) != nil:
		first.Store(p)
		if r.d.middleware.list() == nil {
			p.setSingle()
		}
	case known != nil && matches(known), r.others.Find(hash, matches) != nil:
		// Another goroutine was quicker.
	case !r.grow(p.size):
	case known == nil:
		first.Store(p)
	default:
		r.others.Add(hash, p)
	}
	return p
}

// A plan holds its tuple's types, and a tuple from outside may have millions.
const maxFreeArguments = 16
