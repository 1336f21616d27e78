package dispatch

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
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

func (info HandlerInfo) label() string {
	if info.Name == fmt.Sprintf("%s:%d", info.File, info.Line) { // a script's
		return show.Line(info.Name, 160)
	}
	return fmt.Sprintf("%s (%s:%d)", show.Line(info.Name, 100), show.Line(path.Base(info.File), 60), info.Line)
}

// A Handle stands for a handler, a middleware or a watcher that was added.
type Handle struct {
	handler *handler
	unhook  func() bool
}

// Remove removes what h stands for, and reports whether this call did so.
// A dispatch that has yet to reach a removed handler skips it. Remove does not
// wait for a call that is running.
func (h *Handle) Remove() bool {
	switch {
	case h == nil:
		return false
	case h.handler != nil:
		return h.handler.d.remove(h.handler)
	}
	return h.unhook != nil && h.unhook()
}

// A handler is a function with its id and options. Apart from callsLeft and its
// membership, it does not change once it is installed.
type handler struct {
	callsLeft atomic.Int64 // unlimited, a count, or 0 once it is removed
	function

	d           *Dispatcher
	id          AnyID
	info        HandlerInfo
	listens     *signature // what tuples are matched against: its own, or ForKey's
	defaults    []any
	when, until predicates

	membership
}

const unlimited = -1

// newHandler checks fn and its options. It runs conversions, and so user code:
// the lock must not be held.
func (d *Dispatcher) newHandler(scope *Scope, id AnyID, fn any, opts []HandlerOption) (*handler, error) {
	placed, isPlaced := fn.(seam.Handler)
	if isPlaced {
		fn = placed.Func
	}
	f, err := newFunction(fn)
	if err != nil {
		return nil, newReason(ErrBadHandler, "%sbad handler: %v", id.prefix(), err)
	}
	h := &handler{function: f, d: d, id: id, listens: f.signature}
	h.callsLeft.Store(unlimited)
	h.info = HandlerInfo{ID: id.Value(), Key: f.key, Type: f.typ}
	h.info.Name, h.info.File, h.info.Line = source.Locate(f.value)
	if placed.File != "" {
		h.info.Name, h.info.File, h.info.Line = fmt.Sprintf("%s:%d", placed.File, placed.Line), placed.File, placed.Line
	}
	if h.scope = scope; scope != nil {
		h.info.Scope = scope.name
	}
	for _, opt := range opts {
		if opt.apply != nil {
			err = cmp.Or(err, opt.apply(h))
		}
	}
	if err == nil {
		err = cmp.Or(h.checkDefaults(), h.checkKey(), h.checkPredicates())
	}
	if err != nil {
		return nil, h.bad(err)
	}
	return h, nil
}

func (h *handler) bad(why error) error {
	return newReason(ErrBadHandler, "%s%v", h.info.prefix(), why).because(why)
}

func (h *handler) checkDefaults() (err error) {
	if len(h.defaults) == 0 {
		return nil
	}
	first := len(h.params) - len(h.defaults)
	if first < 0 {
		return fmt.Errorf("it has %s for %s", show.Count(len(h.defaults), "default"), show.Count(len(h.params), "fixed parameter"))
	}
	j := h.d.newJob(context.Background(), &h.info)
	if p := protect(func() {
		for i, v := range h.defaults {
			if _, f := j.Value(v, h.params[first+i], convert.AsArgument); f != nil && err == nil {
				arg := newArgError(f, h.info, nounDefault, i)
				err = &reason{kind: arg, text: arg.detail()}
			}
		}
	}); p != nil {
		return h.d.logPanic(p, p)
	}
	return err
}

func (h *handler) checkKey() error {
	if !h.hasKey() {
		return nil
	}
	if why := h.d.neverFits(h.signature, len(h.defaults), h.listens.params); why != nil {
		return fmt.Errorf("it can never take the key %v: %w", h.listens, why)
	}
	return nil
}

func (h *handler) checkPredicates() error {
	for _, pred := range slices.Concat(h.when, h.until) {
		types := slices.Clone(h.params)
		for h.rest != nil && len(types) <= max(len(h.params), len(pred.params)) {
			types = append(types, h.rest)
		}
		if why := h.d.neverFits(pred.signature, 0, types); why != nil {
			return fmt.Errorf("its predicate %v can never take %v: %w", pred.signature, h.signature, why)
		}
	}
	return nil
}

// hasKey reports whether the handler was given ForKey.
func (h *handler) hasKey() bool { return h.listens != h.signature }

// describe returns the handler's info for a caller to keep.
func (h *handler) describe() HandlerInfo {
	info := h.info
	info.ID = h.id.Value()
	return info
}

func (h *handler) alive() bool { return h.callsLeft.Load() != 0 }

// isUnlimited reports whether the handler may be called without a claim.
func (h *handler) isUnlimited() bool { return h.callsLeft.Load() == unlimited }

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
	if err == nil || err == ErrStop {
		return err
	}
	if p, ok := err.(*fastcall.Panic); ok {
		return h.panicked((*PanicError)(p))
	}
	return &HandlerError{h.describe(), err}
}

func (h *handler) panicked(p *PanicError) error {
	return h.d.logPanic(p, &HandlerError{h.describe(), p})
}
