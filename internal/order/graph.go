package order

import (
	"iter"
	"slices"

	"github.com/dispatch/dispatch/internal/shrink"
)

// Wishes are the names that an item wants to precede and to follow.
type Wishes struct{ Before, After []string }

// With returns w, which may be nil, with more names.
func (w *Wishes) With(before, after []string) *Wishes {
	if w == nil {
		w = new(Wishes)
	}
	return &Wishes{slices.Concat(w.Before, before), slices.Concat(w.After, after)}
}

// A Card is what a Graph knows of an item.
type Card struct {
	// Group is comparable. Only items of one Group can name each other.
	Group any
	// Owner and Name are the names that the item answers to; "" is none. An
	// item does not find those of its own Owner by that name.
	Owner, Name string
	Wishes
}

// A Graph holds items that want to come before or after others. The zero Graph
// is empty.
type Graph[T comparable] struct {
	nodes    shrink.Map[T, *node[T]]
	names    shrink.Map[nameKey, *name[T]]
	searches uint64
}

type node[T any] struct {
	item         T
	owner, alias string
	names        [roles][]*name[T]

	// These belong to the search or the sort with the number seenBy.
	seenBy   uint64
	cameFrom *node[T]
	index    int
}

// A name joins the items that answer to it and those that wish something of it.
type name[T any] struct {
	nameKey
	nodes [roles][]*node[T]
}

type nameKey struct {
	group any
	text  string
}

type role uint8

const (
	answers role = iota
	precedes
	follows
	roles
)

// Add adds item, unless g has it already or c gives it no name and no wish.
func (g *Graph[T]) Add(item T, c Card) {
	if c.Owner == "" && c.Name == "" && len(c.Before)+len(c.After) == 0 || g.nodes.Get(item) != nil {
		return
	}
	n := &node[T]{item: item, owner: c.Owner, alias: c.Name}
	g.nodes.Set(item, n)
	for r, texts := range [roles][]string{answers: {c.Owner, c.Name}, precedes: c.Before, follows: c.After} {
		for _, text := range texts {
			if text == "" {
				continue
			}
			key := nameKey{c.Group, text}
			shared := g.names.Get(key)
			if shared == nil {
				shared = &name[T]{nameKey: key}
				g.names.Set(key, shared)
			}
			if others := shared.nodes[r]; len(others) == 0 || others[len(others)-1] != n {
				shared.nodes[r], n.names[r] = append(others, n), append(n.names[r], shared)
			}
		}
	}
}

// Remove removes item, if g has it.
func (g *Graph[T]) Remove(item T) {
	n := g.nodes.Get(item)
	if n == nil {
		return
	}
	g.nodes.Delete(item)
	for r, names := range n.names {
		for _, shared := range names {
			i := slices.Index(shared.nodes[r], n)
			shared.nodes[r] = slices.Delete(shared.nodes[r], i, i+1)
			if len(shared.nodes[answers])+len(shared.nodes[precedes])+len(shared.nodes[follows]) == 0 {
				g.names.Delete(shared.nameKey)
			}
		}
	}
	n.cameFrom, n.names, n.item = nil, [roles][]*name[T]{}, *new(T) // others may still have come from it
}

// linked yields the nodes that have the role theirs for a name for which n has the
// role own. One of the two is answers.
func (n *node[T]) linked(own, theirs role) iter.Seq[*node[T]] {
	return func(yield func(*node[T]) bool) {
		for _, shared := range n.names[own] {
			for _, other := range shared.nodes[theirs] {
				wisher, named := n, other
				if own == answers {
					wisher, named = other, n
				}
				if other != n && (shared.text != wisher.owner || shared.text == named.alias) && !yield(other) {
					return
				}
			}
		}
	}
}

// Loop returns items of which each must precede the next, from item back to
// item, or nil if there are none. Only those that count are considered.
func (g *Graph[T]) Loop(item T, counts func(T) bool) []T {
	start := g.nodes.Get(item)
	// A loop shows in either direction, and one of them is often short.
	for limit := 8; start != nil; limit *= 4 {
		if loop, done := g.search(start, precedes, follows, counts, limit); done {
			return loop
		}
		if loop, done := g.search(start, follows, precedes, counts, limit); done {
			slices.Reverse(loop)
			return loop
		}
	}
	return nil
}

// search goes breadth first, so that the loop is a shortest one. It gives up
// after limit items.
func (g *Graph[T]) search(start *node[T], ahead, behind role, counts func(T) bool, limit int) (loop []T, done bool) {
	g.searches++
	var few [16]*node[T]
	queue := append(few[:0], start)
	for i := 0; i < len(queue); i++ {
		if len(queue) > limit {
			return nil, false
		}
		at := queue[i]
		for _, roles := range [2][2]role{{ahead, answers}, {answers, behind}} {
			for next := range at.linked(roles[0], roles[1]) {
				if next == start {
					for loop = []T{start.item}; at != start; at = at.cameFrom {
						loop = append(loop, at.item)
					}
					loop = append(loop, start.item)
					slices.Reverse(loop)
					return loop, true
				}
				if next.seenBy != g.searches && counts(next.item) {
					next.seenBy, next.cameFrom, queue = g.searches, at, append(queue, next)
				}
			}
		}
	}
	return nil, true
}
