package natsbridge

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatch/dispatch"
)

const (
	consumerName = "workers"
	// pullWait bounds a request for messages. It is short because a pull is
	// never abandoned, which would strand what is on its way, and because a
	// server that restarts forgets it.
	pullWait = time.Second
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
// arguments can never fit, it moves with the reason to the subject
// dispatch.dead.<name>.<id>, which the stream of dead letters holds.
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
	w := &worker{Queue: q, d: d, slots: make(chan struct{}, q.concurrency)}
	defer d.Watch(w.forgetIDs).Remove()
	w.forgetIDs()
	if err := w.join(ctx); err != nil {
		return q.wrap(err)
	}
	err := w.work(ctx)
	w.running.Wait()
	return err
}

// A worker is one Run.
type worker struct {
	*Queue
	d        *dispatch.Dispatcher
	consumer jetstream.Consumer
	slots    chan struct{} // holds a token for each message that is asked for or running
	running  sync.WaitGroup
	ids      atomic.Pointer[func() map[string]bool] // ownIDs, as of the last change
}

func (w *worker) forgetIDs() {
	w.ids.Store(new(sync.OnceValue(func() map[string]bool { return ownIDs(w.d) })))
}

// join creates the consumer that all workers share, or puts its settings right.
func (w *worker) join(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, w.timeout)
	defer cancel()
	config := jetstream.ConsumerConfig{
		Durable:   consumerName,
		AckPolicy: jetstream.AckExplicitPolicy,
		// There is no BackOff, whose first delay would replace this.
		AckWait: w.ackWait,
		// Workers count the tries, for the server would strand the message.
		MaxDeliver: -1,
		// Messages that wait for a retry count as pending, and would stall the rest.
		MaxAckPending: -1,
	}
	consumer, err := insist(ctx, func(ctx context.Context) (jetstream.Consumer, error) {
		return w.js.CreateOrUpdateConsumer(ctx, streamOf(w.queueRoot), config)
	})
	if err == nil {
		w.consumer = consumer
	}
	return err
}

func (w *worker) work(ctx context.Context) error {
	var reported string
	for {
		free := w.reserve(ctx)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		err := w.pull(context.WithoutCancel(ctx), free)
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
		if errors.Is(err, jetstream.ErrConsumerDeleted) || errors.Is(err, nats.ErrNoResponders) {
			w.join(ctx) // if that fails, so does the next pull
		}
	}
}

// reserve waits for a slot, takes all that are free, and returns their number.
func (w *worker) reserve(ctx context.Context) (free int) {
	select {
	case w.slots <- struct{}{}:
	case <-ctx.Done():
		return 0
	}
	for free = 1; ; free++ {
		select {
		case w.slots <- struct{}{}:
		default:
			return free
		}
	}
}

// pull asks for only as many messages as can start at once. One that was
// fetched ahead would lose its claim while it waited, and run twice.
func (w *worker) pull(ctx context.Context, free int) error {
	defer func() {
		for range free {
			<-w.slots
		}
	}()
	batch, err := w.consumer.Fetch(free, jetstream.FetchMaxWait(pullWait))
	if err != nil {
		return err
	}
	for m := range batch.Messages() {
		free--
		w.running.Go(func() {
			defer func() { <-w.slots }()
			if err := w.settle(ctx, m); err != nil {
				w.log().Error("natsbridge: a message will come again", "queue", w.name, "error", err)
			}
		})
	}
	return batch.Error()
}
