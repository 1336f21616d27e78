package jsonrpc

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"sync"
	"sync/atomic"
	"unicode/utf8"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// A conn is one end of the link between a host and a plugin. Both ends call and
// are called. This file has what a conn sends, and receive.go what it reads.
//
// A conn only reports that its streams have failed. Its owner, who may know
// why, ends it.
type conn struct {
	*server
	peer string // for messages

	ended context.Context // its cause is the error of every call from then on
	end   context.CancelCauseFunc

	out        io.Writer
	turn       chan struct{}   // holds a token while a message is being written
	unwritable context.Context // its cause is the first error of a write
	failWrites context.CancelCauseFunc

	waiting atomic.Int64 // calls and emits that the peer is keeping waiting
	heard   atomic.Bool  // the peer has sent a message
	lastID  atomic.Int64
	pending sync.Map // the id of a call, an int64, to its chan *message

	inbox
}

// newConn returns a conn that writes to w, and runs at most maxRequests of the
// peer's requests at a time.
func newConn(s *server, peer string, w io.Writer, maxRequests int) *conn {
	c := &conn{
		server: s,
		peer:   peer,
		out:    w,
		turn:   make(chan struct{}, 1),
		inbox:  newInbox(maxRequests, s.maxInFlight),
	}
	c.ended, c.end = context.WithCancelCause(context.Background())
	c.unwritable, c.failWrites = context.WithCancelCause(context.Background())
	return c
}

// An endError says why a conn has ended. It is a dispatch.ErrClosed.
type endError struct{ error }

func (e endError) Unwrap() []error { return []error{e.error, dispatch.ErrClosed} }

// endf returns an endError whose message begins with the peer.
func (c *conn) endf(format string, args ...any) error {
	return endError{fmt.Errorf("jsonrpc: %s %w", c.peer, fmt.Errorf(format, args...))}
}

// call sends a request, and returns its result.
func (c *conn) call(ctx context.Context, method string, args []any) (any, error) {
	params, err := c.params(method, args)
	if err != nil {
		return nil, err
	}
	return c.request(ctx, request{method: method, params: params})
}

// request gives r an id, sends it, and returns its result.
func (c *conn) request(ctx context.Context, r request) (result any, err error) {
	number := c.lastID.Add(1)
	r.id = strconv.AppendInt(nil, number, 10)
	answered := make(chan *message, 1)
	c.pending.Store(number, answered)
	defer c.pending.Delete(number)

	var response *message
	err = c.exchange(ctx, r, func(ctx context.Context, _ <-chan struct{}) bool {
		select {
		case response = <-answered:
		case <-ctx.Done():
			select {
			case response = <-answered: // its last words
			default:
				go c.cancel(r.id)
			}
		}
		return response != nil
	})
	if err != nil {
		return nil, err
	}
	result, err = response.outcome()
	if _, isAnswer := err.(*Error); err != nil && !isAnswer {
		err = fmt.Errorf("jsonrpc: %s sent a bad response to %s: %w", c.peer, show.Quote(r.method), err)
	}
	return result, err
}

// notify sends a notification, and waits until it has been written.
func (c *conn) notify(ctx context.Context, method string, args []any) error {
	params, err := c.params(method, args)
	if err != nil {
		return err
	}
	return c.exchange(ctx, request{method: method, params: params}, func(ctx context.Context, written <-chan struct{}) bool {
		select {
		case <-written:
			return true
		case <-ctx.Done():
			return isClosed(written)
		}
	})
}

// exchange begins to write a message, and runs await, which reports whether it
// got what it waited for. The context of await also ends with the timeout and
// with the conn.
func (c *conn) exchange(ctx context.Context, r request, await func(ctx context.Context, written <-chan struct{}) bool) error {
	method, msg := r.method, appendRequest(nil, r)
	if len(msg) > c.maxBytes {
		return c.cannotSend(method, c.tooLarge())
	}
	c.waiting.Add(1)
	defer c.waiting.Add(-1)
	bounded, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	defer context.AfterFunc(c.ended, cancel)()

	written := c.startWrite(bounded, msg)
	switch {
	case written != nil && await(bounded, written):
		return nil
	case c.ended.Err() != nil:
		return context.Cause(c.ended)
	case ctx.Err() != nil:
		return ctx.Err()
	case isClosed(written):
		return fmt.Errorf("jsonrpc: %s did not answer %s within %v: %w", c.peer, show.Quote(method), c.timeout, context.DeadlineExceeded)
	}
	return fmt.Errorf("jsonrpc: %s did not read %s within %v: %w", c.peer, show.Quote(method), c.timeout, context.DeadlineExceeded)
}

// params returns the JSON of the arguments for method.
func (c *conn) params(method string, args []any) (json.RawMessage, error) {
	if !utf8.ValidString(method) {
		return nil, c.cannotSend(method, fmt.Errorf("%w: it is not valid UTF-8", dispatch.ErrBadID))
	}
	params, err := c.marshal(args)
	if err != nil {
		return nil, c.cannotSend(method, err)
	}
	return params, nil
}

func (c *conn) cannotSend(method string, why error) error {
	return fmt.Errorf("jsonrpc: cannot send %s to %s: %w", show.Quote(method), c.peer, why)
}

// cancel tells the peer that nobody waits for the answer to id any more.
func (c *conn) cancel(id json.RawMessage) {
	ctx, cancel := context.WithTimeout(c.ended, c.timeout)
	defer cancel()
	c.startWrite(ctx, appendRequest(nil, request{method: methodCancel, params: fmt.Appendf(nil, `{"id":%s}`, id)}))
}

// startWrite waits for its turn, or else returns nil. The channel is closed
// once msg has been written. The write has a goroutine of its own, because a
// caller may give up, but half a message must never be left in the stream.
func (c *conn) startWrite(ctx context.Context, msg []byte) <-chan struct{} {
	if ctx.Err() != nil || c.ended.Err() != nil {
		return nil
	}
	select {
	case c.turn <- struct{}{}:
	case <-ctx.Done():
		return nil
	}
	written := make(chan struct{})
	go func() {
		if c.writeInTurn(msg) {
			close(written)
		}
	}()
	return written
}

// writeInTurn writes msg, gives up the turn, and reports whether it succeeded.
func (c *conn) writeInTurn(msg []byte) bool {
	defer func() { <-c.turn }()
	_, err := c.out.Write(c.frame(msg))
	if err != nil {
		c.failWrites(err)
	}
	return err == nil
}

func isClosed(ch <-chan struct{}) bool {
	select {
	case <-ch:
		return true
	default:
		return false
	}
}
