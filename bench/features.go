package main

import (
	"context"
	"strconv"

	"github.com/asaskevich/EventBus"
	"github.com/dispatch/dispatch"
)

// In these rows the peer does the usual work, and we do it with one feature on.
func init() {
	share := func(work string, atMost float64, ours func() contestant) row {
		return row{work, "EventBus", target{atMost: atMost}, func() (_, _ contestant, _ func()) { return ours(), publishResize(1), nil }}
	}
	suites[12] = []row{
		{"A host: middleware, a logger on `**`, 5 plugins, a struct", "EventBus, 6 handlers", target{timesFast: 4}, host},
		share("Emit with 1 middleware", 0.35, func() contestant { return emitThroughMiddleware(1) }),
		share("Emit with 3 middlewares", 0.7, func() contestant { return emitThroughMiddleware(3) }),
		share("Emit with When", 0.4, emitWithWhen),
		share("Emit with Defaults", 0.2, emitWithDefaults),
		share("Emit to a variadic handler", 0.3, emitToVariadic),
		share("Emit with an observer on `**`", 0.55, emitWithObserver),
		share("Emit of a struct of 12 words", 0.3, emitLargeStruct),
		share("Emit of a [16]byte", 0.3, emitArray),
		share("Emit at ever-new ids, heard by one Pattern", 0.6, func() contestant { return emitToPattern(1 << 18) }),
		share("Call", 0.4, callArea),
		share("Apply", 0.7, applyArea),
		share("Bind", 1.8, bindArea),
		share("Collect of 10", 5.5, collectAreas),
		share("On with Once, then Emit", 3, onceThenEmit),
		share("Emit to a scope's handler", 0.2, emitToScope),
		share("Emit with 1 Wrapper", 0.4, emitThroughWrapper),
		{"Pipe through 10 handlers", "EventBus, 10 handlers", target{atMost: 0.4}, versus(pipeThrough, publishResize, 10)},
	}
}

func passOn(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
	return next(ctx, m)
}

// An Order is an event as hosts have them, of 12 words.
type Order struct {
	ID, Customer, Currency string
	Items                  []string
	Total, Tax, Created    int64
}

var order = Order{ID: "o-1", Customer: "Ada", Currency: "EUR", Items: []string{"tea"}, Total: 800, Tax: 600}

func onOrder(t *tally) func(Order) {
	return func(o Order) {
		if o.Total-o.Tax == 200 {
			t.calls++
		}
	}
}

// host gives EventBus the same six handlers. It has no patterns or middleware,
// so its logger subscribes to the id.
func host() (ours, theirs contestant, _ func()) {
	t := new(tally)
	log := func(args ...any) { t.calls += len(args) }
	d, bus := dispatch.New(), EventBus.New()
	d.Use(passOn)
	must(d.On(dispatch.Pattern("**"), func(_ dispatch.AnyID, args ...any) { log(args...) }))
	check(bus.Subscribe("order.placed", log))
	for i := range 5 {
		must(d.Load("plugin"+strconv.Itoa(i), func(s *dispatch.Scope) error {
			_, err := s.On("order.placed", onOrder(t))
			return err
		}))
		check(bus.Subscribe("order.placed", onOrder(t)))
	}
	ours = t.counted(6, func(n int) {
		for range n {
			check(d.Emit("order.placed", order))
		}
	})
	theirs = t.counted(6, func(n int) {
		for range n {
			bus.Publish("order.placed", order)
		}
	})
	return ours, theirs, nil
}

func emitThroughMiddleware(layers int) contestant {
	t := new(tally)
	d := newDispatcher("resize", 1, onResize(t))
	for range layers {
		d.Use(passOn)
	}
	return resizeAt(d, t, 1)
}

func emitWithWhen() contestant {
	t, d := new(tally), dispatch.New()
	must(d.On("resize", onResize(t), dispatch.When(func(_ *App, width int) bool { return width > 0 })))
	return resizeAt(d, t, 1)
}

func emitWithDefaults() contestant {
	t, d := new(tally), dispatch.New()
	must(d.On("resize", func(_ *App, width, height, scale int) { t.calls += (width - height) / scale }, dispatch.Defaults(200)))
	return resizeAt(d, t, 1)
}

func emitToVariadic() contestant {
	t := new(tally)
	return resizeAt(newDispatcher("resize", 1, func(_ *App, sizes ...int) { t.calls += (sizes[0] - sizes[1]) / 200 }), t, 1)
}

func emitWithObserver() contestant {
	t := new(tally)
	d := newDispatcher("resize", 1, onResize(t))
	must(d.On(dispatch.Pattern("**"), func(_ dispatch.AnyID, args ...any) { t.calls += len(args) / 3 }))
	return resizeAt(d, t, 2)
}

func emitLargeStruct() contestant {
	t := new(tally)
	d := newDispatcher("order", 1, onOrder(t))
	return t.counted(1, func(n int) {
		for range n {
			check(d.Emit("order", order))
		}
	})
}

var uuid = [16]byte{15: 1}

func emitArray() contestant {
	t := new(tally)
	d := newDispatcher("seen", 1, func(id [16]byte) { t.calls += int(id[15]) })
	return t.counted(1, func(n int) {
		for range n {
			check(d.Emit("seen", uuid))
		}
	})
}

// emitToPattern goes through so many ids in turn.
func emitToPattern(count int) contestant {
	t, ids, next := new(tally), idsOf(count, ownID), 0
	d := newDispatcher(dispatch.Pattern("resize.*"), 1, onResize(t))
	return t.counted(1, func(n int) {
		for range n {
			check(d.Emit(ids[next], app, 800, 600))
			if next++; next == count {
				next = 0
			}
		}
	})
}

func applyArea() contestant {
	d, ctx := dispatch.New(), context.Background()
	return repeat(func() bool { return must(d.Apply(ctx, area, app, 800, 600))[0].(int) == 800*600 })
}

func bindArea() contestant {
	bound := must(dispatch.Bind[func(*App, int, int) (int, error)](newDispatcher("area", 1, area), "area"))
	return repeat(func() bool { return must(bound(app, 800, 600)) == 800*600 })
}

func collectAreas() contestant {
	d, ctx := newDispatcher("area", 10, area), context.Background()
	return repeat(func() bool { return must(d.Collect(ctx, "area", app, 800, 600))[9].Values[0].(int) == 800*600 })
}

func onceThenEmit() contestant {
	t, d := new(tally), dispatch.New()
	handler := onResize(t)
	return t.counted(1, func(n int) {
		for range n {
			must(d.On("resize", handler, dispatch.Once()))
			check(d.Emit("resize", app, 800, 600))
		}
	})
}

func emitToScope() contestant {
	t, d := new(tally), dispatch.New()
	must(d.Load("plugin", func(s *dispatch.Scope) error {
		_, err := s.On("resize", onResize(t))
		return err
	}))
	return resizeAt(d, t, 1)
}

func emitThroughWrapper() contestant {
	t := new(tally)
	d := newDispatcher("resize", 1, onResize(t))
	d.Wrap(func(ctx context.Context, _ dispatch.AnyID, _ dispatch.HandlerInfo, next func(context.Context) error) error {
		return next(ctx)
	})
	return resizeAt(d, t, 1)
}

func pipeThrough(handlers int) contestant {
	d := newDispatcher("width", handlers, func(width int, _ *App, height int) int { return width + height })
	ctx := context.Background()
	return repeat(func() bool { return must(dispatch.Pipe(ctx, d, "width", 800, app, 600)) == 800+600*handlers })
}
