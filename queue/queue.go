package queue

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"

	"github.com/dispatch/dispatch"
)

// ErrFull means that the queue is at its capacity, and the message was refused.
var ErrFull = errors.New("queue: full")

var (
	errFullInHandler = fmt.Errorf("%w: a handler cannot wait for room in its own queue", ErrFull)
	errNilContext    = fmt.Errorf("%w: the context is nil; pass context.Background()", dispatch.ErrValue)
	errNoDispatcher  = fmt.Errorf("%w: the queue has no dispatcher; pass one to queue.New", dispatch.ErrValue)
)

// A Queue holds messages until they are delivered. It is safe for concurrent
// use, and is made by [New].
type Queue struct {
	d          *dispatch.Dispatcher
	capacity   int
	order      func(a, b dispatch.Message) int // nil for first in, first out
	onError    func(dispatch.Message, error)
	background handlerContext

	// Producers that find the queue full take turns at waiting for room, so
	// that a free place wakes one of them and not all.
	turn chan struct{}

	mu       sync.Mutex // released by unlock, after any change
	line     line
	lanes    *lanes  // nil until the first Run
	passes   []*pass // under way
	spares   spares
	queued   int
	running  int
	accepted uint64
	holds    int
	closed   bool

	room, news, work, idle gate
}

// An Option configures a [Queue]. The zero Option does nothing.
type Option struct{ apply func(*Queue) }

// WithCapacity sets how many messages may be queued, not counting those that
// are being delivered. The default, and the meaning of n < 1, is 1<<20. Memory
// is taken only as messages come.
func WithCapacity(n int) Option { return Option{func(q *Queue) { q.capacity = n }} }

// WithOrder delivers a before b if cmp(a, b) is negative. Messages that compare
// equal stay first in, first out.
//
// cmp runs as a message is enqueued, with the queue locked, so it must not use
// the queue. Nor may it change or keep the arguments. If it panics, the new
// message is refused with a [*dispatch.PanicError].
func WithOrder(cmp func(a, b dispatch.Message) int) Option {
	return Option{func(q *Queue) { q.order = cmp }}
}

// WithErrorHandler sets what [Queue.Run] does with a message whose delivery
// failed. fn runs on the worker, so perhaps on several at once; to enqueue the
// message again it should use TryEnqueue. The default logs to slog.Default().
func WithErrorHandler(fn func(dispatch.Message, error)) Option {
	return Option{func(q *Queue) { q.onError = fn }}
}

// New returns an empty queue that delivers to d. It starts no goroutine.
func New(d *dispatch.Dispatcher, opts ...Option) *Queue {
	q := &Queue{d: d, turn: make(chan struct{}, 1)}
	q.background = handlerContext{context.Background(), q}
	q.line.init()
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(q)
		}
	}
	if q.capacity < 1 {
		q.capacity = 1 << 20
	}
	if q.onError == nil {
		q.onError = logFailure
	}
	return q
}

func logFailure(_ dispatch.Message, err error) {
	slog.Error("queue: a delivery failed", "error", err)
}

// Enqueue adds a message for id, which may be [dispatch.ByType], and waits for
// room if the queue is full. It copies the list of arguments, but not what they
// point to. If it returns an error, the message was not accepted.
//
// The error is ctx's, [dispatch.ErrBadID] or [dispatch.ErrClosed]. Given the
// context of one of this queue's handlers, Enqueue returns [ErrFull] instead of
// waiting, since there might be no room until that handler returns. Arguments
// that suit no handler are an error only on delivery.
func (q *Queue) Enqueue(ctx context.Context, id any, args ...any) error {
	if err := checkContext(ctx); err != nil {
		return err
	}
	e := envelope{ctx: q.contextFor(ctx)}
	if err := e.address(id); err != nil {
		return err
	}
	switch err := q.offer(&e, args); {
	case err != ErrFull:
		return err
	case q.isOwn(ctx):
		return errFullInHandler
	}
	return q.offerWhenRoom(ctx, &e, args)
}

