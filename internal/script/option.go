package script

import (
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
)

// An Option configures a script. A nil Option does nothing.
type Option func(*Config)

// A Config is what a list of options comes to.
type Config struct {
	Send, Listen bridge.AllowList
	Globals      []Global // one for each name, in the order of their options

	file    string // the name in errors, if it is not that of the scope
	timeout time.Duration
	output  io.Writer
	// plainOnly is set for a released bridge, which knows only plain values.
	plainOnly bool
	// managed is set for a plugin of a folder, which gets a Shutdown however it ends.
	managed bool
	own     []any
}

// A Global is a Go value that a script sees under a name.
type Global struct {
	Name  string
	Value any
}

// An Opaque hides an Option from users. Each bridge defines its own Option type
// as Opaque, so that the compiler keeps the options of two bridges apart.
type Opaque struct{ apply Option }

// A BridgeOption is the Option type of a bridge.
type BridgeOption interface{ ~struct{ apply Option } }

// Hide returns opt as an Opaque, which converts to the Option of any bridge.
func Hide(opt Option) Opaque { return Opaque{opt} }

// Reveal returns what the options of a bridge hide.
func Reveal[O BridgeOption](opts []O) []Option {
	options := make([]Option, len(opts))
	for i, opt := range opts {
		options[i] = Opaque(opt).apply
	}
	return options
}

// AllowSend lets the script call, emit or post ids.
func AllowSend(ids ...any) Option {
	return func(c *Config) { c.Send.Add("AllowSend", ids...) }
}

// AllowListen lets the script handle ids.
func AllowListen(ids ...any) Option {
	return func(c *Config) { c.Listen.Add("AllowListen", ids...) }
}

// WithTimeout bounds the load, and each call into the script.
func WithTimeout(limit time.Duration) Option {
	return func(c *Config) { c.timeout = limit }
}

// WithOutput sets where the script prints. A nil w discards.
func WithOutput(w io.Writer) Option {
	if w == nil {
		w = io.Discard
	}
	return func(c *Config) { c.output = w }
}

// WithGlobal shows v to the script as name, in place of an earlier value.
func WithGlobal(name string, v any) Option {
	return func(c *Config) {
		c.Globals = slices.DeleteFunc(c.Globals, func(g Global) bool { return g.Name == name })
		c.Globals = append(c.Globals, Global{name, v})
	}
}

// WithOwn carries a setting that only one bridge knows. Its type is its key.
func WithOwn(setting any) Option {
	return func(c *Config) { c.own = append(c.own, setting) }
}

// Own returns the settings of type T that were given to WithOwn, in order.
func Own[T any](c *Config) []T {
	var settings []T
	for _, v := range c.own {
		if setting, ok := v.(T); ok {
			settings = append(settings, setting)
		}
	}
	return settings
}

// Configure applies opts to the defaults, and checks the outcome.
func Configure(opts []Option) (*Config, error) {
	c := &Config{timeout: 5 * time.Second, output: os.Stderr}
	for _, opt := range opts {
		if opt != nil {
			opt(c)
		}
	}
	switch {
	case c.Send.Err() != nil:
		return nil, c.Send.Err()
	case c.Listen.Err() != nil:
		return nil, c.Listen.Err()
	case c.timeout <= 0:
		return nil, fmt.Errorf("WithTimeout: %w: need a positive limit, not %v", dispatch.ErrValue, c.timeout)
	}
	return c, nil
}
