package natsbridge

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// The headers of calls and emits. All are optional.
const (
	timeoutHeader = "Dispatch-Timeout" // milliseconds left, for clocks need not agree
	depthHeader   = "Dispatch-Depth"   // bridges crossed, this one included; 1 if absent
	originHeader  = "Dispatch-Origin"  // the dispatcher that has delivered the emit already
	kindHeader    = "Dispatch-Kind"    // of a call that is not a Call; earlier releases make a Call anyway
)

// kindNames are the values of kindHeader.
var kindNames = [...]string{seam.Pipe: "pipe", seam.First: "first"}

var originSeed = maphash.MakeSeed()

// originOf returns a name for d that is unique across processes.
func originOf(d *dispatch.Dispatcher) string {
	return strconv.FormatUint(maphash.Comparable(originSeed, d), 36)
}

// timeoutValue rounds up, so that the caller gives up before its handler does.
func timeoutValue(left time.Duration) string {
	return strconv.FormatInt(max(left.Milliseconds(), 0)+1, 10)
}

// A request is what the headers of a message ask of a node.
type request struct {
	kind     seam.Kind // if it is a call
	depth    int
	deadline time.Time // zero if there is none
}

func readHeader(h nats.Header, arrived time.Time) (request, *failure) {
	r := request{kind: seam.Call, depth: 1}
	if text := h.Get(kindHeader); text != "" {
		i := slices.Index(kindNames[:], text)
		if i < 0 {
			return r, malformed(fmt.Errorf("%s is %s, not pipe or first", kindHeader, show.Quote(text)))
		}
		r.kind = seam.Kind(i)
	}
	if text := h.Get(depthHeader); text != "" {
		depth, err := strconv.ParseUint(text, 10, 64)
		switch {
		case err != nil || depth == 0:
			return r, malformed(fmt.Errorf("%s is %s, not a count from 1", depthHeader, show.Quote(text)))
		case depth > bridge.MaxDepth:
			return r, describe(bridge.ErrTooDeep)
		}
		r.depth = int(depth)
	}
	if text := h.Get(timeoutHeader); text != "" {
		ms, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return r, malformed(fmt.Errorf("%s is %s, not a count of milliseconds", timeoutHeader, show.Quote(text)))
		}
		r.deadline = arrived.Add(time.Duration(min(ms, uint64(math.MaxInt64/time.Millisecond))) * time.Millisecond)
	}
	return r, nil
}

// within returns parent with the request's depth and deadline.
func (r request) within(parent context.Context) (context.Context, context.CancelFunc) {
	ctx := bridge.WithDepth(parent, r.depth)
	if r.deadline.IsZero() {
		return ctx, func() {}
	}
	return context.WithDeadline(ctx, r.deadline)
}

// readTuple reads the body of a request or a reply.
func readTuple(body []byte) (t dispatch.Tuple, err error) {
	if len(bytes.Trim(bytes.TrimPrefix(body, []byte("\ufeff")), " \t\r\n")) > 0 {
		err = t.UnmarshalJSON(body)
	}
	return t, err
}

// writeTupleOf is writeTuple with the WithPlain rules of d.
func writeTupleOf(d *dispatch.Dispatcher, t dispatch.Tuple) ([]byte, error) {
	if c := convert.Of(d); len(c.PlainRules) > 0 {
		return c.JSON(t, convert.Form{})
	}
	return writeTuple(t)
}

// writeTuple is Tuple.MarshalJSON. A few scalars, which is what most calls
// carry, are plain already and need no walk by reflection.
func writeTuple(t dispatch.Tuple) ([]byte, error) {
	var few [8]any
	if len(t) > len(few) {
		return t.MarshalJSON()
	}
	for i, v := range t {
		switch v := v.(type) {
		case int:
			few[i] = int64(v)
		case nil, bool, int64, float64, string:
			few[i] = v
		default:
			return t.MarshalJSON()
		}
	}
	if body, err := plainjson.Append(make([]byte, 0, 64), few[:len(t)], plainjson.Lossless); err == nil {
		return body, nil
	}
	return t.MarshalJSON() // for its error
}

// A sizeError is a message that the server would not take.
type sizeError struct{ size, limit int64 }

func (e *sizeError) Error() string {
	return fmt.Sprintf("the message has %d bytes with its headers, and the server's max_payload is %d", e.size, e.limit)
}

func (e *sizeError) Unwrap() []error { return []error{dispatch.ErrLimit, nats.ErrMaxPayload} }

// errNeverConnected stands in for the client's "headers not supported", which is
// all that it knows until a server has greeted it.
var errNeverConnected = fmt.Errorf("not connected to a NATS server yet: %w", nats.ErrDisconnected)

// checkSendable comes before publishing: the client's own errors mislead or have
// no sizes, and a request that it refuses stays in its table of replies for good.
func checkSendable(nc *nats.Conn, m *nats.Msg) error {
	switch size, limit := int64(m.Size()-len(m.Subject)-len(m.Reply)), nc.MaxPayload(); {
	case limit == 0 && nc.IsClosed():
		return nats.ErrConnectionClosed
	case limit == 0:
		return errNeverConnected
	case size > limit:
		return &sizeError{size, limit}
	}
	return nil
}

func publish(nc *nats.Conn, m *nats.Msg) error {
	if err := checkSendable(nc, m); err != nil {
		return err
	}
	return nc.PublishMsg(m)
}

// explainSilence adds to a timeout what the connection knows of its cause.
func explainSilence(nc *nats.Conn, err error) error {
	if !errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, nats.ErrTimeout) {
		return err
	}
	if !nc.IsConnected() {
		return fmt.Errorf("%w: not connected to a NATS server", err)
	}
	if last := nc.LastError(); errors.Is(last, nats.ErrPermissionViolation) {
		return fmt.Errorf("%w; the connection's last error was %v", err, last)
	}
	return err
}

// withDeadline gives ctx the deadline of WithTimeout, if it has none.
func (c *config) withDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	if _, ok := ctx.Deadline(); ok {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, c.timeout)
}

// flush waits until the server has all that was published, if it is there.
func flush(nc *nats.Conn) error {
	if !nc.IsConnected() {
		return nil
	}
	if err := nc.Flush(); err != nil {
		return fmt.Errorf("natsbridge: the last replies may be lost: %w", err)
	}
	return nil
}
