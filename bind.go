package dispatch

import (
	"context"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/show"
)

// CallAs is [Dispatcher.Call] that converts the first result to T and drops
// the rest. A missing or unconvertible result is a [*HandlerError], because the
// handler has run, around [ErrArity] or an [*ArgError].
func CallAs[T any](ctx context.Context, d *Dispatcher, id any, args ...any) (T, error) {
	var result T
	out, err := d.callFor(ctx, id, args)
	if err != nil {
		return result, err
	}
	if len(out.values) > 0 {
		if result, ok := out.values[0].(T); ok {
			return result, nil
		}
	}
	values, err := d.resultsOf(ctx, out, []reflect.Type{reflect.TypeFor[T]()})
	if err == nil {
		result, _ = reflect.TypeAssert[T](values[0]) // fails only for a nil interface
	}
	return result, err
}

// Bind returns a func of type F that calls id, converting results as [CallAs]
// does. F ends in error, and may begin with a context. The handler is chosen at
// each call, so it need not exist yet, and may be replaced.
func Bind[F any](d *Dispatcher, id any) (F, error) {
	var bound F
	target, err := targetOf(id)
	if err != nil {
		return bound, err
	}
	t := reflect.TypeFor[F]()
	if t.Kind() != reflect.Func || !facadeOf(t).returnsError {
		return bound, newReason(ErrBadHandler, "%sBind needs a func type that ends in error, not %s", target.prefix(), show.ShortType(t))
	}
	facade := facadeOf(t)
	return reflect.MakeFunc(t, func(in []reflect.Value) []reflect.Value {
		ctx, args := facade.unpack(in, context.Background())
		out, err := d.callFor(ctx, target.Value(), args)
		if err != nil {
			return facade.failure(err)
		}
		values, err := d.resultsOf(ctx, out, facade.results)
		if err != nil {
			return facade.failure(err)
		}
		return facade.success(values)
	}).Interface().(F), nil
}

func (d *Dispatcher) callFor(ctx context.Context, id any, args []any) (outcome, error) {
	out := outcome{call: true}
	if ctx == nil {
		return out, errNilContext
	}
	err := d.dispatch(ctx, id, args, &out)
	return out, err
}

// resultsOf converts the values of a Call, and blames a failure on the handler.
func (d *Dispatcher) resultsOf(ctx context.Context, out outcome, types []reflect.Type) (values []reflect.Value, err error) {
	who := out.from
	if who == nil { // middleware has swallowed the failure
		who = new(HandlerInfo)
	}
	if p := protect(func() { values, err = d.convertResults(ctx, who, out.values, types) }); p != nil {
		return nil, d.logPanic(p, &HandlerError{*who, p})
	}
	if err != nil {
		return nil, &HandlerError{*who, err}
	}
	return values, nil
}

// convertResults converts the first of results to the types, and leaves room
// for an error after them.
func (d *Dispatcher) convertResults(ctx context.Context, who *HandlerInfo, results []any, types []reflect.Type) ([]reflect.Value, error) {
	if len(results) < len(types) {
		return nil, newReason(ErrArity, "it returned %s, and %s needs %d", show.Count(len(results), "value"), shortTypes(types), len(types))
	}
	j := d.newJob(ctx, who)
	values := make([]reflect.Value, len(types), len(types)+1)
	for i, t := range types {
		var f *convert.Fault
		if values[i], f = j.Value(results[i], t, convert.AsElement); f != nil {
			return nil, newArgError(f, *who, nounResult, i)
		}
	}
	return values, nil
}

// A facade is a func type that stands in front of a tuple-taking call.
type facade struct {
	typ          reflect.Type
	takesContext bool
	results      []reflect.Type // a failure aside
	returnsError bool           // the last result can hold any error
}

func facadeOf(t reflect.Type) *facade {
	s := signatureOf(t)
	return &facade{
		typ:          t,
		takesContext: s.takesContext,
		results:      slices.Collect(t.Outs())[:s.numValues],
		returnsError: s.fails && errorType.AssignableTo(t.Out(s.numValues)),
	}
}

// unpack returns the func's context, or else fallback, and its other arguments
// with a variadic one spread.
func (f *facade) unpack(in []reflect.Value, fallback context.Context) (context.Context, []any) {
	ctx := fallback
	if f.takesContext {
		if !in[0].IsNil() {
			ctx = in[0].Interface().(context.Context)
		}
		in = in[1:]
	}
	if !f.typ.IsVariadic() {
		return ctx, interfacesOf(in)
	}
	args, rest := interfacesOf(in[:len(in)-1]), in[len(in)-1]
	for i := range rest.Len() {
		args = append(args, rest.Index(i).Interface())
	}
	return ctx, args
}

// success completes values with a nil failure, if the type has one.
func (f *facade) success(values []reflect.Value) []reflect.Value {
	for i := len(values); i < f.typ.NumOut(); i++ {
		values = append(values, reflect.Zero(f.typ.Out(i)))
	}
	return values
}

// failure returns zero values, with err if the type has room for it.
func (f *facade) failure(err error) []reflect.Value {
	values := f.success(nil)
	if f.returnsError {
		values[len(values)-1] = reflect.ValueOf(&err).Elem()
	}
	return values
}
