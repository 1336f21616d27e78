package natsbridge

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	consumerName = "workers"
	// safeAckWait is an AckWait under which every worker keeps its claims.
	safeAckWait = 3 * slowestBeat
)

// join creates the consumer that all workers share, or puts its settings right.
func (w *worker) join(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, w.timeout)
	defer cancel()
	consumer, err := insist(ctx, w.setUpConsumer)
	if err == nil {
		w.consumer = consumer.CachedInfo()
	}
	return explainSilence(w.nc, err)
}

// setUpConsumer never cuts AckWait to less than other workers may rely on. A
// worker has no permission to read the consumer's settings, so it learns what it
// can from the answers to setting them.
func (w *worker) setUpConsumer(ctx context.Context) (jetstream.Consumer, error) {
	stream, wanted := streamOf(w.queueRoot), consumerConfig(w.ackWait)
	if w.ackWait < safeAckWait {
		// This succeeds too if the consumer has these very settings already.
		consumer, err := w.js.CreateConsumer(ctx, stream, wanted)
		if !errors.Is(err, jetstream.ErrConsumerExists) {
			return consumer, err
		}
		consumer, err = w.js.CreateOrUpdateConsumer(ctx, stream, consumerConfig(safeAckWait))
		if err != nil || consumer.CachedInfo().NumAckPending > 0 || consumer.CachedInfo().NumWaiting > 0 {
			return consumer, err
		}
	}
	return w.js.CreateOrUpdateConsumer(ctx, stream, wanted)
}

func consumerConfig(ackWait time.Duration) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		Durable:   consumerName,
		AckPolicy: jetstream.AckExplicitPolicy,
		// There is no BackOff, whose first delay would replace this.
		AckWait: ackWait,
		// Workers count the tries, for the server would strand the message.
		MaxDeliver: -1,
		// Messages that wait for a retry count as pending, and would stall the rest.
		MaxAckPending: -1,
	}
}
