package jsonrpc

import (
	"bytes"
	"context"
	"slices"
	"sync/atomic"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/seam"
)

// kindNames are the values of a request's member "dispatch".
var kindNames = [...]string{seam.Emit: "emit", seam.Call: "call", seam.Pipe: "pipe", seam.First: "first"}

// codeStop is that of the error which stands for dispatch.ErrStop. Its data is
// the handler's answer. It is an error, and no new member of the response, so
// that any JSON-RPC library can send it.
const codeStop = -32050

// ofProtocol2 returns what a plugin of protocol 2 means by e.
func (e *Error) ofProtocol2() (result any, err error) {
	if e.Code != codeStop {
		return nil, new(*e) // as a Go handler would have made it
	}
	if e.Data != nil {
		if result, err = readValue(e.Data); err != nil {
			return nil, err
		}
	}
	return result, dispatch.ErrStop
}

func (s *server) speaksProtocol2() bool { return s.role == asPlugin && s.protocol == 2 }

// kindOf returns the kind of dispatch that r asks for. It leaves r with the id
// as its method, and with a member "dispatch" only if that counts.
func (s *server) kindOf(r *request) (seam.Kind, *Error) {
	if s.speaksProtocol2() && r.dispatch != nil {
		name, _ := text(r.dispatch)
		if kind := slices.Index(kindNames[:], name); kind >= 0 {
			return seam.Kind(kind), nil
		}
		return 0, errInvalidRequest.because(`"dispatch" must be "emit", "call", "pipe" or "first"`)
	}
	r.dispatch = nil
	if s.role != asHost || r.method != methodPipe && r.method != methodFirst {
		return seam.Call, nil
	}
	kind := seam.First
	if r.method == methodPipe {
		kind = seam.Pipe
	}
	if r.params != nil && r.params[0] == '[' {
		for first := range parts(r.params) {
			if id, ok := text(first); ok {
				rest := r.params[offset(r.params, first)+len(first):]
				r.method, r.params = id, append([]byte("["), bytes.TrimLeft(rest, ","+jsonSpace)...)
				return kind, nil
			}
			break
		}
	}
	return 0, errInvalidParams.because("the params of %s must be an array that begins with an id", r.method)
}

// stopKey leads from the context of the host's dispatch to an *atomic.Bool.
type stopKey struct{}

// noteStop is the [dispatch.Wrapper] by which a plugin learns that a handler has
// stopped the host's dispatch, for Emit and the others do not say so.
func noteStop(ctx context.Context, _ dispatch.AnyID, _ dispatch.HandlerInfo, next func(context.Context) error) error {
	stopped, ok := ctx.Value(stopKey{}).(*atomic.Bool)
	if !ok {
		return next(ctx)
	}
	err := next(context.WithValue(ctx, stopKey{}, nil)) // the handler's own dispatches do not count
	if err == dispatch.ErrStop {
		stopped.Store(true)
	}
	return err
}
