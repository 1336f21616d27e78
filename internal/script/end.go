package script

import (
	"context"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// Close removes the script's handlers and ends its timers.
func (h *Host) Close() error {
	defer h.timers.end()
	return h.scope.Close()
}

// Shutdown is Close, except that the calls which are running finish first.
func (h *Host) Shutdown(ctx context.Context) error {
	if ctx == nil {
		return Errorf(dispatch.ErrValue, "dispatch: Shutdown needs a context, not nil")
	}
	h.grantGrace()
	defer h.timers.end()
	if err := h.scope.Shutdown(ctx); err != nil {
		return err
	}
	// The scope knows of dispatches, but not of timers and kept callbacks.
	for {
		var noWaiters <-chan struct{}
		if err := h.gate.whenIdle(ctx, func() { noWaiters = h.timers.whenNoWaiters() }); err != nil || noWaiters == nil {
			return err
		}
		select {
		case <-noWaiters:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (h *Host) hasEnded() bool { return h.scope.Context().Err() != nil }

func (h *Host) closedError() error {
	return Errorf(dispatch.ErrClosed, "the script %s has been closed or replaced", show.Quote(h.name))
}

// A grace lets timers outlive their scope during Shutdown, since a call that
// waits for a promise cannot finish without them. They then fire only while such
// a call waits. The lock of the timers guards it.
type grace struct {
	granted   bool
	waiters   int           // invocations whose function has returned a pending promise
	noWaiters chan struct{} // closed when waiters is 0; nil if nobody asked
}

func (h *Host) grantGrace() {
	h.timers.mu.Lock()
	defer h.timers.mu.Unlock()
	if !h.hasEnded() {
		h.timers.granted = true
	}
}

// timersAreOver and timersMayFire need the lock.

func (h *Host) timersAreOver() bool {
	return h.timers.life.Err() != nil || h.hasEnded() && !h.timers.granted
}

func (h *Host) timersMayFire() bool {
	return !h.timersAreOver() && (!h.hasEnded() || h.timers.waiters > 0)
}

func (ts *timers) endWithScope() {
	ts.mu.Lock()
	granted := ts.granted
	ts.mu.Unlock()
	if !granted {
		ts.end()
	}
}

func (h *Host) addWaiters(n int) {
	ts := &h.timers
	ts.mu.Lock()
	defer ts.mu.Unlock()
	ts.waiters += n
	if ts.granted {
		h.setAlarm()
	}
	if ts.waiters == 0 && ts.noWaiters != nil {
		close(ts.noWaiters)
		ts.noWaiters = nil
	}
}

// whenNoWaiters returns a channel that is closed when no call waits for a
// promise, or nil if none does now.
func (ts *timers) whenNoWaiters() <-chan struct{} {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if ts.waiters > 0 && ts.noWaiters == nil {
		ts.noWaiters = make(chan struct{})
	}
	return ts.noWaiters
}
