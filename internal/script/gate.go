package script

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/seam"
)

// A gate decides who may run code in an engine.
//
// The calls that have entered form a stack, and only the top one runs. While it
// is out in Go code it admits guests, one at a time: calls that carry its
// context, that run one of its callbacks, or that come from its goroutine.
// Every other call is a guest of idle, and so waits for the stack to empty.
type gate struct {
	serial  uint64               // tells this gate's marks from those of others
	visible func(id string) bool // the ids that errors of its calls may suggest
	idle    call                 // the bottom of the stack, which is always out
	current *call                // the top; only its goroutine may look
	// stack lets a goroutine find its call from the level in its mark.
	stack [bridge.MaxDepth + 1]*call
}

// A mark is a gate's serial number followed by a call's level.
const levelBits = 7

var lastSerial atomic.Uint64

// A call is one entry into the engine.
type call struct {
	ctx      context.Context
	ancestry ancestry // of ctx
	deadline
	host  *call // whose guest it is; nil for idle
	level int   // in the stack
	depth int   // as bridge.Depth counts, through other scripts too
	// outerDepth is the depth of the call at the bottom of its stack.
	outerDepth int
	handling   *handling // nil unless it runs a handler

	// seat holds a token while a guest is in, or is the next to go in.
	seat chan struct{}
	// engine is locked by the call except while it is out, and then by a guest.
	engine sync.Mutex
	over   atomic.Bool
	// completed says that the call was over before its context ended.
	completed atomic.Bool
}

// A deadline is when a call must end, and who says so.
type deadline struct {
	at time.Time
	// timeout is the WithTimeout that set it, or 0 if the caller's context did.
	timeout time.Duration
}

func newDeadline(ctx context.Context, timeout time.Duration) deadline {
	at := time.Now().Add(timeout)
	if limit, ok := ctx.Deadline(); ok && limit.Before(at) {
		return deadline{at: limit}
	}
	return deadline{at, timeout}
}

// explain returns the text of ended, a context's error, with the limit that fired.
func (d deadline) explain(ended error) string {
	switch {
	case ended != context.DeadlineExceeded:
		return ended.Error()
	case d.timeout == 0:
		return ended.Error() + " (the deadline of the caller's context)"
	}
	return ended.Error() + " (WithTimeout is " + d.timeout.String() + ")"
}

func newGate(visible func(id string) bool) *gate {
	g := &gate{serial: lastSerial.Add(1), visible: visible, idle: call{seat: make(chan struct{}, 1)}}
	g.current, g.stack[0] = &g.idle, &g.idle
	return g
}

// carried returns the call that ctx derives from, or nil.
func (g *gate) carried(ctx context.Context) *call {
	c, _ := ctx.Value(g).(*call)
	return c
}

// enter runs f on top of the stack, by the deadline. origin, if not nil, is the
// call that gave away the callback which f runs.
func (g *gate) enter(ctx context.Context, limit deadline, origin *call, f func(*call)) error {
	host := &g.idle
	if carried := g.carried(ctx); carried != nil && carried.governs(ctx) {
		host = carried
	}
	host, err := g.admit(ctx, limit, deeper(host, origin))
	if err != nil {
		return err
	}
	defer host.dismissGuest()
	return g.occupy(ctx, limit, host, f)
}

