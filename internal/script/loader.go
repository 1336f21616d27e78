package script

import (
	"context"
	"io"
	"slices"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/plugins"
)

// A LoadFunc is the Load of a bridge.
type LoadFunc[O BridgeOption, S plugins.Plugin] func(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte, opts ...O) (S, error)

// Loader returns a loader that runs a plugin's entry file. The script
// gets opts and then what the folder adds, and an engine finds the plugin's
// Source with [Own].
func Loader[O BridgeOption, S plugins.Plugin](load LoadFunc[O, S], opts []O, suffixes ...string) plugins.Loader {
	opts = slices.Clone(opts)
	return plugins.Loader{
		Suffixes: suffixes,
		Load: func(ctx context.Context, d *dispatch.Dispatcher, src plugins.Source) (plugins.Plugin, error) {
			text, err := readEntry(src)
			if err != nil {
				return nil, err
			}
			s, err := load(ctx, d, src.Name, text, append(slices.Clip(opts), O(Hide(asPlugin(src))))...)
			if err != nil {
				return nil, err
			}
			return s, nil
		},
	}
}

func asPlugin(src plugins.Source) Option {
	return func(c *Config) {
		c.file, c.managed = src.Entry, true
		AllowSend(src.Send...)(c)
		AllowListen(src.Listen...)(c)
		WithOwn(src)(c)
		// The name always exists, so that a script can test it without a ReferenceError.
		if src.Settings != nil || !slices.ContainsFunc(c.Globals, func(g Global) bool { return g.Name == "settings" }) {
			WithGlobal("settings", src.Settings)(c)
		}
	}
}

// readEntry returns the entry file of a plugin. It reads no more of a file than
// Load needs in order to refuse it.
func readEntry(src plugins.Source) ([]byte, error) {
	file, err := src.FS.Open(src.Entry)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, MaxSource+1))
}
