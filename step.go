package dispatch

import (
	"context"
	"errors"
	"sync"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/signature"
)

// runAlone is the shortcut for a plan that comes to one plain call. It returns
// fastcall.ErrNotAccepted for what the loop must decide. reply may be nil.
func (s *step) runAlone(ctx context.Context, id AnyID, wrappers []Wrapper, args []any, reply *binding.Reply) error {
	if count := s.h.count; count != nil {
		defer count.Leave()
		if !count.Enter() {
			return fastcall.ErrNotAccepted
		}
	}
	switch code := s.h.Code.Load(); {
	case code.IsNil():
		return fastcall.ErrNotAccepted
	case wrappers != nil:
		if reply != nil || s.Caller != nil && !s.Caller.Accepts(args) {
			return fastcall.ErrNotAccepted
		}
		_, err := target{s.h, code, s.Caller}.wrap(ctx, id, wrappers, args, new(binding.Reply))
		return err
	case s.Caller == nil:
		return binding.CallFunc(ctx, s.Own, id.v, args, code, reply)
	case reply == nil:
		return s.Caller.Call(ctx, id.v, args, code, nil)
	default:
		return s.Caller.Call(ctx, id.v, args, code, &reply.Results)
	}
}

// A target is the func of a handler, ready for one tuple.
type target struct {
	handler *handler
	code    fastcall.Code
	caller  *fastcall.Caller // nil for a Func
}

// A call is a step whose arguments are known to be acceptable. Its tuple travels
// beside it, since that may be the caller's own slice.
type call struct {
	*step
	target
	extras         *extras
	callbacks      *callbacks
	usedLastResort bool
	wouldNotFit    bool // without that, which only the values have shown
}

var errRemoved = errors.New("dispatch: the handler has been removed")

func (dl *delivery) prepareAndOffer(s *step, args []any) {
	var c call
	switch tuple, err := dl.prepare(&c, s, args); {
	case c.wouldNotFit && dl.holdsBack(s, args):
		dl.trace.note(s.h, "it needs a last resort, and the dispatch does not")
	case err == nil:
		dl.offer(&c, tuple, args)
	case err != errRemoved && !dl.noteMisfit(s, args, err):
		dl.refused(s, err)
	}
}

// prepare fills in c, and returns the tuple for it, which may be args. The error
// is errRemoved, an *ArgError, or a *HandlerError if a conversion panics.
func (dl *delivery) prepare(c *call, s *step, args []any) (tuple []any, err error) {
	c.step, c.extras = s, s.h.extras.Load() // before the code, which is taken away first
	switch c.target = (target{s.h, s.h.Code.Load(), s.Caller}); {
	case c.code.IsNil():
		return nil, errRemoved
	case !s.Converts && (s.Caller == nil || !dl.retyped && s.Caller.Accepts(args)):
		return args, nil
	}
	var defaults []any
	if c.extras != nil {
		defaults = c.extras.defaults
	}
	j := dl.d.conv.Begin(dl.ctx, s.h)
	tuple, err = s.h.arguments(&j, s.Listens, defaults, args, s.Place(), nounArgument)
	if err == nil && s.HasKey() && !s.Own.IsFunc {
		tuple, err = s.h.arguments(&j, s.Own, defaults, tuple, convert.AsArgument, nounArgument)
	}
	c.wouldNotFit = j.WouldNotFit() && !s.LastResort && !(s.HasKey() && s.AsIs) && !dl.retyped
	if err != nil {
		return nil, dl.declared.name(err)
	}
	if !s.Own.IsFunc {
		c.caller = dl.d.conv.CallerFor(&s.h.Function, tuple)
	}
	c.callbacks, c.usedLastResort = callbacksOf(&j), j.UsedLastResort()
	return tuple, nil
}

// arguments is [binding.Arguments] on behalf of h. The error is as for prepare.
func (h *handler) arguments(j *convert.Job, s *signature.Signature, defaults, args []any, p convert.Place, n noun) (tuple []any, err error) {
	var refusal *binding.Refusal
	if p := protect(func() { tuple, refusal = binding.Arguments(j, s, defaults, args, p) }); p != nil {
		return nil, h.panicked(p)
	} else if refusal != nil {
		return nil, newRefusal(refusal, h, n)
	}
	return tuple, nil
}

// offer runs c, unless its predicates say no or it has just been removed.
func (dl *delivery) offer(c *call, tuple, args []any) {
	wanted, err := true, error(nil)
	if c.HasPredicates {
		wanted, err = dl.wants(c, tuple)
	}
	if err != nil {
		dl.refused(c.step, err)
	}
	if !wanted || dl.claimAndRun(c, tuple, args) {
		dl.took |= c.role
	}
}

// wants asks the When of a handler that has predicates.
func (dl *delivery) wants(c *call, tuple []any) (bool, error) {
	for _, pred := range c.extras.when {
		if yes, err := dl.ask(pred, c, tuple); !yes {
			dl.trace.note(c.h, "its When says no")
			return false, err
		}
	}
	return true, nil
}

func (dl *delivery) ask(pred *binding.Function, c *call, tuple []any) (yes bool, err error) {
	h, rules := c.h, &dl.d.conv
	if tuple = tuple[:c.Own.Takes(len(tuple))]; len(tuple) < len(pred.Params) {
		return false, reason.New(ErrArity, "%sits predicate takes %v, got %d", h.info.prefix(), pred.Signature, len(tuple))
	}
	if yes, err = rules.Ask(dl.ctx, pred, dl.id.v, tuple); err == fastcall.ErrNotAccepted {
		j := rules.Begin(dl.ctx, h)
		converted, refusal := h.arguments(&j, pred.Signature, nil, tuple, convert.AsArgument, nounPredicate)
		if refusal != nil {
			return false, refusal
		} else if j.UsedLastResort() { // it could win a Call for a handler that needs none
			return false, reason.New(ErrType, "%sits predicate takes %v, and gets no last resort for %s", h.info.prefix(), pred.Signature, showTypes(tuple))
		}
		yes, err = rules.CallerFor(pred, converted).Ask(dl.ctx, dl.id.v, converted, pred.Code.Load())
	}
	if err != nil {
		return false, h.failed(err)
	}
	return yes, nil
}

