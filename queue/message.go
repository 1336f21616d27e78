package queue

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dispatch/dispatch"
)

// A message is a dispatch that has been put off.
type message struct {
	place place  // in the queue's line
	seat  place  // in its lane's line
	lane  *lane  // nil until the queue has lanes
	seq   uint64 // how many were accepted before it

	envelope
	args   dispatch.Tuple
	inline [3]any // the storage of args, if that is short
}

// An envelope says where a tuple goes, and with what context.
type envelope struct {
	ctx    *handlerContext
	id     dispatch.AnyID
	target any // id.Value()
}

// address sets the id of e, if it is one that can be emitted to.
func (e *envelope) address(id any) (err error) {
	if e.id, err = dispatch.IDOf(id); err != nil {
		if _, ok := id.(context.Context); ok {
			return errContextAsID
		}
		return err
	}
	e.target = id
	if _, ok := id.(string); !ok { // the usual id is its own Value
		e.target = e.id.Value()
	}
	if _, ok := e.target.(dispatch.Pattern); ok {
		return errPatternAsID
	}
	return nil
}

var (
	errContextAsID = fmt.Errorf("%w: a context is not an id; to pass one, use Enqueue(ctx, id, …)", dispatch.ErrBadID)
	errPatternAsID = fmt.Errorf("%w: a Pattern is for On; a message needs one id", dispatch.ErrBadID)
)

// view returns m for user code that only looks, and keeps nothing.
func (m *message) view() dispatch.Message {
	return dispatch.Message{ID: m.target, Args: slices.Clip(m.args)}
}

// export returns m as a copy that the caller may keep and change.
func (m *message) export() dispatch.Message {
	return dispatch.Message{ID: m.id.Value(), Args: append(dispatch.Tuple(nil), m.args...)}
}

// spares holds messages for reuse, since to allocate one costs as much as all
// the rest of its way through the queue.
type spares []*message

// maxSpares bounds what an empty queue keeps, at about 50 KiB.
const maxSpares = 256

func (s *spares) get(e *envelope, args []any) (m *message) {
	if last := len(*s) - 1; last < 0 {
		m = new(message)
	} else {
		m, (*s)[last] = (*s)[last], nil
		*s = (*s)[:last]
	}
	m.place.m, m.envelope = m, *e
	m.args = append(m.inline[:0], args...)
	return m
}

// put gives up m, which is in no line.
func (s *spares) put(m *message) {
	if len(*s) < maxSpares {
		*m = message{}
		*s = append(*s, m)
	}
}

// A handlerContext is what handlers get: the values of Enqueue's context, and
// the queue that delivers to them.
type handlerContext struct {
	values context.Context
	queue  *Queue
}

type queueKey struct{}

func (*handlerContext) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*handlerContext) Done() <-chan struct{}       { return nil }
func (*handlerContext) Err() error                  { return nil }

func (c *handlerContext) Value(key any) any {
	if key == (queueKey{}) {
		return c.queue
	}
	return c.values.Value(key)
}

// contextFor returns the context for the handlers of a message that is enqueued
// with ctx. It never wraps a handlerContext in another, so a message can be
// passed on for ever.
func (q *Queue) contextFor(ctx context.Context) *handlerContext {
	if c, ok := ctx.(*handlerContext); ok {
		if c.queue == q {
			return c
		}
		ctx = c.values
	}
	if ctx == context.Background() {
		return &q.background
	}
	return &handlerContext{ctx, q}
}

// isOwn reports whether ctx is that of one of q's handlers, or made from one.
func (q *Queue) isOwn(ctx context.Context) bool { return ctx.Value(queueKey{}) == q }
