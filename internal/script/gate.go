package script

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dispatch/dispatch/internal/bridge"
)

// A gate decides who may run code in an engine.
//
// The calls that have entered form a stack, and only the top one runs. While it
// is out in Go code it admits guests, one at a time: calls that carry its
// context, that run one of its callbacks, or that come from its goroutine.
// Every other call is a guest of idle, and so waits for the stack to empty.
type gate struct {
	serial  uint64 // tells this gate's marks from those of others
	idle    call   // the bottom of the stack, which is always out
	current *call  // the top; only its goroutine may look
	// stack lets a goroutine find its call from the level in its mark.
	stack [bridge.MaxDepth + 1]*call
}

// A mark is a gate's serial number followed by a call's level.
const levelBits = 7

var lastSerial atomic.Uint64

// A call is one entry into the engine.
type call struct {
	ctx      context.Context
	deadline time.Time
	host     *call // whose guest it is; nil for idle
	level    int   // in the stack
	depth    int   // as bridge.Depth counts, through other scripts too

	// seat holds a token while a guest is in, or is the next to go in.
	seat chan struct{}
	// engine is locked by the call except while it is out, and then by a guest.
	engine sync.Mutex
	over   atomic.Bool
}

func newGate() *gate {
	g := &gate{serial: lastSerial.Add(1), idle: call{seat: make(chan struct{}, 1)}}
	g.current, g.stack[0] = &g.idle, &g.idle
	return g
}

// enter runs f on top of the stack, within timeout. origin, if not nil, is the
// call that gave away the callback which f runs.
func (g *gate) enter(ctx context.Context, timeout time.Duration, origin *call, f func(*call)) error {
	c := &call{seat: make(chan struct{}, 1), depth: bridge.Depth(ctx) + 1}
	carried, _ := ctx.Value(g).(*call)
	if carried != nil && !carried.governs(ctx) {
		// Work that was left for later, as by a queue, is not nested.
		c.depth, carried = carried.depth, nil
	}
	c.deadline = time.Now().Add(timeout)
	if limit, ok := ctx.Deadline(); ok && limit.Before(c.deadline) {
		c.deadline = limit
	}

	host, err := g.admit(ctx, c.deadline, deeper(deeper(&g.idle, carried), origin))
	if err != nil {
		return err
	}
	defer host.dismissGuest()
	c.host, c.level, c.depth = host, host.level+1, max(c.depth, host.depth+1)
	if c.depth > bridge.MaxDepth {
		return bridge.ErrTooDeep
	}
	defer c.begin(context.WithValue(bridge.WithDepth(ctx, c.depth), g, c))()
	if err := c.err(); err != nil {
		return err
	}

	c.engine.Lock()
	g.current, g.stack[c.level] = c, c
	defer func() {
		g.current, g.stack[c.level] = host, nil
		c.over.Store(true)
		c.engine.Unlock()
	}()
	mark(g.serial<<levelBits|uint64(c.level), func() { f(c) })
	return nil
}

// admit waits until the caller is the guest of host, or of a call that stands
// in for it, and returns that call with its seat and its engine taken.
func (g *gate) admit(ctx context.Context, deadline time.Time, host *call) (*call, error) {
	for {
		if !host.trySeat() {
			// The guest may be a call further down this very goroutine.
			own := findMark(func(n uint64) bool { return n>>levelBits == g.serial })
			host = deeper(host, g.stack[own&(1<<levelBits-1)])
			if err := host.awaitSeat(ctx, deadline); err != nil {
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
	return ok && !limit.After(c.deadline) && !c.over.Load()
}

func (c *call) trySeat() bool {
	select {
	case c.seat <- struct{}{}:
		return true
	default:
		return false
	}
}

func (c *call) awaitSeat(ctx context.Context, deadline time.Time) error {
	if c.trySeat() {
		return nil
	}
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	select {
	case c.seat <- struct{}{}:
		return nil
	case <-ctx.Done():
		return Errorf(ctx.Err(), "waiting for another call to leave the script: %v", ctx.Err())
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
	if !host.isIdle() && host.deadline.Before(c.deadline) {
		c.deadline = host.deadline
	}
	var cancel context.CancelFunc
	if c.ctx, cancel = context.WithDeadline(ctx, c.deadline); host.isIdle() {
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
	if time.Until(c.deadline) <= 0 {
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
