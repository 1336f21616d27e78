package dispatch

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/frozen"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/signature"
	"github.com/dispatch/dispatch/internal/source"
)

// HandlerInfo describes a handler.
type HandlerInfo struct {
	ID    any          // as [AnyID.Value] returns it
	Key   Key          // of its parameters, or as given to ForKey
	Type  reflect.Type // of the func
	Name  string
	Scope string // the name given to Load, if any

	// File and Line are the func's own or, where it has none (a method
	// value), those of its registration.
	File string
	Line int

	Priority int
	Defaults int // how many of its last parameters have one
}

// prefix starts a message about the handler.
func (info HandlerInfo) prefix() string {
	if info.Type == nil {
		return idPrefix(info.ID)
	}
	return idPrefix(info.ID) + info.label() + ": "
}

func (info HandlerInfo) label() string { return show.Func(info.Name, info.File, info.Line) }

// A Handle stands for a handler, a middleware, a Wrapper or a watcher that was added.
type Handle struct {
	handler *handler
	unhook  func() bool
}

// Remove removes what h stands for, and reports whether this call did so.
// A dispatch that has yet to reach a removed handler skips it. Remove does not
// wait for a call that is running. Afterwards h no longer keeps the func alive.
func (h *Handle) Remove() bool {
	switch {
	case h == nil:
		return false
	case h.handler != nil:
		return h.handler.d.remove(h.handler)
	}
	return h.unhook != nil && h.unhook()
}

// A handler is a function with its id and options. Apart from the atomic fields
// and its membership, it does not change once it is installed.
type handler struct {
	callsLeft atomic.Int64 // unlimited, a count, or 0 once it is dead
	binding.Function
	extras  atomic.Pointer[extras] // nil if it has none
	isPlain bool                   // it needs no claim, and has no predicates
	membership

	d           *Dispatcher
	id          AnyID
	shape       binding.Shape // as far as the handler decides it
	neverCalled bool          // Call passes it over
	info        HandlerInfo
	handle      Handle
}

// extras are the user's values that a handler holds besides its func.
type extras struct {
	defaults    []any
	when, until []*binding.Function
}

const unlimited = -1

// newHandler checks fn and its options. It runs conversions, and so user code:
// the lock must not be held.
func (d *Dispatcher) newHandler(scope *Scope, id AnyID, fn any, opts []HandlerOption) (*handler, error) {
	sig, code, err := signature.Inspect(fn)
	if err != nil {
		return nil, reason.New(ErrBadHandler, "%sbad handler: %v", id.prefix(), err)
	}
	h := &handler{d: d, id: id, shape: binding.Shape{Own: sig, Listens: sig}}
	h.handle.handler = h
	h.Set(sig, code)
	h.callsLeft.Store(unlimited)
	h.info = HandlerInfo{ID: id.Value(), Key: Key{sig.Key}, Type: sig.Type}
	switch placed, _ := fn.(seam.Handler); {
	case placed.File != "":
		h.info.Name, h.info.File, h.info.Line = fmt.Sprintf("%s:%d", placed.File, placed.Line), placed.File, placed.Line
	case placed.Name != "":
		h.info.Name = placed.Name
	default:
		h.info.Name, h.info.File, h.info.Line = source.Locate(reflect.ValueOf(signature.Unwrap(fn)))
	}
	if h.scope = scope; scope != nil {
		h.info.Scope, h.count = scope.name, &scope.count
	}
	for _, opt := range opts {
		if opt.apply != nil {
			err = cmp.Or(err, opt.apply(h))
		}
	}
	if extras := h.extras.Load(); err == nil && extras != nil {
		h.shape.Defaults, h.shape.HasPredicates = len(extras.defaults), len(extras.when)+len(extras.until) > 0
		err = cmp.Or(h.checkDefaults(extras.defaults), h.checkPredicates(extras))
	}
	if err == nil && h.shape.HasKey() {
		if why := h.neverFits(h.Signature, h.shape.Defaults, h.shape.Listens.Params); why != nil {
			err = fmt.Errorf("it can never take the key %v: %w", h.shape.Listens, why)
		}
	}
	if err != nil {
		return nil, h.bad(err)
	}
	h.isPlain = h.callsLeft.Load() == unlimited && !h.shape.HasPredicates
	return h, nil
}

