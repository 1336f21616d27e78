package dispatch

import (
	"context"
	"errors"
	"sync"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/occupancy"
	"github.com/dispatch/dispatch/internal/reason"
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
	return &Handle{unhook: d.wrappers.Add(&d.mu, w, func() {
		d.newEpoch()
		d.wrappedAt = d.clock
	})}
}

// A layer is what the next of one Wrapper needs. Layers are used again.
type layer struct {
	pass    occupancy.Pass
	target  target
	id      AnyID
	inner   []Wrapper
	tuple   []any
	room    [4]any
	reply   binding.Reply
	skipped bool
}

var layers = sync.Pool{New: func() any { return new(layer) }}

var errNextClosed = reason.New(ErrClosed, "dispatch: a Wrapper may call next only once, and before it returns")

// wrap is invoke for one Wrapper or more.
func (c target) wrap(ctx context.Context, id AnyID, wrappers []Wrapper, tuple []any, reply *binding.Reply) (skipped bool, err error) {
	l := layers.Get().(*layer)
	l.target, l.id, l.inner = c, id, wrappers[1:]
	l.reply.Want, l.reply.Kind, l.reply.As, l.reply.For = reply.Want, reply.Kind, reply.As, reply.For
	l.tuple = append(l.room[:0], tuple...)
	use, running := l.pass.Issue(), true
	defer func() {
		if running {
			err = fastcall.Recovered(recover())
		}
		skipped = l.end(use, reply)
	}()
	err = wrappers[0](orBackground(ctx), id, *c.handler.describe(), func(ctx context.Context) error { return l.next(ctx, use) })
	running = false
	return skipped, err
}

func (l *layer) next(ctx context.Context, use uint64) (err error) {
	if ctx == nil {
		return errNilContext
	}
	if !l.pass.Start(use) {
		return errNextClosed
	}
	h := l.target.handler
	defer l.pass.Finish(use, h.count)
	if l.skipped, err = l.target.invoke(ctx, l.id, l.inner, l.tuple, &l.reply); err == nil || err == ErrStop {
		return err
	}
	l.reply.First, l.reply.All = nil, nil
	return errors.Unwrap(h.failed(err))
}

// end is for when the Wrapper has returned.
func (l *layer) end(use uint64, reply *binding.Reply) (skipped bool) {
	wasUsed, isRunning := l.pass.Revoke(use, l.target.handler.count)
	if isRunning {
		return true
	}
	skipped, reply.First, reply.All = !wasUsed || l.skipped, l.reply.First, l.reply.All
	l.target, l.id, l.inner, l.tuple, l.room, l.reply.First, l.reply.All = target{}, AnyID{}, nil, nil, [4]any{}, nil, nil
	layers.Put(l)
	return skipped
}