// claimAndRun claims the call and makes it. It returns false if the handler has
// been removed in the meantime.
func (dl *delivery) claimAndRun(c *call, tuple, args []any) bool {
	h, last := c.h, false
	if dl.trace != nil {
		dl.trace.wouldRun(c.step)
		dl.ran = true
		return true
	}
	for i := 0; c.HasPredicates && i < len(c.extras.until) && !last && h.alive(); i++ {
		var err error
		if last, err = dl.ask(c.extras.until[i], c, tuple); err != nil {
			dl.refused(c.step, err)
			return true
		}
	}
	if (last || h.callsLeft.Load() != unlimited) && !h.claim(last) {
		return false
	}
	switch dl.ran = true; dl.kind {
	case kindCall:
		dl.visit.Commit()
	case kindParallel:
		h.count.Enter()
		dl.claimed = append(dl.claimed, &parallelCall{call: *c, tuple: binding.CopyOf(tuple), at: len(dl.errs)})
		dl.errs = append(dl.errs, nil)
		return true
	}

	c.callbacks.begin()
	dl.reply.First, dl.reply.All = nil, nil
	skipped, err := c.invoke(dl.ctx, dl.id, dl.wrappers, tuple, &dl.reply)
	before := len(dl.errs)
	if err != nil {
		dl.record(h.failed(err))
	}
	if c.callbacks != nil {
		for _, failure := range c.callbacks.end() {
			dl.record(failure)
		}
	}
	switch {
	case dl.kind == kindEmit, len(dl.errs) > before:
	case dl.kind == kindCall && skipped:
		dl.record(reason.New(ErrNoHandler, "%sno handler ran: a Wrapper skipped %s", dl.id.prefix(), h.info.label()))
	case skipped:
	case dl.kind == kindCall:
		dl.from = h
	case dl.kind == kindCollect:
		if dl.collected == nil {
			dl.collected = make([]Result, 0, len(dl.steps))
		}
		dl.collected = dl.collected[:len(dl.collected)+1]
		result := &dl.collected[len(dl.collected)-1]
		result.Handler, result.Values = *h.describe(), dl.reply.All
	default:
		dl.takeAnswer(h, args)
	}
	return true
}

// invoke makes the call, and reports whether one of the wrappers skipped it. It
// returns a panic as a *fastcall.Panic.
func (c target) invoke(ctx context.Context, id AnyID, wrappers []Wrapper, tuple []any, reply *binding.Reply) (skipped bool, err error) {
	switch {
	case len(wrappers) > 0:
		return c.wrap(ctx, id, wrappers, tuple, reply)
	case c.caller == nil:
		return false, binding.CallFunc(ctx, c.handler.Signature, id.v, tuple, c.code, reply)
	}
	return false, c.caller.Call(ctx, id.v, tuple, c.code, &reply.Results)
}

// apply delivers args to fn alone. A handler is made of fn only where the loop
// or an error needs one, for that takes longer than the call.
func (dl *delivery) apply(fn any, args []any) error {
	dl.reply.Kind, dl.reply.Want = seam.Call, fastcall.WantAll
	failure := fastcall.ErrNotAccepted
	var b *binding.Binding
	if sig, code, err := signature.Inspect(fn); err == nil {
		if b = dl.d.conv.Bind(binding.Shape{Own: sig, Listens: sig}, args); b != nil && b.Caller != nil && dl.ctx.Err() == nil {
			failure = b.Caller.Call(dl.ctx, nil, args, code, &dl.reply.Results)
		}
	}
	if failure == nil {
		return nil
	}
	h, err := dl.d.newHandler(nil, AnyID{}, fn, nil)
	switch {
	case err != nil:
		return err
	case failure != fastcall.ErrNotAccepted:
		return h.ended(failure)
	case dl.ctx.Err() != nil:
		return dl.ctx.Err()
	}
	if dl.plan = (&plan{mode: modeCall, skipped: []*handler{h}}); b != nil {
		dl.steps = []step{{h: h, Binding: b, role: rival}}
		dl.rank()
	}
	return dl.run(args, nil)
}

// A parallelCall is one that an EmitParallel has claimed.
type parallelCall struct {
	call
	tuple []any
	at    int // the place that is kept for its error
}

var errGoexit = errors.New("it ended its goroutine")

// runClaimed makes the calls of EmitParallel, and puts their failures in place.
func (dl *delivery) runClaimed() {
	dl.visit.End()
	ctx, id, wrappers, errs := dl.ctx, dl.id, dl.wrappers, dl.errs
	var wg sync.WaitGroup
	for _, c := range dl.claimed {
		wg.Go(func() {
			err := errGoexit
			defer func() {
				c.h.count.Leave()
				errs[c.at] = reason.Join(reason.Present(append([]error{c.h.ended(err)}, c.callbacks.end()...)))
			}()
			c.callbacks.begin()
			_, err = c.invoke(ctx, id, wrappers, c.tuple, new(binding.Reply))
		})
	}
	wg.Wait()
	dl.errs = reason.Present(errs)
}
