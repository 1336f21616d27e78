package dispatch

import (
	"context"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/occupancy"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/signature"
)

// A kind is what a dispatch does with the handlers that it has chosen.
type kind uint8

const (
	kindEmit kind = iota // and Post
	kindCall
	kindPipe
	kindFirst
	kindCollect
	kindParallel
)

// kinds says how a Func sees each kind, and which results it needs.
var kinds = [...]struct {
	seen seam.Kind
	want fastcall.Want
}{
	kindCall:     {seam.Call, fastcall.WantAll},
	kindPipe:     {seam.Pipe, fastcall.WantFirst},
	kindFirst:    {seam.First, fastcall.WantFirst},
	kindCollect:  {seam.Emit, fastcall.WantAll},
	kindParallel: {seam.Emit, fastcall.WantNone},
}

// An outcome is what a dispatch yields besides its error.
type outcome struct {
	reply     binding.Reply // of the latest handler
	answer    any           // of Pipe and First
	from      *handler      // who gave the answer, or the results of a Call
	collected []Result
}

// A delivery is one dispatch, with all that only the values, the predicates and
// the handlers' own doings can decide.
//
// Its methods take the arguments as a parameter: in a field they would escape.
type delivery struct {
	d   *Dispatcher
	ctx context.Context
	id  AnyID
	*plan
	wrappers []Wrapper
	trace    *trace // of Explain, which calls no handler
	visit    occupancy.Visit
	outcome

	errs    []error
	misfits []misfit // that fit by type, but not by value
	claimed []*parallelCall
	done    int // steps that the shortcut has run

	kind      kind
	ran       bool // a handler was called
	took      role // of the steps that took the tuple
	failed    role // of those that refused it
	retyped   bool // Pipe's value no longer has the plan's type
	resorting bool // the Emit would fail without last resorts
	stopped   bool
}

// deliver finds the plan and runs it. t is as for findPlan.
func (dl *delivery) deliver(t *topic, id any, args []any) error {
	for {
		if err := dl.findPlan(t, id, args); err != nil {
			return err
		}
		switch dl.wrappers = dl.d.wrappers.All(); {
		case isDone(dl.ctx):
			return dl.ctx.Err()
		case dl.undeclared:
			return dl.deliverDeclared(args)
		case dl.trace != nil:
			dl.trace.plan, dl.trace.types = dl.plan, signature.TypesOf(args)
		case dl.only != nil && dl.kind <= kindCall:
			if err := dl.only.runAlone(dl.ctx, dl.id, dl.wrappers, args, &dl.reply); err != fastcall.ErrNotAccepted {
				dl.from = dl.only.h
				return dl.from.ended(err)
			}
		}
		if dl.scopes == nil || dl.visit.Begin(dl.scopes) {
			return dl.run(args, nil)
		}
		dl.d.discard(dl.id, dl.plan)
	}
}

// A typedBatch calls funcs whose type the compiler knows, as [fastcall.Each] does.
type typedBatch func([]*fastcall.Slot) (called int, err error)

// run delivers args, which have the plan's types, or else the values of typed.
func (dl *delivery) run(args []any, typed typedBatch) error {
	if dl.scopes != nil {
		defer dl.visit.End()
	}
	if len(dl.steps) > 1 && typed == nil || dl.kind == kindPipe {
		// A handler may reach the caller's slice, and what the plan knows of
		// it must still hold for the next one.
		var few [6]any
		args = append(few[:0], args...)
	}
	switch dl.mode {
	case modeEmit:
		skip := heldBack
		if dl.kind == kindPipe || dl.kind == kindFirst {
			skip |= ofPattern
		}
		dl.each(args, typed, skip, nil, nil)
		if !dl.stopped && dl.took&vouching == 0 && (dl.skipped != nil || dl.misfits != nil) {
			dl.reportMisfits(args)
		}
	case modePost:
		if dl.rivals != nil {
			dl.post(args)
		} else if dl.each(args, nil, 0, nil, nil); !dl.stopped && dl.took|dl.failed == 0 {
			dl.reportNobody(args)
		}
	case modeCall:
		dl.call(args)
	}
	if dl.claimed != nil {
		dl.runClaimed()
	}
	return reason.Join(dl.errs)
}

// each is the loop. It delivers to the steps in order, except those of a role in
// skip. chosen, if it is not nil, is a rival that has been prepared with
// chosenTuple: that one runs, and all of its key.
func (dl *delivery) each(args []any, typed typedBatch, skip role, chosen *call, chosenTuple []any) {
	callsAlone := dl.kind == kindEmit && dl.trace == nil && dl.wrappers == nil
	for i, steps := dl.done, dl.steps; i < len(steps); i++ {
		s := &steps[i]
		if s.role&skip != 0 && (chosen == nil || s.role&rival == 0 || !s.hasKeyOf(chosen.step)) || !s.h.alive() {
			continue
		}
		if dl.halted() {
			return
		}
		if dl.scopes != nil {
			dl.visit.MoveTo(s.h.count, i)
		}
		if s.batch > 0 && callsAlone {
			var called int
			var err error
			if slots := dl.slots[i : i+int(s.batch)]; typed != nil {
				called, err = typed(slots)
			} else if dl.scopes == nil {
				called, err = s.Caller.Run(dl.ctx, dl.id.v, args, slots, nil)
			} else {
				first := i
				called, err = s.Caller.Run(dl.ctx, dl.id.v, args, slots, func(n int) { dl.visit.MoveTo(steps[first+n].h.count, first+n) })
			}
			if called > 0 {
				i += called - 1
				dl.called(&steps[i], err)
				continue
			}
		}
		if chosen != nil && s == chosen.step && dl.from == nil && s.h.alive() { // an answer of Pipe would outdate it
			dl.offer(chosen, chosenTuple, args)
		} else if typed == nil {
			dl.prepareAndOffer(s, args)
		}
	}
}

// called takes note of a batch that has ended at s.
func (dl *delivery) called(s *step, err error) {
	if dl.took, dl.ran = dl.took|s.role, true; err != nil {
		dl.record(s.h.failed(err))
	}
}

func (dl *delivery) refused(s *step, err error) {
	dl.failed |= s.role
	dl.trace.refused(s.h, err)
	dl.record(err)
}

// record takes note of a failure, or of ErrStop.
func (dl *delivery) record(err error) {
	switch {
	case err == ErrStop:
		dl.stopped = true
	case err != nil:
		dl.errs = append(dl.errs, err)
		dl.stopped = dl.stopped || dl.d.stopOnError && dl.kind != kindParallel
	}
}

// halted reports whether the next handler must not run.
func (dl *delivery) halted() bool { return dl.stopped || dl.ctx != nil && dl.contextEnds() }

func (dl *delivery) contextEnds() bool {
	if err := dl.ctx.Err(); err != nil {
		dl.errs, dl.stopped = append(dl.errs, err), true
	}
	return dl.stopped
}
