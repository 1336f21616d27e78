package dispatch

import (
	"context"
	"reflect"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/show"
)

// CallAs is [Dispatcher.Call] that converts the first result to T and drops
// the rest. A missing or unconvertible result is a [*HandlerError], because the
// handler has run, around [ErrArity] or an [*ArgError].
func CallAs[T any](ctx context.Context, d *Dispatcher, id any, args ...any) (T, error) {
	var zero T
	dl := delivery{d: d, ctx: ctx, request: request{kind: kindCall, want: fastcall.WantFirst, answerType: reflect.TypeFor[T]()}}
	if err := dl.dispatch(id, args); err != nil {
		return zero, err
	}
	if result, ok := dl.results.First.(T); ok {
		return result, nil
	}
	values, err := dl.convertResults([]reflect.Type{dl.answerType})
	if err != nil {
		return zero, err
	}
	result, _ := reflect.TypeAssert[T](values[0]) // fails only for a nil interface
	return result, nil
}

// Bind returns a func of type F that calls id, converting results as [CallAs]
// does. F ends in error, and may begin with a context. If F has the shape of a
// [Func], it returns all the results as they are.
//
// The handler is chosen at each call, so it need not exist yet, and may be replaced.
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
	if funcType.ConvertibleTo(t) {
		call := func(ctx context.Context, args ...any) ([]any, error) {
			return d.Call(orBackground(ctx), target.Value(), args...)
		}
		return reflect.ValueOf(call).Convert(t).Interface().(F), nil
	}
	facade := facadeOf(t)
	req := request{kind: kindCall, want: fastcall.WantFirst, facade: facade}
	if len(facade.results) > 1 {
		req.want = fastcall.WantAll
	}
	return reflect.MakeFunc(t, func(in []reflect.Value) []reflect.Value {
		var room [6]any
		dl := delivery{d: d, request: req}
		dl.ctx, in = facade.splitContext(in, context.Background())
		if err := dl.dispatch(target.Value(), facade.appendArguments(room[:0], in)); err != nil {
			return facade.failure(err)
		}
		values, err := dl.convertResults(facade.results)
		if err != nil {
			return facade.failure(err)
		}
		return facade.success(values)
	}).Interface().(F), nil
}

// Pipe passes v through the handlers of id in turn, and returns what they have
// made of it. Each handler is called with (v, args...), and its answer is the v
// of the next one.
//
// A handler's answer is its first result, converted to T. It gives none if it has
// no results, returns nil or a nil pointer, or fails; then v stays as it was. 0,
// "" and a nil slice or map are answers. One that is returned with [ErrStop]
// counts, and is the last.
//
// The handlers are chosen and ordered once, as Emit would for the first tuple,
// except that those of a [Pattern] never run. Failures are as for Emit, and come
// back beside the value. An id with no handlers is not an error.
//
// A script or a child process gets a copy of v, and only what it changes in that
// copy is changed in v. If T is a pointer, the changes are written through it.
func Pipe[T any](ctx context.Context, d *Dispatcher, id any, v T, args ...any) (T, error) {
	var room [6]any
	dl := delivery{d: d, ctx: ctx, request: request{kind: kindPipe, want: fastcall.WantFirst, answerType: reflect.TypeFor[T]()}}
	err := dl.dispatch(id, append(append(room[:0], v), args...))
	if dl.from != nil {
		v, _ = dl.results.First.(T)
	}
	return v, err
}

// First runs the handlers of id in turn until one gives an answer, and returns
// that. ok is false if none did. Answers, the choice of handlers and failures are
// as for [Pipe], so there may be an error from one handler beside the answer of
// a later one.
func First[T any](ctx context.Context, d *Dispatcher, id any, args ...any) (v T, ok bool, err error) {
	dl := delivery{d: d, ctx: ctx, request: request{kind: kindFirst, want: fastcall.WantFirst, answerType: reflect.TypeFor[T]()}}
	err = dl.dispatch(id, args)
	v, _ = dl.results.First.(T)
	return v, dl.from != nil, err
}

