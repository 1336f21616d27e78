package natsbridge

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	consumerName = "workers"
	// pullWait bounds a request for messages. It is short because a pull is
	// never abandoned, which would strand what is on its way, and because a
	// server that restarts forgets it.
	pullWait = time.Second
	// maxPullMessages and maxPullBytes bound what one pull asks for. The server
	// sends all of it at once, and drops a client for which more than max_pending
	// bytes wait. That setting is never below max_payload.
	maxPullMessages = 1000
	maxPullBytes    = 1 << 20
	// safeAckWait is an AckWait under which every worker keeps its claims.
	safeAckWait = 3 * slowestBeat
)

// join creates the consumer that all workers share, or puts its settings right.
func (w *worker) join(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, w.timeout)
	defer cancel()
	consumer, err := insist(ctx, w.setUpConsumer)
	if err == nil {
		w.consumer = consumer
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

// needsJoin reports whether a pull failed because the consumer has gone, or has
// been given limits on its pulls. The client has no errors of its own for those.
func needsJoin(err error) bool {
	return errors.Is(err, jetstream.ErrConsumerDeleted) || errors.Is(err, nats.ErrNoResponders) ||
		strings.Contains(err.Error(), "Exceeded MaxRequest")
}

// maxBatch returns how many messages a pull may ask for. The server writes its
// max_request_batch into the consumer's settings.
func (w *worker) maxBatch() int {
	if limit := w.consumer.CachedInfo().Config.MaxRequestBatch; limit > 0 {
		return min(limit, maxPullMessages)
	}
	return maxPullMessages
}

// fetch asks for up to n messages. A pull of one has no bound in bytes, so that
// it gets a message which is too large for any other.
func (w *worker) fetch(n int) (jetstream.MessageBatch, error) {
	if n == 1 {
		return w.consumer.Fetch(1, jetstream.FetchMaxWait(pullWait))
	}
	return w.consumer.Fetch(n, jetstream.FetchMaxWait(pullWait), jetstream.FetchMaxBytes(int(min(w.nc.MaxPayload(), maxPullBytes))))
}
