package dispatch

import (
	"context"

	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/fastcall"
)

// The funcs in this file, and typed events, run a direct plan for as long as
// nothing happens that is worth a decision. At the first failure, refusal or
// change to the handlers they hand the rest over to a delivery, so that the
// rules are written only there.

// A batch is neighbouring steps that the same registers serve, or else one step.
type batch struct {
	caller *fastcall.Caller
	fastcall.Batch
}

func (p *plan) batch(steps []step) (batches []batch) {
	for i, s := range steps {
		if s.caller == nil || i == 0 || s.caller != steps[i-1].caller {
			batches = append(batches, batch{s.caller, fastcall.Batch{GoOn: &p.cached}})
		}
		b := &batches[len(batches)-1]
		b.Codes = append(b.Codes, s.h.code[0])
	}
	return batches
}

// setSingle gives the route its shortcut, if the plan comes to one narrow call.
func (p *plan) setSingle() {
	if !p.direct || p.mode == modeCall || len(p.expected) != 1 {
		return
	}
	if s := p.expected[0]; s.caller != nil && s.caller.IsNarrow() {
		p.singleCode = s.h.code[0]
		p.single.Store(s.caller)
	}
}

// emit is dispatch for Emit and Post, with a context that is not done. Its
// shortcuts spare them calls, each of which would add a tenth to their time.
func (d *Dispatcher) emit(ctx context.Context, id any, args []any) error {
	var r *route
	// To keep the first assertion's value would cost more than to repeat it.
	if _, ok := id.(string); ok && len(id.(string)) <= cache.MaxShort {
		digest := cache.DigestShort([]byte(id.(string)))
		r = d.routes.table.Find(digest.Hash(), func(r *route) bool { return r.digest == digest })
	} else {
		r = d.routes.lookup(id)
	}
	if r != nil {
		if single := r.single.Load(); single != nil {
			if err := single.RunOne(ctx, args, r.singleCode); err == nil {
				return nil
			} else if err != fastcall.ErrNotAccepted {
				return r.first[0].Load().resume(ctx, args, 1, err)
			}
		}
		if d.middleware.list() == nil {
			return r.plan(false, args).run(ctx, args, nil)
		}
	}
	return d.dispatch(ctx, id, args, nil)
}

// runDirect is Emit and Post of a direct plan.
func (p *plan) runDirect(ctx context.Context, args []any) error {
	next := 0
	for i := range p.batches {
		if !p.cached.Load() || next > 0 && isDone(ctx) {
			return p.resume(ctx, args, next, nil)
		}
		b, called := &p.batches[i], 1
		var err error
		if b.caller != nil {
			if called, err = b.caller.Run(ctx, args, &b.Batch); called == 0 {
				return p.resume(ctx, args, next, nil)
			}
		} else {
			_, err = p.pass(ctx, p.expected[next], args, false)
		}
		if next += called; err != nil || called < len(b.Codes) {
			return p.resume(ctx, args, next, err)
		}
	}
	return nil
}

func isDone(ctx context.Context) bool { return ctx != nil && ctx.Err() != nil }

// callDirect is Call of a direct plan.
func (p *plan) callDirect(ctx context.Context, args []any, out *outcome) error {
	s := p.expected[0]
	values, err := p.pass(ctx, s, args, true)
	if err == fastcall.ErrNotAccepted {
		return p.runChecked(ctx, args, out)
	}
	if out.values, out.from = values, &s.h.info; err == nil || err == ErrStop {
		return nil
	}
	return s.h.failed(err)
}

// resume goes on with the expected steps from next. Those before it have run,
// and failure is what the last of them came to.
func (p *plan) resume(ctx context.Context, args []any, next int, failure error) error {
	if next == 0 {
		return p.runChecked(ctx, args, nil)
	}
	dl := delivery{plan: p, ctx: ctx, ran: true}
	for _, s := range p.expected[:next] {
		dl.took(s)
	}
	dl.record(p.expected[next-1].h.failed(failure))
	dl.each(p.expected[next:], args)
	if p.mode == modeEmit {
		dl.reportMisfits()
	}
	return join(dl.errs)
}
