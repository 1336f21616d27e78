package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/luabridge"
)

// An editor saves in several steps, such as truncate and write, or write and
// rename. A file is read once it has been left alone for this long.
const settle = 150 * time.Millisecond

type loader func(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte) (io.Closer, error)

var loaders = map[string]loader{
	".js": func(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte) (io.Closer, error) {
		return jsbridge.Load(ctx, d, name, src, jsbridge.AllowSend(everything), jsbridge.AllowListen(everything))
	},
	".lua": func(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte) (io.Closer, error) {
		return luabridge.Load(ctx, d, name, src, luabridge.AllowSend(everything), luabridge.AllowListen(everything))
	},
}

// loaderFor returns nil for a file that is no script. Hidden files are editors'
// locks and the like.
func loaderFor(name string) loader {
	if strings.HasPrefix(name, ".") {
		return nil
	}
	return loaders[strings.ToLower(filepath.Ext(name))]
}

// A folder keeps a dispatcher in step with the scripts in a directory.
type folder struct {
	d       *dispatch.Dispatcher
	dir     string
	watcher *fsnotify.Watcher
	scripts map[string]io.Closer // by file name
	stopped chan struct{}
}

// openFolder loads the scripts in dir, in the order of their names, and then
// watches it.
func openFolder(ctx context.Context, d *dispatch.Dispatcher, dir string) (*folder, error) {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return nil, err
	}
	f := &folder{d, dir, watcher, make(map[string]io.Closer), make(chan struct{})}
	// Watching comes first, so that no save is missed.
	if err = watcher.Add(dir); err == nil {
		err = f.refreshAll(ctx)
	}
	if err != nil {
		watcher.Close()
		return nil, fmt.Errorf("the folder of scripts, %q: %w", dir, err)
	}
	go f.watch(ctx)
	return f, nil
}

func (f *folder) close() {
	f.watcher.Close()
	<-f.stopped
	for _, script := range f.scripts {
		script.Close()
	}
}

func (f *folder) watch(ctx context.Context) {
	defer close(f.stopped)
	changed := make(map[string]bool)
	var settled <-chan time.Time
	for {
		select {
		case event, open := <-f.watcher.Events:
			if !open {
				return
			}
			// A reload loses a script's state, so a mere change of mode is no cause.
			if name := filepath.Base(event.Name); loaderFor(name) != nil && event.Op != fsnotify.Chmod {
				changed[name], settled = true, time.After(settle)
			}
		case <-settled:
			for _, name := range slices.Sorted(maps.Keys(changed)) {
				f.refresh(ctx, name)
			}
			clear(changed)
		case err, open := <-f.watcher.Errors:
			if !open {
				return
			}
			report("saves may have been missed", errors.Join(err, f.refreshAll(ctx)))
		}
	}
}

func (f *folder) refreshAll(ctx context.Context) error {
	entries, err := os.ReadDir(f.dir)
	for _, entry := range entries {
		if loaderFor(entry.Name()) != nil {
			f.refresh(ctx, entry.Name())
		}
	}
	return err
}

// refresh loads, reloads or unloads one script. Loading a name again swaps the
// handlers in one step, and only if the new version works.
func (f *folder) refresh(ctx context.Context, name string) {
	old, shown := f.scripts[name], printable(name)
	var script io.Closer
	src, err := readScript(filepath.Join(f.dir, name))
	deleted := errors.Is(err, fs.ErrNotExist)
	if err == nil {
		script, err = loaderFor(name)(ctx, f.d, name, src)
	}
	switch {
	case err == nil:
		f.scripts[name] = script
		log.Print("loaded ", shown)
	case deleted && old != nil:
		old.Close()
		delete(f.scripts, name)
		log.Print("unloaded ", shown)
	case deleted:
	case old != nil:
		report("kept the old "+shown, err)
	default:
		report("skipped "+shown, err)
	}
}

func readScript(path string) ([]byte, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a regular file")
	case info.Size() > maxBytes:
		return nil, fmt.Errorf("it is larger than %d MiB", maxBytes>>20)
	}
	return os.ReadFile(path)
}
