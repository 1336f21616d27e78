package plugins

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// maxMessage bounds the text of another's error in one of ours.
const maxMessage = 1000

var (
	errShutDown = fmt.Errorf("plugins: the folder has been shut down: %w", dispatch.ErrClosed)
	errLoading  = errors.New("it has not finished loading")
)

// A Folder keeps the plugins of a folder running in a Dispatcher. Its methods
// may be called from any goroutine.
type Folder struct {
	config
	d     *dispatch.Dispatcher
	dir   string
	shelf seam.Shelf

	open     context.Context // ends when Shutdown begins
	close    context.CancelCauseFunc
	draining context.Context // ends when Shutdown stops waiting for the plugins
	giveUp   context.CancelFunc
	tasks    sync.WaitGroup // all goroutines of the Folder
	stopped  chan struct{}  // closed when Shutdown has seen those end
	stopErr  error          // valid once stopped

	// stirred says that something other than the disk has changed since the last look.
	stirred atomic.Bool

	// looking is held for a look at the disk, and guards the fields below it.
	// It is taken before mu.
	looking sync.Mutex
	pass    pass
	layout  layout

	// mu is never held while a Loader, a Plugin, the logger or the disk is used.
	mu      sync.Mutex
	plugins map[string]*plugin
	opened  bool // Open has returned
}

// A Status describes one plugin of a Folder.
type Status struct {
	// Name is the plugin's name, and Entry is the file that it starts from, as in [Source].
	Name, Entry string
	// Running says that a version of the plugin has its handlers in place.
	Running bool
	// Err says why the plugin is not running or, if it is, why its newest
	// version was refused. It is nil if all is well.
	Err error
}

// Open loads the plugins in dir into d, in the order of their names. Their
// handlers follow those that d has now, and come before any that it gets later.
//
// A plugin that fails is logged with d's logger and shown by [Folder.List]; call
// [Folder.Reload] to get all failures as one error. Open itself fails only if
// dir or an option is unusable, or ctx has already ended.
//
// ctx bounds the first loads alone, and the plugins see its values. They run
// until [Folder.Shutdown].
func Open(ctx context.Context, d *dispatch.Dispatcher, dir string, opts ...Option) (*Folder, error) {
	f, err := newFolder(ctx, d, dir, opts)
	if err != nil {
		return nil, fmt.Errorf("plugins: opening %s: %w", show.Quote(dir), err)
	}
	f.tasks.Add(1) // until Shutdown, so that a task may be added at any time before it
	f.catchUp(ctx)
	f.mu.Lock()
	f.opened = true
	f.mu.Unlock()
	if f.watch {
		f.tasks.Go(f.keepWatch)
	}
	return f, nil
}

func newFolder(ctx context.Context, d *dispatch.Dispatcher, dir string, opts []Option) (_ *Folder, err error) {
	switch {
	case ctx == nil || d == nil:
		return nil, errors.New("the context and the dispatcher must not be nil")
	case dir == "":
		return nil, errors.New(`the name of the folder is empty; the current folder is "."`)
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	f := &Folder{d: d, plugins: make(map[string]*plugin), stopped: make(chan struct{})}
	if f.config, err = configure(opts); err != nil {
		return nil, err
	}
	if f.dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	if f.rescan(); f.layout.err != nil {
		return nil, f.layout.err
	}
	f.open, f.close = context.WithCancelCause(context.WithoutCancel(ctx))
	f.draining, f.giveUp = context.WithCancel(context.WithoutCancel(ctx))
	f.shelf = seam.NewShelf(d)
	return f, nil
}

// Reload looks at the folder once, now. It loads the plugins that are new or
// have changed, shuts down those that are gone, and waits until that is done.
// Unlike [WithWatch], it does not wait for a file that is still being written.
//
// The error joins the failures of all plugins, also of those that failed
// earlier and have not changed since. If the folder itself cannot be read, that
// is an error too, and its plugins keep running. If ctx ends, the loads that
// Reload began are given up, and are tried again at the next look.
func (f *Folder) Reload(ctx context.Context) error {
	if ctx == nil {
		return errors.New("plugins: Reload needs a context, not nil")
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	errs := []error{f.catchUp(ctx)}
	if f.open.Err() != nil {
		return errShutDown
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, p := range f.inOrder() {
		errs = append(errs, p.named(p.status().Err))
	}
	return errors.Join(errs...)
}

// List returns the plugins of the folder, running or not, in the order of their
// names.
func (f *Folder) List() []Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	var list []Status
	for _, p := range f.inOrder() {
		if p.origin != (origin{}) {
			list = append(list, p.status())
		}
	}
	return list
}

// inOrder needs f.mu.
func (f *Folder) inOrder() []*plugin {
	return slices.SortedFunc(maps.Values(f.plugins), func(a, b *plugin) int { return strings.Compare(a.name, b.name) })
}

// Shutdown stops watching, and shuts the plugins down, the last name first. The
// calls that are running in them finish. It returns the plugins' errors once
// all have ended, earlier versions too.
//
// If ctx ends first, the plugins are told to stop at once, and Shutdown returns
// the context's error. So do not call it from a plugin's own handler, which it
// would wait for. It may be called more than once.
func (f *Folder) Shutdown(ctx context.Context) error {
	if ctx == nil {
		return errors.New("plugins: Shutdown needs a context, not nil")
	}
	f.mu.Lock()
	if f.open.Err() == nil {
		f.close(errShutDown)
		go f.stopAll(f.inOrder())
	}
	f.mu.Unlock()

	select {
	case <-f.stopped:
		return f.stopErr
	case <-ctx.Done():
	}
	if isClosed(f.stopped) {
		return f.stopErr
	}
	// The host may be about to exit, and a child has to be killed before that.
	f.giveUp()
	waitFor(context.Background(), f.stopped, 250*time.Millisecond)
	return fmt.Errorf("plugins: shutting down: %w", ctx.Err())
}

func (f *Folder) stopAll(plugins []*plugin) {
	errs := make([]error, len(plugins))
	for i, p := range slices.Backward(plugins) {
		done := make(chan struct{})
		f.tasks.Go(func() {
			defer close(done)
			f.mu.Lock()
			v := p.takeRunning()
			f.mu.Unlock()
			if v != nil {
				errs[i] = p.named(f.shutDown(v))
			}
		})
		waitFor(f.draining, done, shortPatience)
	}
	f.tasks.Done()
	f.tasks.Wait()
	f.shelf.Close()
	f.giveUp()
	f.stopErr = errors.Join(errs...)
	close(f.stopped)
}
