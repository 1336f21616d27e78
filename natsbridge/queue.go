package natsbridge

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatch/dispatch/internal/show"
)

// A Queue keeps messages in JetStream until their handlers have succeeded. Any
// number of processes may enqueue into it, and run it. Delivery is at least
// once and in no fixed order, so handlers must bear repeating.
type Queue struct {
	*config
	layout
	name string
	nc   *nats.Conn
	js   jetstream.JetStream
}

// durability is the part of a config that only a Queue reads.
type durability struct {
	retries  []time.Duration
	ackWait  time.Duration
	replicas int
}

var defaultDurability = durability{
	retries:  []time.Duration{time.Second, 5 * time.Second, 30 * time.Second, 2 * time.Minute, 10 * time.Minute},
	ackWait:  30 * time.Second,
	replicas: 1,
}

// WithRetries sets how long a queued message waits after each failure. It is
// tried once more than there are delays, and then becomes a dead letter. The
// default is 1s, 5s, 30s, 2m and 10m.
func WithRetries(delays ...time.Duration) Option {
	delays = slices.Clone(delays)
	return Option{func(c *config) error {
		if c.retries = delays; len(delays) == 0 {
			return nil
		}
		return atLeast("WithRetries", slices.Min(delays), 0)
	}}
}

// WithAckWait sets how long a worker may be silent before its queued messages
// go to another. It does not limit a handler, whose worker keeps speaking for
// it. The default is 30 seconds; the [Queue.Run] that starts last sets it for
// all.
func WithAckWait(limit time.Duration) Option {
	return Option{func(c *config) error {
		c.ackWait = limit
		return atLeast("WithAckWait", limit, 100*time.Millisecond)
	}}
}

// WithReplicas sets how many servers of a cluster hold a queue that
// [OpenQueue] creates. The default is 1.
func WithReplicas(n int) Option {
	return Option{func(c *config) error {
		c.replicas = n
		return atLeast("WithReplicas", n, 1)
	}}
}

var errNilContext = errors.New("natsbridge: the context is nil; pass context.Background()")

// OpenQueue returns the queue of the given name, which is one word of ASCII
// letters, digits, '-' and '_'. It creates the queue's two streams on disk,
// dispatch_queue_<name> for the messages and dispatch_dead_<name> for the dead
// letters, unless they exist: then it leaves their settings alone.
//
// A Queue holds no resources, and needs no closing.
func OpenQueue(ctx context.Context, nc *nats.Conn, name string, opts ...Option) (*Queue, error) {
	if ctx == nil {
		return nil, errNilContext
	}
	c, err := newConfig(nc, opts)
	if err != nil {
		return nil, err
	}
	if err := checkName("the queue's name", name); err != nil {
		return nil, fmt.Errorf("natsbridge: %w", err)
	}
	q := &Queue{config: c, layout: newLayout(c.prefix, name), name: name, nc: nc}
	if strings.Contains(name, ".") {
		return nil, q.wrap(errors.New("its name must be one word, without dots"))
	}
	if q.js, err = jetstream.New(nc); err != nil {
		return nil, q.wrap(err)
	}
	ctx, cancel := c.withDeadline(ctx)
	defer cancel()
	// Dead letters first, so that no queue is ever without them.
	if err := q.ensureStream(ctx, q.deadRoot, jetstream.LimitsPolicy); err != nil {
		return nil, q.wrap(err)
	}
	if err := q.ensureStream(ctx, q.queueRoot, jetstream.WorkQueuePolicy); err != nil {
		return nil, q.wrap(err)
	}
	return q, nil
}

func (q *Queue) wrap(err error) error {
	return fmt.Errorf("natsbridge: queue %s: %w", show.Quote(q.name), err)
}

func (q *Queue) ensureStream(ctx context.Context, root string, retention jetstream.RetentionPolicy) error {
	name, subjects := streamOf(root), root+">"
	stream, err := insist(ctx, func(ctx context.Context) (jetstream.Stream, error) {
		if stream, err := q.js.Stream(ctx, name); !errors.Is(err, jetstream.ErrStreamNotFound) {
			return stream, err
		}
		return q.js.CreateStream(ctx, jetstream.StreamConfig{
			Name:      name,
			Subjects:  []string{subjects},
			Retention: retention,
			Storage:   jetstream.FileStorage,
			Replicas:  q.replicas,
			// Should it be given a limit, it refuses new messages and keeps the old.
			Discard: jetstream.DiscardNew,
		})
	})
	switch {
	case errors.Is(err, nats.ErrNoResponders):
		return fmt.Errorf("the server does not have JetStream enabled: %w", err)
	case err != nil:
		return fmt.Errorf("stream %s: %w", name, err)
	case !slices.Contains(stream.CachedInfo().Config.Subjects, subjects):
		return fmt.Errorf("the stream %s exists, but does not hold %s", name, subjects)
	}
	return nil
}

// errClusterNotReady matches the server's "JetStream system temporarily unavailable".
var errClusterNotReady = &jetstream.APIError{ErrorCode: 10008}

// insist repeats a request to JetStream until it has a lasting answer or ctx
// ends. A cluster that is electing a leader, as it does for a stream that
// another process has just made, may answer nothing at all.
func insist[T any](ctx context.Context, request func(context.Context) (T, error)) (T, error) {
	for wait := time.Second; ; wait = min(2*wait, 8*time.Second) {
		attempt, cancel := context.WithTimeout(ctx, wait)
		answer, err := request(attempt)
		passing := errors.Is(err, context.DeadlineExceeded) || errors.Is(err, errClusterNotReady) ||
			errors.Is(err, jetstream.ErrStreamNameAlreadyInUse)
		if passing {
			<-attempt.Done()
		}
		if cancel(); !passing || ctx.Err() != nil {
			return answer, err
		}
	}
}

// Enqueue stores a message for the handlers of id, and returns once the server
// has confirmed that. If ctx ends first, the message may still be stored. The
// handlers see nothing of ctx.
func (q *Queue) Enqueue(ctx context.Context, id string, args ...any) error {
	if ctx == nil {
		return errNilContext
	}
	m, err := q.store(id, args)
	if err == nil {
		_, err = q.persist(ctx, m)
	}
	if err != nil {
		return q.wrap(err)
	}
	return nil
}

// persist returns the sequence number of m in its stream.
func (q *Queue) persist(ctx context.Context, m *nats.Msg) (uint64, error) {
	if err := checkSize(q.nc, m); err != nil {
		return 0, err
	}
	ctx, cancel := q.withDeadline(ctx)
	defer cancel()
	ack, err := q.js.PublishMsg(ctx, m)
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}
