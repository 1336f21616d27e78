package dispatch

import (
	"context"
	"math"
	"reflect"

	"github.com/dispatch/dispatch/internal/fastcall"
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

// A request is what the caller wants of a dispatch. The zero one is Emit's.
type request struct {
	kind       kind
	want       fastcall.Want
	answerType reflect.Type // of CallAs, Pipe and First
	facade     *facade      // of Bind
	trace      *trace       // of Explain, which calls no handler
}

// An outcome is what a dispatch yields besides its error.
type outcome struct {
	results   fastcall.Results // of a Call; the answer of Pipe or First is its First
	from      *handler         // who returned them, or nil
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
	wrappers []hook[Wrapper]
	request
	outcome

	errs     []error
	misfits  []misfit // that fit by type, but not by value
	postpone *parallel

	inside *Scope // whose handler it is at
	passed int    // how many of the plan's scopes it has left behind

	ran        bool // a handler was called
	answered   bool // a handler took or refused the tuple
	chosenTook bool // one of Post's choice did: an exact handler, or a rival
	vouched    bool // one that vouches for the misfits took it
	resorting  bool // the Emit would fail without last resorts
	retyped    bool // Pipe's value no longer has the plan's type
	stopped    bool
}

// deliver finds the plan and runs it. t is as for findPlan.
func (dl *delivery) deliver(t *topic, id any, args []any) error {
	for {
		if err := dl.findPlan(t, id, args); err != nil {
			return err
		}
		switch {
		case isDone(dl.ctx):
			return dl.ctx.Err()
		case dl.undeclared:
			return dl.deliverDeclared(args)
		case dl.announce():
			dl.wrappers = dl.d.wrappers.list()
			dl.trace.begin(dl.plan, args)
			return dl.run(args, nil)
		}
	}
}

// A typedBatch calls funcs whose type the compiler knows, as [fastcall.Each] does.
type typedBatch func([]*fastcall.Slot) (called int, err error)

// run delivers args, which have the plan's types, or else the values of typed.
func (dl *delivery) run(args []any, typed typedBatch) error {
	if len(dl.scopes) > 0 {
		defer dl.leaveAll()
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
		if !dl.stopped && !dl.vouched && (dl.skipped != nil || dl.misfits != nil) {
			dl.reportMisfits(args)
		}
	case modePost:
		dl.post(args)
	case modeCall:
		dl.call(args)
	}
	if dl.postpone != nil {
		dl.leaveAll()
		dl.errs = dl.postpone.run(dl.ctx, dl.wrappers, dl.errs)
	}
	return join(dl.errs)
}

// each is the loop. It delivers to the steps in order, except those of a role in
// skip. chosen, if it is not nil, is a rival that has been prepared with
// chosenTuple: that one runs, and all of its key.
func (dl *delivery) each(args []any, typed typedBatch, skip role, chosen *call, chosenTuple []any) {
	callsAlone := dl.kind == kindEmit && dl.trace == nil && dl.wrappers == nil
	for i, steps := 0, dl.steps; i < len(steps); i++ {
		s := &steps[i]
		if s.role&skip != 0 && (chosen == nil || s.role&rival == 0 || !s.hasKeyOf(chosen.step)) || !s.h.alive() {
			continue
		}
		if dl.halted() {
			return
		}
		if dl.scopes != nil {
			dl.moveTo(s.h.scope)
			dl.passBy(i)
		}
		if s.batch > 0 && callsAlone {
			var called int
			var err error
			if slots := dl.slots[i : i+int(s.batch)]; typed != nil {
				called, err = typed(slots)
			} else {
				called, err = s.caller.Run(dl.ctx, dl.id.v, args, slots)
			}
			if called > 0 {
				i += called - 1
				dl.took(s)
				if dl.ran = true; err != nil {
					dl.record(steps[i].h.failed(err))
				}
				continue
			}
		}
		if chosen != nil && s == chosen.step && !dl.changesTuple() {
			dl.offer(chosen, chosenTuple, args)
		} else if typed == nil {
			dl.prepareAndOffer(s, args)
		}
	}
}

// changesTuple reports whether a call that was prepared earlier may be outdated.
func (dl *delivery) changesTuple() bool { return dl.kind == kindPipe && dl.from != nil }

func (dl *delivery) prepareAndOffer(s *step, args []any) {
	var c call
	var room [6]any
	switch tuple, err := dl.prepare(&c, s, args, room[:0]); {
	case c.wouldNotFit && dl.holdsBack(s, args):
		dl.trace.note(s.h, "it needs a last resort, and the dispatch does not")
	case err == nil:
		dl.offer(&c, tuple, args)
	case err != errRemoved && !dl.noteMisfit(s, args, err):
		dl.refused(s, err)
	}
}

// holdsBack decides as assignRoles does, for a step whose types had seemed to fit.
func (dl *delivery) holdsBack(s *step, args []any) bool {
	if dl.mode != modeEmit || s.role&ofPattern != 0 {
		return dl.mode == modeEmit
	}
	dl.resorting = dl.resorting || !dl.vouched && !dl.anyAlive(func(other *step) bool {
		if !other.vouches() || other.lastResort || other.own.key == s.own.key {
			return false
		}
		var c call
		_, err := dl.prepare(&c, other, args, nil)
		return err == nil && !c.usedLastResort
	})
	return !dl.resorting
}

// offer runs c, unless its predicates say no or it has just been removed.
func (dl *delivery) offer(c *call, tuple, args []any) {
	wanted, err := dl.wants(c, tuple)
	switch {
	case err != nil:
		dl.took(c.step)
		dl.refused(c.step, err)
	case !wanted, dl.claimAndRun(c, tuple, args):
		dl.took(c.step)
	}
}

func (dl *delivery) took(s *step) {
	dl.answered = true
	dl.chosenTook = dl.chosenTook || s.exact || s.role&rival != 0
	dl.vouched = dl.vouched || s.vouches()
}

func (dl *delivery) refused(s *step, err error) {
	dl.answered = true
	dl.chosenTook = dl.chosenTook || s.exact || s.role&rival != 0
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
func (dl *delivery) halted() bool {
	return dl.stopped || dl.ctx != nil && dl.contextEnds()
}

func (dl *delivery) contextEnds() bool {
	if err := dl.ctx.Err(); err != nil {
		dl.errs, dl.stopped = append(dl.errs, err), true
	}
	return dl.stopped
}

// post chooses again whenever all that it has chosen are removed before their
// turn, as a handler with Once is by a Post on another goroutine.
func (dl *delivery) post(args []any) {
	for skip := rival; ; skip |= settled {
		var winner call
		var tuple []any
		var verdict error
		exact := skip == rival && dl.hasExact && dl.anyAlive(func(s *step) bool { return s.exact })
		if !exact {
			tuple, verdict = dl.choose(&winner, args)
		}
		dl.chosenTook = false
		dl.each(args, nil, skip, &winner, tuple)
		switch {
		case dl.stopped:
		case verdict != nil:
			dl.record(verdict)
		case !dl.chosenTook && (exact || winner.step != nil):
			dl.misfits = nil
			continue
		case !dl.answered:
			dl.reportNobody(args)
		}
		return
	}
}

func (dl *delivery) anyAlive(is func(*step) bool) bool {
	for i := range dl.steps {
		if s := &dl.steps[i]; is(s) && s.h.alive() {
			return true
		}
	}
	return false
}

func (dl *delivery) call(args []any) {
	for {
		var winner call
		switch tuple, verdict := dl.choose(&winner, args); {
		case dl.halted():
		case verdict != nil:
			dl.record(verdict)
		case winner.step == nil:
			dl.reportNobody(args)
		default:
			if dl.moveTo(winner.h.scope); !dl.claimAndRun(&winner, tuple, args) {
				dl.misfits = nil
				continue // it was removed in the meantime
			}
		}
		return
	}
}

// choose sets winner to the first call of the best key that accepts the values,
// and returns its tuple. Failing that it returns ErrAmbiguous, or the best
// candidate's refusal, or nothing.
func (dl *delivery) choose(winner *call, args []any) (tuple []any, verdict error) {
	first := int(dl.firstAlive.Load())
	for first < len(dl.rivals) && !dl.rivals[first].h.alive() {
		first++
		dl.firstAlive.Store(int32(first))
	}
	var spare spares
	tuple, verdict = dl.best(winner, dl.rivals[first:], args, &spare)
	if winner.step != nil || spare.steps == nil || dl.stopped {
		return tuple, verdict
	}
	if _, refused := verdict.(*ArgError); !refused && (verdict != nil || !spare.refuse && dl.anyAlive(func(s *step) bool { return s.role&settled != 0 })) {
		return nil, verdict
	}
	// The dispatch would fail, so last resorts can take the tuple from nobody.
	tuple, second := dl.best(winner, spare.steps, args, nil)
	if winner.step != nil || verdict == nil {
		return tuple, second
	}
	return nil, verdict
}

// spares are the rivals that need a last resort.
type spares struct {
	steps  []*step
	refuse bool // without it, one would fit and refuse the values
}

// best is choose among rivals. If spare is not nil, it gets those that need a
// last resort, which are passed over.
func (dl *delivery) best(winner *call, rivals []*step, args []any, spare *spares) (won []any, verdict error) {
	someFits := false // apart from observers
	for _, s := range rivals {
		if winner.step != nil && dl.compare(winner.step, s) != 0 || someFits && dl.mode == modeCall && s.observes() {
			break
		}
		if !s.h.alive() || s.hasKeyOf(winner.step) {
			continue
		}
		if s.lastResort && spare != nil {
			spare.steps = append(spare.steps, s)
			continue
		}
		var c call
		dl.moveTo(s.h.scope)
		tuple, err := dl.prepare(&c, s, args, nil)
		if c.wouldNotFit && spare != nil {
			spare.steps = append(spare.steps, s)
			continue
		}
		if err != nil && (err == errRemoved || dl.noteMisfit(s, args, err)) {
			continue
		}
		if someFits = someFits || !s.observes(); c.usedLastResort && err == nil && spare != nil {
			spare.steps, spare.refuse = append(spare.steps, s), true
			continue
		}
		wanted := err == nil
		if wanted && dl.mode == modeCall {
			wanted, err = dl.wants(&c, tuple)
		}
		_, codeFailed := err.(*HandlerError)
		switch {
		case codeFailed:
			dl.refused(s, err)
			if dl.stopped = dl.stopped || dl.mode == modeCall; dl.stopped {
				*winner = call{}
				return nil, nil
			}
		case err != nil:
			if dl.trace.refused(s.h, err); verdict == nil {
				verdict = err
			}
		case wanted && winner.step != nil:
			dl.trace.tie(winner.h, s.h)
			verdict, *winner = dl.ambiguous(winner.h, s.h, args), call{}
			return nil, verdict
		case wanted:
			if *winner, won = c, tuple; !s.contested {
				return won, nil
			}
		}
	}
	if winner.step != nil {
		return won, nil
	}
	return nil, verdict
}

// A scope cleans up when no delivery is in its handlers or can still reach them.
// So a delivery announces itself to all its scopes, enters each for its handlers,
// and withdraws from those that it has passed.

// announce returns false if a scope has been replaced since the plan was found.
func (dl *delivery) announce() bool { return dl.scopes == nil || dl.announceToAll() }

func (dl *delivery) announceToAll() bool {
	inTime := true
	for _, span := range dl.scopes {
		inTime = span.scope.count.Announce() && inTime
	}
	if dl.passed = 0; !inTime {
		dl.leaveAll()
	}
	return inTime
}

// moveTo enters scope, which may be nil, and leaves the one before.
func (dl *delivery) moveTo(scope *Scope) {
	if scope != dl.inside {
		dl.changeScope(scope)
	}
}

func (dl *delivery) changeScope(scope *Scope) {
	if dl.inside != nil {
		dl.inside.leave()
	}
	if dl.inside = scope; scope != nil {
		scope.count.Enter()
	}
}

// passBy withdraws from the scopes that have no step from i on.
func (dl *delivery) passBy(i int) {
	for ; dl.passed < len(dl.scopes) && dl.scopes[dl.passed].last < i; dl.passed++ {
		if scope := dl.scopes[dl.passed].scope; scope.count.Withdraw() {
			scope.cleanUp()
		}
	}
}

func (dl *delivery) leaveAll() {
	dl.moveTo(nil)
	dl.passBy(math.MaxInt)
}
