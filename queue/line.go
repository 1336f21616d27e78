package queue

import "math/rand/v2"

// A line is a sequence of messages: a doubly linked skip list, of which every
// level is a ring. Unlike a heap it can be walked in order, and a message leaves
// it without a comparison, so no user code runs on the way out of the queue.
//
// A line is filled either by push or by insert. It must not be copied.
type line struct{ end place }

// A place is a link in one level of a line. Its message is nil at the end.
type place struct {
	prev, next *place
	up, down   *place
	m          *message
}

func (l *line) init() { l.end.prev, l.end.next = &l.end, &l.end }

// first returns nil if the line is empty.
func (l *line) first() *message { return l.end.next.m }

// push puts p last.
func (l *line) push(p *place) { p.linkBefore(&l.end) }

// insert puts p behind every message that it does not come before. If before
// panics, the line is unchanged.
func (l *line) insert(p *place, before func(a, b *message) bool) {
	at := &l.end
	if at.next == at {
		l.push(p) // a line that never holds two needs no levels
		return
	}
	for at.up != nil {
		at = at.up
	}
	for ; ; at = at.down {
		for at.prev.m != nil && before(p.m, at.prev.m) {
			at = at.prev
		}
		if at.down == nil {
			break
		}
	}
	p.linkBefore(at)

	for ; rand.N(4) == 0; p = p.up {
		at = p.next.nextTall(nil)
		if at.up == nil {
			at.up = &place{down: at}
			at.up.prev, at.up.next = at.up, at.up
		}
		p.up = &place{down: p, m: p.m}
		p.up.linkBefore(at.up)
	}
}

func (p *place) linkBefore(next *place) {
	p.prev, p.next = next.prev, next
	p.prev.next, next.prev = p, p
}

// unlink takes p out of its line.
func (p *place) unlink() {
	for level := p; level != nil; level = level.up {
		level.prev.next, level.next.prev = level.next, level.prev
	}
	// A running message must not keep those behind it from being collected.
	p.prev, p.next, p.up = nil, nil, nil
}

// nextTall returns the first place from p on that has a level above it, or is
// the end, or is stop.
func (p *place) nextTall(stop *place) *place {
	for p != stop && p.up == nil && p.m != nil {
		p = p.next
	}
	return p
}

// precedes reports whether p stands ahead of another place of its line. In a
// line filled by insert, that takes logarithmic time.
func (p *place) precedes(other *place) bool {
	for {
		a, b := p.nextTall(other), other.nextTall(p)
		switch {
		case a == other:
			return true
		case b == p, a.m == nil:
			return false
		case b.m == nil:
			return true
		}
		p, other = a.up, b.up
	}
}
