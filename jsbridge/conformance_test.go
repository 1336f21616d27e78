package jsbridge_test

import (
	"context"
	"io"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/scripttest"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/plugins"
)

var engine = scripttest.Engine{
	File: "test.js",
	Load: func(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte, o scripttest.Options) (io.Closer, error) {
		return jsbridge.Load(ctx, d, name, src, options(o)...)
	},
	Loader: func(o scripttest.Options) plugins.Loader { return jsbridge.Loader(options(o)...) },
}

func options(o scripttest.Options) []jsbridge.Option {
	opts := []jsbridge.Option{
		{}, jsbridge.AllowSend(o.Send...), jsbridge.AllowListen(o.Listen...), jsbridge.WithTimeout(o.Timeout), jsbridge.WithOutput(o.Output),
	}
	for name, v := range o.Globals {
		opts = append(opts, jsbridge.WithGlobal(name, v))
	}
	return opts
}

func TestConformance(t *testing.T) { scripttest.Run(t, engine) }

func FuzzValues(f *testing.F) { scripttest.FuzzValues(f, engine) }
