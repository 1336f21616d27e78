package jsonrpc

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/show"
)

// The methods of the protocol itself.
const (
	methodDiscover  = "rpc.discover"
	methodHandshake = "rpc.handshake"
	methodCancel    = "$/cancelRequest"
)

func isReserved(method string) bool {
	return strings.HasPrefix(method, "rpc.") || method == methodCancel
}

// A server turns requests into dispatches, however they arrive.
type server struct {
	config
	d        *dispatch.Dispatcher
	isPlugin bool // it answers the handshake
}

func (s *server) allows(method string) bool { return s.send.Allows(method) && !isReserved(method) }

// answer serves a request or a batch. It returns nil if there is nothing to say.
func (s *server) answer(ctx context.Context, value json.RawMessage) []byte {
	if value[0] != '[' {
		m := parseMessage(value)
		return s.serve(ctx, nil, m.request())
	}
	var batch []json.RawMessage
	for element := range parts(value) {
		if len(batch) == s.maxBatch {
			return appendResponse(nil, nil, nil,
				errInvalidRequest.because("the batch has more than %s (WithMaxBatch raises the limit)", show.Count(s.maxBatch, "call")))
		}
		batch = append(batch, element)
	}
	if batch == nil {
		return appendResponse(nil, nil, nil, errInvalidRequest)
	}
	buf := []byte{'['}
	for _, element := range batch {
		m := parseMessage(element)
		r := m.request()
		if buf = s.serve(ctx, buf, r); !r.isNotification() {
			buf = append(buf, ',')
		}
	}
	if len(buf) == 1 {
		return nil
	}
	buf[len(buf)-1] = ']'
	return buf
}

// serve does what r asks, and appends the response if r is owed one.
func (s *server) serve(ctx context.Context, buf []byte, r request) []byte {
	if r.isNotification() {
		s.emit(ctx, r)
		return buf
	}
	result, failure := s.call(ctx, r)
	return appendResponse(buf, r.id, result, failure)
}

// arguments returns the tuple of r, if r may be dispatched.
func (s *server) arguments(r request) ([]any, *Error) {
	if !s.allows(r.method) {
		return nil, errNoMethod
	}
	switch args, err := r.tuple(); {
	case err == nil:
		return args, nil
	case s.d.Has(r.method):
		return nil, errInvalidParams.because("%v", err)
	}
	return nil, errNoMethod
}

func (s *server) call(ctx context.Context, r request) (json.RawMessage, *Error) {
	switch {
	case r.invalid != nil:
		return nil, r.invalid
	case r.method == methodDiscover:
		return mustMarshal(s.discover()), nil
	case r.method == methodHandshake && s.isPlugin:
		return mustMarshal(s.greeting()), nil
	}
	args, refusal := s.arguments(r)
	if refusal != nil {
		return nil, refusal
	}
	values, err := s.d.Call(ctx, r.method, args...)
	if err != nil {
		return nil, failedCall(err)
	}
	if len(values) == 0 {
		return json.RawMessage("null"), nil
	}
	result, err := dispatch.Tuple(values).MarshalJSON()
	if err != nil {
		s.log().Error("jsonrpc: a result has no JSON", "method", r.method, "error", err)
		return nil, errInternal.because("the result has no JSON")
	}
	if len(values) == 1 {
		result = result[1 : len(result)-1]
	}
	return result, nil
}

func (s *server) emit(ctx context.Context, r request) {
	args, refusal := s.arguments(r)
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
