package dispatch

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// Middleware runs around a dispatch. It may pass next another context, id or
// arguments, or veto the dispatch by not calling next. Its error is that of the
// dispatch; a Call that is vetoed with nil gives [ErrNoHandler]. m.Args is a
// copy, which it may change.
type Middleware func(ctx context.Context, m Message, next func(context.Context, Message) error) error

// Use adds mw around every dispatch. The first that is added is the outermost.
// A panic in mw is logged, and comes back as a [*PanicError].
func (d *Dispatcher) Use(mw Middleware) *Handle {
	if mw == nil {
		return new(Handle)
	}
	// Typed events hold on to their routes, and must start to box their values.
	return d.middleware.add(d, &mw, d.routes.dropAll)
}

// An interception is one dispatch on its way through middleware.
type interception struct {
	d         *Dispatcher
	hasValues bool
	isCall    bool

	// Middleware may call next again, or on a goroutine that outlives it.
	mu        sync.Mutex
	delivered bool
	latest    outcome
}

func (d *Dispatcher) intercept(ctx context.Context, chain []*Middleware, rawID any, args []any, out *outcome) error {
	id, err := targetOf(rawID)
	if err != nil {
		return err
	}
	in := &interception{d: d, hasValues: out != nil, isCall: out != nil && out.call}
	err = in.pass(ctx, chain, Message{id.Value(), copyOf(args)})
	if out == nil {
		return err
	}
	in.mu.Lock()
	delivered := in.delivered
	out.values, out.from, out.results = in.latest.values, in.latest.from, in.latest.results
	in.mu.Unlock()
	if err == nil && in.isCall && !delivered {
		return newReason(ErrNoHandler, "%sno handler ran: middleware vetoed the call", id.prefix())
	}
	return err
}

// pass hands m to the first of chain or, at its end, to the handlers.
func (in *interception) pass(ctx context.Context, chain []*Middleware, m Message) (err error) {
	if len(chain) == 0 {
		return in.deliver(ctx, m)
	}
	next := func(ctx context.Context, m Message) error {
		if ctx == nil {
			return errNilContext
		}
		id, err := targetOf(m.ID)
		if err != nil {
			return err
		}
		return in.pass(ctx, chain[1:], Message{id.Value(), m.Args})
	}
	if p := protect(func() { err = (*chain[0])(ctx, m, next) }); p != nil {
		return in.d.logPanic(p, p)
	}
	return err
}

func (in *interception) deliver(ctx context.Context, m Message) error {
	if !in.hasValues {
		return in.d.deliver(ctx, m.ID, m.Args, nil)
	}
	out := outcome{call: in.isCall}
	in.store(out)
	err := in.d.deliver(ctx, m.ID, m.Args, &out)
	if err == nil || !in.isCall {
		in.store(out)
	}
	return err
}

func (in *interception) store(out outcome) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.delivered, in.latest = true, out
}

// hooks is a list of funcs that is read without a lock. The funcs are held by
// pointer, which tells two alike apart.
type hooks[F any] struct{ funcs atomic.Pointer[[]*F] }

// list returns nil if there are none. The caller must not change the slice.
func (hs *hooks[F]) list() []*F {
	if funcs := hs.funcs.Load(); funcs != nil {
		return *funcs
	}
	return nil
}

// add appends fn. changed runs under d's lock, now and when fn is removed.
func (hs *hooks[F]) add(d *Dispatcher, fn *F, changed func()) *Handle {
	d.mu.Lock()
	defer d.mu.Unlock()
	hs.funcs.Store(new(append(slices.Clip(hs.list()), fn)))
	changed()
	return &Handle{unhook: func() bool {
		d.mu.Lock()
		defer d.mu.Unlock()
		funcs := hs.list()
		i := slices.Index(funcs, fn)
		if i < 0 {
			return false
		}
		if len(funcs) == 1 {
			hs.funcs.Store(nil)
		} else {
			hs.funcs.Store(new(slices.Concat(funcs[:i], funcs[i+1:])))
		}
		changed()
		return true
	}}
}
