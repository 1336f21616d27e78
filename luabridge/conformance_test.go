package luabridge_test

import (
	"context"
	"io"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/scripttest"
	"github.com/dispatch/dispatch/luabridge"
	"github.com/dispatch/dispatch/plugins"
)

var engine = scripttest.Engine{
	File: "test.lua",
	Load: func(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte, o scripttest.Options) (io.Closer, error) {
		return luabridge.Load(ctx, d, name, src, options(o)...)
	},
	Loader: func(o scripttest.Options) plugins.Loader { return luabridge.Loader(options(o)...) },
}

func options(o scripttest.Options) []luabridge.Option {
	opts := []luabridge.Option{
		{}, luabridge.AllowSend(o.Send...), luabridge.AllowListen(o.Listen...), luabridge.WithTimeout(o.Timeout), luabridge.WithOutput(o.Output),
	}
	for name, v := range o.Globals {
		opts = append(opts, luabridge.WithGlobal(name, v))
	}
	return opts
}

func TestConformance(t *testing.T) { scripttest.Run(t, engine) }

func FuzzValues(f *testing.F) { scripttest.FuzzValues(f, engine) }
