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
	at       Place     // for errors that have no place of their own
	origin   *call     // the call that gave away the callback, if it is one
	handling *handling // nil for a callback
}

// Callback returns fn as a value for Go, which may keep it until the script is
// closed or replaced.
func (h *Host) Callback(fn Function) dispatch.Func {
	inv := invocation{at: Place{File: h.name}, origin: h.gate.current}
	return func(ctx context.Context, args ...any) ([]any, error) {
		results, err := h.invoke(ctx, inv, func(args []any) ([]any, error) {
			// A dispatch that began before the end may still need it.
			if h.hasEnded() && h.gate.current.host.isIdle() {
				return nil, h.closedError()
			}
			return fn(args)
		}, args)
		if err == nil && len(results) == 0 {
			return []any{nil}, nil // as both languages read a missing result
		}
		return results, err
	}
}

// invoke runs fn, and waits for what it promises. Every error has a place.
func (h *Host) invoke(ctx context.Context, inv invocation, fn Function, args []any) (results []any, err error) {
	if args, err = h.export(args, Arguments); err != nil {
		return nil, inv.at.blame(err)
	}
	limit := newDeadline(ctx, h.timeout)
	var pending *Pending
	var noTimers <-chan struct{}
	started := false
	step := func(c *call) (err error) {
		c.handling, started = inv.handling, true
		if pending == nil {
			results, err = fn(args)
		} else {
			results, err = pending.Resume()
		}
		if promised, ok := err.(*Pending); ok {
			pending = promised
			if noTimers, err = h.mayWait(c, pending); err == nil {
				return pending
			}
		}
		return err
	}

	err = h.run(ctx, limit, inv.origin, step)
	if !started && inv.origin != nil && h.gate.outlived(ctx) {
		// A Go handler started the callback on a goroutine, and has returned.
		ctx = context.WithoutCancel(ctx)
		limit = newDeadline(ctx, h.timeout)
		err = h.run(ctx, limit, inv.origin, step)
	}
	for pending != nil && err == pending {
		if err = await(ctx, limit, pending.Settled, noTimers); err == nil {
			err = h.run(ctx, limit, nil, step)
		}
	}
	if err != nil {
		if pending != nil {
			pending.Abandoned.Store(true)
		}
		return nil, inv.at.blame(err)
	}
	return results, nil
}

// mayWait returns why c cannot wait for a promise, or else a channel that is
// closed when no timer is left that could settle it.
func (h *Host) mayWait(c *call, p *Pending) (<-chan struct{}, error) {
	if !c.host.isIdle() {
		return nil, errors.New(p.Error() + ": an await cannot resume until the script has returned from its call to Go")
	}
	if h.hasEnded() {
		return nil, Errorf(dispatch.ErrClosed, "%v, and %v", p, h.closedError())
	}
	if noTimers := h.timers.whenNone(); noTimers != nil {
		return noTimers, nil
	}
	return nil, errors.New(p.Error() + ": nothing is left to settle it" + p.Hint)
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

// run runs f in the engine, when its turn comes.
func (h *Host) run(ctx context.Context, limit deadline, origin *call, f func(*call) error) (err error) {
	if refusal := h.gate.enter(ctx, limit, origin, func(c *call) { err = h.outcome(c, f(c)) }); refusal != nil {
		return Place{File: h.name}.blame(refusal)
	}
	return err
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
