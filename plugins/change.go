package plugins

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// A watchedPath is a path that a plugin has asked for.
type watchedPath struct {
	onDisk  string
	listed  bool      // a folder's list of names counts
	first   stamp     // when it was first asked for
	used    content   // what the plugin was loaded from
	last    snapshot  // what the latest look found
	changed time.Time // of a change that has not been acted on, or zero
}

// A pass is one look at the disk. It stats each path once, however many plugins
// share it.
type pass struct {
	began  time.Time
	stamps map[string]stamp
	// calm says that the look met every watched path, and had nothing to do. So
	// has the next one, if the stamps are the same.
	calm bool
	// witnesses are as few stamps as can show that, or nil until they are needed.
	witnesses map[string]stamp
}

func (s *pass) begin() {
	if s.stamps == nil {
		s.stamps = make(map[string]stamp)
	}
	clear(s.stamps)
	s.began, s.calm, s.witnesses = time.Now(), true, nil
}

// stillHolds reports whether a new look would find nothing to do, at less cost.
func (s *pass) stillHolds() bool {
	if !s.calm {
		return false
	}
	if s.witnesses == nil {
		s.witnesses = make(map[string]stamp)
		for _, path := range slices.Collect(maps.Keys(s.stamps)) {
			path = s.witnessOf(path)
			s.witnesses[path] = s.stampAt(path)
		}
	}
	for path, st := range s.witnesses {
		if stampAt(path) != st {
			return false
		}
	}
	return true
}

// witnessOf returns a path whose stamp must change if that of path does. Most
// paths that an import tries are missing, and cannot appear without a change to
// their folder.
func (s *pass) witnessOf(path string) string {
	dir := filepath.Dir(path)
	if s.stampAt(path).exists || dir == path {
		return path
	}
	st := s.stampAt(dir)
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return path // a link that leads nowhere yet, or it has just appeared
	}
	if st.exists && !st.isSettledAt(s.began) {
		return path
	}
	return s.witnessOf(dir)
}

func (s *pass) stampAt(path string) stamp {
	st, ok := s.stamps[path]
	if !ok {
		st = stampAt(path)
		s.stamps[path] = st
	}
	return st
}

// refresh brings p.last up to date.
func (p *watchedPath) refresh(s *pass) {
	if p.last.trusted && s.stampAt(p.onDisk) == p.last.stamp {
		return
	}
	s.calm = false
	now := read(p.onDisk, p.listed).snapshot
	switch {
	case now.content != p.last.content && now.stamp == p.last.stamp:
		p.changed = now.taken
	case now.content != p.last.content, now.stamp != p.last.stamp && !now.mode.IsDir():
		p.changed = now.changeTime()
	case now.stamp == p.last.stamp:
		// Our own clock can vouch for a stamp that lies in the future.
		now.trusted = now.trusted || now.content.readable && now.taken.Sub(p.last.taken) > now.tick()
		now.taken = p.last.taken
	}
	p.last = now
}

// A change is what a look found among some watched paths. Each field names one
// such path, or is empty.
type change struct {
	saved     string // written, if only with what it had
	edited    string // not what the plugin was loaded from
	unsettled string // still being written
}

// look adds to c what has changed in w since the last accept.
func (w *watchFS) look(s *pass, c *change) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for name, p := range w.paths {
		if p.refresh(s); p.changed.IsZero() {
			continue
		}
		c.saved = name
		if p.last.content != p.used {
			c.edited = name
		}
		if c.unsettled == "" && p.last.isBeingWritten(p.onDisk, p.changed) {
			c.unsettled = name
		}
	}
}

// accept takes the changes that the last look found as dealt with.
func (w *watchFS) accept() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, p := range w.paths {
		p.used, p.changed = p.last.content, time.Time{}
	}
}

// distrustRewritten marks as edited each file that has been written since it
// was first asked for. A loader that read it from the disk may have met it half
// written, even if it now holds what it did before.
func (w *watchFS) distrustRewritten() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, p := range w.paths {
		if !p.first.isFile() {
			continue
		}
		if now := stampAt(p.onDisk); now != p.first {
			p.used, p.changed = content{readable: true}, time.Now() // missing yet readable, as no real one is
		}
	}
}
