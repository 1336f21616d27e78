package dispatch

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"sync"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/seam"
)

// A call is a step whose arguments are known to be acceptable. Its tuple travels
// beside it, since that may be the caller's own slice.
type call struct {
	*step
	invoker
	extras         *extras
	callbacks      *callbacks
	usedLastResort bool
	wouldNotFit    bool // without that, which only the values have shown
}

// An invoker calls one func.
type invoker struct {
	code fastcall.Code
	via  *fastcall.Caller // nil for a func of Func's shape
	sig  *signature
	id   AnyID
	want fastcall.Want
	kind kind
	// wanted tells a Func what its results will become.
	wanted []reflect.Type
}

var errRemoved = errors.New("dispatch: the handler has been removed")

// prepare fills in c, and returns the tuple for it: args, or a new one that it
// appends to room. The error is errRemoved, an *ArgError, or a *HandlerError if
// a conversion panics.
func (dl *delivery) prepare(c *call, s *step, args, room []any) (tuple []any, err error) {
	h := s.h
	c.step, c.extras = s, h.extras.Load() // before the code, which is taken away first
	c.code, c.via, c.sig, c.id, c.want, c.kind = h.code.Load(), s.caller, s.own, dl.id, dl.want, dl.kind
	if s.own.isFunc && dl.facade != nil {
		c.wanted = dl.facade.results
	} else if s.own.isFunc && dl.answerType != nil {
		c.wanted = []reflect.Type{dl.answerType}
	}
	switch {
	case c.code.IsNil():
		return nil, errRemoved
	case s.converts, dl.retyped && !s.own.isFunc:
	case s.caller != nil:
		if s.caller.Accepts(args) {
			return args, nil
		}
	case s.own.isFunc:
		return args, nil
	case fastcall.Match(args, s.types):
		defaults := c.extras.defaults
		tuple = append(append(room, args...), defaults[len(defaults)-(len(s.own.params)-len(args)):]...)
		if c.via = h.bind(dl.d, shape{own: s.own}, tuple).caller; c.via.Accepts(tuple) {
			return tuple, nil
		}
	}
	return dl.convert(c, args)
}

func (dl *delivery) convert(c *call, args []any) (tuple []any, err error) {
	h := c.h
	var defaults []any
	if c.extras != nil {
		defaults = c.extras.defaults
	}
	j := dl.d.conv.Begin(dl.ctx, h)
	tuple, err = h.arguments(&j, c.listens, defaults, args, c.place(), nounArgument)
	if err == nil && c.hasKey() && !c.own.isFunc {
		tuple, err = h.arguments(&j, c.own, defaults, tuple, convert.AsArgument, nounArgument)
	}
	c.wouldNotFit = j.WouldNotFit() && !c.lastResort && !(c.hasKey() && c.asIs) && !dl.retyped
	if err != nil {
		return nil, dl.declared.name(err)
	}
	if !c.own.isFunc {
		c.via = h.bind(dl.d, shape{own: c.own}, tuple).caller
	}
	c.callbacks, c.usedLastResort = callbacksOf(&j), j.UsedLastResort()
	return tuple, nil
}

// arguments converts args for s, of which they fit the number, on behalf of h.
// The result has the very types of the parameters, defaults in place of missing
// arguments, and no surplus ones. The error is as for prepare.
func (h *handler) arguments(j *convert.Job, s *signature, defaults, args []any, p convert.Place, n noun) (tuple []any, err error) {
	defer func() {
		if recovered := recover(); recovered != nil {
			tuple, err = nil, h.panicked(newPanicError(recovered))
		}
	}()
	taken := s.takes(len(args))
	tuple = make([]any, max(taken, len(s.params)))
	for i := range tuple {
		var arg any
		index := i
		if i < taken {
			arg = args[i]
		} else {
			index, p, n = len(defaults)-(len(s.params)-i), convert.AsArgument, nounDefault
			arg = defaults[index]
		}
		v, f := j.Value(arg, s.param(i), p)
		if f != nil {
			return nil, newArgError(f, h.describe(), n, index)
		}
		if to := s.param(i); v.Type() != to && to.Kind() != reflect.Interface {
			v = v.Convert(to) // which it is assignable to
		}
		tuple[i] = v.Interface()
	}
	return tuple, nil
}

// wants asks the handler's When.
func (dl *delivery) wants(c *call, tuple []any) (bool, error) {
	if !c.hasPredicates {
		return true, nil
	}
	declined, err := dl.anyIs(false, c.extras.when, c, tuple)
	if declined {
		dl.trace.note(c.h, "its When says no")
	}
	return !declined && err == nil, err
}

// anyIs reports whether one of preds gives the answer for c.
func (dl *delivery) anyIs(answer bool, preds []*function, c *call, tuple []any) (bool, error) {
	for _, pred := range preds {
		if given, err := dl.ask(pred, c.h, tuple[:c.own.takes(len(tuple))]); err != nil || given == answer {
			return err == nil, err
		}
	}
	return false, nil
}

