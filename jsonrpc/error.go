package jsonrpc

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/show"
)

// An Error is the error with which a plugin, or its host, answered a call.
//
// A handler that returns one has failed like any other: its caller gets the
// message with the code -32000.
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

const codeHandlerFailed = -32000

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
func failedCall(err error) *Error {
	switch f := bridge.Describe(err); {
	case f.Blame == bridge.OnPanic:
		return errInternal.because("%s", f.Message)
	case f.Blame == bridge.OnCaller && slices.ContainsFunc(paramFaults, f.Is):
		e := errInvalidParams.because("%s", f.Message)
		if f.Arg != nil {
			e.Data = fmt.Appendf(nil, `{"index":%d,"path":%s}`, f.Arg.Index, mustMarshal(f.Arg.Path))
		}
		return e
	case f.Blame == bridge.OnCaller && f.Is(dispatch.ErrNoHandler):
		return errNoMethod
	default:
		return &Error{Code: codeHandlerFailed, Message: f.Message}
	}
}
