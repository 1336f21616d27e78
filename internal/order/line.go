// Package order decides which handler comes before which. A [Line] is the order
// of registration, a [Shelf] a part of it that is sorted by name, and a [Graph]
// the wishes of handlers to run before or after others.
//
// The caller serializes the use of a Line and of a Graph.
package order

import "cmp"

// A Line is a sequence that takes an insertion anywhere in constant time, and
// in which any two positions can be compared. It is a ring, with labels that
// rise along it. The zero Line is empty.
type Line struct {
	ring    Position // its label is 0
	stale   bool     // an insertion found no free label
	shelves []*Shelf
}

// A Position is a place in a Line.
type Position struct {
	prev, next *Position
	label      int64
}

const labelGap, labelStep = 1 << 26, 1 << 13

// Front returns the position that the first one comes after.
func (l *Line) Front() *Position {
	if l.ring.next == nil {
		l.ring.prev, l.ring.next = &l.ring, &l.ring
	}
	return &l.ring
}

// Previous returns the position that p comes after.
func (p *Position) Previous() *Position { return p.prev }

// Insert puts p after the given position; nil means last.
func (l *Line) Insert(p, after *Position) {
	if after == nil {
		after = l.Front().prev
	}
	p.prev, p.next = after, after.next
	p.prev.next, p.next.prev = p, p
	switch {
	case p.next == &l.ring:
		p.label = p.prev.label + labelGap
	case p.prev == &l.ring:
		p.label = p.next.label - labelGap
	default:
		// Small steps leave room for the many reloads that each insert here.
		p.label = p.prev.label + min(labelStep, (p.next.label-p.prev.label)/2)
		l.stale = l.stale || p.label == p.prev.label
	}
}

// Remove takes p out of its Line.
func (p *Position) Remove() {
	p.prev.next, p.next.prev = p.next, p.prev
	p.prev, p.next = nil, nil
}

// Compare returns a negative number if a comes before b.
func (l *Line) Compare(a, b *Position) int {
	if l.stale {
		l.relabel()
	}
	return cmp.Compare(a.label, b.label)
}

func (l *Line) relabel() {
	for p := l.Front().next; p != &l.ring; p = p.next {
		p.label = p.prev.label + labelGap
	}
	l.stale = false
}

// A Succession places the items of a new version of something where those of the
// old one stand. The nth item of a kind follows the nth old one, and one without
// such a forerunner follows its fellows.
type Succession[K comparable] struct {
	forerunners map[K][]*Position
	latest      *Position
	latestOf    map[K]*Position
}

// NewSuccession returns a Succession whose first item, if nothing else says where
// it goes, follows start.
func NewSuccession[K comparable](start *Position) *Succession[K] {
	return &Succession[K]{make(map[K][]*Position), start, make(map[K]*Position)}
}

// Retire notes the next old item.
func (s *Succession[K]) Retire(kind K, p *Position) {
	s.forerunners[kind] = append(s.forerunners[kind], p)
}

// Next returns the position for the next new item to follow, and whether that is
// its forerunner's.
func (s *Succession[K]) Next(kind K) (after *Position, isForerunner bool) {
	if places := s.forerunners[kind]; len(places) > 0 {
		s.forerunners[kind] = places[1:]
		return places[0], true
	}
	return cmp.Or(s.latestOf[kind], s.latest), false
}

// Placed notes a new item that later ones may follow.
func (s *Succession[K]) Placed(kind K, p *Position) { s.latest, s.latestOf[kind] = p, p }
