//go:build !((amd64 || arm64) && gc && !purego && !go1.28)

package fastcall

import (
	"context"
	"reflect"
	"sync/atomic"
)

// This file is the API without unsafe. The other files say what each name means.

// Enabled reports whether this build has the fast path.
const Enabled = false

type (
	Type   = reflect.Type
	Code   struct{ fn *any }
	Slot   struct{ fn atomic.Pointer[any] }
	Layout struct{ sig Signature }
	Caller struct {
		reflectCaller
		isNarrow bool // never
	}
)

func TypeOf(v any) Type { return reflect.TypeOf(v) }

func TypeID(v any) uintptr {
	if v == nil {
		return 0
	}
	return reflect.ValueOf(reflect.TypeOf(v)).Pointer()
}

func CodeOf(fn any) Code                        { return Code{&fn} }
func (c Code) IsNil() bool                      { return c.fn == nil }
func (c Code) value(reflect.Type) reflect.Value { return reflect.ValueOf(*c.fn) }
func (s *Slot) Load() Code                      { return Code{s.fn.Load()} }
func (s *Slot) Store(c Code)                    { s.fn.Store(c.fn) }

func As[F any](c Code) F {
	if fn, ok := (*c.fn).(F); ok {
		return fn
	}
	return reflect.ValueOf(*c.fn).Convert(reflect.TypeFor[F]()).Interface().(F)
}

func NewLayout(sig Signature) *Layout { return &Layout{sig} }

func (l *Layout) NewCaller(sample, constants []any) *Caller {
	return &Caller{reflectCaller: newReflectCaller(&l.sig, sample, constants)}
}

func (c *Caller) Accepts(args []any) bool { return !c.hasNumbers || c.accepts(args) }

func (c *Caller) RunOne(ctx context.Context, args []any, code Code) (uint64, error) {
	return 0, c.call(ctx, nil, args, code, nil)
}

func (c *Caller) RunAll(ctx context.Context, args []any, slots []*Slot) (int, error) {
	return c.run(ctx, nil, args, slots, nil)
}

func (c *Caller) Run(ctx context.Context, id any, args []any, slots []*Slot, before func(int)) (int, error) {
	return c.run(ctx, id, args, slots, before)
}

func (c *Caller) Call(ctx context.Context, id any, args []any, code Code, results *Results) error {
	return c.call(ctx, id, args, code, results)
}
