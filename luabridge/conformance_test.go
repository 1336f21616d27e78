package luabridge_test

import (
	"context"
	"io"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/scripttest"
	"github.com/dispatch/dispatch/luabridge"
)

var engine = scripttest.Engine{
	File: "test.lua",
	Load: func(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte, o scripttest.Options) (io.Closer, error) {
		return luabridge.Load(ctx, d, name, src, luabridge.Option{},
			luabridge.AllowSend(o.Send...), luabridge.AllowListen(o.Listen...), luabridge.WithTimeout(o.Timeout), luabridge.WithOutput(o.Output))
	},
}

func TestConformance(t *testing.T) { scripttest.Run(t, engine) }

func FuzzValues(f *testing.F) { scripttest.FuzzValues(f, engine) }
