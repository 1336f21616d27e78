package jsonrpc

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
)

// An Option configures [NewHandler], [Start], [Connect] or [Loader]. The zero
// Option does nothing, and a limit of zero or less means the default.
type Option struct{ apply func(*config) }

type config struct {
	send, listen  bridge.AllowList
	timeout       time.Duration
	maxBytes      int
	maxBatch      int
	maxInFlight   int
	logger        *slog.Logger
	lines, quoted bool
	protocol      int
	settings      any // for the handshake
}

// AllowSend lets the other side call and emit ids, which are strings or
// [dispatch.Pattern]s. Methods that begin with "rpc." belong to the protocol,
// and never reach a handler.
func AllowSend(ids ...any) Option {
	return Option{func(c *config) { c.send.Add("AllowSend", ids...) }}
}

// AllowListen lets the plugin of [Start] handle ids, which are strings or
// [dispatch.Pattern]s.
func AllowListen(ids ...any) Option {
	return Option{func(c *config) { c.listen.Add("AllowListen", ids...) }}
}

// WithTimeout bounds the start of a plugin, and each call or emit between a
// plugin and its host. The default is 30 seconds. Over HTTP, the request's
// context is the only bound.
func WithTimeout(limit time.Duration) Option {
	return Option{func(c *config) { c.timeout = limit }}
}

// WithMaxBytes sets the size of the largest message. The default is 16 MiB.
func WithMaxBytes(n int) Option {
	return Option{func(c *config) { c.maxBytes = n }}
}

// WithMaxBatch sets how many calls a batch may hold. The default is 1000.
func WithMaxBatch(n int) Option {
	return Option{func(c *config) { c.maxBatch = n }}
}

// WithMaxInFlight sets how many of a plugin's requests may be unanswered at a
// time; more are refused. As many notifications may wait to be delivered, and
// then their sender is slowed down. The default is 1000.
func WithMaxInFlight(n int) Option {
	return Option{func(c *config) { c.maxInFlight = n }}
}

// WithLogger sets where failures are logged that no caller hears of, such as
// those of notifications and a plugin's crash. The default is slog.Default().
func WithLogger(l *slog.Logger) Option {
	return Option{func(c *config) { c.logger = l }}
}

// WithLineFraming makes a plugin and its host write one message to a line, with
// no Content-Length header. Give it to [Start] for a plugin that works so, and
// to [Connect] in such a plugin.
func WithLineFraming() Option { return Option{func(c *config) { c.lines = true }} }

// WithProtocol sets the protocol that a plugin offers its host in [Connect],
// which is 1 unless it is set to 2. Under protocol 2 the host waits for the
// plugin's handlers in every dispatch, and gets their errors. The plugin runs
// the same kind of dispatch as the host: Emit, Call, Pipe or First. The host
// also follows its handlers' [dispatch.Priority] and [dispatch.ErrStop].
//
// [Start] needs no such option, as it speaks whichever the plugin does.
func WithProtocol(version int) Option { return Option{func(c *config) { c.protocol = version }} }

// WithQuotedFields writes a field with a tag such as `json:"id,string"` as text,
// as encoding/json does, so that JavaScript cannot round a large integer. Such a
// field is read in either form, with or without this option.
func WithQuotedFields() Option { return Option{func(c *config) { c.quoted = true }} }

func newConfig(opts []Option) config {
	var c config
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&c)
		}
	}
	c.timeout = cmp.Or(max(c.timeout, 0), 30*time.Second)
	c.maxBytes = cmp.Or(max(c.maxBytes, 0), 16<<20)
	c.maxBatch = cmp.Or(max(c.maxBatch, 0), 1000)
	c.maxInFlight = cmp.Or(max(c.maxInFlight, 0), 1000)
	return c
}

// check returns an ErrBadID if an allowed id can name no method, and an
// ErrValue for an unknown protocol.
func (c *config) check() error {
	if c.protocol < 0 || c.protocol > 2 {
		return fmt.Errorf("%w: WithProtocol takes 1 or 2, not %d", dispatch.ErrValue, c.protocol)
	}
	if c.send.AllowsByType() || c.listen.AllowsByType() {
		return fmt.Errorf("%w: ByType cannot be allowed, for a method needs a name", dispatch.ErrBadID)
	}
	return cmp.Or(c.send.Err(), c.listen.Err())
}

func (c *config) log() *slog.Logger { return cmp.Or(c.logger, slog.Default()) }

// tooLarge returns the ErrLimit for a message of more than maxBytes.
func (c *config) tooLarge() error {
	return limitError(fmt.Sprintf("the message is larger than %d bytes (WithMaxBytes raises the limit)", c.maxBytes))
}
