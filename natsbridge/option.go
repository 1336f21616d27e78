package natsbridge

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
)

// An Option configures [Serve], [Mount] or [OpenQueue]. Each ignores the
// options that do not concern it, so one list can serve all three. An option
// that cannot work makes them fail. The zero Option does nothing.
type Option struct{ apply func(*config) error }

type config struct {
	prefix      string
	allowed     bridge.AllowList
	entries     []any // of allowed: strings and Patterns
	concurrency int
	timeout     time.Duration
	logger      *slog.Logger
	propagation
	durability
}

var (
	errNilConn       = errors.New("natsbridge: the connection is nil")
	errNilDispatcher = errors.New("natsbridge: the dispatcher is nil")
)

func newConfig(nc *nats.Conn, opts []Option) (*config, error) {
	if nc == nil {
		return nil, errNilConn
	}
	c := &config{
		prefix: "dispatch",
		// Above bridge.MaxDepth, so that a loop of calls meets that limit
		// before it has used up a node.
		concurrency: 128,
		timeout:     30 * time.Second,
		durability:  defaultDurability,
	}
	for _, opt := range opts {
		if opt.apply == nil {
			continue
		}
		if err := opt.apply(c); err != nil {
			return nil, fmt.Errorf("natsbridge: %w", err)
		}
	}
	return c, nil
}

func (c *config) log() *slog.Logger { return cmp.Or(c.logger, slog.Default()) }

// AllowSend names the ids that may be dispatched here from NATS, by [Serve] or
// by [Queue.Run]. Each is a string or a [dispatch.Pattern]; anything else is
// [dispatch.ErrBadID]. No id is allowed by default.
func AllowSend(ids ...any) Option {
	ids = slices.Clone(ids)
	return Option{func(c *config) error {
		if c.allowed.Add("AllowSend", ids...); c.allowed.Err() != nil {
			return c.allowed.Err()
		}
		if c.allowed.AllowsByType() {
			return fmt.Errorf("AllowSend: %w: ByType has no subject; give the handler a string id", dispatch.ErrBadID)
		}
		for _, raw := range ids {
			id, _ := dispatch.IDOf(raw) // Add has checked it
			if _, err := filterOf(id.Value()); err != nil {
				return fmt.Errorf("AllowSend: %w", err)
			}
			c.entries = append(c.entries, id.Value())
		}
		return nil
	}}
}

// WithPrefix sets the start of every subject, in place of "dispatch". It is up
// to 100 bytes of words with dots between them, and a word is made of ASCII
// letters, digits, '-' and '_'.
func WithPrefix(prefix string) Option {
	return Option{func(c *config) error {
		c.prefix = prefix
		return checkName("the prefix", prefix)
	}}
}

// WithConcurrency sets how many dispatches a [Server], or one [Queue.Run], runs
// at a time. The default is 128.
func WithConcurrency(n int) Option {
	return Option{func(c *config) error {
		c.concurrency = n
		return atLeast("WithConcurrency", n, 1)
	}}
}

// WithTimeout sets how long a mounted call or [Queue.Enqueue] waits if its
// context has no deadline. The default is 30 seconds.
func WithTimeout(limit time.Duration) Option {
	return Option{func(c *config) error {
		c.timeout = limit
		return atLeast("WithTimeout", limit, time.Millisecond)
	}}
}

// WithLogger sets where a [Server] or [Queue.Run] logs the failures that have
// no caller to return to. The default is slog.Default().
func WithLogger(l *slog.Logger) Option {
	return Option{func(c *config) error {
		c.logger = l
		return nil
	}}
}

func atLeast[T int | time.Duration](option string, got, least T) error {
	if got < least {
		return fmt.Errorf("%s needs at least %v, not %v", option, least, got)
	}
	return nil
}
