package main

import (
	"context"
	"sync"

	"github.com/dispatch/dispatch"
)

var (
	tenTimes        = target{timesFast: 10, noAllocs: true}
	twentyFiveTimes = target{timesFast: 25, noAllocs: true}
	nearTypedMap    = target{atMost: 1.5}
)

func init() {
	suites[10] = []row{
		{"Emit, 1 handler", "EventBus", tenTimes, versus(emitResize, publishResize, 1)},
		{"Post, 1 handler", "EventBus", tenTimes, versus(postResize, publishResize, 1)},
		{"Emit, 10 handlers", "EventBus", twentyFiveTimes, versus(emitResize, publishResize, 10)},
		{"Post, 10 handlers", "EventBus", twentyFiveTimes, versus(postResize, publishResize, 10)},
		{"Emit, 1 handler", "typed map", nearTypedMap, func() (_, _ contestant, _ func()) {
			return emitResize(1), resizeByHand(), nil
		}},
		{"Event[T].Emit, varying values", "func value", target{atMost: 4, noAllocs: true}, typedEvent},
		{"Emit of float64s at int parameters", "EventBus, no conversion", target{timesFast: 4, noAllocs: true},
			versus(emitFloats, publishResize, 1)},
		{"Call, 1 result", "reflect.Value.Call", target{atMost: 0.8}, func() (_, _ contestant, _ func()) {
			return callArea(), areaByReflect, nil
		}},
		{"Emit on 2 goroutines", "1 goroutine", target{timesFast: 1.7}, twoGoroutines},
		{"Emit, varying values, boxed by the caller", "constant values", target{}, versus(emitVarying, emitResize, 1)},
		{"Emit, varying values, boxed by the caller", "EventBus", target{}, versus(emitVarying, publishVarying, 1)},
	}
	portableRow = row{"Emit, 1 handler, -tags purego", "EventBus", target{timesFast: 1.3}, versus(emitResize, publishResize, 1)}
}

func versus(ours, theirs func(handlers int) contestant, handlers int) func() (_, _ contestant, _ func()) {
	return func() (_, _ contestant, _ func()) { return ours(handlers), theirs(handlers), nil }
}

func newDispatcher(id any, handlers int, fn any) *dispatch.Dispatcher {
	d := dispatch.New()
	for range handlers {
		must(d.On(id, fn))
	}
	return d
}

func emitResize(handlers int) contestant {
	t := new(tally)
	return resizeAt(newDispatcher("resize", handlers, onResize(t)), t, handlers)
}

// resizeAt must not be inlined: nothing is inlined into the copy of a closure.
//
//go:noinline
func resizeAt(d *dispatch.Dispatcher, t *tally, handlers int) contestant {
	return t.counted(handlers, func(n int) {
		for range n {
			check(d.Emit("resize", app, 800, 600))
		}
	})
}

func postResize(handlers int) contestant {
	t := new(tally)
	d := newDispatcher(dispatch.ByType, handlers, onResize(t))
	return t.counted(handlers, func(n int) {
		for range n {
			check(d.Post(app, 800, 600))
		}
	})
}

func emitFloats(handlers int) contestant {
	t := new(tally)
	d := newDispatcher("resize", handlers, onResize(t))
	return t.counted(handlers, func(n int) {
		for range n {
			check(d.Emit("resize", app, 800.0, 600.0))
		}
	})
}

func emitVarying(handlers int) contestant {
	t := new(tally)
	d := newDispatcher("resize", handlers, onResize(t))
	return t.counted(handlers, func(n int) {
		for i := range n {
			check(d.Emit("resize", app, 800+i, 600+i))
		}
	})
}

func publishVarying(handlers int) contestant {
	t := new(tally)
	bus := newEventBus(handlers, onResize(t))
	return t.counted(handlers, func(n int) {
		for i := range n {
			bus.Publish("resize", app, 800+i, 600+i)
		}
	})
}

func callArea() contestant {
	d, ctx := newDispatcher("area", 1, area), context.Background()
	return func(n int) (done int) {
		for range n {
			if must(d.Call(ctx, "area", app, 800, 600))[0].(int) == 800*600 {
				done++
			}
		}
		return done
	}
}

// onTick is a variable, so that the compiler cannot inline its calls.
var onTick func(int)

func typedEvent() (ours, theirs contestant, _ func()) {
	t := new(tally)
	onTick = func(i int) {
		if i >= 1000 {
			t.calls++
		}
	}
	event := must(dispatch.NewEvent[int](dispatch.New(), "tick"))
	must(event.On(onTick))
	ours = t.counted(1, func(n int) {
		for i := range n {
			check(event.Emit(1000 + i))
		}
	})
	theirs = t.counted(1, func(n int) {
		for i := range n {
			onTick(1000 + i)
		}
	})
	return ours, theirs, nil
}

// twoGoroutines emit at one id of one dispatcher. Each is its own sender.
func twoGoroutines() (ours, theirs contestant, _ func()) {
	d := newDispatcher("resize", 1, func(sender *tally, width, height int) {
		if width-height == 200 {
			sender.calls++
		}
	})
	on := func(goroutines int) contestant {
		return func(n int) (done int) {
			senders := make([]tally, goroutines)
			var wg sync.WaitGroup
			for i := range senders {
				wg.Go(func() {
					for range (n + i) / goroutines {
						check(d.Emit("resize", &senders[i], 800, 600))
					}
				})
			}
			wg.Wait()
			for i := range senders {
				done += senders[i].calls
			}
			return done
		}
	}
	return on(2), on(1), nil
}
