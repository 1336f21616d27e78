package dispatch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatch/dispatch/internal/order"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// This file is the order by name: the wishes of RunsBefore and RunsAfter, and
// the shelves on which a folder's plugins stand.

func (h *handler) editWishes() *order.Node {
	if h.wishes == nil {
		h.wishes = new(order.Node)
	}
	return h.wishes
}

// answersTo reports whether name, in a wish of wisher, means h.
func (h *handler) answersTo(name string, wisher *handler) bool {
	return h.id == wisher.id && (h.isNamed && h.info.Name == name || h.info.Scope == name && wisher.info.Scope != name)
}

// addToGraph adds h, if it has a wish or a name.
func (r *registry) addToGraph(h *handler) {
	if h.scope == nil && !h.isNamed && h.wishes == nil {
		return
	}
	node := &order.Node{Group: h.id, Owner: h.info.Scope}
	if h.isNamed {
		node.Name = h.info.Name
	}
	if h.wishes != nil {
		node.Before, node.After = h.wishes.Before, h.wishes.After
	}
	r.graph.Add(h, node)
}

// checkLoops adds handlers, which are of one scope, to the graph, unless one of
// them would close a loop.
func (r *registry) checkLoops(handlers []*handler) refusal {
	if r.graph == nil && !slices.ContainsFunc(handlers, func(h *handler) bool { return h.wishes != nil }) || len(handlers) == 0 {
		return nil
	}
	scope := handlers[0].scope
	if r.graph == nil {
		r.startGraph(scope)
	}
	counts := func(h *handler) bool {
		if h.scope == scope {
			return true
		}
		isReplaced := scope != nil && h.scope != nil && h.scope.name == scope.name
		return h.state == installed && !isReplaced
	}
	for _, h := range handlers {
		r.addToGraph(h)
	}
	for _, h := range handlers {
		loop := r.graph.Loop(h, counts)
		if loop == nil {
			continue
		}
		for _, h := range handlers {
			r.graph.Remove(h)
		}
		no := func() error { return h.bad(loopError(loop)) }
		if scope != nil && scope.state == pending && scope.loop == nil {
			scope.loop = no
		}
		return no
	}
	return nil
}

// startGraph adds the installed handlers, and those of the scope that is loading.
// Those of any other join when it is committed.
func (r *registry) startGraph(loading *Scope) {
	r.graph = new(order.Graph[*handler])
	var handlers []*handler
	for _, t := range r.topics.All() {
		handlers = t.appendHandlersSince(handlers, 0)
	}
	if loading != nil {
		handlers = append(handlers, loading.inOrder()...)
	}
	for _, h := range handlers {
		r.addToGraph(h)
	}
}

func loopError(loop []*handler) error {
	names := make([]string, len(loop))
	for i, h := range loop {
		switch names[i] = h.info.label(); {
		case h.isNamed && h.scope != nil:
			names[i] = show.Quote(h.info.Name) + " of " + show.Quote(h.info.Scope)
		case h.isNamed:
			names[i] = show.Quote(h.info.Name)
		case h.scope != nil:
			names[i] = show.Quote(h.info.Scope)
		}
	}
	return fmt.Errorf("the order would be a loop: %s; drop one RunsBefore or RunsAfter", show.Clip(strings.Join(names, " before "), 600))
}

// sortByWishes returns handlers in the order of delivery. It may change the slice.
func (r *registry) sortByWishes(handlers []*handler) []*handler {
	if slices.SortFunc(handlers, r.compare); r.graph == nil {
		return handlers
	}
	return r.graph.Sort(handlers)
}

// shelved returns the place that is reserved for the scope name, or nil.
func (r *registry) shelved(name string) *order.Position {
	for _, shelf := range r.shelves {
		if p := shelf.Position(name); p != nil {
			return p
		}
	}
	return nil
}

// A shelf is a seam.Shelf.
type shelf struct {
	*registry
	places *order.Shelf
}

func (s shelf) Reserve(name string) { s.edit(func() { s.places.Reserve(name) }) }
func (s shelf) Release(name string) { s.edit(func() { s.places.Release(name) }) }

func (s shelf) Close() {
	s.edit(func() {
		s.places.Close()
		s.shelves = slices.DeleteFunc(s.shelves, func(other *order.Shelf) bool { return other == s.places })
	})
}

// edit does nothing once s is closed.
func (s shelf) edit(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if slices.Contains(s.shelves, s.places) {
		change()
	}
}

func init() {
	seam.NewShelf = func(d any) seam.Shelf {
		r := &d.(*Dispatcher).registry
		r.mu.Lock()
		defer r.mu.Unlock()
		s := shelf{r, r.line.NewShelf()}
		r.shelves = append(r.shelves, s.places)
		return s
	}
	seam.Lookup = func(d, id any) ([]seam.Listing, any) { return d.(*Dispatcher).listing(id) }
	seam.Suggest = func(d any, id string, visible func(string) bool) (seam.Suggestion, bool) {
		return d.(*Dispatcher).suggest(id, visible)
	}
}

func (d *Dispatcher) listing(rawID any) (handlers []seam.Listing, definition any) {
	id, err := IDOf(rawID)
	if err != nil {
		return nil, nil
	}
	for _, h := range d.hearing(id) {
		listing := seam.Listing{Info: h.describe(), NeverCalled: h.neverCalled}
		if h.wishes != nil {
			listing.RunsBefore, listing.RunsAfter = slices.Clone(h.wishes.Before), slices.Clone(h.wishes.After)
		}
		handlers = append(handlers, listing)
	}
	d.mu.Lock()
	declared := d.declared(id)
	d.mu.Unlock()
	if declared != nil {
		definition = declared.definition(id)
	}
	return handlers, definition
}
