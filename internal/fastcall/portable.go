//go:build !((amd64 || arm64) && gc && !purego && !go1.28)

package fastcall

import (
	"context"
	"reflect"
)

// Enabled reports whether this build has the fast path.
const Enabled = false

// NewLayout returns nil: this build has no fast path.
func NewLayout(reflect.Type) *Layout { return nil }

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
	Loader struct{}
	Code   struct{}
	Frame  [1]uint64
)

func CodeOf(any) Code                                     { return Code{} }
func (*Layout) NewLoader() *Loader                        { return nil }
func (*Layout) Call(Code, *Frame)                         {}
func (*Layout) CallError(Code, *Frame) error              { return nil }
func (*Layout) CallResults(Code, *Frame, []any, bool) any { return nil }
func (*Loader) Context(int)                               {}
func (*Loader) Constant(int, any)                         {}
func (*Loader) Argument(int, int, reflect.Type)           {}
func (*Loader) Register(int) int                          { return 0 }
func (*Loader) Load(*Frame, context.Context, []any)       {}
func (*Loader) KeepAlive(context.Context, []any)          {}
