package script

import (
	"fmt"
	"strconv"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// An Error is a failure at a place in a script. It holds nothing of the engine,
// so any goroutine may print it.
type Error struct {
	File    string
	Line    int // 0 if unknown
	Message string
	Cause   error // wrapped, not printed
}

// Error returns the place and the message on one line.
func (e *Error) Error() string {
	return Place{e.File, e.Line}.String() + ": " + show.Line(e.Message, 800)
}

// Unwrap returns e.Cause.
func (e *Error) Unwrap() error { return e.Cause }

// A Place is a line of one of a script's files.
type Place struct {
	File string
	Line int // 0 if unknown
}

// String returns "file:line", or the file alone.
func (p Place) String() string {
	file := show.Line(p.File, 200)
	if p.Line <= 0 {
		return file
	}
	return file + ":" + strconv.Itoa(p.Line)
}

// Fail returns an Error at p. cause may be nil.
func (p Place) Fail(message string, cause error) *Error {
	return &Error{File: p.File, Line: p.Line, Message: message, Cause: cause}
}

// ErrStackOverflow is the ErrLimit for endless recursion within a script.
var ErrStackOverflow = Errorf(dispatch.ErrLimit, "stack overflow")

// Errorf returns an error that wraps kind without printing it.
func Errorf(kind error, format string, args ...any) error {
	return &reason{kind, fmt.Sprintf(format, args...)}
}

type reason struct {
	kind error
	text string
}

func (r *reason) Error() string { return r.text }
func (r *reason) Unwrap() error { return r.kind }
