package dispatch

import (
	"context"

	"github.com/dispatch/dispatch/internal/fastcall"
)

// The loops in this file, and those of typed events, run a direct plan for as
// long as nothing happens that is worth a decision. At the first failure,
// refusal or removed handler they hand the rest over to a delivery, so that the
// rules are written only there.

// runDirect is Emit and Post of a direct plan.
func (p *plan) runDirect(ctx context.Context, args []any) (err error) {
	running := -1
	defer func() {
		if running >= 0 {
			err = p.resumeAfterPanic(ctx, args, running, recover())
		}
	}()

	var frame fastcall.Frame
	var loaded *binding
	injected := orBackground(ctx)
	for i, s := range p.expected {
		if s.binding != loaded && s.way == wayFrame {
			if loaded = s.binding; !s.load(&frame, injected, args) {
				return p.resume(ctx, args, i, nil)
			}
		}
		if ctx != nil && i > 0 && ctx.Err() != nil || !s.h.isUnlimited() {
			return p.resume(ctx, args, i, nil)
		}
		running = i
		switch {
		case s.way != wayFrame:
			_, err = p.invoke(ctx, &call{step: s}, args, false)
		case s.h.fails:
			_, err = s.h.callFrame(&frame, false)
		default:
			s.h.layout.Call(s.h.code, &frame)
		}
		running = -1
		if s.loader.KeepAlive(injected, args); err != nil {
			return p.resume(ctx, args, i+1, s.h.failed(err))
		}
	}
	return nil
}

// isUnlimited reports whether the handler may be called without a claim.
func (h *handler) isUnlimited() bool { return h.callsLeft.Load() == unlimited }

// callDirect is Call of a direct plan.
func (p *plan) callDirect(ctx context.Context, args []any, out *outcome) (err error) {
	s := p.expected[0]
	var frame fastcall.Frame
	if !s.h.isUnlimited() || s.way == wayFrame && !s.load(&frame, ctx, args) {
		return p.runChecked(ctx, args, out)
	}
	running := true
	defer func() {
		if !running {
			return
		}
		if recovered := recover(); recovered != nil {
			err = s.h.panicked(newPanicError(recovered))
		}
	}()
	if s.way == wayFrame {
		out.values, err = s.h.callFrame(&frame, true)
		s.loader.KeepAlive(ctx, args)
	} else {
		out.values, err = p.invoke(ctx, &call{step: s}, args, true)
	}
	running, out.from = false, &s.h.info
	if err == ErrStop {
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
	dl.record(failure)
	dl.each(p.expected[next:], args)
	if p.mode == modeEmit {
		dl.reportMisfits()
	}
	return join(dl.errs)
}

// resumeAfterPanic is resume from a deferred func, after the expected step i
// did not return.
func (p *plan) resumeAfterPanic(ctx context.Context, args []any, i int, recovered any) error {
	if recovered == nil {
		return nil // runtime.Goexit
	}
	return p.resume(ctx, args, i+1, p.expected[i].h.panicked(newPanicError(recovered)))
}
