package queue

import (
	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/shrink"
)

// lanes sorts the queued messages by id as well, so that a worker finds the
// first that it may start without looking at those of the ids that are busy.
type lanes struct {
	fifo  bool
	byKey shrink.Map[laneKey, *lane]
	ready line // the first message of each lane that is not busy
	// recent is the lane that was last added to, until any lane ends. Messages
	// come in runs, and to hash a key costs a fifth of one's way through.
	recent *lane
}

// A lane holds the messages of one id or, for ByType, of one key. It exists
// while it has any, or is busy.
type lane struct {
	key   laneKey
	line  line
	ready place // in lanes.ready, if its message is not nil
	busy  bool  // a worker is delivering one of its messages
}

type laneKey struct {
	id    dispatch.AnyID
	types dispatch.Key
}

// newLanes returns the lanes of the messages in q. q.mu is held.
func newLanes(q *Queue) *lanes {
	ls := &lanes{fifo: q.order == nil}
	ls.ready.init()
	for p := q.line.end.next; p.m != nil; p = p.next {
		ls.add(p.m)
	}
	return ls
}

// before reports whether a stands ahead of b in the queue's line.
func (ls *lanes) before(a, b *message) bool {
	if ls.fifo {
		return a.seq < b.seq
	}
	return a.place.precedes(&b.place)
}

// laneFor returns the lane of m, which may be new.
func (ls *lanes) laneFor(m *message) *lane {
	key := laneKey{id: m.id}
	if m.target == dispatch.ByType {
		key.types = m.args.Key()
	}
	if ls.recent != nil && ls.recent.key == key {
		return ls.recent
	}
	l := ls.byKey.Get(key)
	if l == nil {
		l = &lane{key: key}
		l.line.init()
		ls.byKey.Set(key, l)
	}
	ls.recent = l
	return l
}

func (ls *lanes) add(m *message) {
	l := ls.laneFor(m)
	m.seat.m, m.lane = m, l
	if ls.fifo {
		l.line.push(&m.seat)
	} else {
		l.line.insert(&m.seat, ls.before)
	}
	ls.update(l)
}

func (ls *lanes) remove(m *message) {
	m.seat.unlink()
	ls.update(m.lane)
}

func (ls *lanes) setBusy(l *lane, busy bool) {
	l.busy = busy
	ls.update(l)
}

// update restores the invariants of lanes and lane after a change to l.
func (ls *lanes) update(l *lane) {
	var first *message
	if !l.busy {
		if first = l.line.first(); first == nil {
			ls.byKey.Delete(l.key)
			ls.recent = nil
		}
	}
	if first == l.ready.m {
		return
	}
	if l.ready.m != nil {
		l.ready.unlink()
	}
	if l.ready.m = first; first != nil {
		ls.ready.insert(&l.ready, ls.before)
	}
}
