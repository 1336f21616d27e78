package order

import (
	"slices"
	"strings"
)

// A Shelf is a stretch of a Line with a position for each of some names, in the
// order of the names. What is inserted after a name's position stays ahead of
// the next name's.
type Shelf struct {
	line   *Line
	end    Position
	places []*place
}

type place struct {
	name string
	Position
}

// NewShelf returns an empty Shelf at the end of l.
func (l *Line) NewShelf() *Shelf {
	s := &Shelf{line: l}
	l.Insert(&s.end, nil)
	return s
}

func (s *Shelf) search(name string) (int, bool) {
	return slices.BinarySearchFunc(s.places, name, func(p *place, name string) int { return strings.Compare(p.name, name) })
}

// Position returns the position of name, or nil.
func (s *Shelf) Position(name string) *Position {
	if i, found := s.search(name); found {
		return &s.places[i].Position
	}
	return nil
}

// Reserve gives name a position, unless it has one.
func (s *Shelf) Reserve(name string) {
	i, found := s.search(name)
	if found {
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
	if i, found := s.search(name); found {
		s.places[i].Remove()
		s.places = slices.Delete(s.places, i, i+1)
	}
}

// Close takes s out of its Line. It must not be used again.
func (s *Shelf) Close() {
	for _, p := range s.places {
		p.Remove()
	}
	s.end.Remove()
}
