package dispatch

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/fastcall"
)

// A Wrapper runs around each call of each registered handler. It is for tracing,
// for metrics, and for giving one plugin a deadline through its context. When it
// runs, the arguments have been converted, [When] has said yes, and [Once] has
// been claimed.
//
// next calls the handler and returns its error: a panic as a [*PanicError], and
// [ErrStop] as it is. What the Wrapper returns then counts as the handler's error.
// A handler that failed has no results, even if the Wrapper returns nil.
//
// next may be called once, before the Wrapper returns; any other call gets
// [ErrClosed]. Not to call it skips the handler, which makes a Call [ErrNoHandler].
// If the Wrapper returns while next is running on another goroutine, the handler
// runs on, and its results are dropped.
type Wrapper func(ctx context.Context, id AnyID, h HandlerInfo, next func(context.Context) error) error

// Wrap adds w around every handler, also those that are added later. The first
// Wrapper that is added is the outermost.
func (d *Dispatcher) Wrap(w Wrapper) *Handle {
	if w == nil {
		return new(Handle)
	}
	return d.wrappers.add(d, w, func() {
		d.newEpoch()
		d.wrappedAt = d.clock
	})
}

// A layer is what the next of one Wrapper needs. Layers are used again, so each
// next knows the turn that it is for.
type layer struct {
	state atomic.Uint64 // the turn, plus a phase
	call  call
	inner []hook[Wrapper]
	tuple []any

	results fastcall.Results
	skipped bool
}

// The phases of a layer.
const (
	phaseOpen = iota
	phaseRunning
	phaseFinished
	phaseAbandoned
	phases
)

var layers = sync.Pool{New: func() any { return new(layer) }}

var errNextClosed = newReason(ErrClosed, "dispatch: a Wrapper may call next only once, and before it returns")

// invokeWrapped is invoke inside the wrappers. It reports whether one skipped it.
func (c *call) invokeWrapped(ctx context.Context, wrappers []hook[Wrapper], tuple []any) (results fastcall.Results, skipped bool, err error) {
	if len(wrappers) == 0 {
		results, err = c.invoke(ctx, tuple)
		return results, false, err
	}
	l := layers.Get().(*layer)
	l.call, l.inner = *c, wrappers[1:]
	for _, arg := range tuple {
		l.tuple = append(l.tuple, arg)
	}
	turn, running := l.state.Load(), true
	defer func() {
		if running {
			err = fastcall.Recovered(recover())
		}
		results, skipped = l.end(turn)
	}()
	err = wrappers[0].fn(orBackground(ctx), c.id, c.h.describe(), func(ctx context.Context) error { return l.next(ctx, turn) })
	running = false
	return results, skipped, err
}

func (l *layer) next(ctx context.Context, turn uint64) (err error) {
	if ctx == nil {
		return errNilContext
	}
	if !l.state.CompareAndSwap(turn+phaseOpen, turn+phaseRunning) {
		return errNextClosed
	}
	h := l.call.h
	defer func() {
		if !l.state.CompareAndSwap(turn+phaseRunning, turn+phaseFinished) {
			h.scope.leave() // in place of the delivery, which has gone on
		}
	}()
	l.results, l.skipped, err = l.call.invokeWrapped(ctx, l.inner, l.tuple)
	if err == nil || err == ErrStop {
		return err
	}
	l.results = fastcall.Results{}
	return h.failed(err).(*HandlerError).Err
}

// end is for when the Wrapper has returned.
func (l *layer) end(turn uint64) (results fastcall.Results, skipped bool) {
	if l.state.CompareAndSwap(turn+phaseFinished, turn+phases) {
		results, skipped = l.results, l.skipped
	} else if skipped = true; !l.state.CompareAndSwap(turn+phaseOpen, turn+phases) {
		scope := l.call.h.scope
		if scope.stay(); l.state.CompareAndSwap(turn+phaseRunning, turn+phaseAbandoned) {
			return results, true
		}
		scope.leave()
		return l.end(turn)
	}
	if clear(l.tuple); cap(l.tuple) <= maxCachedArguments {
		l.call, l.inner, l.tuple, l.results = call{}, nil, l.tuple[:0], fastcall.Results{}
		layers.Put(l)
	}
	return results, skipped
}
