package queue

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/dispatch/dispatch"
)

// Run delivers messages as they come, on at most the given number of
// goroutines, which are its workers. Failures go to the func of [WithErrorHandler].
//
// The messages of one id are delivered one at a time, in the queue's order, and
// different ids run side by side. For [dispatch.ByType], each list of argument
// types counts as an id. A worker that is free takes the first message whose id
// is not busy, so an id that is stuck holds up no other. This holds across all
// calls of Run, but the Process methods do not keep to it.
//
// Run returns nil once the queue is closed and empty. If ctx is done before
// that, the rest stay queued and Run returns ctx's error. Either way it first
// waits for the deliveries that it has begun, and leaves no goroutine behind.
func (q *Queue) Run(ctx context.Context, workers int) error {
	if workers < 1 {
		return fmt.Errorf("%w: Run needs at least 1 worker, not %d", dispatch.ErrValue, workers)
	}
	if err := checkContext(ctx); err != nil {
		return err
	}
	// Workers are started when there is work, and end when there is none. So
	// idle ones cost nothing, and one lost to runtime.Goexit is replaced.
	var wg sync.WaitGroup
	defer wg.Wait()
	slots := make(chan struct{}, workers)
	for {
		slots <- struct{}{} // needs no ctx: when it is done, the workers end
		m, err := q.awaitJob(ctx)
		if m == nil {
			return err
		}
		wg.Go(func() {
			defer func() { <-slots }()
			q.serve(ctx, m)
		})
	}
}

// awaitJob waits until it can start a message for a worker. It returns nil if
// the queue is spent or ctx is done.
func (q *Queue) awaitJob(ctx context.Context) (*message, error) {
	q.mu.Lock()
	defer q.unlock()
	if q.lanes == nil {
		q.lanes = newLanes(q)
	}
	for !q.isSpent() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if q.canStart() {
			return q.startJob(), nil
		}
		if err := q.await(ctx, &q.work); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

// serve is a worker. It delivers m, and then others while it can start any.
func (q *Queue) serve(ctx context.Context, m *message) {
	delivering := false
	defer func() {
		if m == nil {
			return
		}
		// User code called runtime.Goexit.
		defer q.finishJob(m, false)
		if delivering {
			q.report(m, errGoexit)
		}
	}()
	for m != nil {
		delivering = true
		err := q.deliver(m)
		delivering = false
		if err != nil {
			q.report(m, err)
		}
		m = q.finishJob(m, ctx.Err() == nil)
	}
}

var errGoexit = errors.New("queue: a delivery was cut short by runtime.Goexit")

// finishJob frees the lane of m and, if more is set, starts the next message
// that it can. It does both under one lock, so that no second worker is woken
// for a message that this one is about to take.
func (q *Queue) finishJob(m *message, more bool) *message {
	q.mu.Lock()
	defer q.unlock()
	q.lanes.setBusy(m.lane, false)
	q.finish(m)
	if !more || !q.canStart() {
		return nil
	}
	return q.startJob()
}

// canStart reports whether there is a message for a worker. q.mu is held.
func (q *Queue) canStart() bool { return q.holds == 0 && q.lanes.ready.first() != nil }

// startJob starts the message that canStart has found. q.mu is held.
func (q *Queue) startJob() *message {
	m := q.lanes.ready.first()
	q.lanes.setBusy(m.lane, true)
	q.start(m)
	return m
}

// report hands a failure to the error handler or, if that panics, to the log.
func (q *Queue) report(m *message, failure error) {
	err := protect("the error handler", func() { q.onError(m.export(), failure) })
	if p, ok := errors.AsType[*dispatch.PanicError](err); ok {
		slog.Error("queue: recovered from a panic", "error", err, "failure", failure, "stack", string(p.Stack))
	}
}
