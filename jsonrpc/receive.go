package jsonrpc

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"
	"time"

	"github.com/dispatch/dispatch/internal/show"
)

// patience is how long something that should be about to finish is waited for.
const patience = time.Second

// An inbox is the peer's requests and notifications, from when they are read
// until they have been served.
//
// Each request runs at once. Notifications run one after another, so that they
// keep their order. Neither kind waits for the other, since a handler may be
// waiting for the peer, and the peer for what it sent next.
type inbox struct {
	requests, notifications chan struct{} // a token for each
	handlers                sync.WaitGroup
	cancels                 sync.Map // the id of a running request, a string, to its context.CancelFunc

	// Closing peerGone lifts the limit on notifications: those that are left
	// to read are few, and must not be lost.
	peerGone chan struct{}
	drained  chan struct{} // closed when nothing more will be read
	readErr  error         // why; valid once drained

	// Only the reader uses these.
	lastNotification chan struct{} // closed when it has been served
	stalled          bool
}

func newInbox(maxRequests, maxNotifications int) inbox {
	return inbox{
		requests:      make(chan struct{}, maxRequests),
		notifications: make(chan struct{}, maxNotifications),
		peerGone:      make(chan struct{}),
		drained:       make(chan struct{}),
	}
}

// read serves what arrives on r, until r ends or breaks the protocol. Handlers
// see the values of ctx.
func (c *conn) read(ctx context.Context, r io.Reader) {
	defer close(c.drained)
	ctx = context.WithoutCancel(ctx)
	for in := bufio.NewReader(r); c.readErr == nil; {
		var body []byte
		if body, c.readErr = c.readFrame(in); c.readErr == nil {
			c.readErr = c.receive(ctx, body)
		}
	}
}

func (c *conn) receive(ctx context.Context, body []byte) error {
	value, err := checkJSON(body)
	if err != nil {
		return err
	}
	if value[0] == '[' {
		c.startRequest(ctx, nil, value)
		return nil
	}
	m := parseMessage(value)
	if m.method == nil {
		return c.receiveResponse(&m)
	}
	switch r := m.request(); {
	case !r.isNotification():
		c.startRequest(ctx, r.id, value)
	case r.method == methodCancel:
		c.cancelRequest(r.params)
	default:
		c.queueNotification(ctx, r)
	}
	return nil
}

func (c *conn) receiveResponse(m *message) error {
	if isAbsentOrNull(m.id) {
		if m.result == nil && m.error == nil {
			return errors.New("a message has no method, result or error")
		}
		// It could not read a message, or has answered a notification.
		_, err := m.outcome()
		c.log().Warn("jsonrpc: a response has no id", "from", c.peer, "error", err)
		return nil
	}
	number, err := strconv.ParseUint(string(m.id), 10, 64)
	if err != nil || number == 0 || number > c.lastID.Load() {
		return fmt.Errorf("a response has the id %s, which no request had", show.Line(string(m.id), 100))
	}
	if answered, ok := c.pending.LoadAndDelete(number); ok { // or else the caller has given up
		answered.(chan *message) <- m
	}
	return nil
}

// startRequest serves a request, or a batch, whose id is nil.
func (c *conn) startRequest(ctx context.Context, id, value json.RawMessage) {
	select {
	case c.requests <- struct{}{}:
	default:
		// Reading stops meanwhile, so that unread refusals cannot pile up.
		c.turn <- struct{}{}
		c.writeInTurn(appendResponse(nil, id, nil,
			errInvalidRequest.because("more than %s in flight (WithMaxInFlight raises the limit)", show.Count(cap(c.requests), "call"))))
		return
	}
	ctx, cancel := c.handlerContext(ctx)
	c.cancels.Store(string(id), cancel)
	c.handlers.Go(func() {
		response := c.answer(ctx, value)
		c.cancels.Delete(string(id))
		cancel()
		if len(response) > c.maxBytes {
			response = appendResponse(nil, id, nil, errInternal.because("%v", c.tooLarge()))
		}
		if response == nil {
			<-c.requests
			return
		}
		c.turn <- struct{}{}
		<-c.requests // before the peer can read the response, and send another request
		c.writeInTurn(response)
	})
}

func (c *conn) cancelRequest(params json.RawMessage) {
	if params == nil {
		return
	}
	if id := parseMessage(params).id; id != nil {
		if cancel, ok := c.cancels.Load(string(id)); ok {
			cancel.(context.CancelFunc)()
		}
	}
}

func (c *conn) queueNotification(ctx context.Context, r request) {
	release, ok := c.roomForNotification()
	if c.stalled = !ok; c.stalled {
		c.lost(r, limitError(fmt.Sprintf("%s has more than %s in flight (WithMaxInFlight raises the limit)",
			c.peer, show.Count(cap(c.notifications), "notification"))))
		return
	}
	previous, served := c.lastNotification, make(chan struct{})
	c.lastNotification = served
	c.handlers.Go(func() {
		defer close(served)
		defer release()
		if previous != nil {
			<-previous
		}
		ctx, cancel := c.handlerContext(ctx)
		defer cancel()
		c.emit(ctx, r)
	})
}

// roomForNotification stops reading until there is room, which slows the peer
// down and loses nothing. It gives up only if the queue stands still while this
// side waits for the peer: the answer that would move it may be further on.
func (c *conn) roomForNotification() (release func(), ok bool) {
	release = func() { <-c.notifications }
	select {
	case c.notifications <- struct{}{}:
		return release, true
	default:
	}
	for stalled := c.stalled; !stalled || c.waiting.Load() == 0; stalled = true {
		select {
		case c.notifications <- struct{}{}:
			return release, true
		case <-c.peerGone:
			return func() {}, true
		case <-time.After(patience):
		}
	}
	return nil, false
}

// handlerContext returns a context that outlives the conn a little, so that
// what the peer sent last is still served.
func (c *conn) handlerContext(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(c.ended, func() {
		select {
		case <-time.After(patience):
			cancel()
		case <-ctx.Done():
		}
	})
	return ctx, func() {
		stop()
		cancel()
	}
}
