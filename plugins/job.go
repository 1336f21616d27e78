package plugins

import (
	"context"
	"errors"
	"fmt"
	"path"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// Jobs run one after another, so that a plugin can use an earlier one as it
// loads. But one that is slow is left to run beside the next.
const (
	shortPatience  = 100 * time.Millisecond // for the watcher, which has a second in all, and for Shutdown
	longPatience   = 5 * time.Second        // for Open and Reload
	lastPatience   = time.Minute            // before those two return without a load that hangs
	unloadPatience = 2 * time.Second        // for the calls in a deleted plugin
)

var errSuperseded = errors.New("a newer version has come")

// A job brings one plugin in line with the disk: it loads it or, if its origin
// is zero, unloads it.
type job struct {
	plugin *plugin
	origin origin
	cause  string // for the log; empty for a first load
	files  *watchFS
	ctx    context.Context
	cancel context.CancelCauseFunc
	done   chan struct{}

	refusal error // why it must not be loaded; set before it runs

	// Folder.mu guards these.
	finished bool // its outcome is recorded; done is closed once that is logged too
	overdue  bool // Open or Reload has stopped waiting for it
}

// newJob makes a job, which supersedes the one before. A careful job is given
// up if it meets a file that is still being written. It needs f.mu.
func (f *Folder) newJob(p *plugin, o origin, cause string, careful bool) *job {
	j := &job{plugin: p, origin: o, cause: cause, files: f.newWatchFS(), done: make(chan struct{})}
	j.ctx, j.cancel = context.WithCancelCause(f.open)
	j.files.onFull = func() {
		f.d.Logger().Warn("plugins: a plugin has too many files to watch them all", "plugin", p.name, "watched", maxWatched)
	}
	if careful {
		j.files.abort = func() { j.cancel(errBeingWritten) }
	}
	if o.problem != "" {
		j.refusal = errors.New(o.problem)
	}
	if p.job != nil {
		p.job.cancel(errSuperseded)
	}
	p.cancelRestart()
	p.job, p.origin, p.due = j, o, false
	return j
}

// runInTurn runs jobs in their order, and gives each a head start of patience.
func (f *Folder) runInTurn(jobs []*job, patience time.Duration) {
	for _, j := range jobs {
		f.tasks.Go(func() { f.run(j) })
		waitFor(j.ctx, j.done, patience)
	}
}

func (f *Folder) run(j *job) {
	defer j.cancel(nil)
	if j.origin == (origin{}) {
		f.unload(j)
		return
	}
	if !j.plugin.takeTurn(j.ctx) {
		f.finish(j, nil, context.Cause(j.ctx))
		return
	}
	defer j.plugin.endTurn()
	v, err := f.load(j)
	f.finish(j, v, err)
}

func (f *Folder) load(j *job) (*version, error) {
	name, entry := j.plugin.name, j.origin.entry
	_, err := j.files.Stat(entry)
	if j.refusal != nil {
		return nil, j.refusal
	}
	if j.origin.isChild() {
		j.files.watchTree(path.Dir(entry))
	} else {
		defer j.files.distrustRewritten()
	}
	if err != nil || j.ctx.Err() != nil {
		return nil, errors.Join(err, context.Cause(j.ctx))
	}

	f.shelf.Reserve(name)
	v := &version{files: j.files}
	src := Source{Name: name, Dir: f.dir, Entry: entry, FS: j.files, Settings: f.settings[name], Send: f.send, Listen: f.listen}
	err = protect(func() (err error) {
		v.Plugin, err = j.origin.loader.Load(j.ctx, f.d, src)
		return err
	})
	switch {
	case err != nil:
		return nil, err
	case v.Plugin == nil:
		return nil, fmt.Errorf("the loader of %s returned neither a Plugin nor an error", show.Quote(entry))
	}
	v.started = time.Now()
	return v, nil
}

// finish records the outcome of a load. Even a job that was given up may have
// succeeded, and then its version is the one in the dispatcher.
func (f *Folder) finish(j *job, v *version, err error) {
	p := j.plugin
	premature := j.files.beLenient()
	givenUp := context.Cause(j.ctx)

	f.mu.Lock()
	j.finished = true
	latest, closing := p.job == j, f.open.Err() != nil
	failed := err != nil && latest && !closing && !premature
	var unwanted *version
	switch {
	case v != nil && closing:
		unwanted = v
	case v != nil:
		unwanted = p.takeRunning()
		p.running, p.err, p.crashed = v, nil, false
		if child, ok := v.Plugin.(interface{ Wait() error }); ok {
			f.tasks.Go(func() { f.supervise(p, v, child.Wait) })
		}
	case failed:
		if givenUp != nil && !errors.Is(err, givenUp) {
			err = givenUp
		}
		if p.err = err; p.crashed && j.refusal == nil {
			f.scheduleRestart(p)
		}
	}
	if latest {
		p.due = premature || failed && givenUp != nil
	}
	kept := p.running != nil
	f.mu.Unlock()
	f.stirred.Store(true)

	if unwanted != nil {
		f.retire(p, unwanted)
	}
	switch log := f.d.Logger(); {
	case failed && kept:
		log.Error("plugins: a plugin failed to reload, and its old version keeps running", "plugin", p.name, "error", err)
	case failed:
		log.Error("plugins: a plugin failed to load", "plugin", p.name, "error", err)
	case v != nil && j.cause != "":
		log.Info("plugins: loaded a plugin", "plugin", p.name, "because", j.cause)
	}
	close(j.done)
}

func (f *Folder) unload(j *job) {
	defer close(j.done)
	p := j.plugin
	// Only a later job or Shutdown, which then sees to the version, may cut in.
	if !p.takeTurn(j.ctx) {
		return
	}
	f.mu.Lock()
	var v *version
	if p.job == j && f.open.Err() == nil {
		v = p.takeRunning()
		p.err, p.crashed = nil, false
	}
	f.mu.Unlock()

	var retired <-chan struct{}
	if v != nil {
		// Its Shutdown may take long, and its handlers must be gone before the
		// name is free. An empty scope takes their place at once.
		if empty, err := f.d.Load(p.name, func(*dispatch.Scope) error { return nil }); err == nil {
			empty.Close()
		}
		retired = f.retire(p, v)
		f.d.Logger().Info("plugins: unloaded a plugin", "plugin", p.name)
	}
	f.shelf.Release(p.name)
	p.endTurn()

	if retired != nil {
		waitFor(j.ctx, retired, unloadPatience)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if j.finished = true; p.job == j && p.running == nil {
		delete(f.plugins, p.name)
	}
}

// waitFor reports whether done was closed before ctx ended or patience ran out.
func waitFor(ctx context.Context, done <-chan struct{}, patience time.Duration) bool {
	select {
	case <-done:
	case <-ctx.Done():
	case <-time.After(patience):
	}
	return isClosed(done)
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
