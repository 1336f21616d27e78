// Package reason makes errors that are of one of package dispatch's kinds, such
// as ErrType, but speak in words of their own.
package reason

import (
	"errors"
	"fmt"
	"slices"
)

// An Error is its Kind, for errors.Is, and prints as its Text.
type Error struct {
	Kind  error
	Text  string
	Cause error // wrapped, but printed only if Text includes it
}

// New returns an Error without a cause.
func New(kind error, format string, args ...any) *Error {
	return &Error{Kind: kind, Text: fmt.Sprintf(format, args...)}
}

// Because sets the cause of e.
func (e *Error) Because(cause error) *Error {
	e.Cause = cause
	return e
}

func (e *Error) Error() string { return e.Text }

func (e *Error) Unwrap() []error {
	if e.Cause == nil {
		return []error{e.Kind}
	}
	return []error{e.Kind, e.Cause}
}

// Join is errors.Join of errors that are not nil, but leaves a lone one as it is.
func Join(errs []error) error {
	switch len(errs) {
	case 0:
		return nil
	case 1:
		return errs[0]
	}
	return errors.Join(errs...)
}

// Present returns errs without those that are nil. It changes the slice.
func Present(errs []error) []error {
	return slices.DeleteFunc(errs, func(err error) bool { return err == nil })
}
