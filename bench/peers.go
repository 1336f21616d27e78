package main

import (
	"reflect"
	"sync"

	"github.com/asaskevich/EventBus"
)

// An App is the sender of the usual work, ("resize", *App, 800, 600).
type App struct{ Title string }

var app = new(App)

// A tally counts the calls of handlers. It fills two cache lines, so that
// goroutines with a tally each share nothing.
type tally struct {
	calls int
	_     [120]byte
}

// counted makes a contestant of loop, each turn of which calls that many
// handlers.
func (t *tally) counted(handlers int, loop func(n int)) contestant {
	return func(n int) int {
		t.calls = 0
		loop(n)
		if t.calls%handlers != 0 {
			return -1
		}
		return t.calls / handlers
	}
}

// onResize returns a handler of the usual work. Like those of the other
// signatures, it counts a call only if the values have arrived.
func onResize(t *tally) func(*App, int, int) {
	return func(sender *App, width, height int) {
		if sender == app && width-height == 200 {
			t.calls++
		}
	}
}

func newEventBus(handlers int, fn any) EventBus.Bus {
	bus := EventBus.New()
	for range handlers {
		check(bus.Subscribe("resize", fn))
	}
	return bus
}

// publishResize is the usual work on EventBus.
func publishResize(handlers int) contestant {
	t := new(tally)
	bus := newEventBus(handlers, onResize(t))
	return t.counted(handlers, func(n int) {
		for range n {
			bus.Publish("resize", app, 800, 600)
		}
	})
}

// A typedMap is the bus that people write by hand, for one signature.
type typedMap[F any] struct {
	mu       sync.RWMutex
	handlers map[string][]F
}

func newTypedMap[F any](fn F) *typedMap[F] {
	return &typedMap[F]{handlers: map[string][]F{"resize": {fn}}}
}

func (m *typedMap[F]) get(id string) []F {
	m.mu.RLock()
	handlers := m.handlers[id]
	m.mu.RUnlock()
	return handlers
}

// resizeByHand is the usual work on a typedMap.
func resizeByHand() contestant {
	t := new(tally)
	bus := newTypedMap(onResize(t))
	return t.counted(1, func(n int) {
		for range n {
			for _, fn := range bus.get("resize") {
				fn(app, 800, 600)
			}
		}
	})
}

func area(_ *App, width, height int) int { return width * height }

// areaByReflect calls area with arguments that are reflect.Values already.
func areaByReflect(n int) (done int) {
	fn := reflect.ValueOf(area)
	args := []reflect.Value{reflect.ValueOf(app), reflect.ValueOf(800), reflect.ValueOf(600)}
	for range n {
		if fn.Call(args)[0].Int() == 800*600 {
			done++
		}
	}
	return done
}
