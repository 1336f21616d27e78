package dispatch

import "iter"

// An order lines up all handlers of a dispatcher, so that those of an id and
// of its Patterns can be merged. It is a ring, which takes an insertion
// anywhere in constant time, with labels that rise along it, which make any two
// positions comparable.
type order struct {
	ring  position // its label is 0
	stale bool     // an insertion found no free label
}

// A position belongs to a handler, or else marks where a scope begins.
type position struct {
	prev, next *position
	label      int64
	handler    *handler
}

const labelGap, labelStep = 1 << 26, 1 << 13

// front returns the position that a first one comes after.
func (o *order) front() *position {
	if o.ring.next == nil {
		o.ring.prev, o.ring.next = &o.ring, &o.ring
	}
	return &o.ring
}

// insert puts p after the given position; nil means last.
func (o *order) insert(p, after *position) {
	if after == nil {
		after = o.front().prev
	}
	p.prev, p.next = after, after.next
	p.prev.next, p.next.prev = p, p
	switch {
	case p.next == &o.ring:
		p.label = p.prev.label + labelGap
	case p.prev == &o.ring:
		p.label = p.next.label - labelGap
	default:
		// Small steps leave room for the many reloads that each insert here.
		p.label = p.prev.label + min(labelStep, (p.next.label-p.prev.label)/2)
		o.stale = o.stale || p.label == p.prev.label
	}
}

func (o *order) remove(p *position) {
	p.prev.next, p.next.prev = p.next, p.prev
	p.prev, p.next = nil, nil
}

// settle makes the labels fit for comparing.
func (o *order) settle() {
	if !o.stale {
		return
	}
	for p := o.front().next; p != &o.ring; p = p.next {
		p.label = p.prev.label + labelGap
	}
	o.stale = false
}

func (o *order) handlers() iter.Seq[*handler] {
	return func(yield func(*handler) bool) {
		for p := o.front().next; p != &o.ring; p = p.next {
			if p.handler != nil && !yield(p.handler) {
				return
			}
		}
	}
}
