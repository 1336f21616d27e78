package jsonrpc

import (
	"context"
	"encoding/json"
	"strings"
	"sync/atomic"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// The methods of the protocol itself.
const (
	methodDiscover       = "rpc.discover"
	methodHandshake      = "rpc.handshake"
	methodOtherHandshake = "dispatch.handshake" // for libraries that keep "rpc." to themselves
	methodPipe           = "rpc.pipe"
	methodFirst          = "rpc.first"
	methodCancel         = "$/cancelRequest"
)

func isReserved(method string) bool {
	return strings.HasPrefix(method, "rpc.") || method == methodCancel
}

// A server turns requests into dispatches, however they arrive.
type server struct {
	config
	d    *dispatch.Dispatcher
	role role

	hostsSettings atomic.Pointer[any] // what a plugin was told in the handshake
}

// A role is the end of a link at which a server stands.
type role uint8

const (
	overHTTP role = iota
	asHost
	asPlugin
)

func (s *server) allows(method string) bool { return s.send.Allows(method) && !isReserved(method) }

// answer serves a request or a batch. It returns nil if there is nothing to say.
func (s *server) answer(ctx context.Context, value json.RawMessage) []byte {
	if value[0] != '[' {
		m := parseMessage(value)
		return s.serve(ctx, m.request(isHeavy(value)))
	}
	batch, refusal := s.readBatch(value)
	if refusal != nil {
		return appendResponse(nil, nil, nil, refusal)
	}
	return s.answerBatch(batch, func(i int) []byte { return s.serve(ctx, batch[i]) })
}

// serve does what r asks, and returns the response if r is owed one.
func (s *server) serve(ctx context.Context, r request) []byte {
	if r.isNotification() {
		s.emit(ctx, r)
		return nil
	}
	result, failure := s.call(ctx, r)
	return appendResponse(make([]byte, 0, 64+len(result)), r.id, result, failure)
}

// marshal returns the JSON of a list of values.
func (s *server) marshal(values []any) (json.RawMessage, error) {
	return convert.Of(s.d).JSON(dispatch.Tuple(values), convert.Form{Quoted: s.quoted})
}

func (s *server) call(ctx context.Context, r request) (json.RawMessage, *Error) {
	switch {
	case r.invalid != nil:
		return nil, r.invalid
	case r.method == methodDiscover:
		return mustMarshal(s.discover()), nil
	case r.method == methodHandshake && s.role == asPlugin:
		return s.greet(r)
	}
	kind, refusal := s.kindOf(&r)
	if refusal != nil {
		return nil, refusal
	}
	args, refusal := s.arguments(r, kind)
	if refusal != nil {
		return nil, s.explain(r.method, refusal)
	}
	var stopped *atomic.Bool
	if r.dispatch != nil { // the host wants to know
		stopped = new(atomic.Bool)
		ctx = context.WithValue(ctx, stopKey{}, stopped)
	}
	values, err := s.run(ctx, kind, r.method, args)
	if err != nil {
		return nil, s.explain(r.method, s.failedCall(ctx, r, err))
	}
	result, err := s.result(values)
	switch {
	case err != nil:
		s.log().Error("jsonrpc: a result has no JSON", "method", r.method, "error", err)
		return nil, errInternal.because("the result has no JSON")
	case stopped != nil && stopped.Load():
		return nil, &Error{Code: codeStop, Message: "stop", Data: result}
	}
	return result, nil
}

// run makes a dispatch of the kind.
func (s *server) run(ctx context.Context, kind seam.Kind, id string, args []any) (values []any, err error) {
	ctx = seam.WithVisible(ctx, s.allows)
	var answer convert.Relayed
	switch kind {
	case seam.Call:
		return s.d.Call(ctx, id, args...)
	case seam.Emit:
		return nil, s.d.EmitContext(ctx, id, args...)
	case seam.Pipe:
		answer, err = dispatch.Pipe[convert.Relayed](ctx, s.d, id, args[0], args[1:]...)
	case seam.First:
		answer, _, err = dispatch.First[convert.Relayed](ctx, s.d, id, args...)
	}
	return []any{answer}, err
}

// result returns null for no values, one as itself, and several as an array.
func (s *server) result(values []any) (json.RawMessage, error) {
	if len(values) == 0 {
		return json.RawMessage("null"), nil
	}
	result, err := s.marshal(values)
	if err == nil && len(values) == 1 {
		result = result[1 : len(result)-1]
	}
	return result, err
}

func (s *server) emit(ctx context.Context, r request) {
	args, refusal := s.arguments(r, seam.Emit)
	if refusal != nil {
		s.lost(r, refusal)
		return
	}
	err := s.d.EmitContext(ctx, r.method, args...)
	if err != nil && !isLonePanic(err) {
		s.lost(r, err)
	}
}

// isLonePanic reports whether the dispatcher has already logged all of err.
func isLonePanic(err error) bool {
	_, joined := err.(interface{ Unwrap() []error })
	return !joined && bridge.Describe(err).Blame == bridge.OnPanic
}

func (s *server) lost(r request, why error) {
	s.log().Warn("jsonrpc: a notification failed", "method", show.Line(r.method, 100), "error", why)
}
