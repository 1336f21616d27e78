package order

import (
	"slices"
	"strings"
	"sync"
)

// A Shelf is a stretch of a Line with a position for each of some names, in the
// order of the names. What is inserted after a name's position stays ahead of
// the next name's.
type Shelf struct {
	mu     sync.Locker // the Line's
	line   *Line       // nil once the Shelf is closed
	end    Position
	places []*place
}

type place struct {
	name string
	Position
}

// NewShelf returns an empty Shelf at the end of l. It takes mu, which guards l,
// and so do the methods of the Shelf.
func (l *Line) NewShelf(mu sync.Locker) *Shelf {
	mu.Lock()
	defer mu.Unlock()
	s := &Shelf{mu: mu, line: l}
	l.Insert(&s.end, nil)
	l.shelves = append(l.shelves, s)
	return s
}

func (s *Shelf) search(name string) (int, bool) {
	return slices.BinarySearchFunc(s.places, name, func(p *place, name string) int { return strings.Compare(p.name, name) })
}

// Reserved returns the position that one of the shelves has for name, or nil.
func (l *Line) Reserved(name string) *Position {
	for _, s := range l.shelves {
		if i, found := s.search(name); found {
			return &s.places[i].Position
		}
	}
	return nil
}

// Reserve gives name a position, unless it has one.
func (s *Shelf) Reserve(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	i, found := s.search(name)
	if found || s.line == nil {
		return
	}
	p, next := &place{name: name}, &s.end
	if i < len(s.places) {
		next = &s.places[i].Position
	}
	s.line.Insert(&p.Position, next.prev)
	s.places = slices.Insert(s.places, i, p)
}

// Release removes the position of name, if it has one.
func (s *Shelf) Release(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i, found := s.search(name); found {
		s.places[i].Remove()
		s.places = slices.Delete(s.places, i, i+1)
	}
}

// Close takes s out of its Line, for good.
func (s *Shelf) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.line == nil {
		return
	}
	for _, p := range s.places {
		p.Remove()
	}
	s.end.Remove()
	s.line.shelves = slices.DeleteFunc(s.line.shelves, func(other *Shelf) bool { return other == s })
	s.line, s.places = nil, nil
}
