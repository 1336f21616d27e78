package jsonrpc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"unicode/utf8"
	"weak"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// An Error is a JSON-RPC error: one that a handler makes for its caller, or the
// one with which a plugin, or its host, answered a call.
//
// If a handler returns an Error that it made, wrapped or not, its caller gets
// the code and the data. The codes from -32768 to -32000 are reserved: with one
// of those, or with 0, the caller gets the code -32000 and no data, as for any
// other error. The same goes for an Error that another process sent, since its
// data may hold a stack trace, unless that is a plugin of protocol 2. Return a
// copy to pass such an Error on.
type Error struct {
	Code    int             `json:"code"`
	Message string          `json:"message"`
	Data    json.RawMessage `json:"data,omitempty"`
}

// Error returns the message on one line, with control characters escaped.
func (e *Error) Error() string {
	if e.Message == "" {
		return fmt.Sprint("JSON-RPC error ", e.Code)
	}
	return show.Line(e.Message, 1000)
}

const (
	codeHandlerFailed = -32000 // the highest that is reserved
	lowestReserved    = -32768
)

// received holds the Errors that came from another process. An Error cannot have
// a field for that, because programs write it as a literal without keys.
var received sync.Map // of weak.Pointer[Error]

func markReceived(e *Error) {
	key := weak.Make(e)
	received.Store(key, nil)
	runtime.AddCleanup(e, received.Delete, any(key))
}

// keepsItsCode reports whether a handler's caller gets e's code and data.
func (e *Error) keepsItsCode() bool {
	if e == nil || e.Code == 0 || lowestReserved <= e.Code && e.Code <= codeHandlerFailed {
		return false
	}
	_, foreign := received.Load(weak.Make(e))
	return !foreign
}

// errPeerGaveUp is the cause of a context that $/cancelRequest has ended.
var errPeerGaveUp = fmt.Errorf("%w by the caller", context.Canceled)

// errCanceled is from the language server protocol, as $/cancelRequest is.
var errCanceled = &Error{Code: -32800, Message: "Request cancelled"}

// The errors of the specification, in its words.
var (
	errParse          = &Error{Code: -32700, Message: "Parse error"}
	errInvalidRequest = &Error{Code: -32600, Message: "Invalid Request"}
	errNoMethod       = &Error{Code: -32601, Message: "Method not found"}
	errInvalidParams  = &Error{Code: -32602, Message: "Invalid params"}
	errInternal       = &Error{Code: -32603, Message: "Internal error"}
)

// because returns a copy of e whose message goes on to give the reason.
func (e *Error) because(format string, args ...any) *Error {
	return &Error{Code: e.Code, Message: e.Message + ": " + fmt.Sprintf(format, args...)}
}

// A limitError is a dispatch.ErrLimit in words of its own.
type limitError string

func (e limitError) Error() string { return string(e) }
func (e limitError) Unwrap() error { return dispatch.ErrLimit }

// unreadable returns the answer to a message that [checkJSON] refused.
func unreadable(err error) *Error {
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		return errParse
	}
	if errors.Is(err, plainjson.ErrTooDeep) {
		return errInvalidRequest.because("%v", err)
	}
	return errParse.because("%v", err)
}

// paramFaults are the kinds of error that other params could have avoided.
var paramFaults = []error{dispatch.ErrArity, dispatch.ErrType, dispatch.ErrValue, dispatch.ErrLimit, dispatch.ErrAmbiguous}

// failedCall returns the answer to a request whose Call returned err.
func (s *server) failedCall(ctx context.Context, r request, err error) *Error {
	switch f := bridge.Describe(err); {
	case f.Blame == bridge.OnPanic:
		return errInternal.because("%s", f.Message)
	case f.Is(context.Canceled) && context.Cause(ctx) == errPeerGaveUp:
		return errCanceled
	case f.Blame == bridge.OnCaller && slices.ContainsFunc(paramFaults, f.Is):
		if f.Arg != nil {
			return s.badArgument(r.method, f.Message, *f.Arg)
		}
		return errInvalidParams.because("%s", f.Message)
	case f.Blame == bridge.OnCaller && (f.Is(dispatch.ErrNoHandler) || f.Is(dispatch.ErrBadID)):
		return errNoMethod
	default:
		return s.handlerFailed(r, err, f.Message)
	}
}

// badArgument returns the answer to params of which one is at fault.
func (s *server) badArgument(method, message string, arg bridge.Argument) *Error {
	e := errInvalidParams.because("%s", message)
	e.Data = mustMarshal(struct {
		Index int    `json:"index"`
		Name  string `json:"name,omitempty"`
		Path  string `json:"path"`
	}{arg.Index, s.target(method).paramName(arg.Index), arg.Path})
	return e
}

// explain adds to the answer e what may lead the caller to a fix: the nearest
// method that it may call, or the words of the method's definition.
func (s *server) explain(method string, e *Error) *Error {
	switch e.Code {
	case errNoMethod.Code:
		if s.allows(method) && s.target(method).isKnown() {
			break
		}
		// One that is not allowed was never dispatched, but gets the same answer.
		if nearest, ok := seam.Suggest(s.d, method, s.allows); ok {
			return e.because("%v", nearest)
		}
	case errInvalidParams.Code:
		if usage := s.target(method).usage(method); usage != "" {
			return &Error{Code: e.Code, Message: e.Message + "; " + usage, Data: e.Data}
		}
	}
	return e
}

// handlerFailed returns the answer for an error of user code, of which message
// is what may be said.
func (s *server) handlerFailed(r request, err error, message string) *Error {
	made := bridge.Returned[*Error](err)
	if !made.keepsItsCode() {
		return &Error{Code: codeHandlerFailed, Message: message}
	}
	if len(made.Data) > 0 && !(json.Valid(made.Data) && utf8.Valid(made.Data)) {
		s.log().Error("jsonrpc: the Data of an Error is not JSON", "method", r.method, "error", made)
		return errInternal.because("the data of the handler's error is not JSON")
	}
	if message == made.Error() { // which is clipped and escaped for a terminal
		message = made.Message
	}
	return &Error{Code: made.Code, Message: message, Data: made.Data}
}