// takeAnswer keeps the answer of h, if it gave one. Under Pipe it goes into args.
func (dl *delivery) takeAnswer(h *handler, results fastcall.Results, args []any) {
	answer := results.First
	if v := reflect.ValueOf(answer); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		return
	}
	next := answer
	_, isEdit := answer.(*convert.Edit)
	if isEdit || !holds(dl.answerType, answer) || dl.kind == kindPipe && !holds(dl.pipedType(), answer) {
		var err error
		if p := protect(func() { answer, next, err = dl.convertAnswer(h, results, args) }); p != nil {
			err = h.panicked(p)
		}
		if err != nil {
			dl.record(err)
			return
		}
	}
	dl.results.First, dl.from = answer, h
	if dl.kind == kindFirst {
		dl.stopped = true
	} else if len(args) > 0 { // middleware may have taken the value away
		args[0], dl.retyped = next, fastcall.TypeOf(next) != dl.types[0]
	}
}

// holds reports whether a variable of type t holds v as it is.
func holds(t reflect.Type, v any) bool {
	return reflect.TypeOf(v) == t || t.Kind() == reflect.Interface && (v == nil || reflect.TypeOf(v).Implements(t))
}

// pipedType returns the type in which Pipe's value goes to the handlers.
func (dl *delivery) pipedType() reflect.Type {
	if dl.declared != nil && dl.declared.takes(1) == 1 {
		return dl.declared.param(0)
	}
	return dl.answerType
}

// convertAnswer returns the answer for the caller, and for Pipe's next handler.
func (dl *delivery) convertAnswer(h *handler, results fastcall.Results, args []any) (answer, next any, err error) {
	j := dl.d.conv.Begin(dl.ctx, h)
	j.Returned(results.All)
	var f *convert.Fault
	as := func(t reflect.Type, v any) any {
		if f == nil && !holds(t, v) {
			var value reflect.Value
			if value, f = j.Value(v, t, convert.AsElement); f == nil {
				return value.Convert(t).Interface()
			}
		}
		return v
	}
	answer = results.First
	if edit, ok := answer.(*convert.Edit); ok && len(args) > 0 {
		current := reflect.ValueOf(&[]any{args[0]}[0]).Elem()
		if t := dl.pipedType(); args[0] != nil && holds(t, args[0]) {
			current = current.Elem().Convert(t)
		} else if args[0] == nil && t.Kind() == reflect.Interface {
			current = reflect.Zero(t)
		}
		if current, f = j.Merge(current, edit); f == nil {
			answer = current.Interface()
		}
	}
	if answer = as(dl.answerType, answer); dl.kind == kindPipe {
		next = as(dl.pipedType(), answer)
	}
	if f != nil {
		return nil, nil, h.failed(newArgError(f, h.describe(), nounResult, 0))
	}
	return answer, next, nil
}

// convertResults converts the results of a Call, and blames a failure on the handler.
func (dl *delivery) convertResults(types []reflect.Type) (values []reflect.Value, err error) {
	h, results := dl.from, dl.results.All
	if h == nil { // middleware has swallowed the failure
		h = &handler{d: dl.d}
	} else if dl.want == fastcall.WantFirst && !h.isFunc && len(h.results) > 0 {
		results = []any{dl.results.First}
	}
	if p := protect(func() { values, err = h.convertResults(dl.ctx, results, types) }); p != nil {
		return nil, h.panicked(p)
	}
	return values, h.failed(err)
}

// convertResults converts the first of results to the types, on behalf of h. It
// leaves room for an error after them.
func (h *handler) convertResults(ctx context.Context, results []any, types []reflect.Type) ([]reflect.Value, error) {
	if len(results) < len(types) {
		return nil, newReason(ErrArity, "it returned %s, and %s needs %d", show.Count(len(results), "value"), shortTypes(types), len(types))
	}
	j := h.d.conv.Begin(ctx, h)
	j.Returned(results)
	values := make([]reflect.Value, len(types), len(types)+1)
	for i, t := range types {
		var f *convert.Fault
		if values[i], f = j.Value(results[i], t, convert.AsElement); f != nil {
			return nil, newArgError(f, h.describe(), nounResult, i)
		}
	}
	return values, nil
}
