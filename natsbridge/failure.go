package natsbridge

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// A RemoteError reports that a call reached another node and failed there: its
// handler or middleware returned an error or panicked, or its results could not
// be brought back.
//
// It is never ErrNoHandler, ErrArity, ErrType or ErrValue, even if the handler's
// own error was: those say that the call was refused.
type RemoteError struct {
	ID      string
	Message string // on one line, and with nothing of a panic

	kinds []error
}

// Error returns the message, marked as remote.
func (e *RemoteError) Error() string { return "remote: " + e.Message }

// Unwrap returns [dispatch.ErrLimit] or [context.DeadlineExceeded], if the
// failure was one of them.
func (e *RemoteError) Unwrap() []error { return e.kinds }

// A refusal is a call that the other node gave to no handler.
type refusal struct {
	message string
	kinds   []error
}

func (e *refusal) Error() string   { return "remote: " + e.message }
func (e *refusal) Unwrap() []error { return e.kinds }

// The headers of an error reply, and of a dead letter.
const (
	errorHeader = "Nats-Service-Error"
	codeHeader  = "Nats-Service-Error-Code"
	kindsHeader = "Dispatch-Error-Kinds"

	maxMessage = 2000
)

// Codes below 500 put the fault with the message, or with its timing.
const (
	codeBadRequest = "400"
	codeNoHandler  = "404"
	codeExpired    = "408"
	codeBusy       = "429"
	codeFailed     = "500"
)

// wireKinds are the errors that keep their identity on the wire.
var wireKinds = []struct {
	name    string
	err     error
	refuses bool // it means that no handler ran
}{
	{"no-handler", dispatch.ErrNoHandler, true},
	{"ambiguous", dispatch.ErrAmbiguous, true},
	{"arity", dispatch.ErrArity, true},
	{"type", dispatch.ErrType, true},
	{"value", dispatch.ErrValue, true},
	{"bad-id", dispatch.ErrBadID, true},
	{"limit", dispatch.ErrLimit, false},
	{"depth", bridge.ErrTooDeep, false},
	{"deadline", context.DeadlineExceeded, false},
}

// A failure is an error in the form in which it leaves the process.
type failure struct {
	code    string
	message string
	kinds   []error
	cause   error // for the local log alone; its methods may be user code
}

// newFailure returns a failure that the bridge itself has found.
func newFailure(code, message string, kinds ...error) *failure {
	return &failure{code, message, kinds, errors.New(message)}
}

// describe returns the failure for the error of a dispatch.
func describe(err error) *failure {
	described := bridge.Describe(err)
	f := &failure{codeBadRequest, described.Message, described.Kinds, err}
	switch {
	case described.Blame != bridge.OnCaller:
		f.code = codeFailed
	case slices.Equal(f.kinds, []error{dispatch.ErrNoHandler}):
		f.code = codeNoHandler
	}
	// The dispatcher suggests only what contextOf has made visible.
	if f.code != codeFailed {
		if nearest, ok := errors.AsType[seam.Suggestion](err); ok {
			f.message += "; " + nearest.Error()
		}
	}
	if described.Is(dispatch.ErrLimit) && errors.Is(err, bridge.ErrTooDeep) {
		f.kinds = append(f.kinds, bridge.ErrTooDeep)
	}
	return f
}

// malformed returns the failure for a message that cannot be read. The text of
// err is sent, so it must come from the message alone.
func malformed(err error) *failure {
	kinds := bridge.Describe(err).Kinds
	if kinds == nil {
		kinds = []error{dispatch.ErrValue}
	}
	return newFailure(codeBadRequest, strings.TrimPrefix(err.Error(), "dispatch: "), kinds...)
}

// header returns f as headers, which fit in a message of maxPayload bytes.
func (f *failure) header(maxPayload int64) nats.Header {
	message := show.Line(f.message, int(min(maxMessage, maxPayload/2)))
	h := nats.Header{
		// Clients take an empty value for success.
		errorHeader: {cmp.Or(strings.TrimSpace(message), "the handler failed")},
		codeHeader:  {f.code},
	}
	var names []string
	for _, k := range wireKinds {
		if slices.Contains(f.kinds, k.err) && (f.code != codeFailed || !k.refuses) {
			names = append(names, k.name)
		}
	}
	if names != nil {
		h.Set(kindsHeader, strings.Join(names, " "))
	}
	return h
}

// errorIn returns the error that the headers of a reply report, if any.
func errorIn(h nats.Header, id string) error {
	message, code := h.Get(errorHeader), h.Get(codeHeader)
	if message == "" && code == "" {
		return nil
	}
	message = show.Line(cmp.Or(message, "error "+code), maxMessage)
	refused := strings.HasPrefix(code, "4")
	names := strings.Fields(h.Get(kindsHeader))
	var errs []error
	for _, k := range wireKinds {
		if slices.Contains(names, k.name) && (refused || !k.refuses) {
			errs = append(errs, k.err)
		}
	}
	if refused && errs != nil {
		return &refusal{message, errs}
	}
	return &RemoteError{ID: id, Message: message, kinds: errs}
}
