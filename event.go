package dispatch

import (
	"context"
	"reflect"
	"sync"
	"sync/atomic"
)

// An Event is an id whose tuple is one T, checked by the compiler. While all
// its handlers are plain func(T)s, Emit does not box the value.
//
// The zero Event is a list of callbacks with a dispatcher of its own. An Event
// must not be copied.
type Event[T any] struct{ typed[func(T)] }

// NewEvent declares id on d with the key (T), as [Dispatcher.Declare] does.
// The handlers and emitters of the Event and those of the id all meet.
func NewEvent[T any](d *Dispatcher, id any) (*Event[T], error) {
	e := new(Event[T])
	if err := e.attach(d, id); err != nil {
		return nil, err
	}
	return e, nil
}

// On adds fn as a handler of the event.
func (e *Event[T]) On(fn func(T), opts ...HandlerOption) (*Handle, error) { return e.on(fn, opts) }

// Emit is [Dispatcher.Emit] of the event.
func (e *Event[T]) Emit(v T) error { return e.emit(noContext, v) }

// EmitContext is [Dispatcher.EmitContext] of the event.
func (e *Event[T]) EmitContext(ctx context.Context, v T) error {
	if ctx == nil {
		return errNilContext
	}
	return e.emit(ctx, v)
}

func (e *Event[T]) emit(ctx context.Context, v T) (err error) {
	l := e.list.Load()
	if l == nil || l.route == nil || ctx != nil && ctx.Err() != nil {
		if l = e.listFor(ctx, l); l == nil {
			return e.d.dispatch(ctx, e.id, []any{v}, nil)
		}
	}
	running := -1
	defer func() {
		if running >= 0 {
			err = l.resumeAfterPanic(ctx, running, recover(), v)
		}
	}()
	for i, c := range l.calls {
		if !c.h.isUnlimited() || ctx != nil && i > 0 && ctx.Err() != nil {
			running = -1
			return l.resume(ctx, i, v)
		}
		running = i
		c.fn(v)
	}
	running = -1
	return nil
}

// An Event2 is an [Event] whose tuple is an A and a B.
type Event2[A, B any] struct{ typed[func(A, B)] }

// NewEvent2 is [NewEvent] for the key (A, B).
func NewEvent2[A, B any](d *Dispatcher, id any) (*Event2[A, B], error) {
	e := new(Event2[A, B])
	if err := e.attach(d, id); err != nil {
		return nil, err
	}
	return e, nil
}

// On adds fn as a handler of the event.
func (e *Event2[A, B]) On(fn func(A, B), opts ...HandlerOption) (*Handle, error) {
	return e.on(fn, opts)
}

// Emit is [Dispatcher.Emit] of the event.
func (e *Event2[A, B]) Emit(a A, b B) error { return e.emit(noContext, a, b) }

// EmitContext is [Dispatcher.EmitContext] of the event.
func (e *Event2[A, B]) EmitContext(ctx context.Context, a A, b B) error {
	if ctx == nil {
		return errNilContext
	}
	return e.emit(ctx, a, b)
}

// emit repeats Event's, since a loop for both would cost a closure and a call.
func (e *Event2[A, B]) emit(ctx context.Context, a A, b B) (err error) {
	l := e.list.Load()
	if l == nil || l.route == nil || ctx != nil && ctx.Err() != nil {
		if l = e.listFor(ctx, l); l == nil {
			return e.d.dispatch(ctx, e.id, []any{a, b}, nil)
		}
	}
	running := -1
	defer func() {
		if running >= 0 {
			err = l.resumeAfterPanic(ctx, running, recover(), a, b)
		}
	}()
	for i, c := range l.calls {
		if !c.h.isUnlimited() || ctx != nil && i > 0 && ctx.Err() != nil {
			running = -1
			return l.resume(ctx, i, a, b)
		}
		running = i
		c.fn(a, b)
	}
	running = -1
	return nil
}

// typed is the part of an event that does not depend on the number of its
// values. F is the type of its handlers.
type typed[F any] struct {
	list atomic.Pointer[typedList[F]] // nil whenever the route has been dropped
	init sync.Once
	d    *Dispatcher
	id   any
}

// A typedList is the handlers of a route, if each is an F that takes the values
// as they are. If not, route is nil, and the values must be boxed.
type typedList[F any] struct {
	route *route
	calls []typedCall[F]
}

type typedCall[F any] struct {
	h  *handler
	fn F
}

func (e *typed[F]) key() Key { return parseSignature(reflect.TypeFor[F](), false).key }

func (e *typed[F]) attach(d *Dispatcher, id any) error {
	if err := d.Declare(id, e.key()); err != nil {
		return err
	}
	snapshot, err := IDOf(id)
	e.init.Do(func() { e.d, e.id = d, snapshot.Value() })
	return err
}

// ready gives the zero event its dispatcher.
func (e *typed[F]) ready() {
	e.init.Do(func() {
		e.d, e.id = New(), "event"
		declared, _ := signatureOfKey(e.key()) // the key of a func has no untyped nil
		e.d.declare(AnyID{e.id}, declared)
	})
}

func (e *typed[F]) on(fn F, opts []HandlerOption) (*Handle, error) {
	e.ready()
	return e.d.On(e.id, verbatim{fn}, opts...)
}

// listFor returns the list to call, or nil if this emit is for the dispatcher.
// known is the list that the event has, if any.
func (e *typed[F]) listFor(ctx context.Context, known *typedList[F]) *typedList[F] {
	if known != nil {
		return nil
	}
	e.ready()
	r, err := e.d.route(e.id)
	if err != nil {
		return nil
	}
	l := newTypedList[F](r)

	e.d.mu.Lock()
	if e.d.middleware.list() != nil {
		l.route = nil
	}
	if r.grow(entrySize + elementSize*len(l.calls)) {
		e.list.Store(l)
		r.onDrop = append(r.onDrop, func() { e.list.Store(nil) })
	}
	e.d.mu.Unlock()

	if l.route == nil || ctx != nil && ctx.Err() != nil {
		return nil
	}
	return l
}

func newTypedList[F any](r *route) *typedList[F] {
	l := &typedList[F]{route: r}
	for _, h := range r.handlers {
		fn, ok := h.value.Interface().(F)
		if !ok || h.takesContext || h.takesID || h.shape().hasPredicates {
			return new(typedList[F])
		}
		l.calls = append(l.calls, typedCall[F]{h, fn})
	}
	return l
}

// All of the list's handlers fit, so the steps of the plan are its calls.

func (l *typedList[F]) resume(ctx context.Context, next int, args ...any) error {
	return l.route.plan(false, args).resume(ctx, args, next, nil)
}

func (l *typedList[F]) resumeAfterPanic(ctx context.Context, i int, recovered any, args ...any) error {
	return l.route.plan(false, args).resumeAfterPanic(ctx, args, i, recovered)
}
