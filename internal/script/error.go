package script

import (
	"fmt"
	"strconv"
	"strings"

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
	// An ErrNoHandler has an indented line for each handler that did not fit.
	message := strings.ReplaceAll(withoutPrefix(e.Message), "\n\t", "; ")
	// A callback's error that a Go func has passed on may have this place already.
	place := Place{e.File, e.Line}.String() + ": "
	return place + show.Line(strings.TrimPrefix(message, place), 800)
}

// ScriptPlace tells a HandlerError that e names its place itself.
func (e *Error) ScriptPlace() (file string, line int) { return e.File, e.Line }

// Unwrap returns e.Cause.
func (e *Error) Unwrap() error { return e.Cause }

var innerPrefixes = strings.NewReplacer("\ndispatch: ", "\n", ": dispatch: ", ": ")

// withoutPrefix drops the name of the package from a message that will be part
// of another, which has it already.
func withoutPrefix(message string) string {
	return innerPrefixes.Replace(strings.TrimPrefix(message, "dispatch: "))
}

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

// blame returns err as an Error at p, unless it knows a line of its own.
func (p Place) blame(err error) *Error {
	e, ok := err.(*Error)
	switch {
	case !ok:
		return p.Fail(err.Error(), err)
	case e.Line == 0:
		return p.Fail(e.Message, e.Cause)
	}
	return e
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
