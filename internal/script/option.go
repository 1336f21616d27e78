package script

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
)

// An Option configures a script. A nil Option does nothing.
type Option func(*config)

type config struct {
	send, listen bridge.AllowList
	timeout      time.Duration
	output       io.Writer
}

// AllowSend lets the script call, emit or post ids.
func AllowSend(ids ...any) Option {
	return func(c *config) { c.send.Add("AllowSend", ids...) }
}

// AllowListen lets the script handle ids.
func AllowListen(ids ...any) Option {
	return func(c *config) { c.listen.Add("AllowListen", ids...) }
}

// WithTimeout bounds the load, and each call into the script.
func WithTimeout(limit time.Duration) Option {
	return func(c *config) { c.timeout = limit }
}

// WithOutput sets where the script prints. A nil w discards.
func WithOutput(w io.Writer) Option {
	if w == nil {
		w = io.Discard
	}
	return func(c *config) { c.output = w }
}

func configure(opts []Option) (config, error) {
	c := config{timeout: 5 * time.Second, output: os.Stderr}
	for _, opt := range opts {
		if opt != nil {
			opt(&c)
		}
	}
	switch {
	case c.send.Err() != nil:
		return c, c.send.Err()
	case c.timeout <= 0:
		return c, fmt.Errorf("WithTimeout: %w: need a positive limit, not %v", dispatch.ErrValue, c.timeout)
	}
	return c, c.listen.Err()
}
