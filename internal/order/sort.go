package order

import (
	"iter"
	"slices"
)

// Sort returns items in an order that grants their wishes, which must not form
// a loop. An item with a wish moves only as far as it has to. Those without keep
// their order, unless no order that does so grants all wishes.
func (g *Graph[T]) Sort(items []T) []T {
	g.searches++
	nodes := make([]*node[T], len(items))
	for i, item := range items {
		if nodes[i] = g.nodes.Get(item); nodes[i] != nil {
			nodes[i].seenBy, nodes[i].index = g.searches, i
		}
	}
	among := func(others iter.Seq[*node[T]]) (found []int) {
		for other := range others {
			if other.seenBy == g.searches {
				found = append(found, other.index)
			}
		}
		slices.Sort(found)
		return found
	}
	s := sorter{entries: make([]entry, len(items))}
	for i, n := range nodes {
		if n != nil {
			s.entries[i] = entry{
				moves:   len(n.names[precedes])+len(n.names[follows]) > 0,
				awaited: among(n.linked(follows, answers)),
				pulled:  among(n.linked(answers, precedes)),
			}
		}
	}
	for i := range items {
		s.try(i)
	}
	sorted := make([]T, len(items))
	for to, from := range s.placed {
		sorted[to] = items[from]
	}
	return sorted
}

// A sorter gives each item its turn, in the given order. One that wishes to
// follow another waits for it, and one that another wishes to precede pulls
// that one ahead of itself.
type sorter struct {
	entries []entry
	placed  []int
}

type entry struct {
	moves, isPlaced bool
	awaited, pulled []int // the entries before it, by its wish and by theirs
	waiting         []int // the entries to try again once it is placed
	anchor          int   // as sorter.anchor returns it
	anchorIsKnown   bool
}

// try places i, or leaves it waiting.
func (s *sorter) try(i int) {
	e := &s.entries[i]
	if e.isPlaced {
		return
	}
	if anchor := s.anchor(i); e.moves && anchor >= 0 && s.waitFor(anchor, i) {
		return
	}
	for ; len(e.awaited) > 0; e.awaited = e.awaited[:len(e.awaited)-1] {
		if s.waitFor(e.awaited[len(e.awaited)-1], i) {
			return
		}
	}
	s.place(i)
}

// waitFor has i wait for other, and reports whether it needs to.
func (s *sorter) waitFor(other, i int) bool {
	e := &s.entries[other]
	if !e.isPlaced {
		e.waiting = append(e.waiting, i)
	}
	return !e.isPlaced
}

// anchor returns the last entry without wishes that is i or must precede it, or
// -1 if there is none. To place i any sooner would move that one.
func (s *sorter) anchor(i int) int {
	e := &s.entries[i]
	if !e.anchorIsKnown {
		if e.anchor, e.anchorIsKnown = -1, true; !e.moves {
			e.anchor = i
		}
		for _, earlier := range slices.Concat(e.awaited, e.pulled) {
			e.anchor = max(e.anchor, s.anchor(earlier))
		}
	}
	return e.anchor
}

// place places all that must precede i, and then i. It may be entered again for
// i, by way of one that was waiting.
func (s *sorter) place(i int) {
	s.anchor(i) // while its lists are whole
	e := &s.entries[i]
	for _, earlier := range []*[]int{&e.awaited, &e.pulled} {
		for len(*earlier) > 0 {
			if first := (*earlier)[0]; s.entries[first].isPlaced {
				*earlier = (*earlier)[1:]
			} else {
				s.place(first)
			}
		}
	}
	if e.isPlaced {
		return
	}
	e.isPlaced, s.placed = true, append(s.placed, i)
	slices.Sort(e.waiting)
	for _, waiting := range e.waiting {
		s.try(waiting)
	}
}

// Merge returns the items of two sorted lists in one. It keeps only those of old
// that stay, and compares few of them.
func Merge[T any](old, added []T, stays func(*T) bool, compare func(a, b T) int) []T {
	if len(old) == 0 {
		return added
	}
	// The old ones begin behind a gap, which the added ones close.
	all := make([]T, len(added), len(old)+len(added))
	for i := 0; i < len(old); i++ {
		first := i
		for i < len(old) && stays(&old[i]) {
			i++
		}
		all = append(all, old[first:i]...)
	}
	n, rest := 0, all[len(added):]
	for _, item := range added {
		ahead, _ := slices.BinarySearchFunc(rest, item, compare)
		n += copy(all[n:], rest[:ahead])
		all[n], n, rest = item, n+1, rest[ahead:]
	}
	return all
}
