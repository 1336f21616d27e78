package plugins

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/dispatch/dispatch/internal/show"
)

// The watcher polls. That needs nothing of the system, sees through links, and
// works on network and container mounts, which send no events.
const (
	pollInterval   = 500 * time.Millisecond
	settleInterval = 50 * time.Millisecond // for the plugins that wait for a save to end
)

// A layout is the outcome of a scan.
type layout struct {
	files   *watchFS // all that the scan read
	origins map[string]origin
	err     error // why the folder cannot be read; origins are then the earlier ones
	// unsettled is when the folder's names were first seen to differ from
	// origins, or zero.
	unsettled time.Time
}

// A depth says how a look goes about it.
type depth int

const (
	lookNow     depth = iota // all plugins, as their files are
	lookSettled              // all plugins, once their files are written
	lookWaiting              // likewise, but only those that have been seen to change
)

func (f *Folder) rescan() {
	files := f.newWatchFS()
	origins, err := f.scan(files)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err, origins = pathErr.Err, f.layout.origins // its path is just "."
	}
	f.layout = layout{files: files, origins: origins, err: err}
}

func (f *Folder) keepWatch() {
	var polled time.Time
	for pause := pollInterval; ; {
		if waitFor(f.open, nil, pause); f.open.Err() != nil {
			return
		}
		how := lookWaiting
		if time.Since(polled) >= pollInterval {
			how, polled = lookSettled, time.Now()
		}
		found := f.look(how, shortPatience)
		if pause = max(pollInterval-time.Since(polled), settleInterval); found.unsettled {
			pause = settleInterval
		}
	}
}

// catchUp looks at the folder as it is now, and waits for the jobs.
func (f *Folder) catchUp(ctx context.Context) error {
	patience := longPatience
	if deadline, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(deadline)/4) // one that hangs must not use up the others' time
	}
	found := f.look(lookNow, patience)
	f.mu.Lock()
	plugins := f.inOrder()
	f.mu.Unlock()

	// Another look may have begun a job, or may supersede one of ours.
	for _, p := range plugins {
		for waited := (*job)(nil); ; {
			f.mu.Lock()
			j, overdue := p.job, p.job.overdue
			f.mu.Unlock()
			if j == waited || overdue {
				break
			}
			if waited = j; waitFor(ctx, j.done, lastPatience) {
				continue
			}
			if ctx.Err() != nil {
				f.cancelLoads(found.jobs, context.Cause(ctx))
				return errors.Join(found.err, ctx.Err())
			}
			f.mu.Lock()
			j.overdue = true
			f.mu.Unlock()
		}
	}
	return found.err
}

// cancelLoads gives up the loads among jobs, and leaves them a moment to record that.
func (f *Folder) cancelLoads(jobs []*job, cause error) {
	for _, j := range jobs {
		if j.origin != (origin{}) {
			j.cancel(cause)
		}
	}
	ctx, cancel := context.WithTimeout(f.open, shortPatience)
	defer cancel()
	for _, j := range jobs {
		waitFor(ctx, j.done, shortPatience)
	}
}

// findings are the outcome of a look.
type findings struct {
	jobs      []*job // which have been started
	unsettled bool   // some change has to wait
	err       error  // the folder cannot be read
}

// look compares the plugins with the disk, and starts a job for each that differs.
func (f *Folder) look(how depth, patience time.Duration) (found findings) {
	var warnings []func() // the logger may call back, so they wait for the lock's release
	defer func() {
		for _, warn := range warnings {
			warn()
		}
	}()
	f.looking.Lock()
	defer f.looking.Unlock()
	if stirred := f.stirred.Swap(false); how == lookSettled && !stirred && f.pass.stillHolds() {
		return found
	}
	f.pass.begin()
	defer func() { f.pass.calm = f.pass.calm && how == lookSettled && !found.unsettled && found.jobs == nil }()

	wasReadable := f.layout.err == nil
	found.unsettled = f.refreshLayout(how)
	if f.layout.err != nil {
		found.err = fmt.Errorf("plugins: reading %s: %w", show.Quote(f.dir), f.layout.err)
		if wasReadable {
			warnings = append(warnings, func() {
				f.d.Logger().Error("plugins: the folder cannot be read, and its plugins keep running", "error", found.err)
			})
		}
		return found
	}

	var orders []order
	for _, s := range f.survey(how) {
		p := s.plugin
		o, unsettled := f.examine(s, how)
		switch {
		case unsettled == "":
			p.waiting, p.warned = time.Time{}, false
			if o.cause != "" {
				orders = append(orders, o)
			}
			continue
		case p.waiting.IsZero():
			p.waiting = f.pass.began
		case !p.warned && f.pass.began.Sub(p.waiting) > 2*openSettleTime:
			p.warned = true
			warnings = append(warnings, func() {
				f.d.Logger().Warn("plugins: a plugin is not reloaded while its files keep changing", "plugin", p.name, "file", unsettled)
			})
		}
		found.unsettled = true
	}
	found.jobs = f.start(orders, how, patience)
	return found
}

