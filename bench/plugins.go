package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/luabridge"
	"github.com/dispatch/dispatch/plugins"
)

func init() {
	suites[80] = append(suites[80],
		row{"Open and shut down a folder of 1,000 Lua plugins", "100", target{atMost: 12}, func() (_, _ contestant, _ func()) {
			large, small := newPluginFolder(1000), newPluginFolder(100)
			return repeat(large.openAndShutDown), repeat(small.openAndShutDown), func() { large.remove(); small.remove() }
		}},
		row{"Watch 1,000 idle Lua plugins: one Reload", "100", target{}, func() (_, _ contestant, _ func()) {
			large, small := newPluginFolder(1000), newPluginFolder(100)
			printIdleShare(large)
			ours, theirs := large.open(dispatch.New()), small.open(dispatch.New())
			return reloadOf(ours), reloadOf(theirs), func() {
				check(ours.Shutdown(context.Background()))
				check(theirs.Shutdown(context.Background()))
				large.remove()
				small.remove()
			}
		}})
}

// A pluginFolder is a temporary folder of plugins, each with one handler. Half
// are files, and half are folders, which cost the watcher twice as much.
type pluginFolder struct {
	dir  string
	size int
}

func newPluginFolder(size int) pluginFolder {
	f := pluginFolder{must(os.MkdirTemp("", "bench-plugins")), size}
	for i := range size {
		entry := filepath.Join(f.dir, fmt.Sprintf([]string{"p%d.lua", "p%d/init.lua"}[i%2], i))
		check(os.MkdirAll(filepath.Dir(entry), 0o777))
		check(os.WriteFile(entry, []byte(`host.on("resize", function() end)`), 0o666))
	}
	return f
}

func (f pluginFolder) remove() { check(os.RemoveAll(f.dir)) }

func (f pluginFolder) open(d *dispatch.Dispatcher, opts ...plugins.Option) *plugins.Folder {
	opts = append(opts, plugins.WithLoaders(luabridge.Loader()), plugins.AllowListen("resize"))
	return must(plugins.Open(context.Background(), d, f.dir, opts...))
}

func (f pluginFolder) openAndShutDown() bool {
	d := dispatch.New()
	folder := f.open(d)
	loaded := len(d.Handlers())
	return folder.Shutdown(context.Background()) == nil && loaded == f.size
}

func reloadOf(folder *plugins.Folder) contestant {
	return repeat(func() bool { return folder.Reload(context.Background()) == nil })
}
