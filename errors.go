package dispatch

import (
	"errors"
	"fmt"
	"reflect"
	"runtime/debug"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/show"
)

// Errors about ids, handlers and who runs. Test for them with [errors.Is].
//
// A handler may return the error of a dispatch of its own, so code that sorts
// errors should look for a [HandlerError] before any of these.
var (
	// ErrNoHandler means that no handler ran.
	ErrNoHandler = errors.New("dispatch: no handler")
	// ErrAmbiguous means that two handlers with different parameters suit the
	// arguments equally well, as func(int8) and func(int16) do an int.
	ErrAmbiguous = errors.New("dispatch: ambiguous handlers")
	// ErrBadHandler means that a func, an option or a declaration is unusable.
	ErrBadHandler = errors.New("dispatch: bad handler")
	// ErrBadID means that a value cannot serve as an id or, with
	// [WithDeclaredOnly], that the id has not been declared.
	ErrBadID = errors.New("dispatch: bad id")
	// ErrClosed means that a scope, a queue or a bridge has been closed.
	ErrClosed = errors.New("dispatch: closed")
)

// Errors about the arguments.
var (
	// ErrArity means that there are too few or too many values.
	ErrArity = errors.New("dispatch: wrong number of values")
	// ErrType means that no rule converts between two types, as from a string to an int.
	ErrType = errors.New("dispatch: wrong type")
	// ErrValue means that a conversion would change a value, as 300 in an int8.
	ErrValue = errors.New("dispatch: bad value")
	// ErrLimit means that data is cyclic, too deep or too large.
	ErrLimit = errors.New("dispatch: limit exceeded")
)

// ErrStop is what a handler returns to end the dispatch without an error. Its
// other results still count. An error that wraps ErrStop is an ordinary failure.
var ErrStop = errors.New("dispatch: stop")

// An ArgError reports a value that could not be converted. The handler that
// it was meant for has not been called.
type ArgError struct {
	Handler  HandlerInfo  // zero from Convert; only ID and Key if the id's declaration refused it
	Index    int          // of the argument, from 0
	Path     string       // within it, as in .items[2].qty, with the keys that the caller sent
	From, To reflect.Type // the types at Path; From is nil for an untyped nil
	Err      error        // the reason, which is ErrType, ErrValue or ErrLimit

	noun noun
	name string // of the parameter, if the id's definition has one
}

// A noun says what an ArgError's Index counts.
type noun uint8

const (
	nounArgument noun = iota
	nounResult
	nounDefault
	nounPredicate
	nounValue // Convert has only one
)

// Error returns one line that names the handler, the place and the reason.
func (e *ArgError) Error() string { return e.Handler.prefix() + e.detail() }

func (e *ArgError) detail() string {
	place := "value"
	if e.noun != nounValue {
		place = fmt.Sprint([...]string{"argument ", "result ", "default ", "its predicate's argument "}[e.noun], e.Index)
	}
	if e.name != "" {
		place += " (" + show.Line(e.name, 60) + ")"
	}
	return fmt.Sprintf("%s%s: %v", place, show.Clip(e.Path, 200), e.Err)
}

// bare returns e without the handler in its message.
func (e *ArgError) bare() error { return &reason.Error{Kind: e, Text: e.detail()} }

// Unwrap returns e.Err.
func (e *ArgError) Unwrap() error { return e.Err }

// A HandlerError reports that user code ran and failed: a handler, or code that
// ran for it, such as the predicate of its [When] or a conversion that panicked.
type HandlerError struct {
	Handler HandlerInfo
	Err     error // what it returned, or a *PanicError
}

// Error returns the handler's name and place, then its error as it is.
func (e *HandlerError) Error() string {
	if arg, ok := e.Err.(*ArgError); ok && arg.noun == nounResult {
		return e.Handler.prefix() + arg.detail()
	}
	if _, namesItsPlace := e.Err.(interface{ ScriptPlace() (string, int) }); namesItsPlace {
		return fmt.Sprintf("%s%v", idPrefix(e.Handler.ID), e.Err)
	}
	return fmt.Sprintf("%s%v", e.Handler.prefix(), e.Err)
}

// Unwrap returns e.Err.
func (e *HandlerError) Unwrap() error { return e.Err }

// A PanicError is a panic in user code that was recovered.
type PanicError struct {
	Value any    // what was passed to panic
	Stack []byte // of the goroutine, as it panicked
}

// newPanicError must be called while the panicking frames are on the stack.
func newPanicError(value any) *PanicError { return &PanicError{value, debug.Stack()} }

// Error returns the panic's value on one line, without the stack.
func (e *PanicError) Error() string { return "panic: " + show.Line(show.Value(e.Value), 400) }

// Unwrap returns e.Value if that is an error.
func (e *PanicError) Unwrap() error {
	err, _ := e.Value.(error)
	return err
}

// reasonOf returns a failed conversion as an error of this package.
func reasonOf(f *convert.Fault) *reason.Error {
	kinds := [...]error{convert.WrongType: ErrType, convert.BadValue: ErrValue, convert.OverLimit: ErrLimit}
	r := &reason.Error{Kind: kinds[f.Kind], Text: f.Text, Cause: f.Cause}
	if p, ok := f.Cause.(*convert.Panic); ok {
		r.Cause = &PanicError{p.Value, p.Stack}
	}
	return r
}

func newArgError(f *convert.Fault, who *HandlerInfo, n noun, index int) *ArgError {
	r := reasonOf(f)
	if f.Option != "" {
		r.Text += " (" + f.Option + " raises the limit)"
	}
	return &ArgError{Handler: *who, Index: index, Path: f.Path(), From: f.From, To: f.To, Err: r, noun: n}
}

func newRefusal(r *binding.Refusal, h *handler, n noun) *ArgError {
	if r.OfDefault {
		n = nounDefault
	}
	return newArgError(r.Fault, h.describe(), n, r.Index)
}

// isMisfit reports whether the argument as a whole has the wrong type, as
// opposed to being refused for its value.
func (e *ArgError) isMisfit() bool {
	return e.noun == nounArgument && e.Path == "" && e.Err.(*reason.Error).Kind == ErrType
}

// protect runs user code, and returns its panic if there is one.
func protect(run func()) (panicked *PanicError) {
	defer func() {
		if recovered := recover(); recovered != nil {
			panicked = newPanicError(recovered)
		}
	}()
	run()
	return nil
}
