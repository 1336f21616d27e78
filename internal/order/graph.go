package order

import (
	"iter"
	"slices"

	"github.com/dispatch/dispatch/internal/shrink"
)

// A Node is what a Graph knows of an item. It must not change.
type Node struct {
	// Group is comparable. Only items of one Group can name each other.
	Group any
	// Owner and Name are the names that the item answers to; "" is none. An
	// item does not find those of its own Owner by that name.
	Owner, Name string
	// Before and After are the names that it wants to precede and to follow.
	Before, After []string
}

// HasWishes reports whether the item asks for a place.
func (n *Node) HasWishes() bool { return n != nil && len(n.Before)+len(n.After) > 0 }

// A Graph holds items that want to come before or after others. The zero Graph
// is empty.
type Graph[T comparable] struct {
	nodes shrink.Map[T, *Node]
	index shrink.Map[key, []T]
}

// A key leads to the items that answer to a name, or that wish something of it.
type key struct {
	group any
	name  string
	role  role
}

type role uint8

const (
	answers role = iota
	precedes
	follows
)

func (n *Node) names(r role) []string {
	switch {
	case r == precedes:
		return n.Before
	case r == follows:
		return n.After
	case n.Name == n.Owner:
		return []string{n.Name}
	}
	return []string{n.Owner, n.Name}
}

func (n *Node) keys(yield func(key) bool) {
	for _, r := range []role{answers, precedes, follows} {
		for _, name := range n.names(r) {
			if name != "" && !yield(key{n.Group, name, r}) {
				return
			}
		}
	}
}

// Add adds item, unless g has it already.
func (g *Graph[T]) Add(item T, n *Node) {
	if g.nodes.Get(item) == nil {
		g.nodes.Set(item, n)
		for k := range n.keys {
			g.index.Set(k, append(g.index.Get(k), item))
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
	for k := range n.keys {
		if items := g.index.Get(k); len(items) == 1 {
			g.index.Delete(k)
		} else {
			i := slices.Index(items, item)
			g.index.Set(k, slices.Delete(items, i, i+1))
		}
	}
}

// wished yields the items that item wishes to precede, or to follow.
func (g *Graph[T]) wished(item T, r role) iter.Seq[T] { return g.linked(item, r, answers) }

// wishing yields the items that wish to precede item, or to follow it.
func (g *Graph[T]) wishing(item T, r role) iter.Seq[T] { return g.linked(item, answers, r) }

func (g *Graph[T]) linked(item T, own, theirs role) iter.Seq[T] {
	return func(yield func(T) bool) {
		n := g.nodes.Get(item)
		if n == nil {
			return
		}
		for _, name := range n.names(own) {
			for _, other := range g.index.Get(key{n.Group, name, theirs}) {
				wisher, named := n, g.nodes.Get(other)
				if own == answers {
					wisher, named = named, wisher
				}
				if other != item && (name != wisher.Owner || name == named.Name) && !yield(other) {
					return
				}
			}
		}
	}
}

// Loop returns items of which each must precede the next, from item back to
// item, or nil if there are none. Only those that count are considered.
func (g *Graph[T]) Loop(item T, counts func(T) bool) []T {
	// A loop shows in either direction, and one of them is often short.
	for limit := 8; ; limit *= 2 {
		if loop, done := g.search(item, precedes, follows, counts, limit); done {
			return loop
		}
		if loop, done := g.search(item, follows, precedes, counts, limit); done {
			slices.Reverse(loop)
			return loop
		}
	}
}

// search goes breadth first, so that the loop is a shortest one. It gives up
// after limit items.
func (g *Graph[T]) search(start T, ahead, behind role, counts func(T) bool, limit int) (loop []T, done bool) {
	cameFrom := make(map[T]T)
	for queue := []T{start}; len(queue) > 0; queue = queue[1:] {
		if len(cameFrom) > limit {
			return nil, false
		}
		at := queue[0]
		for _, next := range slices.AppendSeq(slices.Collect(g.wished(at, ahead)), g.wishing(at, behind)) {
			if next == start {
				for loop = []T{start}; at != start; at = cameFrom[at] {
					loop = append(loop, at)
				}
				loop = append(loop, start)
				slices.Reverse(loop)
				return loop, true
			}
			if _, seen := cameFrom[next]; !seen && counts(next) {
				cameFrom[next], queue = at, append(queue, next)
			}
		}
	}
	return nil, true
}
