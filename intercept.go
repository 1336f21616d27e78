package dispatch

import (
	"context"
	"slices"
	"sync"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/reason"
)

// Middleware runs around a dispatch. It may pass next another context, id or
// arguments, or veto the dispatch by not calling next. Its error is that of the
// dispatch; a Call that is vetoed with nil gives [ErrNoHandler]. m.Args is its
// own copy, which it may change or keep.
//
// If it calls next more than once, the caller gets the results of the last call
// that had any.
type Middleware func(ctx context.Context, m Message, next func(context.Context, Message) error) error

// Use adds mw around every dispatch. The first that is added is the outermost.
// A panic in mw is logged, and comes back as a [*PanicError].
func (d *Dispatcher) Use(mw Middleware) *Handle {
	if mw == nil {
		return new(Handle)
	}
	return &Handle{unhook: d.middleware.Add(&d.mu, mw, func() {
		d.chain.Store(d.link(d.middleware.All(), d.emitIntercepted))
		d.newEpoch()
	})}
}

// A link is one middleware, joined to all that comes after it.
type link struct {
	d    *Dispatcher
	mw   Middleware
	next func(context.Context, Message) error
}

// link returns the first link of a chain that ends in last, or nil for no chain.
func (d *Dispatcher) link(middleware []Middleware, last func(context.Context, Message) error) (first *link) {
	for _, mw := range slices.Backward(middleware) {
		next := last
		if inner := first; inner != nil {
			next = func(ctx context.Context, m Message) error { return inner.enter(ctx, m.ID, m.Args) }
		}
		first = &link{d, mw, next}
	}
	return first
}

func (l *link) enter(ctx context.Context, id any, args []any) (err error) {
	if ctx == nil {
		return errNilContext
	}
	if _, isCanonical := id.(string); !isCanonical {
		target, err := targetOf(id)
		if err != nil {
			return err
		}
		id = target.Value()
	}
	running := true
	defer func() {
		if !running {
			return
		}
		if recovered := recover(); recovered != nil {
			p := newPanicError(recovered)
			err = l.d.logPanic(p, p)
		}
	}()
	err = l.mw(ctx, Message{id, binding.CopyOf(args)}, l.next)
	running = false
	return err
}

// emitIntercepted ends the chain of Emit and Post.
func (d *Dispatcher) emitIntercepted(ctx context.Context, m Message) error {
	if ctx == context.Background() {
		ctx = noContext
	} else if ctx == nil || ctx.Err() != nil {
		return (&interception{d: d}).deliver(ctx, m)
	}
	t := d.scalarTopic(m.ID)
	if t != nil {
		if p, caller, code := t.shortcut(&d.epoch); caller != nil {
			if _, err := caller.RunOne(ctx, m.Args, code); err != fastcall.ErrNotAccepted {
				return p.only.h.ended(err)
			}
		}
	}
	return d.emitByPlan(ctx, t, m.ID, m.Args)
}

// dispatch is the way in for all but Emit and Post. Nothing from here on lets
// args escape, so the caller's slice stays on its stack.
func (dl *delivery) dispatch(id any, args []any) error {
	if dl.ctx == nil {
		return errNilContext
	}
	if dl.reply.Kind, dl.reply.Want = kinds[dl.kind].seen, kinds[dl.kind].want; dl.reply.As != nil {
		dl.reply.Want = fastcall.WantFirst
	}
	if dl.d.chain.Load() == nil {
		return dl.deliver(dl.d.scalarTopic(id), id, args)
	}
	return dl.intercept(id, args)
}

func (dl *delivery) intercept(id any, args []any) error {
	in := &interception{d: dl.d, kind: dl.kind, blank: dl.reply, outcome: dl.outcome}
	first := dl.d.link(dl.d.middleware.All(), in.deliver)
	if first == nil { // it has just been removed
		return dl.deliver(nil, id, args)
	}
	err := first.enter(dl.ctx, id, args)
	in.mu.Lock()
	delivered := in.delivered
	dl.outcome = in.outcome
	in.mu.Unlock()
	if err == nil && dl.kind == kindCall && !delivered {
		target, _ := IDOf(id)
		return reason.New(ErrNoHandler, "%sno handler ran: middleware vetoed the call", target.prefix())
	}
	return err
}

// An interception ends the chain of one dispatch, and keeps its outcome.
type interception struct {
	d     *Dispatcher
	kind  kind
	blank binding.Reply

	// Middleware may call next again, or on a goroutine that outlives it.
	mu        sync.Mutex
	delivered bool
	outcome   outcome
}

func (in *interception) deliver(ctx context.Context, m Message) error {
	if ctx == nil {
		return errNilContext
	}
	in.mu.Lock()
	in.delivered = true
	in.mu.Unlock()
	dl := delivery{d: in.d, ctx: ctx, kind: in.kind, outcome: outcome{reply: in.blank}}
	err := dl.deliver(in.d.scalarTopic(m.ID), m.ID, m.Args)
	if dl.from != nil && (err == nil || dl.kind != kindCall) || dl.kind == kindCollect && dl.ran {
		in.mu.Lock()
		defer in.mu.Unlock()
		in.outcome = dl.outcome
	}
	return err
}
