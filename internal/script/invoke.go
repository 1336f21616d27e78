package script

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/dispatch/dispatch"
)

// A Function runs a function of the script with plain arguments, which it must
// not change. Its error may be a [*Pending].
type Function func(args []any) (results []any, err error)

// A Pending stands for results that a function has only promised.
type Pending struct {
	// Settled is closed when the promise is kept or broken.
	Settled chan struct{}
	// Resume runs in a later call, and returns what the Function would have.
	Resume func() (results []any, err error)
	// Abandoned says that nobody waits any more, so a failure must find another
	// way to be heard.
	Abandoned atomic.Bool
	// Hint is added to the error for a promise that nothing can settle.
	Hint string
}

func (*Pending) Error() string { return "the function's promise is still pending" }

// An invocation is one use of a script's function by Go. It takes one call, and
// another after each wait for a promise.
type invocation struct {
	fn       Function
	args     []any
	at       Place     // for errors that have no place of their own
	origin   *call     // the call that gave away the callback, if it is one
	handling *handling // nil for a callback

	started  bool
	pending  *Pending        // the function's promise, if it has returned one
	noTimers <-chan struct{} // set if the latest call has left it to be waited for
	results  []any
	err      error
}

// Callback returns fn as a value for Go, which may keep it until the script is
// closed or replaced.
func (h *Host) Callback(fn Function) dispatch.Func {
	origin := h.gate.current
	whileOpen := func(args []any) ([]any, error) {
		// A dispatch that began before the end may still need it.
		if h.hasEnded() && h.gate.current.host.isIdle() {
			return nil, h.closedError()
		}
		return fn(args)
	}
	return func(ctx context.Context, args ...any) ([]any, error) {
		results, err := h.invoke(ctx, &invocation{fn: whileOpen, args: args, at: Place{File: h.name}, origin: origin})
		if err == nil && len(results) == 0 {
			return []any{nil}, nil // as both languages read a missing result
		}
		return results, err
	}
}

// invoke runs the function, and waits for what it promises. Every error has a place.
func (h *Host) invoke(ctx context.Context, inv *invocation) ([]any, error) {
	if inv.args, inv.err = h.export(inv.args, Arguments); inv.err != nil {
		return nil, inv.at.blame(inv.err)
	}
	defer func() {
		if inv.pending != nil {
			h.addWaiters(-1)
		}
	}()
	limit := newDeadline(ctx, h.timeout)
	h.advance(ctx, limit, inv)
	if !inv.started && inv.origin != nil && h.gate.outlived(ctx) {
		// A Go handler started the callback on a goroutine, and has returned.
		ctx = context.WithoutCancel(ctx)
		limit = newDeadline(ctx, h.timeout)
		h.advance(ctx, limit, inv)
	}
	for inv.err == nil && inv.noTimers != nil {
		if inv.err = await(ctx, limit, inv.pending.Settled, inv.noTimers); inv.err == nil {
			h.advance(ctx, limit, inv)
		}
	}
	if inv.err == nil {
		return inv.results, nil
	}
	if inv.pending != nil {
		inv.pending.Abandoned.Store(true)
	}
	return nil, inv.at.blame(inv.err)
}

// advance makes the next call of inv, when its turn comes.
func (h *Host) advance(ctx context.Context, limit deadline, inv *invocation) {
	if refusal := h.gate.enter(ctx, limit, inv.origin, func(c *call) {
		c.handling, inv.started, inv.noTimers = inv.handling, true, nil
		if inv.pending == nil {
			inv.results, inv.err = inv.fn(inv.args)
		} else {
			inv.results, inv.err = inv.pending.Resume()
		}
		if pending, ok := inv.err.(*Pending); ok {
			if inv.pending == nil {
				h.addWaiters(1)
			}
			inv.pending = pending
			inv.noTimers, inv.err = h.mayWait(c, pending)
		}
		inv.err = h.outcome(c, inv.err)
	}); refusal != nil {
		inv.err = refusal
	}
}

// mayWait returns why c cannot wait for a promise, or else a channel that is
// closed when no timer is left that could settle it.
func (h *Host) mayWait(c *call, p *Pending) (<-chan struct{}, error) {
	if !c.host.isIdle() {
		return nil, errors.New(p.Error() + ": an await cannot resume until the script has returned from its call to Go")
	}
	noTimers, over := h.whenNoTimers()
	switch {
	case over:
		return nil, Errorf(dispatch.ErrClosed, "%v, and %v", p, h.closedError())
	case noTimers == nil:
		return nil, errors.New(p.Error() + ": nothing is left to settle it" + p.Hint)
	}
	return noTimers, nil
}

func await(ctx context.Context, limit deadline, settled, noTimers <-chan struct{}) error {
	ctx, cancel := context.WithDeadline(ctx, limit.at)
	defer cancel()
	select {
	case <-settled:
	case <-noTimers:
	case <-ctx.Done():
		return Errorf(ctx.Err(), "waiting for the function's promise: %s", limit.explain(ctx.Err()))
	}
	return nil
}

// outcome returns the error of c, for which the engine has given failure. If the
// context has ended, that is the error, whatever the script has caught or
// returned; failure may still know the place.
func (h *Host) outcome(c *call, failure error) error {
	ended := c.err()
	if ended == nil {
		return failure
	}
	at := Place{File: h.name}
	if e, ok := failure.(*Error); ok {
		at = Place{e.File, e.Line}
	}
	return at.Fail("the script was stopped: "+c.explain(ended), ended)
}
