package plugins

import (
	"context"
	"io/fs"

	"github.com/dispatch/dispatch"
)

// A Loader starts plugins of one kind, such as Lua scripts. The packages
// jsbridge, jsbridge/bundle, luabridge and jsonrpc each have a func Loader.
type Loader struct {
	// Suffixes are the endings of the entry files that it takes, such as ".lua".
	// The suffix "plugin.json" takes the folders that have a file of that name.
	// If several loaders have a suffix, the first one given to WithLoaders wins.
	Suffixes []string

	// Load starts one version of a plugin. It must add the plugin's handlers
	// with d.Load(src.Name, ...), which replaces those of the running version
	// in one step. If it fails, it must leave that version as it is, and nothing
	// of the new one running. The Folder shuts the replaced version down.
	//
	// ctx bounds the load alone: it ends soon after Load returns, and the plugin
	// must outlive it. Load may run for several plugins at once, but never twice
	// at once for one name.
	Load func(ctx context.Context, d *dispatch.Dispatcher, src Source) (Plugin, error)
}

// A Source tells a Loader where a plugin is, and what it may do. In a folder
// "/srv/plugins", the three shapes of a plugin are:
//
//	Name     Entry
//	"seo"    "seo.js"              a file
//	"toc"    "toc/init.lua"        a folder with a main, index or init file
//	"spell"  "spell/plugin.json"   a folder that describes a child process
//
// Dir is "/srv/plugins" for all three. So the folder of the plugin itself is
// path.Dir(Entry) in FS, and filepath.Join(Dir, path.Dir(Entry)) on disk.
type Source struct {
	// Name is the name of the plugin, and of its scope.
	Name string
	// Dir is the absolute path of the folder that was given to Open. Symbolic
	// links in it are not resolved.
	Dir string
	// Entry is the file to start from: a path in FS, with forward slashes.
	Entry string
	// FS holds the files under Dir, and follows symbolic links. The plugin is
	// reloaded when a path changes that was opened, listed or given to fs.Stat
	// through FS, even if the path did not exist or the load failed. A Loader
	// that reads from the disk by itself calls fs.Stat for each such path,
	// before it reads; if it resolves symbolic links, also for each folder on the
	// way. The plugin may keep FS, and use it from any goroutine.
	//
	// Entry is always watched. For a plugin.json, so is all of its folder.
	FS fs.FS
	// Settings is the plugin's value in WithSettings, or nil.
	Settings any
	// Send and Listen are the ids given to AllowSend and AllowListen. A Loader
	// allows them in addition to those of its own options, and must not modify
	// the slices.
	Send, Listen []any
}

// A Plugin is one running version of a plugin.
//
// One that can end by itself, as a child process can, also has a method
// Wait() error, which returns when it has ended, for whatever reason. Unless
// the Folder had replaced it or shut it down, it is then started again.
type Plugin interface {
	// Shutdown removes the version's handlers, lets the calls that are running
	// finish, and frees all that it holds. When ctx ends, it stops waiting. It
	// is called once, also for a version that was replaced or has ended, and
	// must not disturb a later version.
	Shutdown(ctx context.Context) error
}
