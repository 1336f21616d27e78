package dispatch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatch/dispatch/internal/order"
	"github.com/dispatch/dispatch/internal/show"
)

// answersTo reports whether name, in a wish of wisher, means h.
func (h *handler) answersTo(name string, wisher *handler) bool {
	return h.id == wisher.id && (h.isNamed && h.info.Name == name || h.info.Scope == name && wisher.info.Scope != name)
}

func (r *registry) addToGraph(handlers []*handler) {
	for _, h := range handlers {
		card := order.Card{Group: h.id.v, Owner: h.info.Scope}
		if h.isNamed {
			card.Name = h.info.Name
		}
		if h.wishes != nil {
			card.Wishes = *h.wishes
		}
		r.graph.Add(h, card)
	}
}

// checkLoops adds handlers, which are of one scope, to the graph, unless one of
// them would close a loop.
func (r *registry) checkLoops(handlers []*handler) refusal {
	if r.graph == nil && !slices.ContainsFunc(handlers, func(h *handler) bool { return h.wishes != nil }) || len(handlers) == 0 {
		return nil
	}
	scope := handlers[0].scope
	if r.graph == nil {
		r.graph = new(order.Graph[*handler])
		if r.addToGraph(r.allHandlers()); scope != nil {
			r.addToGraph(scope.inOrder()) // any other that is loading joins when it is committed
		}
	}
	counts := func(h *handler) bool {
		if h.scope == scope {
			return true
		}
		isReplaced := scope != nil && h.scope != nil && h.scope.name == scope.name
		return h.state == installed && !isReplaced
	}
	r.addToGraph(handlers)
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
