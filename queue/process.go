package queue

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dispatch/dispatch"
)

var errNilPredicate = fmt.Errorf("%w: the predicate is nil", dispatch.ErrValue)

// Process delivers, in order and on the caller's goroutine, the messages that
// were queued when it began. It returns how many it delivered, failed ones
// included, and the failures joined.
//
// ctx is checked between messages. Once it is done the rest stay queued, and
// its error joins the others.
func (q *Queue) Process(ctx context.Context) (int, error) {
	return q.process(ctx, &pass{})
}

// ProcessOne delivers the first message, and reports whether there was one.
func (q *Queue) ProcessOne(ctx context.Context) (bool, error) {
	if err := checkContext(ctx); err != nil {
		return false, err
	}
	m := q.startFirst()
	if m == nil {
		return false, nil
	}
	defer func() {
		q.mu.Lock()
		defer q.unlock()
		q.finish(m)
	}()
	return true, q.deliver(m)
}

// ProcessIf is like Process, but delivers only the messages for which pred
// returns true. The rest keep their places.
//
// pred is given a copy of each message just before its turn, and may use the
// queue. If it panics, that message and the rest stay queued, and the error
// holds a [*dispatch.PanicError].
func (q *Queue) ProcessIf(ctx context.Context, pred func(dispatch.Message) bool) (int, error) {
	if pred == nil {
		return 0, errNilPredicate
	}
	return q.process(ctx, &pass{pred: pred})
}

// ProcessUntil is like Process, but stops at the first message for which pred
// returns true. That message stays queued. pred is as for ProcessIf.
func (q *Queue) ProcessUntil(ctx context.Context, pred func(dispatch.Message) bool) (int, error) {
	if pred == nil {
		return 0, errNilPredicate
	}
	return q.process(ctx, &pass{pred: pred, until: true})
}

// A pass is one walk along the line. Messages stay in the line until their
// turn, so whatever ends the pass, there is nothing to put back.
type pass struct {
	pred  func(dispatch.Message) bool
	until bool // pred ends the pass, instead of choosing messages

	at      *place   // the next to look at; remove moves it on, so it is always in the line
	horizon uint64   // the seq of the first message that came too late
	running *message // the one that it is delivering
}

func (q *Queue) process(ctx context.Context, p *pass) (delivered int, err error) {
	if err := checkContext(ctx); err != nil {
		return 0, err
	}
	q.begin(p)
	defer q.end(p)
	var errs []error
	for {
		m, err := q.next(ctx, p)
		if m == nil {
			return delivered, errors.Join(append(errs, err)...)
		}
		delivered++
		if err := q.deliver(m); err != nil {
			errs = append(errs, err)
		}
	}
}

func (q *Queue) begin(p *pass) {
	q.mu.Lock()
	defer q.mu.Unlock()
	p.at, p.horizon = q.line.end.next, q.accepted
	q.passes = append(q.passes, p)
}

func (q *Queue) end(p *pass) {
	q.mu.Lock()
	defer q.unlock()
	if p.running != nil { // a handler called runtime.Goexit
		q.finish(p.running)
	}
	i := slices.Index(q.passes, p)
	q.passes = slices.Delete(q.passes, i, i+1)
}

// next finishes the message that p was delivering and starts the next, under
// one lock. It returns nil at the end of the pass.
func (q *Queue) next(ctx context.Context, p *pass) (*message, error) {
	done := ctx.Err()
	q.mu.Lock()
	defer q.unlock()
	if p.running != nil {
		q.finish(p.running)
		p.running = nil
	}
	for p.at.m != nil {
		m := p.at.m
		if m.seq >= p.horizon {
			p.at = p.at.next
			continue
		}
		if done != nil {
			return nil, done
		}
		if p.pred != nil {
			seq := m.seq
			yes, err := q.ask(p.pred, m.export())
			if err != nil || p.until && yes {
				return nil, err
			}
			done = ctx.Err()
			if p.at.m == nil || p.at.m.seq != seq {
				continue // somebody else took it meanwhile
			}
			if !p.until && !yes {
				p.at = p.at.next
				continue
			}
		}
		p.running = m
		q.start(m)
		return m, nil
	}
	return nil, nil
}

// ask releases q.mu while it runs pred.
func (q *Queue) ask(pred func(dispatch.Message) bool, m dispatch.Message) (yes bool, err error) {
	q.unlock()
	defer q.mu.Lock()
	err = protect("the predicate", func() { yes = pred(m) })
	return yes, err
}

// startFirst starts the first message, or returns nil if there is none.
func (q *Queue) startFirst() *message {
	q.mu.Lock()
	defer q.unlock()
	if q.queued == 0 {
		return nil
	}
	m := q.line.first()
	q.start(m)
	return m
}