// refreshLayout scans the folder again if its names have changed, and reports
// whether that has to wait. A name may be gone for just a moment, in a save.
func (f *Folder) refreshLayout(how depth) (unsettled bool) {
	if how == lookWaiting && f.layout.unsettled.IsZero() {
		return false
	}
	var c change
	f.layout.files.look(&f.pass, &c)
	if c.edited == "" {
		f.layout.files.accept()
		f.layout.unsettled = time.Time{}
		return false
	}
	if f.layout.unsettled.IsZero() {
		f.layout.unsettled = f.pass.began
	}
	// A folder whose names never come to rest must not hold up all plugins.
	if how != lookNow && c.unsettled != "" && f.pass.began.Sub(f.layout.unsettled) < settleTime {
		return true
	}
	f.rescan()
	return false
}

// A subject is what a look needs to know of a plugin, copied out under the lock.
type subject struct {
	plugin      *plugin
	origin      origin
	files       [2]*watchFS // of the latest job, and of the running version if that is another
	loading     bool
	due, failed bool
}

// survey returns the plugins to examine, the new ones among them.
func (f *Folder) survey(how depth) []subject {
	f.mu.Lock()
	defer f.mu.Unlock()
	subjects := make([]subject, 0, len(f.plugins))
	for name, p := range f.plugins {
		if how == lookWaiting && p.waiting.IsZero() && p.origin == f.layout.origins[name] {
			continue
		}
		s := subject{plugin: p, origin: p.origin, loading: !p.job.finished, due: p.due, failed: p.err != nil}
		if s.files[0] = p.job.files; p.running != nil && p.running.files != p.job.files {
			s.files[1] = p.running.files
		}
		subjects = append(subjects, s)
	}
	for name := range f.layout.origins {
		if f.plugins[name] == nil {
			subjects = append(subjects, subject{plugin: &plugin{name: name, turn: make(chan struct{}, 1)}})
		}
	}
	return subjects
}

// An order asks for a job. One without a cause asks for nothing.
type order struct {
	plugin *plugin
	origin origin
	cause  string
}

// examine decides what a plugin needs, or names the file that it must wait for.
func (f *Folder) examine(s subject, how depth) (o order, unsettled string) {
	o = order{plugin: s.plugin, origin: f.layout.origins[s.plugin.name]}
	if o.origin == (origin{}) && s.origin == (origin{}) {
		return o, ""
	}
	var c change
	for _, files := range s.files {
		if files != nil {
			files.look(&f.pass, &c)
		}
	}
	switch {
	case how == lookNow:
		s.due = s.due || s.loading && s.files[0].beLenient()
	case c.unsettled != "":
		return o, c.unsettled
	case o.origin == s.origin && c.saved != "" && !f.layout.unsettled.IsZero():
		return o, c.saved // it may have been deleted or renamed
	}
	for _, files := range s.files {
		if files != nil && c.saved != "" {
			files.accept()
		}
	}
	switch {
	case s.origin == (origin{}):
		o.cause = "it is new"
	case o.origin != s.origin:
		o.cause = "its entry has changed"
	case c.edited != "":
		o.cause = c.edited + " has changed"
	case c.saved != "" && (s.failed || s.due):
		o.cause = c.saved + " was saved"
	case s.due:
		o.cause = "its last load was given up"
	}
	return o, ""
}

// start carries out orders, in the order of the plugins' names.
func (f *Folder) start(orders []order, how depth, patience time.Duration) (jobs []*job) {
	if len(orders) == 0 {
		return nil
	}
	slices.SortFunc(orders, func(a, b order) int { return strings.Compare(a.plugin.name, b.plugin.name) })

	f.mu.Lock()
	defer f.mu.Unlock()
	if f.open.Err() != nil {
		return nil
	}
	var scopes map[string]bool
	for _, o := range orders {
		p := o.plugin
		// If its unload has finished since the survey, it comes back.
		f.plugins[p.name] = p
		// Unless a version runs or may be about to, a scope of its name is another's.
		stranger := p.running == nil && !p.crashed && len(p.turn) == 0 && (p.job == nil || p.job.finished)
		if !f.opened {
			o.cause = ""
		}
		j := f.newJob(p, o.origin, o.cause, how != lookNow)
		p.delay = 0
		if stranger && scopes == nil {
			scopes = f.scopeNames()
		}
		if stranger && scopes[p.name] {
			j.refusal = fmt.Errorf("the host has a scope named %s already; rename %s", show.Quote(p.name), show.Quote(o.origin.entry))
		}
		jobs = append(jobs, j)
	}
	f.tasks.Go(func() { f.runInTurn(jobs, patience) })
	return jobs
}

func (f *Folder) scopeNames() map[string]bool {
	names := make(map[string]bool)
	for _, h := range f.d.Handlers() {
		names[h.Scope] = true
	}
	return names
}