func (dl *delivery) ask(pred *function, h *handler, tuple []any) (bool, error) {
	if len(tuple) < len(pred.params) {
		return false, newReason(ErrArity, "%sits predicate takes %v, got %d", h.info.prefix(), pred.signature, len(tuple))
	}
	b := pred.bind(dl.d, shape{own: pred.signature, listens: pred.signature, prefix: true}, tuple)
	if b == nil || b.converts || !b.caller.Accepts(tuple) {
		j := dl.d.conv.Begin(dl.ctx, h)
		var err error
		if tuple, err = h.arguments(&j, pred.signature, nil, tuple, convert.AsArgument, nounPredicate); err != nil {
			return false, err
		} else if j.UsedLastResort() { // it could win a Call for a handler that needs none
			return false, newReason(ErrType, "%sits predicate takes %v, and gets no last resort for %s", h.info.prefix(), pred.signature, shortTypes(typesOf(tuple)))
		}
		b = dl.d.bind(shape{own: pred.signature}, tuple)
	}
	results, err := b.caller.Call(dl.ctx, dl.id.v, tuple, pred.code.Load(), fastcall.WantFirst)
	if err != nil {
		return false, h.failed(err)
	}
	return reflect.ValueOf(results.First).Bool(), nil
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
	if c.hasPredicates && h.alive() {
		var err error
		if last, err = dl.anyIs(true, c.extras.until, c, tuple); err != nil {
			dl.refused(c.step, err)
			return true
		}
	}
	if !h.claim(last) {
		return false
	}
	switch dl.ran = true; dl.kind {
	case kindCall:
		dl.passBy(math.MaxInt)
	case kindParallel:
		dl.postpone = dl.postpone.add(c, tuple, len(dl.errs))
		return true
	}

	c.callbacks.begin()
	results, skipped, err := c.invokeWrapped(dl.ctx, dl.wrappers, tuple)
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
		dl.record(newReason(ErrNoHandler, "%sno handler ran: a Wrapper skipped %s", dl.id.prefix(), h.info.label()))
	case skipped:
	case dl.kind == kindCall:
		dl.results, dl.from = results, h
	case dl.kind == kindCollect:
		if dl.collected == nil {
			dl.collected = make([]Result, 0, len(dl.steps))
		}
		dl.collected = append(dl.collected, Result{h.describe(), results.All})
	default:
		dl.takeAnswer(h, results, args)
	}
	return true
}

// invoke makes the call. It returns a panic as a *fastcall.Panic.
func (in *invoker) invoke(ctx context.Context, tuple []any) (fastcall.Results, error) {
	if in.via == nil {
		return in.invokeFunc(ctx, copyOf(tuple))
	}
	return in.via.Call(ctx, in.id.v, tuple, in.code, in.want)
}

var seamKinds = [...]seam.Kind{kindCall: seam.Call, kindPipe: seam.Pipe, kindFirst: seam.First, kindParallel: seam.Emit}

// invokeFunc calls a func of Func's shape, which may keep args.
func (in *invoker) invokeFunc(ctx context.Context, args []any) (results fastcall.Results, err error) {
	running := true
	defer func() {
		if running {
			err = fastcall.Recovered(recover())
		}
	}()
	if ctx = seam.WithKind(orBackground(ctx), seamKinds[in.kind], in.wanted...); in.sig.takesID {
		results.All, err = fastcall.As[idFunc](in.code)(ctx, in.id, args...)
	} else {
		results.All, err = fastcall.As[Func](in.code)(ctx, args...)
	}
	if running = false; len(results.All) > 0 {
		results.First = results.All[0]
	}
	return results, err
}

// apply delivers args to fn alone. A handler is made of fn only where the loop
// or an error needs one, for that takes longer than the call.
func (dl *delivery) apply(fn any, args []any) error {
	d, failure := dl.d, fastcall.ErrNotAccepted
	var b *binding
	if sig, code, err := inspect(fn); err == nil {
		b = d.bind(shape{own: sig, listens: sig}, args)
		if b != nil && !b.converts && dl.ctx.Err() == nil {
			in := invoker{code: code, via: b.caller, sig: sig, want: dl.want, kind: dl.kind}
			if dl.results, failure = in.invoke(dl.ctx, args); failure == nil || failure == ErrStop {
				return nil
			}
		}
	}
	h, err := d.newHandler(nil, AnyID{}, fn, nil)
	switch {
	case err != nil:
		return err
	case failure != fastcall.ErrNotAccepted:
		return h.failed(failure)
	case dl.ctx.Err() != nil:
		return dl.ctx.Err()
	}
	dl.plan = &plan{mode: modeCall, skipped: []*handler{h}}
	if b != nil {
		dl.steps = []step{{h: h, binding: b, role: rival}}
		dl.rank()
	}
	return dl.run(args, nil)
}

// parallel is the calls that an EmitParallel has claimed.
type parallel struct{ calls []*parallelCall }

type parallelCall struct {
	call
	tuple []any
	at    int // how many of the delivery's errors come before its own
	errs  []error
}

var errGoexit = errors.New("it ended its goroutine")

// add returns p, or a new one for nil, with c.
func (p *parallel) add(c *call, tuple []any, at int) *parallel {
	if p == nil {
		p = new(parallel)
	}
	c.h.scope.stay()
	p.calls = append(p.calls, &parallelCall{call: *c, tuple: copyOf(tuple), at: at})
	return p
}

// run makes the calls, and returns errs with their failures in place.
func (p *parallel) run(ctx context.Context, wrappers []hook[Wrapper], errs []error) (all []error) {
	var wg sync.WaitGroup
	for _, c := range p.calls {
		wg.Go(func() {
			err := errGoexit
			defer func() {
				if c.h.scope.leave(); err != nil && err != ErrStop {
					c.errs = append(c.errs, c.h.failed(err))
				}
				c.errs = append(c.errs, c.callbacks.end()...)
			}()
			c.callbacks.begin()
			_, _, err = c.invokeWrapped(ctx, wrappers, c.tuple)
		})
	}
	wg.Wait()
	taken := 0
	for _, c := range p.calls {
		all, taken = append(append(all, errs[taken:c.at]...), c.errs...), c.at
	}
	return slices.Concat(all, errs[taken:])
}

// copyOf returns args in a new slice. slices.Clone would make args escape.
func copyOf(args []any) []any {
	tuple := make([]any, len(args))
	copy(tuple, args)
	return tuple
}