// whenIdle runs f with the engine to itself, however long that takes, unless
// ctx ends first. f may occupy the gate as a guest of idle.
func (g *gate) whenIdle(ctx context.Context, f func()) error {
	if !g.idle.trySeat() {
		select {
		case g.idle.seat <- struct{}{}:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	g.idle.engine.Lock()
	defer g.idle.dismissGuest()
	f()
	return nil
}

// occupy runs f as the guest of host, which has admitted the caller.
func (g *gate) occupy(ctx context.Context, limit deadline, host *call, f func(*call)) error {
	c := &call{seat: make(chan struct{}, 1), deadline: limit, host: host, level: host.level + 1, depth: bridge.Depth(ctx) + 1}
	carried := g.carried(ctx)
	if carried != nil && !carried.governs(ctx) {
		// Work that was left for later, as by a queue, is not nested.
		c.depth = carried.outerDepth
	}
	c.depth = max(c.depth, host.depth+1)
	c.outerDepth = cmp.Or(host.outerDepth, c.depth)
	if c.depth > bridge.MaxDepth {
		return bridge.ErrTooDeep
	}
	c.ancestry.begin(ctx, carried)
	defer c.begin(context.WithValue(seam.WithVisible(bridge.WithDepth(&c.ancestry, c.depth), g.visible), g, c))()
	if err := c.err(); err != nil {
		return Errorf(err, "%s", c.explain(err))
	}

	c.engine.Lock()
	g.current, g.stack[c.level] = c, c
	defer func() {
		g.current, g.stack[c.level] = host, nil
		c.handling = nil // a callback may keep c for long
		c.completed.Store(c.ctx.Err() == nil)
		c.over.Store(true)
		c.engine.Unlock()
	}()
	mark(g.serial<<levelBits|uint64(c.level), func() { f(c) })
	return nil
}

// admit waits until the caller is the guest of host, or of a call that stands
// in for it, and returns that call with its seat and its engine taken.
func (g *gate) admit(ctx context.Context, limit deadline, host *call) (*call, error) {
	for {
		if !host.trySeat() {
			// The guest may be a call further down this very goroutine.
			own := findMark(func(n uint64) bool { return n>>levelBits == g.serial })
			host = deeper(host, g.stack[own&(1<<levelBits-1)])
			if err := host.awaitSeat(ctx, limit); err != nil {
				return nil, err
			}
		}
		host.engine.Lock() // until host goes out or ends, which its deadline bounds
		if !host.over.Load() {
			return host, nil
		}
		host.dismissGuest()
		host = host.host
	}
}

// deeper returns whichever is nearer the top of the stack. A call that is over
// stands for its host. b may be nil.
func deeper(a, b *call) *call {
	if a = a.live(); b == nil {
		return a
	}
	if b = b.live(); b.level > a.level {
		return b
	}
	return a
}

func (c *call) live() *call {
	for c.over.Load() {
		c = c.host
	}
	return c
}

func (c *call) isIdle() bool { return c.host == nil }

// governs reports whether ctx, which has c's values, still ends with c.
func (c *call) governs(ctx context.Context) bool {
	limit, ok := ctx.Deadline()
	return ok && !limit.After(c.at) && !c.over.Load()
}

// outlived reports whether ctx has ended only because it is that of a call which
// has returned.
func (g *gate) outlived(ctx context.Context) bool {
	c := g.carried(ctx)
	limit, _ := ctx.Deadline()
	return c != nil && c.completed.Load() && limit.Equal(c.at) && ctx.Err() == context.Canceled
}

func (c *call) trySeat() bool {
	select {
	case c.seat <- struct{}{}:
		return true
	default:
		return false
	}
}

func (c *call) awaitSeat(ctx context.Context, limit deadline) error {
	if c.trySeat() {
		return nil
	}
	ctx, cancel := context.WithDeadline(ctx, limit.at)
	defer cancel()
	select {
	case c.seat <- struct{}{}:
		return nil
	case <-ctx.Done():
		return Errorf(ctx.Err(), "waiting for another call to leave the script: %s", limit.explain(ctx.Err()))
	}
}

func (c *call) dismissGuest() {
	c.engine.Unlock()
	<-c.seat
}

// begin gives c a context that ends no later than its host's, and returns the
// func that releases it.
func (c *call) begin(ctx context.Context) (release func()) {
	host := c.host
	if !host.isIdle() && !host.at.After(c.at) {
		c.deadline = host.deadline
	}
	var cancel context.CancelFunc
	if c.ctx, cancel = context.WithDeadline(ctx, c.at); host.isIdle() {
		return cancel
	}
	stop := context.AfterFunc(host.ctx, func() {
		if host.ctx.Err() == context.Canceled { // a deadline must not pass for this
			cancel()
		}
	})
	return func() {
		stop()
		cancel()
	}
}

// err returns why c must end, if it must. Contexts hear of a deadline or of a
// host's end a moment late, so it asks the clock and the hosts too.
func (c *call) err() error {
	for outer := c; !outer.isIdle(); outer = outer.host {
		if err := outer.ctx.Err(); err != nil {
			return err
		}
	}
	if time.Until(c.at) <= 0 {
		return context.DeadlineExceeded
	}
	return nil
}

// stepOut opens the running call to guests until its stepIn. All code of the
// user's runs between the two, since any of it may dispatch to the script.
func (g *gate) stepOut() *call {
	c := g.current
	c.engine.Unlock()
	return c
}

func (c *call) stepIn() { c.engine.Lock() }
