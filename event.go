package dispatch

import (
	"context"
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/fastcall"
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
func (e *Event[T]) Emit(v T) (err error) {
	l := e.list.Load()
	if l == nil || !l.isSingle {
		return e.emit(noContext, v)
	}
	running := true
	defer func() {
		if running {
			err = l.panicked(recover())
		}
	}()
	l.first(v)
	running = false
	return nil
}

// EmitContext is [Dispatcher.EmitContext] of the event.
func (e *Event[T]) EmitContext(ctx context.Context, v T) error {
	if ctx == nil {
		return errNilContext
	}
	return e.emit(ctx, v)
}

func (e *Event[T]) emit(ctx context.Context, v T) error {
	if l, called, err := e.each(ctx, func(fn func(T)) { fn(v) }); !l.isThrough(called, err) {
		return e.finish(ctx, l, called, err, v)
	}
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
func (e *Event2[A, B]) Emit(a A, b B) (err error) {
	l := e.list.Load()
	if l == nil || !l.isSingle {
		return e.emit(noContext, a, b)
	}
	running := true
	defer func() {
		if running {
			err = l.panicked(recover())
		}
	}()
	l.first(a, b)
	running = false
	return nil
}

// EmitContext is [Dispatcher.EmitContext] of the event.
func (e *Event2[A, B]) EmitContext(ctx context.Context, a A, b B) error {
	if ctx == nil {
		return errNilContext
	}
	return e.emit(ctx, a, b)
}

func (e *Event2[A, B]) emit(ctx context.Context, a A, b B) error {
	if l, called, err := e.each(ctx, func(fn func(A, B)) { fn(a, b) }); !l.isThrough(called, err) {
		return e.finish(ctx, l, called, err, a, b)
	}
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
// as they are, with no claim. If not, it is unusable and they must be boxed.
type typedList[F any] struct {
	isSingle, usable bool
	first            F
	funcs            []F
	route            *route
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

// each has call pass the values to the handlers, for as long as that is all
// there is to do. It returns how far it came, and the panic that ended it.
func (e *typed[F]) each(ctx context.Context, call func(F)) (l *typedList[F], called int, err error) {
	if l = e.list.Load(); l == nil {
		l = e.newList()
	}
	if !l.usable || isDone(ctx) {
		return nil, 0, nil
	}
	running := true
	defer func() {
		if running {
			err = fastcall.Recovered(recover())
		}
	}()
	for i, fn := range l.funcs {
		if i > 0 && (!l.route.cached.Load() || isDone(ctx)) {
			break
		}
		called++
		call(fn)
	}
	running = false
	return l, called, nil
}

func (l *typedList[F]) isThrough(called int, err error) bool {
	return l != nil && called == len(l.funcs) && err == nil
}

// finish does what each has left, with the values boxed.
func (e *typed[F]) finish(ctx context.Context, l *typedList[F], called int, err error, args ...any) error {
	if l == nil {
		return e.d.dispatch(ctx, e.id, args, nil)
	}
	// All of the list's handlers fit, so the plan expects those very ones.
	return l.route.plan(false, args).resume(ctx, args, called, err)
}

func (l *typedList[F]) panicked(recovered any) error {
	return l.route.handlers[0].failed(fastcall.Recovered(recovered))
}

// newList makes the list, and keeps it for as long as its route is cached.
func (e *typed[F]) newList() *typedList[F] {
	e.ready()
	r, _ := e.d.route(e.id) // the id has been declared, so it is valid
	l := &typedList[F]{route: r}
	for _, h := range r.handlers {
		fn, ok := h.value.Interface().(F)
		if ok && !h.takesContext && !h.takesID && !h.shape().hasPredicates && h.isUnlimited() {
			l.funcs = append(l.funcs, fn)
		}
	}

	e.d.mu.Lock()
	defer e.d.mu.Unlock()
	if !r.grow(entrySize + elementSize*len(l.funcs)) {
		return l
	}
	l.usable = len(l.funcs) == len(r.handlers) && e.d.middleware.list() == nil
	if l.isSingle = l.usable && len(l.funcs) == 1; l.isSingle {
		l.first = l.funcs[0]
	}
	e.list.Store(l)
	r.onDrop = append(r.onDrop, func() { e.list.Store(nil) })
	return l
}
