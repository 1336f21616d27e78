package plugins

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/dispatch/dispatch/internal/bridge"
)

// An Option configures [Open].
type Option func(*config)

type config struct {
	loaders      []Loader
	send, listen []any
	settings     map[string]any
	watch        bool
}

// WithLoaders adds the loaders that start the plugins. Open needs at least one.
// If several take a kind of file, the first wins.
func WithLoaders(loaders ...Loader) Option {
	return func(c *config) { c.loaders = append(c.loaders, loaders...) }
}

// AllowSend lets every plugin call and emit ids, which are strings, Patterns or
// ByType. By default a plugin may send nothing.
func AllowSend(ids ...any) Option {
	return func(c *config) { c.send = append(c.send, ids...) }
}

// AllowListen lets every plugin handle ids, which are strings or Patterns. By
// default a plugin may handle nothing.
func AllowListen(ids ...any) Option {
	return func(c *config) { c.listen = append(c.listen, ids...) }
}

// WithSettings gives each plugin the value under its name. A script finds it in
// the global "settings", and a child process in the one parameter of its
// handshake. The values are read at each load, so do not modify them.
func WithSettings(byName map[string]any) Option {
	return func(c *config) { maps.Copy(c.settings, byName) }
}

// WithWatch makes the Folder follow the files by itself, so that there is no
// need for [Folder.Reload]. A change takes effect within a second.
//
// It waits for a file that is still being written: one that changed in the last
// 0.4 seconds, was emptied in the last 2, or, on Linux, changed in the last 10
// and is still open for writing.
func WithWatch() Option {
	return func(c *config) { c.watch = true }
}

func configure(opts []Option) (config, error) {
	c := config{settings: make(map[string]any)}
	for i, opt := range opts {
		if opt == nil {
			return c, fmt.Errorf("option %d is nil", i)
		}
		opt(&c)
	}
	if len(c.loaders) == 0 {
		return c, errors.New("no loader can start a plugin; give one, as in WithLoaders(jsbridge.Loader())")
	}
	for i, l := range c.loaders {
		if l.Load == nil || len(l.Suffixes) == 0 || slices.Contains(l.Suffixes, "") {
			return c, fmt.Errorf(`WithLoaders: loader %d needs a Load func, and Suffixes such as ".js"`, i)
		}
	}
	// The loaders would refuse a bad id too, but once for each plugin.
	var ids bridge.AllowList
	ids.Add("AllowSend", c.send...)
	ids.Add("AllowListen", c.listen...)
	c.send, c.listen = slices.Clip(c.send), slices.Clip(c.listen)
	return c, ids.Err()
}
