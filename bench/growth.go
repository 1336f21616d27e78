package main

import (
	"strconv"

	"github.com/dispatch/dispatch"
)

// In these rows the peer is the same work with fewer handlers.
func init() {
	for _, spread := range []struct {
		name string
		id   func(i int) any
	}{
		{"on one id", func(int) any { return "resize" }},
		{"on an id each", ownID},
	} {
		for _, phase := range []struct {
			name string
			make func(ids []any) contestant
		}{
			{"Register", registerAll},
			{"Emit at", emitAtAll},
			{"Register, emit at and remove", lifeOfAll},
		} {
			suites[90] = append(suites[90], row{phase.name + " 100,000 handlers " + spread.name, "10,000", target{},
				func() (_, _ contestant, _ func()) {
					return phase.make(idsOf(100_000, spread.id)), phase.make(idsOf(10_000, spread.id)), nil
				}})
		}
	}
	suites[90] = append(suites[90],
		row{"For comparison, the typed map at 100,000 ids", "10,000", target{}, func() (_, _ contestant, _ func()) {
			return visitByHand(100_000), visitByHand(10_000), nil
		}},
		row{"Emit among 100,000 other ids and as many Patterns", "alone", target{}, versus(emitInCrowd, emitResize, 1)})
}

func ownID(i int) any { return "resize." + strconv.Itoa(i) }

func idsOf(n int, id func(int) any) []any {
	ids := make([]any, n)
	for i := range ids {
		ids[i] = id(i)
	}
	return ids
}

// A crowd is a dispatcher with a handler for each of ids.
type crowd struct {
	tally
	d       *dispatch.Dispatcher
	ids     []any
	handles []*dispatch.Handle
}

func newCrowd(ids []any) *crowd {
	c := &crowd{d: dispatch.New(), ids: ids}
	handler := onResize(&c.tally)
	for _, id := range ids {
		c.handles = append(c.handles, must(c.d.On(id, handler)))
	}
	return c
}

// emit reports whether it has reached each handler once.
func (c *crowd) emit() bool {
	c.calls = 0
	for i, id := range c.ids {
		if i == 0 || id != c.ids[0] {
			check(c.d.Emit(id, app, 800, 600))
		}
	}
	return c.calls == len(c.ids)
}

func (c *crowd) remove() bool {
	all := true
	for _, h := range c.handles {
		all = h.Remove() && all
	}
	return all
}

func repeat(work func() bool) contestant {
	return func(n int) (done int) {
		for range n {
			if work() {
				done++
			}
		}
		return done
	}
}

func registerAll(ids []any) contestant {
	return repeat(func() bool { return newCrowd(ids).d.Has(ids[len(ids)-1]) })
}

func emitAtAll(ids []any) contestant { return repeat(newCrowd(ids).emit) }

// visitByHand is emitAtAll on a typedMap, with an id for each handler.
func visitByHand(n int) contestant {
	t, ids := new(tally), idsOf(n, ownID)
	bus := newTypedMap(onResize(t))
	for _, id := range ids {
		bus.handlers[id.(string)] = []func(*App, int, int){onResize(t)}
	}
	return t.counted(n, func(turns int) {
		for range turns {
			for _, id := range ids {
				for _, fn := range bus.get(id.(string)) {
					fn(app, 800, 600)
				}
			}
		}
	})
}

func lifeOfAll(ids []any) contestant {
	return repeat(func() bool {
		c := newCrowd(ids)
		return c.emit() && c.remove()
	})
}

func emitInCrowd(handlers int) contestant {
	t := new(tally)
	d := newDispatcher("resize", handlers, onResize(t))
	for i := range 100_000 {
		must(d.On("other."+strconv.Itoa(i), onResize(t)))
		must(d.On(dispatch.Pattern("other"+strconv.Itoa(i)+".*"), onResize(t)))
	}
	return resizeAt(d, t, handlers)
}
