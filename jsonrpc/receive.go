package jsonrpc

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/dispatch/dispatch/internal/show"
)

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
	if err != nil && c.lines {
		return fmt.Errorf("%w: %w", strayOutput(string(body), "a whole JSON-RPC message"), err)
	} else if err != nil {
		return err
	}
	c.heard.Store(true)
	if value[0] == '[' {
		c.receiveBatch(ctx, value)
		return nil
	}
	m := parseMessage(value)
	if m.method == nil {
		return c.receiveResponse(&m)
	}
	if r := m.request(isHeavy(value)); r.isNotification() {
		c.receiveNotification(ctx, r)
	} else {
		c.receiveRequest(ctx, r)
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
	number, _ := idKey(m.id).(int64)
	if number <= 0 || number > c.lastID.Load() {
		return fmt.Errorf("a response has the id %s, which no request had", show.Line(string(m.id), 100))
	}
	if c.ended.Err() != nil { // its call fails for that reason, however quickly the peer has reacted to it
		return nil
	}
	if answered, ok := c.pending.LoadAndDelete(number); ok { // or else the caller has given up
		answered.(chan *message) <- m
	}
	return nil
}

func (c *conn) receiveNotification(ctx context.Context, r request) {
	if r.method != methodCancel {
		c.queueNotification(ctx, r)
	} else if r.params != nil {
		if cancel, ok := c.cancels.Load(idKey(parseMessage(r.params).id)); ok {
			(*cancel.(*context.CancelCauseFunc))(errPeerGaveUp)
		}
	}
}

func (c *conn) receiveRequest(ctx context.Context, r request) {
	if c.admitRequest() {
		c.respond(r.id, c.prepareCall(ctx, &r))
	} else {
		c.respondNow(appendResponse(nil, r.id, nil, c.tooBusy()))
	}
}

func (c *conn) receiveBatch(ctx context.Context, array json.RawMessage) {
	batch, refusal := c.readBatch(array)
	if refusal != nil {
		c.receiveRequest(ctx, request{invalid: refusal})
		return
	}
	hasCalls := slices.ContainsFunc(batch, func(r request) bool { return !r.isNotification() })
	if !hasCalls || !c.admitRequest() {
		c.respondNow(c.answerBatch(batch, func(i int) []byte {
			if batch[i].isNotification() {
				c.receiveNotification(ctx, batch[i])
				return nil
			}
			return appendResponse(nil, batch[i].id, nil, c.tooBusy())
		}))
		return
	}
	steps := make([]func() []byte, len(batch))
	for i, r := range batch {
		switch {
		case !r.isNotification():
			steps[i] = c.prepareCall(ctx, &batch[i])
		case r.method != methodCancel:
			steps[i] = c.prepareNotification(ctx, r)
		default:
			c.receiveNotification(ctx, r)
			steps[i] = func() []byte { return nil }
		}
	}
	c.respond(nil, func() []byte { return c.answerBatch(batch, func(i int) []byte { return steps[i]() }) })
}

// admitRequest takes a token for a request or a batch, which respond gives back.
func (c *conn) admitRequest() bool {
	select {
	case c.requests <- struct{}{}:
		return true
	default:
		return false
	}
}

func (c *conn) tooBusy() *Error {
	return errInvalidRequest.because("more than %s in flight (WithMaxInFlight raises the limit)", show.Count(cap(c.requests), "call"))
}

// prepareCall lets the peer cancel r from now on, and returns the func that
// serves it.
func (c *conn) prepareCall(ctx context.Context, r *request) (serve func() []byte) {
	ctx, cancel := c.handlerContext(ctx)
	key := idKey(r.id)
	c.cancels.Store(key, &cancel)
	return func() []byte {
		defer cancel(nil)
		defer c.cancels.CompareAndDelete(key, &cancel)
		return c.serve(ctx, *r)
	}
}

// respond runs serve on a goroutine, and writes the response that it returns.
func (c *conn) respond(id json.RawMessage, serve func() []byte) {
	answered := make(chan struct{})
	c.unanswered.Store(answered, nil)
	c.handlers.Go(func() {
		defer close(answered)
		defer c.unanswered.Delete(answered)
		response := serve()
		if len(response) > c.maxBytes {
			response = appendResponse(nil, id, nil, errInternal.because("%v", c.tooLarge()))
		}
		c.turn <- struct{}{}
		<-c.requests // before the peer can read the response, and send another request
		c.writeInTurn(response)
	})
}

// respondNow writes a refusal, if there is one. Reading stops meanwhile, so that
// unread refusals cannot pile up.
func (c *conn) respondNow(response []byte) {
	if response != nil {
		c.turn <- struct{}{}
		c.writeInTurn(response)
	}
}
