//go:build !((amd64 || arm64) && gc && !purego && !go1.28)

package fastcall

import (
	"context"
	"reflect"
)

// Enabled reports whether this build has the fast path.
const Enabled = false

// NewLayout returns nil: this build has no fast path.
func NewLayout(reflect.Type, bool) *Layout { return nil }

// A Type is a dynamic type, in the form that is quickest to compare.
type Type = reflect.Type

// TypeOf returns the dynamic type of v.
func TypeOf(v any) Type { return reflect.TypeOf(v) }

// TypeID returns a number that identifies the dynamic type of v.
func TypeID(v any) uintptr {
	if v == nil {
		return 0
	}
	return reflect.ValueOf(reflect.TypeOf(v)).Pointer()
}

// Without a Layout nothing below is reached. It lets callers compile.
type (
	Layout struct{}
	Caller struct{}
	Code   struct{}
)

func CodeOf(any) Code              { return Code{} }
func (*Layout) NewCaller() *Caller { return nil }
func (*Caller) Context()           {}
func (*Caller) Constant(any)       {}
func (*Caller) Argument(any)       {}
func (*Caller) Number(any)         {}
func (*Caller) Surplus(any)        {}
func (*Caller) IsNarrow() bool     { return false }
func (*Caller) IsFor([]any) bool   { return false }
func (*Caller) Accepts([]any) bool { return false }

func (*Caller) Run(context.Context, []any, *Batch) (int, error) { return 0, ErrNotAccepted }
func (*Caller) RunOne(context.Context, []any, Code) error       { return ErrNotAccepted }
