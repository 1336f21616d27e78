package bridge

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// A Failure is what may be said of a dispatch's error outside the process.
// It has no panic text, stack or source path.
type Failure struct {
	Blame   Blame
	Message string
	// Kinds are the sentinels of package dispatch and of package context that
	// the error is. For OnHandler they are those that the handler's error wraps.
	Kinds []error
	// Arg is set for OnCaller if one argument was at fault.
	Arg *Argument
}

// An Argument is the place of a value in a tuple.
type Argument struct {
	Index int
	Path  string
}

// Blame says whose doing a Failure is.
type Blame uint8

const (
	OnCaller  Blame = iota // no handler took the tuple; Kinds says why
	OnHandler              // a handler or middleware returned an error, or the context ended
	OnPanic                // user code panicked
)

type kind struct {
	err     error
	message string
}

// kinds has the more telling first.
var kinds = []kind{
	{dispatch.ErrLimit, "a limit was exceeded"},
	{dispatch.ErrValue, "a value was refused"},
	{dispatch.ErrType, "a value has the wrong type"},
	{dispatch.ErrArity, "wrong number of values"},
	{dispatch.ErrAmbiguous, "several handlers take the arguments equally well"},
	{dispatch.ErrNoHandler, "no handler takes the call"},
	{dispatch.ErrBadID, "bad id"},
	{dispatch.ErrBadHandler, "bad handler"},
	{dispatch.ErrClosed, "the handler has been closed"},
}

// Describe returns the Failure for the error of a dispatch. Of joined errors it
// describes the first in which user code failed, or else the first.
func Describe(err error) (f Failure) {
	// An error's methods are user code too, and those of a nil pointer often
	// panic. Package fmt would print that panic, so Error is called directly.
	defer func() {
		if recover() != nil {
			f = Failure{Blame: OnHandler, Message: "the handler failed, with an error that cannot be printed"}
		}
	}()
	_, panicked := outermost[*dispatch.PanicError](err) // in middleware, which other middleware may have wrapped
	if failed, ok := outermost[*dispatch.HandlerError](err); ok {
		err, f.Blame = failed.Err, OnHandler
		_, panicked = err.(*dispatch.PanicError)
	}
	switch {
	case panicked:
		return Failure{Blame: OnPanic, Message: "the handler panicked"}
	case !isOurs(err):
		f.Blame, f.Message = OnHandler, err.Error()
	case f.Blame == OnHandler:
		f.Message = "the handler failed: " + summarize(err)
	default:
		f.Message = summarize(err)
		if arg, ok := outermost[*dispatch.ArgError](err); ok {
			f.Arg = &Argument{arg.Index, show.Clip(arg.Path, 1000)}
		}
	}
	for _, k := range kinds {
		if errors.Is(err, k.err) {
			f.Kinds = append(f.Kinds, k.err)
		}
	}
	for _, ended := range []error{context.DeadlineExceeded, context.Canceled} {
		if errors.Is(err, ended) {
			f.Kinds = append(f.Kinds, ended)
		}
	}
	return f
}

// Is reports whether kind is among f's Kinds.
func (f Failure) Is(kind error) bool { return slices.Contains(f.Kinds, kind) }

// Returned returns the E that user code returned, wrapped or not, in the failure
// that Describe describes. It is the zero E if there is none.
func Returned[E error](err error) (found E) {
	defer func() { recover() }() // as in Describe, an Unwrap method may panic
	if failed, ok := outermost[*dispatch.HandlerError](err); ok {
		err = failed.Err
	}
	found, _ = outermost[E](err)
	return found
}

// summarize builds a message from the fields of an error that isOurs.
func summarize(err error) string {
	if failed, ok := outermost[*dispatch.HandlerError](err); ok {
		if isOurs(failed.Err) {
			return summarize(failed.Err)
		}
		return failed.Err.Error()
	}
	if arg, ok := outermost[*dispatch.ArgError](err); ok {
		why := arg.Err.Error()
		if quotesOurs(arg.Err) {
			why = "the value was refused"
		}
		return fmt.Sprintf("argument %d%s: %s", arg.Index, show.Clip(arg.Path, 200), why)
	}
	if isA[*dispatch.PanicError](err) {
		return "a handler panicked"
	}
	if errors.Is(err, ErrTooDeep) {
		return fmt.Sprintf("dispatches are nested more than %d deep", MaxDepth)
	}
	return kinds[slices.IndexFunc(kinds, func(k kind) bool { return errors.Is(err, k.err) })].message
}

// isOurs reports whether err wraps an error of package dispatch, whose message
// may name a source file or a panic's value.
func isOurs(err error) bool {
	return quotesOurs(err) || slices.ContainsFunc(kinds, func(k kind) bool { return errors.Is(err, k.err) })
}

// quotesOurs is isOurs for the reason in an ArgError. That is safe to print,
// unless it is a rule's error that wraps the error of another dispatch.
func quotesOurs(err error) bool {
	return isA[*dispatch.HandlerError](err) || isA[*dispatch.PanicError](err) || isA[*dispatch.ArgError](err) ||
		slices.ContainsFunc([]error{dispatch.ErrNoHandler, dispatch.ErrAmbiguous, dispatch.ErrArity, dispatch.ErrBadHandler},
			func(kind error) bool { return errors.Is(err, kind) })
}

func isA[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// outermost is errors.AsType, except that it does not look inside a panic's
// value or an ArgError: what is in there did not happen in this dispatch.
func outermost[E error](err error) (found E, ok bool) {
	if found, ok = err.(E); ok {
		return found, true
	}
	switch err := err.(type) {
	case *dispatch.PanicError, *dispatch.ArgError:
	case interface{ Unwrap() error }:
		return outermost[E](err.Unwrap())
	case interface{ Unwrap() []error }:
		for _, inner := range err.Unwrap() {
			if found, ok = outermost[E](inner); ok {
				break
			}
		}
	}
	return found, ok
}
