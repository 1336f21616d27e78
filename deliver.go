package dispatch

import (
	"context"
	"slices"

	"github.com/dispatch/dispatch/internal/convert"
)

// A delivery is one run of a plan, with all that only the values, the
// predicates and the handlers' own doings can decide.
//
// Its methods take the arguments as a parameter: in a field they would escape.
type delivery struct {
	*plan
	ctx context.Context
	// out is a copy, for a pointer here would move the caller's to the heap.
	out  outcome
	keep bool // the caller wants out

	errs    []error
	misfits []misfit // that fit by type, but not by value

	ran        bool // a handler was called
	answered   bool // a handler took or refused the tuple
	takenWhole bool // by a step that answers for the misfits
	stopped    bool
}

// runChecked delivers args by all the rules.
func (p *plan) runChecked(ctx context.Context, args []any, out *outcome) error {
	dl := delivery{plan: p, ctx: ctx, keep: out != nil}
	if dl.keep {
		dl.out = *out
	}
	dl.out.trace.begin(p)
	switch p.mode {
	case modeEmit:
		dl.each(p.steps, args)
		dl.reportMisfits()
	case modePost:
		dl.post(args)
	case modeCall:
		dl.call(args)
	}
	if dl.keep {
		*out = dl.out
	}
	return join(dl.errs)
}

// each delivers to the steps, in order.
func (dl *delivery) each(steps []step, args []any) {
	for _, s := range steps {
		if !s.h.alive() {
			continue
		}
		if dl.halted() {
			return
		}
		if c, err := dl.prepare(s, args); err == nil {
			dl.offer(&c, args)
		} else if !dl.noteMisfit(s, err) {
			dl.refused(s, err)
		}
	}
}

// offer runs c, unless its predicates say no or it has just been removed.
func (dl *delivery) offer(c *call, args []any) {
	wanted, err := dl.wants(c)
	switch {
	case err != nil:
		dl.took(c.step)
		dl.refused(c.step, err)
	case !wanted, dl.run(c, args):
		dl.took(c.step)
	}
}

func (dl *delivery) took(s step) {
	dl.answered = true
	dl.takenWhole = dl.takenWhole || s.answersFor()
}

func (dl *delivery) refused(s step, err error) {
	dl.answered = true
	dl.out.trace.refused(s.h, err)
	dl.record(err)
}

// record takes note of a failure, or of ErrStop.
func (dl *delivery) record(err error) {
	switch {
	case err == ErrStop:
		dl.stopped = true
	case err != nil:
		dl.errs = append(dl.errs, err)
		dl.stopped = dl.stopped || dl.d.stopOnError
	}
}

// halted reports whether the next handler must not run.
func (dl *delivery) halted() bool {
	if !dl.stopped && dl.ctx != nil {
		if err := dl.ctx.Err(); err != nil {
			dl.errs, dl.stopped = append(dl.errs, err), true
		}
	}
	return dl.stopped
}

// noteMisfit reports whether err, from preparing s, means that s does not fit
// after all, as a filled map does not fit a slice.
func (dl *delivery) noteMisfit(s step, err error) bool {
	arg, ok := err.(*ArgError)
	if !ok || !arg.isMisfit() || s.h.hasKey() && s.asIs {
		return false
	}
	dl.out.trace.refused(s.h, err)
	if !s.h.id.isPattern() {
		m := &mismatch{sig: s.h.listens, gap: len(dl.types) - s.taken, wrong: 1, index: arg.Index, from: arg.From, conv: convert.Never}
		dl.misfits = append(dl.misfits, misfit{s.h, m})
	}
	return true
}

// reportMisfits ends an Emit. A skipped handler is most likely a mistake if no
// overload has taken the tuple in its place.
func (dl *delivery) reportMisfits() {
	if dl.stopped || dl.takenWhole || !dl.skipsOwn && len(dl.misfits) == 0 {
		return
	}
	switch misfits := dl.nearestMisfits(); {
	case len(misfits) == 0:
	case dl.ran:
		dl.record(misfits[0].skipped())
	default:
		dl.record(dl.noHandler(misfits))
	}
}

func (dl *delivery) post(args []any) {
	for {
		var winner call
		var verdict error
		exact := slices.ContainsFunc(dl.steps, func(s step) bool { return s.exact && s.h.alive() })
		if !exact {
			winner, verdict = dl.best(args)
		}
		for i, s := range dl.steps {
			switch {
			case s.h == winner.h:
				if s.h.alive() && !dl.halted() {
					dl.offer(&winner, args)
				}
			case s.asIs, winner.h != nil && s.hasKeyOf(winner.step):
				dl.each(dl.steps[i:i+1], args)
			}
		}
		switch {
		case dl.stopped:
		case verdict != nil:
			dl.record(verdict)
		case dl.answered:
		case exact || winner.h != nil:
			dl.misfits = nil
			continue // the chosen were all removed in the meantime, and nothing has run
		default:
			dl.record(dl.noHandler(dl.nearestMisfits()))
		}
		return
	}
}

func (dl *delivery) call(args []any) {
	for {
		winner, verdict := dl.best(args)
		switch {
		case dl.halted():
		case verdict != nil:
			dl.record(verdict)
		case winner.h == nil:
			dl.record(dl.noHandler(dl.nearestMisfits()))
		case !dl.run(&winner, args):
			dl.misfits = nil
			continue // it was removed in the meantime
		}
		return
	}
}

// best returns the first call of the best key that accepts the values. Failing
// that it returns ErrAmbiguous, or the best candidate's refusal, or nothing.
func (dl *delivery) best(args []any) (winner call, verdict error) {
	someFits := false // apart from observers
	for _, tier := range dl.tiers {
		if dl.mode == modeCall && tier[0].h.observes() && someFits {
			break
		}
		for _, s := range tier {
			if !s.h.alive() || winner.h != nil && s.hasKeyOf(winner.step) {
				continue
			}
			c, err := dl.prepare(s, args)
			if err != nil && dl.noteMisfit(s, err) {
				continue
			}
			someFits = someFits || !s.h.observes()
			wanted := err == nil
			if wanted && dl.mode == modeCall {
				wanted, err = dl.wants(&c)
			}
			_, codeFailed := err.(*HandlerError)
			switch {
			case codeFailed:
				dl.refused(s, err)
				if dl.stopped = dl.stopped || dl.mode == modeCall; dl.stopped {
					return call{}, nil
				}
			case err != nil:
				dl.out.trace.refused(s.h, err)
				if verdict == nil {
					verdict = err
				}
			case wanted && winner.h != nil:
				dl.out.trace.tie(winner.h, s.h)
				return call{}, dl.ambiguous(winner.step, s)
			case wanted:
				winner = c
			}
		}
		if winner.h != nil {
			return winner, nil
		}
	}
	return call{}, verdict
}
