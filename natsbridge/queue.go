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

	"github.com/dispatch/dispatch"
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

	messages, dead jetstream.Stream
}

// durability is the part of a config that only a Queue reads.
type durability struct {
	retries  []time.Duration
	ackWait  time.Duration
	replicas int

	ignoreObservers bool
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
// it. The default is 30 seconds.
//
// The [Queue.Run] that starts last sets it for all. While other workers are at
// the queue it is not changed to less than 3 seconds, since they may speak only
// once a second.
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

// WithIgnoreObservers makes [Queue.Run] retry a message that only observers
// took, as it does one with no handler. Without it such a message is done, and
// a warning is logged once for its id.
//
// An observer is a handler that takes any arguments and has no results but an
// error, such as a logger func(id dispatch.AnyID, args ...any) on Pattern("**").
// A [dispatch.Func] or a script's function is one only on Pattern("**").
func WithIgnoreObservers() Option {
	return Option{func(c *config) error {
		c.ignoreObservers = true
		return nil
	}}
}

var errNilContext = errors.New("natsbridge: the context is nil; pass context.Background()")

// OpenQueue returns the queue of the given name, which is one word of ASCII
// letters, digits, '-' and '_'. It creates the queue's two streams on disk,
// dispatch_queue_<name> for the messages and dispatch_dead_<name> for the dead
// letters, unless they exist. Then it leaves their settings alone, and logs a
// warning if those let the server drop a message that is still waiting.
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
	if q.dead, err = q.ensureStream(ctx, q.deadRoot, jetstream.LimitsPolicy); err != nil {
		return nil, q.wrap(err)
	}
	if q.messages, err = q.ensureStream(ctx, q.queueRoot, jetstream.WorkQueuePolicy); err != nil {
		return nil, q.wrap(err)
	}
	q.warnOfLoss()
	return q, nil
}

func (q *Queue) wrap(err error) error {
	return fmt.Errorf("natsbridge: queue %s: %w", show.Quote(q.name), err)
}

// Enqueue stores a message for the handlers of id, and returns once the server
// has confirmed that. The handlers see nothing of ctx, apart from what
// [WithHeaders] carries.
//
// If ctx ends first, the message may still be stored, and to try again may
// store it twice. [Queue.EnqueueWithKey] prevents that.
func (q *Queue) Enqueue(ctx context.Context, id string, args ...any) error {
	return q.enqueue(ctx, "", id, args)
}

// EnqueueWithKey is Enqueue that is safe to repeat. If the queue has stored a
// message with the same key lately, whatever its id and arguments, this one is
// dropped and the error is nil. The server remembers a key for the stream's
// duplicate window, which is two minutes unless you change it.
//
// The key is sent as the header Nats-Msg-Id. One that is empty, is longer than
// 1,024 bytes, has a control character, or starts or ends with a space is
// [dispatch.ErrValue].
func (q *Queue) EnqueueWithKey(ctx context.Context, key, id string, args ...any) error {
	if key == "" || len(key) > maxKey || !fitsHeader(key) {
		return q.wrap(fmt.Errorf("%w: the key %s must have 1 to %d bytes, %s", dispatch.ErrValue, show.Quote(key), maxKey, headerRule))
	}
	return q.enqueue(ctx, key, id, args)
}

// maxKey bounds what the server must remember of each message.
const maxKey = 1024

func (q *Queue) enqueue(ctx context.Context, key, id string, args dispatch.Tuple) error {
	if ctx == nil {
		return errNilContext
	}
	m, err := q.store(id, args)
	if err != nil {
		return q.wrap(err)
	}
	if key != "" {
		m.Header = nats.Header{jetstream.MsgIDHeader: {key}}
	}
	if err := q.writeContext(ctx, m); err != nil {
		return q.wrap(err)
	}
	if _, err := q.persist(ctx, q.messages, m); err != nil {
		return q.wrap(err)
	}
	return nil
}
