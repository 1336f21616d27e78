// Package occupancy counts the dispatches that use a scope's handlers, and cleans
// up after the last of them.
package occupancy

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// A Count is how many dispatches are inside a scope's handlers, how many are on
// their way to one, and how the scope has ended. The scope is vacant once it has
// ended and nobody can be in its handlers again.
//
// The zero Count is that of an open scope. It is safe for concurrent use.
type Count struct {
	word     atomic.Uint64 // all three, so that whoever makes the last change sees it
	listedIn uint64        // see Path.Prepend

	mu       sync.Mutex
	release  func()
	deferred []func() error
	isVacant bool
	errs     []error
	done     chan struct{}
}

const (
	inside   = 1 << 0
	coming   = 1 << 31
	replaced = 1 << 62
	closed   = 1 << 63
)

func (c *Count) add(delta int64) {
	if word := c.word.Add(uint64(delta)); word >= replaced {
		c.settle(word)
	}
}

// Enter counts a dispatch that is about to use a handler, and reports whether the
// scope is still open. If not, only a dispatch that is inside already may go on.
// Either way Leave must follow. c may be nil.
func (c *Count) Enter() (open bool) { return c == nil || c.word.Add(inside) < replaced }

// Leave undoes Enter.
func (c *Count) Leave() {
	if c != nil {
		c.add(-inside)
	}
}

// Close ends a scope whose handlers are dead.
func (c *Count) Close() { c.settle(c.word.Or(closed) | closed) }

// Replace ends a scope whose handlers the Visits that have begun still call.
// release runs as soon as the scope is vacant, and must not wait for anything.
func (c *Count) Replace(release func()) {
	c.mu.Lock()
	c.release = release
	c.mu.Unlock()
	c.settle(c.word.Or(replaced) | replaced)
}

// settle starts the cleanup, if word is that of a vacant scope. Those that are on
// their way to the handlers of a closed scope will skip them.
func (c *Count) settle(word uint64) {
	if word != replaced && (word < closed || word%coming != 0) {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.isVacant {
		return
	}
	if c.release != nil {
		c.release()
	}
	deferred, done := c.deferred, c.doneChannel()
	if c.isVacant, c.release, c.deferred = true, nil, nil; deferred == nil {
		close(done)
		return
	}
	go func() {
		defer close(done)
		for _, fn := range deferred {
			defer c.run(fn)
		}
	}()
}

func (c *Count) doneChannel() chan struct{} {
	if c.done == nil {
		c.done = make(chan struct{})
	}
	return c.done
}

// Defer has fn run when the scope is vacant, before the funcs that were deferred
// earlier and on one goroutine with them. If it is vacant now, Defer runs fn.
func (c *Count) Defer(fn func() error) {
	c.mu.Lock()
	isLate := c.isVacant
	if !isLate {
		c.deferred = append(c.deferred, fn)
	}
	c.mu.Unlock()
	if isLate {
		c.run(fn)
	}
}

func (c *Count) run(fn func() error) {
	if err := fn(); err != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.errs = append(c.errs, err)
	}
}

// Wait returns the errors of the deferred funcs once they have run, or that of ctx
// if it ends sooner.
func (c *Count) Wait(ctx context.Context) []error {
	c.mu.Lock()
	done := c.doneChannel()
	c.mu.Unlock()
	select {
	case <-done:
	case <-ctx.Done():
	}
	select {
	case <-done:
	default:
		return []error{ctx.Err()}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.errs)
}
