package dispatch

import (
	"context"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/outlet"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/signature"
	"github.com/dispatch/dispatch/internal/source"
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
func (e *Event[T]) On(fn func(T), opts ...HandlerOption) (*Handle, error) {
	return e.on(signature.Verbatim{Func: fn}, opts)
}

// OnContext is On for a handler that takes the context and can fail.
func (e *Event[T]) OnContext(fn func(context.Context, T) error, opts ...HandlerOption) (*Handle, error) {
	return e.on(signature.Verbatim{Func: fn, AfterContext: true}, opts)
}

// Emit is [Dispatcher.Emit] of the event.
func (e *Event[T]) Emit(v T) (err error) {
	p, code := e.shortcut()
	if code.IsNil() {
		return e.emit(noContext, v)
	}
	running := true
	defer func() {
		if running {
			err = p.only.h.failed(fastcall.Recovered(recover()))
		}
	}()
	fastcall.As[func(T)](code)(v)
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
	if ran, err := e.run(ctx, func(fn func(T)) { fn(v) }); ran {
		return err
	}
	return e.emitBoxed(ctx, v)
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
	return e.on(signature.Verbatim{Func: fn}, opts)
}

// OnContext is On for a handler that takes the context and can fail.
func (e *Event2[A, B]) OnContext(fn func(context.Context, A, B) error, opts ...HandlerOption) (*Handle, error) {
	return e.on(signature.Verbatim{Func: fn, AfterContext: true}, opts)
}

// Emit is [Dispatcher.Emit] of the event.
func (e *Event2[A, B]) Emit(a A, b B) (err error) {
	p, code := e.shortcut()
	if code.IsNil() {
		return e.emit(noContext, a, b)
	}
	running := true
	defer func() {
		if running {
			err = p.only.h.failed(fastcall.Recovered(recover()))
		}
	}()
	fastcall.As[func(A, B)](code)(a, b)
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
	if ran, err := e.run(ctx, func(fn func(A, B)) { fn(a, b) }); ran {
		return err
	}
	return e.emitBoxed(ctx, a, b)
}

// typed is the part of an event that does not depend on the number of its
// values. F is the type of its plain handlers.
type typed[F any] struct {
	latest atomic.Pointer[plan]
	topic  atomic.Pointer[topic] // which is declared, and so stays
	init   sync.Once
	d      *Dispatcher
}

// shortcut returns the func of the only handler, if to call it is all there is to do.
func (e *typed[F]) shortcut() (p *plan, code fastcall.Code) {
	if p = e.latest.Load(); p != nil {
		code = p.onlyCode.Load()
	}
	return p, code
}

func (e *typed[F]) attach(d *Dispatcher, id any) error {
	if err := d.Declare(id, Key{signature.Parse(reflect.TypeFor[F](), false, false).Key}); err != nil {
		return err
	}
	snapshot, err := IDOf(id)
	e.d = d
	e.topic.Store(d.topic(snapshot))
	return err
}

// ready returns the topic. It gives the zero event its dispatcher.
func (e *typed[F]) ready() *topic {
	if e.topic.Load() == nil {
		e.init.Do(func() { e.attach(New(), "event") }) // which has nothing to refuse
	}
	return e.topic.Load()
}

func (e *typed[F]) on(fn signature.Verbatim, opts []HandlerOption) (*Handle, error) {
	t := e.ready()
	return e.d.On(t.id, fn, opts...)
}

// run has call pass the values to each handler, unless they have to be boxed.
func (e *typed[F]) run(ctx context.Context, call func(F)) (ran bool, err error) {
	var dl delivery
	t := e.ready()
	if dl.plan = t.typed.Load(); dl.plan == nil {
		dl.plan = e.d.makeTypedPlan(t, reflect.TypeFor[F]())
	}
	if e.latest.Load() != dl.plan {
		e.latest.Store(dl.plan)
	}
	if dl.d, dl.ctx = e.d, ctx; dl.plan == &boxedPlan || isDone(ctx) || dl.scopes != nil && !dl.visit.Begin(dl.scopes) {
		return false, nil
	}
	return true, dl.run(nil, func(slots []*fastcall.Slot) (int, error) { return fastcall.Each(ctx, slots, call) })
}

func (e *typed[F]) emitBoxed(ctx context.Context, args ...any) error {
	return e.d.EmitContext(orBackground(ctx), e.ready().id.Value(), args...)
}

// boxedPlan stands for the plan of an Event that cannot have one.
var boxedPlan plan

// makeTypedPlan returns the plan in which each handler is a plain func of type
// fn, or else boxedPlan.
func (d *Dispatcher) makeTypedPlan(t *topic, fn reflect.Type) *plan {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.recheck(t)
	t.dropTypedPlan() // which another goroutine may have made
	p := new(plan)
	b := &binding.Binding{Shape: binding.Shape{Own: t.declared.Signature, Listens: t.declared.Signature}}
	// An Object must be unwrapped for a parameter of type any.
	usable := d.middleware.All() == nil && d.wrappers.All() == nil && t.declared.Rest == nil && !slices.Contains(t.declared.Params, reflect.TypeFor[any]())
	for _, h := range d.inOrder(t, t.patterns) {
		usable = usable && h.Type == fn && !h.TakesContext && !h.TakesID && h.isPlain
		p.steps = append(p.steps, step{h: h, Binding: b})
	}
	d.findScopes(p)
	if p.findBatches(0); !usable {
		p = &boxedPlan
	} else if p.only != nil && p.scopes == nil {
		p.onlyCode.Store(p.only.h.Code.Load())
	}
	if d.typedTopics == nil {
		d.typedTopics = make(map[*topic]bool)
	}
	d.typedTopics[t] = true
	t.typed.Store(p)
	return p
}

// Subscribe returns a channel that receives the dispatches of id, and has room for
// buffer of them. It adds a handler that takes one T, so the values are converted
// as for any other. If T is [Message], it takes any tuple, with its id. Call never
// chooses that handler.
//
// While the channel is full, an emitter waits until there is room or either
// context ends. Only the end of the emitter's own context is an error.
//
// When ctx ends, the handler is removed, and the channel is closed as soon as no
// send is pending. What is in its buffer can still be received.
func Subscribe[T any](ctx context.Context, d *Dispatcher, id any, buffer int) (<-chan T, error) {
	if ctx == nil {
		return nil, errNilContext
	}
	out := outlet.New[T](ctx, buffer)
	if out == nil {
		return nil, reason.New(ErrValue, "dispatch: Subscribe cannot make a buffer of %d", buffer)
	}
	var fn any = signature.Verbatim{Func: out.Send, AfterContext: true}
	if out, ok := any(out).(*outlet.Outlet[Message]); ok {
		fn = func(ctx context.Context, id AnyID, args ...any) error {
			return out.Send(ctx, Message{id.Value(), args})
		}
	}
	file, line := source.Caller()
	handle, err := d.On(id, fn, option(func(h *handler) {
		h.info.Name, h.info.File, h.info.Line, h.neverCalled = outlet.HandlerName, file, line, true
	}))
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() {
		handle.Remove()
		out.Close()
	})
	return out.Values(), nil
}
