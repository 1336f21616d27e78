package main

import (
	"context"
	"errors"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge/bundle"
	"github.com/dispatch/dispatch/jsonrpc"
	"github.com/dispatch/dispatch/luabridge"
	"github.com/dispatch/dispatch/plugins"
)

// withPlugins runs work while the plugins are loaded.
func withPlugins(ctx context.Context, d *dispatch.Dispatcher, o options, settings map[string]any, work func() error) error {
	if _, err := d.Load("home", homePlugin); err != nil {
		return err
	}
	opts := []plugins.Option{
		plugins.WithLoaders(bundle.Loader(), luabridge.Loader(), jsonrpc.Loader()),
		plugins.AllowListen(hooks...), plugins.AllowSend(services...), plugins.WithSettings(settings),
	}
	if o.watch {
		opts = append(opts, plugins.WithWatch())
	}
	folder, err := plugins.Open(ctx, d, o.plugins, opts...)
	if err != nil {
		return err
	}
	if err = work(); !o.watch && ctx.Err() == nil {
		err = errors.Join(err, folder.Reload(ctx)) // a plugin that failed fails the build
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	return errors.Join(err, folder.Shutdown(ctx))
}
