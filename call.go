package dispatch

import (
	"context"
	"reflect"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fastcall"
)

// A call is a step whose arguments are known to be acceptable.
type call struct {
	step
	prepared  bool // values holds them; if not, the step takes them from the tuple
	values    []reflect.Value
	callbacks *callbacks
}

// prepare converts the arguments for s, where its way needs that. The error is
// an *ArgError, or a *HandlerError if a conversion panics.
func (dl *delivery) prepare(s step, args []any) (c call, err error) {
	c.step = s
	if s.way != wayPrepared && (s.asIs || s.caller == nil || s.caller.Accepts(args)) {
		return c, nil
	}
	h := s.h
	j := dl.d.newJob(orBackground(dl.ctx), &h.info)
	var refusal *ArgError
	if p := protect(func() {
		c.values, refusal = j.arguments(h.listens, h.defaults, args, dl.place(), nounArgument)
		if refusal == nil && h.hasKey() {
			c.values, refusal = j.arguments(h.signature, h.defaults, interfacesOf(c.values), convert.AsArgument, nounArgument)
		}
	}); p != nil {
		return c, h.panicked(p)
	}
	if refusal != nil {
		return c, refusal
	}
	c.prepared, c.callbacks = true, j.callbacks()
	return c, nil
}

// wants asks the handler's When.
func (dl *delivery) wants(c *call) (bool, error) {
	declined, err := dl.anyIs(false, c.h.when, c)
	if declined {
		dl.out.trace.note(c.h, "its When says no")
	}
	return !declined && err == nil, err
}

// anyIs reports whether one of preds gives the answer for c.
func (dl *delivery) anyIs(answer bool, preds predicates, c *call) (found bool, err error) {
	if len(preds) == 0 {
		return false, nil
	}
	args := interfacesOf(c.values)
	if p := protect(func() {
		for i := 0; i < len(preds) && !found && err == nil; i++ {
			var given bool
			given, err = dl.ask(&preds[i], c.h, args)
			found = err == nil && given == answer
		}
	}); p != nil {
		return false, c.h.panicked(p)
	}
	return found, err
}

func (dl *delivery) ask(pred *function, h *handler, args []any) (bool, error) {
	if len(args) < len(pred.params) {
		return false, newReason(ErrArity, "%sits predicate takes %v, got %d", h.info.prefix(), pred.signature, len(args))
	}
	values, refusal := dl.d.newJob(orBackground(dl.ctx), &h.info).arguments(pred.signature, nil, args, convert.AsArgument, nounPredicate)
	if refusal != nil {
		return false, refusal
	}
	results, _ := pred.callReflect(dl.ctx, dl.id, values, true)
	return reflect.ValueOf(results[0]).Bool(), nil
}

// run claims the call and makes it. It returns false if the handler has been
// removed in the meantime.
func (dl *delivery) run(c *call, args []any) bool {
	if trace := dl.out.trace; trace != nil {
		trace.wouldRun(dl.plan, c.step)
		dl.ran = true
		return true
	}
	last, err := dl.anyIs(true, c.h.until, c)
	if err != nil {
		dl.refused(c.step, err)
		return true
	}
	if !c.h.claim(last) {
		return false
	}
	dl.ran = true

	var values []any
	c.callbacks.begin()
	if p := protect(func() { values, err = dl.invoke(c, args) }); p != nil {
		err = c.h.panicked(p)
	} else {
		err = c.h.failed(err)
	}
	before := len(dl.errs)
	dl.record(err)
	for _, failure := range c.callbacks.end() {
		dl.record(&HandlerError{c.h.describe(), failure})
	}
	if dl.keep && len(dl.errs) == before {
		dl.out.add(c.h, values)
	}
	return true
}

// invoke calls the handler. It returns the values only if the caller wants them.
func (dl *delivery) invoke(c *call, args []any) ([]any, error) {
	switch h := c.h; {
	case c.prepared && h.isFunc:
		return h.callSpread(dl.ctx, dl.id, interfacesOf(c.values), dl.mode == modeCall)
	case c.prepared:
		return h.callReflect(dl.ctx, dl.id, c.values, dl.keep)
	}
	values, err := dl.pass(dl.ctx, c.step, args, dl.keep)
	if err == fastcall.ErrNotAccepted { // since prepare, a rule or a watcher has written to the caller's slice
		err = newReason(ErrValue, "the tuple was changed during its dispatch")
	}
	return values, err
}

// pass calls a step that needs no preparation. It returns a panic as a
// *fastcall.Panic, and the values only if keep is set.
func (p *plan) pass(ctx context.Context, s step, args []any, keep bool) (values []any, err error) {
	if s.way == wayRegisters {
		return s.h.callRegisters(ctx, s.caller, args, keep)
	}
	running := true
	defer func() {
		if running {
			err = fastcall.Recovered(recover())
		}
	}()
	if s.way == waySpread {
		values, err = s.h.callSpread(ctx, p.id, copyOf(args), p.mode == modeCall)
	} else {
		var few [6]reflect.Value
		values, err = s.h.callReflect(ctx, p.id, appendValues(few[:0], args[:s.taken]), keep)
	}
	running = false
	return values, err
}

var nilAny = reflect.Zero(anyType)

// appendValues appends arguments that their parameters take as they are.
func appendValues(values []reflect.Value, args []any) []reflect.Value {
	for _, arg := range args {
		if arg == nil {
			values = append(values, nilAny)
		} else {
			values = append(values, reflect.ValueOf(arg))
		}
	}
	return values
}

// add takes the values of a handler that succeeded.
func (out *outcome) add(h *handler, values []any) {
	if out.call {
		out.values, out.from = values, &h.info
	} else {
		out.results = append(out.results, Result{h.describe(), values})
	}
}
