package dispatch

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/show"
)

// A function is a user's func, ready to be called in each of three ways: with
// a frame, through reflect, or, if it has Func's shape, as it is.
type function struct {
	*signature
	code   fastcall.Code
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
		return function{}, fmt.Errorf("need a func, not %s", show.ShortType(typeOf(v)))
	case v.IsNil():
		return function{}, errors.New("the func is nil")
	}
	f := function{signature: signatureOf(v.Type()), code: fastcall.CodeOf(fn), value: v}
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

// callFrame calls f with the arguments in frame. It returns f's values only if
// keep is set.
func (f *function) callFrame(frame *fastcall.Frame, keep bool) (values []any, err error) {
	switch {
	case f.onlyError:
		return nil, f.layout.CallError(f.code, frame)
	case keep && f.numValues > 0:
		values = make([]any, f.numValues)
	case !f.fails:
		f.layout.Call(f.code, frame)
		return nil, nil
	}
	if last := f.layout.CallResults(f.code, frame, values, f.fails); last != nil {
		err = f.failure(last)
	}
	return values, err
}

// callReflect is callFrame for any func, with args already converted.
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
		err = f.failure(results[f.numValues].Interface())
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

// failure returns the last result as an error. A nil pointer is success, unless
// it was returned inside an interface.
func (f *function) failure(last any) error {
	if f.typ.Out(f.numValues).Kind() == reflect.Pointer && reflect.ValueOf(last).IsNil() {
		return nil
	}
	return last.(error)
}

type isCallKey struct{}

// IsCall reports, inside a handler of [Func]'s shape, whether the dispatch is a
// Call and so waits for the handler's results.
func IsCall(ctx context.Context) bool { return ctx != nil && ctx.Value(isCallKey{}) == true }

// callSpread calls a func of Func's shape, which may keep args.
func (f *function) callSpread(ctx context.Context, id AnyID, args []any, isCall bool) ([]any, error) {
	if ctx = orBackground(ctx); IsCall(ctx) != isCall {
		ctx = context.WithValue(ctx, isCallKey{}, isCall)
	}
	return f.spread(ctx, id, args...)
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