// TryEnqueue is Enqueue without a context, which returns [ErrFull] instead of
// waiting.
func (q *Queue) TryEnqueue(id any, args ...any) error {
	e := envelope{ctx: &q.background}
	if err := e.address(id); err != nil {
		return err
	}
	return q.offer(&e, args)
}

func (q *Queue) offer(e *envelope, args []any) error {
	q.mu.Lock()
	defer q.unlock()
	return q.add(e, args)
}

func (q *Queue) offerWhenRoom(ctx context.Context, e *envelope, args []any) error {
	select {
	case q.turn <- struct{}{}:
		defer func() { <-q.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	q.mu.Lock()
	defer q.unlock()
	for !q.hasRoom() {
		if err := q.await(ctx, &q.room); err != nil {
			return err
		}
	}
	return q.add(e, args)
}

// Peek returns a copy of the first message, if there is one.
func (q *Queue) Peek() (dispatch.Message, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.queued == 0 {
		return dispatch.Message{}, false
	}
	return q.line.first().export(), true
}

// Take removes the first message, if there is one, and returns it undelivered.
func (q *Queue) Take() (dispatch.Message, bool) {
	q.mu.Lock()
	defer q.unlock()
	if q.queued == 0 {
		return dispatch.Message{}, false
	}
	m := q.line.first()
	q.remove(m)
	return m.export(), true
}

// Len returns the number of messages that are queued, not counting those that are
// being delivered.
func (q *Queue) Len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.queued
}

// Clear drops the queued messages, and returns how many there were.
func (q *Queue) Clear() int {
	q.mu.Lock()
	defer q.unlock()
	dropped := q.queued
	for q.queued > 0 {
		q.remove(q.line.end.prev.m) // from the back, no lane has to find a new place
	}
	return dropped
}

// Close makes the queue refuse new messages with [dispatch.ErrClosed], also
// those that are waiting for room. The queued ones stay to be delivered. Close
// does not wait, may be called again, and returns nil.
func (q *Queue) Close() error {
	q.mu.Lock()
	defer q.unlock()
	q.closed = true
	return nil
}

// add accepts a message, or says why not. q.mu is held.
func (q *Queue) add(e *envelope, args []any) error {
	switch {
	case q.d == nil:
		return errNoDispatcher
	case q.closed:
		return dispatch.ErrClosed
	case q.queued >= q.capacity:
		return ErrFull
	}
	m := q.spares.get(e, args)
	if q.order == nil {
		q.line.push(&m.place)
	} else if err := q.insertInOrder(m); err != nil {
		return err
	}
	m.seq = q.accepted
	q.accepted++
	q.queued++
	if q.lanes != nil {
		q.lanes.add(m)
	}
	return nil
}

func (q *Queue) insertInOrder(m *message) error {
	return protect("the func of WithOrder", func() {
		// A message that the order cannot cope with must not get into an
		// empty queue, where it would have all later ones refused.
		view := m.view()
		q.order(view, view)
		q.line.insert(&m.place, func(_, other *message) bool { return q.order(view, other.view()) < 0 })
	})
}

// remove is the one way out of the queue. q.mu is held.
func (q *Queue) remove(m *message) {
	for _, p := range q.passes {
		if p.at == &m.place {
			p.at = p.at.next
		}
	}
	if q.lanes != nil {
		q.lanes.remove(m)
	}
	m.place.unlink()
	q.queued--
}

// start turns a queued message into a running one. q.mu is held.
func (q *Queue) start(m *message) {
	q.remove(m)
	q.running++
}

// finish is the end of a running message. q.mu is held.
func (q *Queue) finish(m *message) {
	q.running--
	q.spares.put(m)
}

// deliver emits a running message. q.mu is not held.
func (q *Queue) deliver(m *message) error {
	return q.d.EmitContext(m.ctx, m.target, m.args...)
}

func checkContext(ctx context.Context) error {
	if ctx == nil {
		return errNilContext
	}
	return ctx.Err()
}

// protect runs user code, and returns its panic as an error that names it.
func protect(name string, run func()) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("queue: %s: %w", name, &dispatch.PanicError{Value: value, Stack: debug.Stack()})
		}
	}()
	run()
	return nil
}