// editExtras returns the extras of a handler that is being made.
func (h *handler) editExtras() *extras {
	h.extras.CompareAndSwap(nil, new(extras))
	return h.extras.Load()
}

func (h *handler) bad(why error) error {
	return reason.New(ErrBadHandler, "%s%v", h.info.prefix(), why).Because(why)
}

func (h *handler) checkDefaults(defaults []any) error {
	if len(defaults) > len(h.Params) {
		return fmt.Errorf("it has %s for %s", show.Count(len(defaults), "default"), show.Count(len(h.Params), "fixed parameter"))
	} else if len(defaults) == 0 {
		return nil
	}
	j := h.d.conv.Begin(context.Background(), h)
	var refusal *binding.Refusal
	if p := protect(func() { h.shape.Constants, refusal = h.d.conv.CheckDefaults(&j, h.Signature, defaults) }); p != nil {
		return h.d.logPanic(p, p)
	} else if refusal != nil {
		return newRefusal(refusal, h, nounDefault).bare()
	}
	return nil
}

func (h *handler) checkPredicates(e *extras) error {
	for _, pred := range slices.Concat(e.when, e.until) {
		if why := h.neverFits(pred.Signature, 0, h.TypesFor(pred.Signature)); why != nil {
			return fmt.Errorf("its predicate %v can never take %v: %w", pred.Signature, h.Signature, why)
		}
	}
	return nil
}

func (h *handler) neverFits(s *signature.Signature, defaults int, types []reflect.Type) error {
	if m := h.d.conv.NeverFits(s, defaults, types); m != nil {
		return explain(m, new(HandlerInfo), nil)
	}
	return nil
}

// describe returns the handler's info, for a caller to copy and keep.
func (h *handler) describe() *HandlerInfo {
	if !frozen.NeedsThaw(h.id.v) {
		return &h.info
	}
	info := h.info
	info.ID = h.id.Value()
	return &info
}

func (h *handler) alive() bool { return h.callsLeft.Load() != 0 }

// kill ends the handler's calls, and reports whether it was alive.
func (h *handler) kill() bool {
	wasAlive := h.callsLeft.Swap(0) != 0
	h.release()
	return wasAlive
}

// release lets go of all that the user gave the handler.
func (h *handler) release() {
	if h.Code.Store(fastcall.Code{}); h.extras.Load() != nil {
		h.extras.Store(nil)
	}
}

// claim takes one of the handler's remaining calls, or all if last is set, and
// reports whether there was one. Whoever takes the final call removes it.
func (h *handler) claim(last bool) bool {
	for {
		left := h.callsLeft.Load()
		if left == 0 || left == unlimited && !last {
			return left != 0
		}
		after := left - 1
		if last {
			after = 0
		}
		if h.callsLeft.CompareAndSwap(left, after) {
			if after == 0 {
				h.d.remove(h)
			}
			return true
		}
	}
}

// failed wraps what the call of the handler came to. ErrStop is no failure, and
// stays bare.
func (h *handler) failed(err error) error {
	switch p, isPanic := err.(*fastcall.Panic); {
	case err == nil, err == ErrStop:
		return err
	case isPanic:
		return h.panicked((*PanicError)(p))
	case err == fastcall.ErrNotAccepted: // a predicate or a watcher has written to the caller's slice
		err = reason.New(ErrValue, "the tuple was changed during its dispatch")
	}
	return h.blame(err)
}

// ended is failed for the last handler of a dispatch.
func (h *handler) ended(err error) error {
	if err == nil || err == ErrStop {
		return nil
	}
	return h.failed(err)
}

func (h *handler) panicked(p *PanicError) error { return h.d.logPanic(p, h.blame(p)) }

func (h *handler) blame(err error) error { return &HandlerError{*h.describe(), err} }
