package dispatch

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// A function is a user's func, ready to be called in each of three ways: through
// registers, through reflect, or, if it has Func's shape, as it is.
type function struct {
	*signature
	code   [1]fastcall.Code // to be sliced for a batch of its own
	value  reflect.Value
	spread idFunc
}

// idFunc is Func with the id.
type idFunc func(context.Context, AnyID, ...any) ([]any, error)

// verbatim wraps a func whose parameters are all arguments, even a leading
// context: the handler of an Event[context.Context] is one.
type verbatim struct{ fn any }

func newFunction(fn any) (function, error) {
	wrapped, isVerbatim := fn.(verbatim)
	if isVerbatim {
		fn = wrapped.fn
	}
	v := reflect.ValueOf(fn)
	switch {
	case v.Kind() != reflect.Func:
		return function{}, fmt.Errorf("need a func, not %s", show.ShortType(reflect.TypeOf(fn)))
	case v.IsNil():
		return function{}, errors.New("the func is nil")
	}
	f := function{signature: signatureOf(v.Type()), code: [1]fastcall.Code{fastcall.CodeOf(fn)}, value: v}
	switch {
	case isVerbatim && (f.takesContext || f.takesID):
		f.signature = parseSignature(v.Type(), false)
	case f.isFunc && f.takesID:
		f.spread = v.Convert(reflect.TypeFor[idFunc]()).Interface().(idFunc)
	case f.isFunc:
		call := v.Convert(funcType).Interface().(Func)
		f.spread = func(ctx context.Context, _ AnyID, args ...any) ([]any, error) { return call(ctx, args...) }
	}
	return f, nil
}

// callRegisters calls f through caller, unless that does not accept args. It
// returns f's values only if keep is set.
func (f *function) callRegisters(ctx context.Context, caller *fastcall.Caller, args []any, keep bool) (values []any, err error) {
	if keep && f.numValues > 0 {
		values = make([]any, f.numValues)
	}
	_, err = caller.Run(ctx, args, &fastcall.Batch{Codes: f.code[:], Values: values})
	return values, err
}

// callReflect is callRegisters for any func, with args already converted.
func (f *function) callReflect(ctx context.Context, id AnyID, args []reflect.Value, keep bool) (values []any, err error) {
	if f.takesContext || f.takesID {
		var few [8]reflect.Value
		args = append(f.appendInjected(few[:0], ctx, id), args...)
	}
	results := f.value.Call(args)
	if keep && f.numValues > 0 {
		values = interfacesOf(results[:f.numValues])
	}
	if f.fails && !results[f.numValues].IsNil() {
		err = results[f.numValues].Interface().(error)
	}
	return values, err
}

func (f *function) appendInjected(in []reflect.Value, ctx context.Context, id AnyID) []reflect.Value {
	if f.takesContext {
		ctx := orBackground(ctx)
		in = append(in, reflect.ValueOf(&ctx).Elem()) // of the interface type, or Call would check its methods
	}
	if f.takesID {
		in = append(in, reflect.ValueOf(id))
	}
	return in
}

// IsCall reports, inside a handler of [Func]'s shape, whether the dispatch is a
// Call and so waits for the handler's results.
func IsCall(ctx context.Context) bool { return ctx != nil && seam.KindOf(ctx) != seam.Emit }

// callSpread calls a func of Func's shape, which may keep args.
func (f *function) callSpread(ctx context.Context, id AnyID, args []any, isCall bool) ([]any, error) {
	kind := seam.Emit
	if isCall {
		kind = seam.Call
	}
	return f.spread(seam.WithKind(orBackground(ctx), kind), id, args...)
}

func interfacesOf(values []reflect.Value) []any {
	tuple := make([]any, len(values))
	for i, v := range values {
		tuple[i] = v.Interface()
	}
	return tuple
}

// copyOf returns args in a new slice. slices.Clone would make args escape.
func copyOf(args []any) []any { return append(make([]any, 0, len(args)), args...) }
