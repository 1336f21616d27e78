package main

import (
	"context"
	"math/rand/v2"
	"reflect"
	"strconv"

	"github.com/dispatch/dispatch"
)

// In these rows handlers come and go between dispatches.
func init() {
	suites[85] = []row{
		{"On, Emit and Remove among 1,000 handlers", "the Emit alone", target{atMost: 6}, versus(churn, emitResize, 1000)},
		{"A Pattern added and removed, then Emit at 1,000 other ids", "the Emits alone", target{atMost: 3}, passAfterPattern},
		{"Register, Remove and Post among 200 struct types", "the Post alone", target{atMost: 100}, postAmongTypes},
		{"Emit at 2,500 ids in turn, heard by one Pattern", "1,000 ids", target{}, func() (_, _ contestant, _ func()) {
			return emitToPattern(2500), emitToPattern(1000), nil
		}},
		{"Call at 10,000 handlers with Once, until none is left", "1,000", target{}, func() (_, _ contestant, _ func()) {
			return callAllOnce(10_000), callAllOnce(1000), nil
		}},
		{"Load 1,000 plugins that are ordered by name, and Emit", "100", target{atMost: 20}, func() (_, _ contestant, _ func()) {
			return orderByName(1000), orderByName(100), nil
		}},
	}
}

func churn(handlers int) contestant {
	t := new(tally)
	handler := onResize(t)
	d := newDispatcher("resize", handlers, handler)
	return t.counted(handlers+1, func(n int) {
		for range n {
			added := must(d.On("resize", handler))
			check(d.Emit("resize", app, 800, 600))
			added.Remove()
		}
	})
}

func passAfterPattern() (ours, theirs contestant, _ func()) {
	changed, steady := newCrowd(idsOf(1000, ownID)), newCrowd(idsOf(1000, ownID))
	return repeat(func() bool {
		return must(changed.d.On(dispatch.Pattern("other.*"), func() {})).Remove() && changed.emit()
	}), repeat(steady.emit), nil
}

func postAmongTypes() (ours, theirs contestant, _ func()) {
	posts := func(before func(*dispatch.Dispatcher)) contestant {
		t, d, next := new(tally), dispatch.New(), 0
		var values []any
		for i := range 200 {
			typ := reflect.StructOf([]reflect.StructField{{Name: "F" + strconv.Itoa(i), Type: reflect.TypeFor[int]()}})
			values = append(values, reflect.Zero(typ).Interface())
			must(d.Register(reflect.MakeFunc(reflect.FuncOf([]reflect.Type{typ}, nil, false), func([]reflect.Value) []reflect.Value {
				t.calls++
				return nil
			}).Interface()))
		}
		for _, v := range values {
			check(d.Post(v))
		}
		return t.counted(1, func(n int) {
			for range n {
				before(d)
				check(d.Post(values[next]))
				next = (next + 1) % len(values)
			}
		})
	}
	return posts(func(d *dispatch.Dispatcher) { must(d.Register(func(Order) {})).Remove() }), posts(func(*dispatch.Dispatcher) {}), nil
}

func callAllOnce(handlers int) contestant {
	return repeat(func() bool {
		d, sum := dispatch.New(), 0
		for range handlers {
			must(d.On("area", area, dispatch.Once()))
		}
		for range handlers {
			sum += must(d.Call(context.Background(), "area", app, 1, 1))[0].(int)
		}
		return sum == handlers
	})
}

// orderByName has each plugin run after the one before, and loads them in a
// random order.
func orderByName(plugins int) contestant {
	loading := rand.New(rand.NewPCG(1, 1)).Perm(plugins)
	return repeat(func() bool {
		d, next := dispatch.New(), 0
		for _, i := range loading {
			must(d.Load(strconv.Itoa(i), func(s *dispatch.Scope) error {
				_, err := s.On("start", func() {
					if i == next {
						next++
					}
				}, dispatch.RunsAfter(strconv.Itoa(i-1)))
				return err
			}))
		}
		check(d.Emit("start"))
		return next == plugins
	})
}
