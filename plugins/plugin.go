package plugins

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// The delay before a restart doubles from the first to the last of these. A run
// as long as the last makes it begin again.
const (
	firstDelay = 100 * time.Millisecond
	lastDelay  = 30 * time.Second
)

// A plugin is a name in the folder, through all its versions.
type plugin struct {
	name string
	// turn is held while the running version is changed, which for one name
	// must never happen twice at once.
	turn chan struct{}

	// Folder.mu guards these.
	origin  origin   // of the latest job; zero if that is to unload it
	job     *job     // the latest, finished or not
	running *version // or nil
	err     error
	due     bool          // the latest job was given up, and has to be done again
	crashed bool          // the last version ended by itself, and none runs yet
	delay   time.Duration // before the last restart
	restart *time.Timer   // or nil

	// Folder.looking guards these.
	waiting time.Time // since when a change has waited for its files to settle
	warned  bool      // about that wait
}

// A version is the result of one successful load.
type version struct {
	Plugin
	files   *watchFS
	started time.Time
}

// status needs Folder.mu.
func (p *plugin) status() Status {
	s := Status{Name: p.name, Entry: p.origin.entry, Running: p.running != nil, Err: p.err}
	if s.Err == nil && p.origin != (origin{}) && (p.due || !p.job.finished) && (!s.Running || p.job.overdue) {
		s.Err = errLoading
	}
	return s
}

// named makes sure that err names the plugin.
func (p *plugin) named(err error) error {
	if name := show.Quote(p.name); err != nil && !strings.Contains(err.Error(), name) {
		return fmt.Errorf("plugin %s: %w", name, err)
	}
	return err
}

// takeRunning hands the running version, if any, to the caller, who must shut
// it down. It needs Folder.mu.
func (p *plugin) takeRunning() *version {
	p.cancelRestart()
	v := p.running
	p.running = nil
	return v
}

func (p *plugin) cancelRestart() {
	if p.restart != nil {
		p.restart.Stop()
		p.restart = nil
	}
}

// takeTurn reports whether the caller now holds p.turn.
func (p *plugin) takeTurn(ctx context.Context) bool {
	select {
	case p.turn <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (p *plugin) endTurn() { <-p.turn }

// supervise waits for v to end, and has it started again if nobody asked it to.
func (f *Folder) supervise(p *plugin, v *version, wait func() error) {
	err := protect(wait)
	if err == nil {
		err = errors.New("it has ended")
	}
	// A version that is being replaced may end before its successor's load returns.
	if !p.takeTurn(f.open) {
		return
	}
	defer p.endTurn()

	f.mu.Lock()
	if p.running != v || f.open.Err() != nil {
		f.mu.Unlock()
		return
	}
	p.running, p.err, p.crashed = nil, err, true
	if time.Since(v.started) >= lastDelay {
		p.delay = 0
	}
	delay := f.scheduleRestart(p)
	f.mu.Unlock()

	f.d.Logger().Error("plugins: a plugin has ended, and will be started again", "plugin", p.name, "error", err, "delay", delay)
	f.retire(p, v)
}

// scheduleRestart needs f.mu.
func (f *Folder) scheduleRestart(p *plugin) time.Duration {
	p.cancelRestart()
	p.delay = min(max(2*p.delay, firstDelay), lastDelay)
	var timer *time.Timer
	timer = time.AfterFunc(p.delay, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		// A job that is under way schedules the next restart, if it fails.
		if p.restart == timer && f.open.Err() == nil && p.job.finished {
			j := f.newJob(p, p.origin, "it had ended", false)
			f.tasks.Go(func() { f.run(j) })
		}
	})
	p.restart = timer
	return p.delay
}

// retire shuts v down in the background, and closes the channel when it has.
func (f *Folder) retire(p *plugin, v *version) <-chan struct{} {
	done := make(chan struct{})
	f.tasks.Go(func() {
		defer close(done)
		if err := f.shutDown(v); err != nil {
			f.d.Logger().Error("plugins: a plugin failed to shut down", "plugin", p.name, "error", err)
		}
	})
	return done
}

func (f *Folder) shutDown(v *version) error {
	return protect(func() error { return v.Shutdown(f.draining) })
}

// protect turns a panic in a Loader or a Plugin into an error.
func protect(fn func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = &dispatch.PanicError{Value: p, Stack: debug.Stack()}
		}
	}()
	return fn()
}
