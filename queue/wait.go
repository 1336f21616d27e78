package queue

import (
	"context"
	"errors"
	"sync"

	"github.com/dispatch/dispatch"
)

var errDrainInHandler = errors.New("queue: Drain would wait for the handler that calls it")

// Wait returns nil when there is a message and no [Queue.Hold] is in force.
// Another consumer may still get to the message first. The error is ctx's or,
// once the queue is closed and empty, [dispatch.ErrClosed].
func (q *Queue) Wait(ctx context.Context) error {
	if err := checkContext(ctx); err != nil {
		return err
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for !q.hasNews() {
		if err := q.await(ctx, &q.news); err != nil {
			return err
		}
	}
	if q.isSpent() {
		return dispatch.ErrClosed
	}
	return nil
}

// Hold keeps Wait and Run asleep until every hold has been released, so that
// they do not wake while a batch is only half enqueued. It stops neither a
// delivery that has begun nor the Process methods. To call release again does
// nothing.
func (q *Queue) Hold() (release func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.holds++
	return sync.OnceFunc(func() {
		q.mu.Lock()
		defer q.unlock()
		q.holds--
	})
}

// Drain waits for a moment at which no message is queued or being delivered,
// or until ctx is done. It delivers nothing itself. Given the context of one of
// this queue's handlers, it returns an error at once.
func (q *Queue) Drain(ctx context.Context) error {
	if err := checkContext(ctx); err != nil {
		return err
	}
	if q.isOwn(ctx) {
		return errDrainInHandler
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.isIdle() {
		return nil
	}
	// No second look: under a steady producer the moment has passed by then.
	return q.await(ctx, &q.idle)
}

// The conditions that goroutines wait for, one for each gate. Each also holds
// when Close has made waiting pointless. q.mu is held.

func (q *Queue) hasRoom() bool { return q.queued < q.capacity || q.closed }
func (q *Queue) hasNews() bool { return q.queued > 0 && q.holds == 0 || q.isSpent() }
func (q *Queue) hasWork() bool { return q.canStart() || q.isSpent() }
func (q *Queue) isIdle() bool  { return q.queued == 0 && q.running == 0 }

// isSpent reports whether the queue will never hold a message again.
func (q *Queue) isSpent() bool { return q.closed && q.queued == 0 }

// A gate is a condition variable that can be waited on beside a context.
// It is nil until somebody waits.
type gate chan struct{}

func (g *gate) open() {
	close(*g)
	*g = nil
}

// await releases q.mu until g opens or ctx is done.
func (q *Queue) await(ctx context.Context, g *gate) error {
	if *g == nil {
		*g = make(gate)
	}
	opened := *g
	q.mu.Unlock()
	defer q.mu.Lock()
	select {
	case <-opened:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// unlock opens the gates whose conditions hold, and releases q.mu. Since every
// change ends here, none can forget a wake-up.
func (q *Queue) unlock() {
	if q.room != nil && q.hasRoom() {
		q.room.open()
	}
	if q.news != nil && q.hasNews() {
		q.news.open()
	}
	if q.work != nil && q.hasWork() {
		q.work.open()
	}
	if q.idle != nil && q.isIdle() {
		q.idle.open()
	}
	q.mu.Unlock()
}
