package natsbridge

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// Mount adds to d a handler of id that stands for the nodes which serve it.
// Call, CallAs and Bind reach one of them, unless a handler of d's own takes
// the call. Emit reaches all of them, and returns without waiting for any.
// Remove the handle to unmount.
//
// A call carries its context's deadline, or else that of [WithTimeout], but not
// an early cancellation, and of its values only what [WithHeaders] writes.
//
// If no node serves id, the error of a call is [dispatch.ErrNoHandler]. If the
// arguments do not suit the handler, it is what it would be locally. If the
// handler fails, it is a [*RemoteError]. Each comes inside the
// [dispatch.HandlerError] of the mount.
//
// Under [dispatch.Pipe] and [dispatch.First] one node runs that kind of
// dispatch, and its outcome is the mount's answer. If no node serves id, the
// mount gives no answer and no error. It also gives none if d itself serves a
// handler of id on nc, so that a value never goes through that handler twice.
//
// A dispatch of id that came from NATS is never sent back through the mount. Nor
// is one that its handlers make under id, with the context that they were given.
//
// An id that is empty, or takes more than 1,024 bytes in a subject, is
// [dispatch.ErrBadID].
func Mount(d *dispatch.Dispatcher, nc *nats.Conn, id string, opts ...Option) (*dispatch.Handle, error) {
	if d == nil {
		return nil, errNilDispatcher
	}
	c, err := newConfig(nc, opts)
	if err != nil {
		return nil, err
	}
	words, err := escapeID(id)
	if err != nil {
		return nil, fmt.Errorf("natsbridge: %w", err)
	}
	m := &mount{c, d, nc, id, c.callRoot() + words, c.emitRoot() + words, originOf(d)}
	here := arrival{d, id}
	isLocal := func(ctx context.Context) bool { return ctx.Value(arrivalKey{}) != here }
	return d.On(id, m.forward, dispatch.Named(mountName), dispatch.When(isLocal))
}

// mountName tells mounts from other handlers.
const mountName = "natsbridge.Mount"

// An arrival is a dispatch that came from NATS, and must not go back there.
type arrival struct {
	d  *dispatch.Dispatcher
	id string
}

type arrivalKey struct{}

// contextOf returns the context for the handlers of a message with headers h.
// The bridge's own marks go on last, where no func of WithHeaders can drop them.
func (c *config) contextOf(parent context.Context, a arrival, h nats.Header) (context.Context, *failure) {
	ctx, f := c.readContext(parent, h)
	if f != nil {
		return nil, f
	}
	return context.WithValue(seam.WithVisible(ctx, c.allowed.Allows), arrivalKey{}, a), nil
}

type mount struct {
	*config
	d                        *dispatch.Dispatcher
	nc                       *nats.Conn
	id                       string
	callSubject, emitSubject string
	origin                   string
}

func (m *mount) forward(ctx context.Context, args ...any) ([]any, error) {
	kind := seam.KindOf(ctx)
	if (kind == seam.Pipe || kind == seam.First) && m.isServedHere() {
		return nil, nil
	}
	depth := bridge.Depth(ctx) + 1
	if depth > bridge.MaxDepth {
		return nil, bridge.ErrTooDeep
	}
	body, err := writeTupleOf(m.d, args)
	if err != nil {
		return nil, err
	}
	msg := &nats.Msg{Header: nats.Header{}, Data: body}
	if depth > 1 {
		msg.Header.Set(depthHeader, strconv.Itoa(depth))
	}
	if err := m.writeContext(ctx, msg); err != nil {
		return nil, err
	}
	switch kind {
	case seam.Call:
		return m.call(ctx, msg)
	case seam.Pipe, seam.First:
		return m.answer(ctx, msg, kind)
	}
	msg.Subject = m.emitSubject
	msg.Header.Set(originHeader, m.origin)
	return nil, publish(m.nc, msg)
}

// isServedHere reports whether the mount's dispatcher is one of the nodes that
// the mount stands for.
func (m *mount) isServedHere() (served bool) {
	servers.Range(func(key, _ any) bool {
		s := key.(*Server)
		served = s.d == m.d && s.nc == m.nc && s.prefix == m.prefix && s.serves(m.id)
		return !served
	})
	return served
}

// answer is call for Pipe and First, to which a missing handler is no failure.
func (m *mount) answer(ctx context.Context, msg *nats.Msg, kind seam.Kind) ([]any, error) {
	msg.Header.Set(kindHeader, kindNames[kind])
	results, err := m.call(ctx, msg)
	switch {
	case isUnserved(err):
		return nil, nil
	case err != nil || len(results) == 0 || results[0] == nil:
		return nil, err
	case kind == seam.Pipe:
		// An Edit lets the dispatcher keep all of the Go value that was not changed.
		if sent, _ := readTuple(msg.Data); len(sent) > 0 {
			results[0] = &convert.Edit{Via: convert.JSON, Sent: sent[0], Returned: results[0]}
		}
	}
	return results[:1], nil
}

// isUnserved reports whether err is ErrNoHandler, and not for its arguments.
func isUnserved(err error) bool {
	if r, ok := err.(*refusal); ok {
		return slices.Equal(r.kinds, []error{dispatch.ErrNoHandler})
	}
	return errors.Is(err, dispatch.ErrNoHandler)
}

func (m *mount) call(ctx context.Context, msg *nats.Msg) ([]any, error) {
	reply, err := m.request(ctx, msg)
	switch {
	case errors.Is(err, nats.ErrNoResponders):
		return nil, fmt.Errorf("%w: no node serves %s", dispatch.ErrNoHandler, show.Quote(m.callSubject))
	case (err == nats.ErrTimeout || err == context.DeadlineExceeded) && ctx.Err() == nil:
		return nil, fmt.Errorf("no reply in %v, the limit of WithTimeout: %w", m.timeout, context.DeadlineExceeded)
	case err != nil:
		return nil, err
	}
	if err := errorIn(reply.Header, m.id); err != nil {
		return nil, err
	}
	results, err := readTuple(reply.Data)
	if err != nil {
		return nil, &RemoteError{ID: m.id, Message: "the reply cannot be read: " + malformed(err).message}
	}
	return results, nil
}

func (m *mount) request(ctx context.Context, msg *nats.Msg) (*nats.Msg, error) {
	left := m.timeout
	if deadline, ok := ctx.Deadline(); ok {
		left = time.Until(deadline)
	}
	msg.Subject = m.callSubject
	msg.Header.Set(timeoutHeader, timeoutValue(left))
	if err := checkSendable(m.nc, msg); err != nil {
		return nil, err
	}
	if ctx.Done() == nil {
		return m.nc.RequestMsg(msg, left) // its timer is pooled
	}
	ctx, cancel := m.withDeadline(ctx)
	defer cancel()
	return m.nc.RequestMsgWithContext(ctx, msg)
}
