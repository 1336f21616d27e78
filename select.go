package dispatch

// post chooses again whenever all that it has chosen are removed before their
// turn, as a handler with Once is by a Post on another goroutine.
func (dl *delivery) post(args []any) {
	for skip := rival; ; skip |= settled {
		var winner call
		var tuple []any
		var verdict error
		exact := skip == rival && dl.hasExact && dl.anyAlive(func(s *step) bool { return s.Exact })
		if !exact {
			tuple, verdict = dl.choose(&winner, args)
		}
		dl.each(args, nil, skip, &winner, tuple)
		switch {
		case dl.stopped:
		case verdict != nil:
			dl.record(verdict)
		case (dl.took|dl.failed)&(exactly|rival) == 0 && (exact || winner.step != nil):
			dl.misfits = nil
			continue
		case dl.took|dl.failed == 0:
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
			if dl.visit.MoveTo(winner.h.count, 0); !dl.claimAndRun(&winner, tuple, args) {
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
		if winner.step != nil && dl.compare(winner.step, s) != 0 || someFits && dl.mode == modeCall && s.Observes() {
			break
		}
		if !s.h.alive() || s.hasKeyOf(winner.step) {
			continue
		}
		if s.LastResort && spare != nil {
			spare.steps = append(spare.steps, s)
			continue
		}
		var c call
		dl.visit.MoveTo(s.h.count, 0)
		tuple, err := dl.prepare(&c, s, args)
		if c.wouldNotFit && spare != nil {
			spare.steps = append(spare.steps, s)
			continue
		}
		if err != nil && (err == errRemoved || dl.noteMisfit(s, args, err)) {
			continue
		}
		if someFits = someFits || !s.Observes(); c.usedLastResort && err == nil && spare != nil {
			spare.steps, spare.refuse = append(spare.steps, s), true
			continue
		}
		wanted := err == nil
		if wanted && dl.mode == modeCall && s.HasPredicates {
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

// holdsBack decides as assignRoles does, for a step whose types had seemed to fit.
func (dl *delivery) holdsBack(s *step, args []any) bool {
	if dl.mode != modeEmit || s.role&ofPattern != 0 {
		return dl.mode == modeEmit
	}
	dl.resorting = dl.resorting || dl.took&vouching == 0 && !dl.anyAlive(func(other *step) bool {
		if other.role&vouching == 0 || other.LastResort || other.Own.Key == s.Own.Key {
			return false
		}
		var c call
		_, err := dl.prepare(&c, other, args)
		return err == nil && !c.usedLastResort
	})
	return !dl.resorting
}
