package natsbridge

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
)

// Run emits the queue's messages on d until ctx ends. Then it lets the running
// handlers finish, and returns ctx's error within about a second of them.
// Handlers see the values of ctx, but not its end. Run carries on through
// reconnects, and returns early only if it cannot start or the connection is
// closed for good.
//
// A message leaves the queue once its handlers have all succeeded. If one
// fails, or none runs, or [AllowSend] lacks the id, it is tried again as
// [WithRetries] says, with every handler. After the last try, or at once if its
// arguments can never fit, it becomes a [DeadLetter].
//
// Messages that keep coming back because their workers died are run one at a
// time, so that only the one that ends the process becomes a dead letter.
//
// Any worker may get any message, so all should have the same handlers.
func (q *Queue) Run(ctx context.Context, d *dispatch.Dispatcher) error {
	switch {
	case ctx == nil:
		return errNilContext
	case d == nil:
		return errNilDispatcher
	case len(q.entries) == 0:
		return q.wrap(errors.New("no id is allowed, so every message would fail; give OpenQueue an AllowSend"))
	}
	w := &worker{
		Queue:    q,
		emitter:  emitter{d: d},
		base:     bridge.WithDurable(context.WithoutCancel(ctx)),
		slots:    make(chan struct{}, q.concurrency),
		finished: make(chan struct{}, 1),
	}
	if err := w.join(ctx); err != nil {
		return q.wrap(err)
	}
	w.lookForCrash()
	w.crew = newCrew(w.finish)
	defer w.claims.keep(min(w.ackWait/4, slowestBeat))()
	err := w.work(ctx)
	w.crew.dismiss()
	w.confirmAcks()
	return err
}

// A worker is one Run.
type worker struct {
	*Queue
	emitter
	base     context.Context // Run's, without its end
	slots    chan struct{}   // holds a token for each message that is asked for or running
	finished chan struct{}   // signals that a token has been taken out
	crew     *crew
	claims   claims
	acks     acks

	// These belong to Run's own goroutine.
	consumer  *jetstream.ConsumerInfo // as of the last join
	lastStart time.Time               // of a message that is no suspect
	waryUntil time.Time
}

// A job is one delivery of a message.
type job struct {
	*nats.Msg
	*nats.MsgMetadata
	settled func() // if someone waits for that
}

func (w *worker) work(ctx context.Context) error {
	var reported string
	for most := 1; ; {
		free := w.reserve(ctx, most)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		started, suspects, err := w.fill(free)
		w.runAlone(ctx, suspects)
		// A pull that got nothing may have met a message that is too large for
		// it. And suspects are best fetched singly: a crash costs a delivery of
		// each one that the worker holds.
		if most = 1; started > 0 && suspects == nil && !w.isWary() {
			most = w.maxBatch()
		}
		switch {
		case w.nc.IsClosed():
			return w.wrap(nats.ErrConnectionClosed)
		case err == nil:
			reported = ""
			continue
		case err.Error() != reported:
			reported = err.Error()
			w.log().Warn("natsbridge: cannot fetch messages; trying again", "queue", w.name, "error", err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(pullWait / 2):
		}
		if errors.Is(err, errNeedsJoin) {
			w.join(ctx) // if that fails, so does the next pull
		}
	}
}

// reserve waits for a slot, takes up to most that are free, and returns their
// number.
func (w *worker) reserve(ctx context.Context, most int) (free int) {
	select {
	case w.slots <- struct{}{}:
	case <-ctx.Done():
		return 0
	}
	for free = 1; free < most; free++ {
		select {
		case w.slots <- struct{}{}:
		default:
			return free
		}
	}
	return free
}

// fill asks for only as many messages as there are free slots, since one that
// waited here could have run on another worker. It starts all but the suspects.
func (w *worker) fill(free int) (started int, suspects []*job, err error) {
	err = w.pull(free, func(j *job) {
		if w.claims.add(j); w.isSuspect(j) {
			suspects = append(suspects, j)
			return
		}
		started++
		w.lastStart = time.Now()
		w.crew.start(j)
	})
	for range free - started {
		<-w.slots
	}
	return started, suspects, err
}

// finish settles j, and frees its slot.
func (w *worker) finish(j *job) {
	defer func() {
		if <-w.slots; j.settled != nil {
			j.settled()
		}
		select {
		case w.finished <- struct{}{}:
		default:
		}
	}()
	if err := w.settle(j); err != nil {
		w.log().Error("natsbridge: a message will come again", "queue", w.name, "error", err)
	}
}
