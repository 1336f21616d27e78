package main

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// A sample is a signature with values for it. Both buses get the values boxed
// beforehand, since other rows show what boxing costs.
type sample struct {
	name   string
	args   []any
	ctx    context.Context // if the signature starts with one
	byHand func(t *tally) (handler any, loop func(n int))
}

type point struct{ X, Y int32 }

var (
	numbers    = []int{1, 2, 3}
	errMissing = errors.New("the values did not arrive")
)

var samples = []sample{
	{name: "(string, string)", args: []any{"key", "value"}, byHand: func(t *tally) (any, func(int)) {
		handler := func(key, value string) { t.countIf(len(key)+len(value) == 8) }
		bus := newTypedMap(handler)
		return handler, func(n int) {
			for range n {
				for _, fn := range bus.get("resize") {
					fn("key", "value")
				}
			}
		}
	}},
	{name: "(float64, float32)", args: []any{1.5, float32(2.5)}, byHand: func(t *tally) (any, func(int)) {
		handler := func(x float64, y float32) { t.countIf(x == 1.5 && y == 2.5) }
		bus := newTypedMap(handler)
		return handler, func(n int) {
			for range n {
				for _, fn := range bus.get("resize") {
					fn(1.5, 2.5)
				}
			}
		}
	}},
	{name: "([]int, fmt.Stringer)", args: []any{numbers, time.Second}, byHand: func(t *tally) (any, func(int)) {
		handler := func(list []int, s fmt.Stringer) { t.countIf(len(list) == 3 && s != nil) }
		bus := newTypedMap(handler)
		return handler, func(n int) {
			for range n {
				for _, fn := range bus.get("resize") {
					fn(numbers, time.Second)
				}
			}
		}
	}},
	{name: "(struct{X, Y int32}, bool)", args: []any{point{3, 4}, true}, byHand: func(t *tally) (any, func(int)) {
		handler := func(p point, down bool) { t.countIf(p.Y == 4 && down) }
		bus := newTypedMap(handler)
		return handler, func(n int) {
			for range n {
				for _, fn := range bus.get("resize") {
					fn(point{3, 4}, true)
				}
			}
		}
	}},
	{name: "(ctx, *App, int) error", args: []any{app, 800}, ctx: context.Background(), byHand: func(t *tally) (any, func(int)) {
		handler := func(ctx context.Context, sender *App, width int) error {
			if ctx == nil || sender != app || width != 800 {
				return errMissing
			}
			t.calls++
			return nil
		}
		bus, ctx := newTypedMap(handler), context.Background()
		return handler, func(n int) {
			for range n {
				for _, fn := range bus.get("resize") {
					check(fn(ctx, app, 800))
				}
			}
		}
	}},
}

func (t *tally) countIf(arrived bool) {
	if arrived {
		t.calls++
	}
}

func init() {
	for _, s := range samples {
		suites[20] = append(suites[20],
			row{s.name + ", 1 handler", "EventBus", tenTimes, versus(s.emit, s.publish, 1)},
			row{s.name + ", 10 handlers", "EventBus", twentyFiveTimes, versus(s.emit, s.publish, 10)},
			row{s.name + ", 1 handler", "typed map", nearTypedMap, versus(s.emit, s.typed, 1)},
		)
	}
}

func (s sample) emit(handlers int) contestant {
	t := new(tally)
	handler, _ := s.byHand(t)
	d := newDispatcher("resize", handlers, handler)
	if s.ctx != nil {
		return t.counted(handlers, func(n int) {
			for range n {
				check(d.EmitContext(s.ctx, "resize", s.args...))
			}
		})
	}
	return t.counted(handlers, func(n int) {
		for range n {
			check(d.Emit("resize", s.args...))
		}
	})
}

func (s sample) publish(handlers int) contestant {
	t := new(tally)
	handler, _ := s.byHand(t)
	bus, args := newEventBus(handlers, handler), s.args
	if s.ctx != nil {
		args = append([]any{s.ctx}, args...)
	}
	return t.counted(handlers, func(n int) {
		for range n {
			bus.Publish("resize", args...)
		}
	})
}

func (s sample) typed(int) contestant {
	t := new(tally)
	_, loop := s.byHand(t)
	return t.counted(1, loop)
}
