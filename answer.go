package dispatch

import (
	"context"
	"reflect"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/signature"
)

// CallAs is [Dispatcher.Call] that converts the first result to T and drops
// the rest. A missing or unconvertible result is a [*HandlerError], because the
// handler has run, around [ErrArity] or an [*ArgError].
func CallAs[T any](ctx context.Context, d *Dispatcher, id any, args ...any) (T, error) {
	var zero T
	dl := delivery{d: d, ctx: ctx, kind: kindCall}
	dl.reply.As = reflect.TypeFor[T]()
	if err := dl.dispatch(id, args); err != nil {
		return zero, err
	}
	if result, ok := dl.reply.First.(T); ok {
		return result, nil
	}
	values, err := dl.convertResults([]reflect.Type{dl.reply.As})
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
	if t.Kind() != reflect.Func || !signature.Of(t).ReturnsError() {
		return bound, reason.New(ErrBadHandler, "%sBind needs a func type that ends in error, not %s", target.prefix(), show.ShortType(t))
	}
	if funcType.ConvertibleTo(t) {
		call := func(ctx context.Context, args ...any) ([]any, error) {
			return d.Call(orBackground(ctx), target.Value(), args...)
		}
		return reflect.ValueOf(call).Convert(t).Interface().(F), nil
	}
	facade, id := signature.Of(t), target.Value()
	return reflect.MakeFunc(t, func(in []reflect.Value) []reflect.Value {
		var room [6]any
		ctx, args := facade.Unpack(room[:0], in, context.Background())
		var dl delivery
		dl.d, dl.ctx, dl.kind, dl.reply.For = d, ctx, kindCall, facade
		if err := dl.dispatch(id, args); err != nil {
			return facade.Failure(err)
		}
		values, err := dl.convertResults(facade.Results)
		if err != nil {
			return facade.Failure(err)
		}
		return facade.Success(values)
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
	dl := delivery{d: d, ctx: ctx, kind: kindPipe}
	dl.reply.As = reflect.TypeFor[T]()
	err := dl.dispatch(id, append(append(room[:0], v), args...))
	if dl.from != nil {
		v, _ = dl.answer.(T)
	}
	return v, err
}

// First runs the handlers of id in turn until one gives an answer, and returns
// that. ok is false if none did. Answers, the choice of handlers and failures are
// as for [Pipe], so there may be an error from one handler beside the answer of
// a later one.
func First[T any](ctx context.Context, d *Dispatcher, id any, args ...any) (v T, ok bool, err error) {
	dl := delivery{d: d, ctx: ctx, kind: kindFirst}
	dl.reply.As = reflect.TypeFor[T]()
	err = dl.dispatch(id, args)
	v, _ = dl.answer.(T)
	return v, dl.from != nil, err
}

// takeAnswer keeps the answer of h, if it gave one. Under Pipe it goes into args.
func (dl *delivery) takeAnswer(h *handler, args []any) {
	answer := dl.reply.First
	if v := reflect.ValueOf(answer); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		return
	}
	next := answer
	_, isEdit := answer.(*convert.Edit)
	if isEdit || !signature.Holds(dl.reply.As, answer) || dl.kind == kindPipe && dl.declared != nil && !signature.Holds(dl.pipedType(), answer) {
		var f *convert.Fault
		if p := protect(func() { answer, next, f = dl.convertAnswer(h, args) }); p != nil {
			dl.record(h.panicked(p))
			return
		} else if f != nil {
			dl.record(h.blame(newArgError(f, h.describe(), nounResult, 0)))
			return
		}
	}
	dl.answer, dl.from = answer, h
	if dl.kind == kindFirst {
		dl.stopped = true
	} else if len(args) > 0 { // middleware may have taken the value away
		args[0], dl.retyped = next, fastcall.TypeOf(next) != dl.types[0]
	}
}

// pipedType returns the type in which Pipe's value goes to the handlers.
func (dl *delivery) pipedType() reflect.Type {
	if dl.declared != nil && dl.declared.Takes(1) == 1 {
		return dl.declared.Param(0)
	}
	return dl.reply.As
}

// convertAnswer returns the answer for the caller, and for Pipe's next handler.
func (dl *delivery) convertAnswer(h *handler, args []any) (answer, next any, f *convert.Fault) {
	j := dl.d.conv.Begin(dl.ctx, h)
	j.Returned(dl.reply.All)
	as := func(t reflect.Type, v any) any {
		if f == nil && !signature.Holds(t, v) {
			v, f = binding.Value(&j, v, t, convert.AsElement)
		}
		return v
	}
	answer = dl.reply.First
	edit, isEdit := answer.(*convert.Edit)
	if isEdit && len(args) > 0 {
		answer, f = binding.Merge(&j, args[0], dl.pipedType(), edit)
	}
	if answer = as(dl.reply.As, answer); dl.kind == kindPipe {
		next = as(dl.pipedType(), answer)
	}
	if x, isObject := convert.ExposedOf(answer); isObject && isEdit && dl.reply.As == reflect.TypeFor[any]() {
		answer = x.Impl // which only the caller may see
	}
	return answer, next, f
}

// convertResults converts the results of a Call, and blames a failure on the handler.
func (dl *delivery) convertResults(types []reflect.Type) (values []reflect.Value, err error) {
	h, results := dl.from, dl.reply.All
	if h == nil { // middleware has swallowed the failure
		h = &handler{d: dl.d}
	} else if dl.reply.Want == fastcall.WantFirst && !h.IsFunc && len(h.Results) > 0 {
		results = []any{dl.reply.First}
	}
	if p := protect(func() { values, err = h.convertResults(dl.ctx, results, types) }); p != nil {
		return nil, h.panicked(p)
	}
	return values, h.failed(err)
}

// convertResults is [binding.Results] on behalf of h.
func (h *handler) convertResults(ctx context.Context, results []any, types []reflect.Type) ([]reflect.Value, error) {
	if len(results) < len(types) {
		return nil, reason.New(ErrArity, "it returned %s, and %s needs %d", show.Count(len(results), "value"), show.ShortTypes(types), len(types))
	}
	j := h.d.conv.Begin(ctx, h)
	values, refusal := binding.Results(&j, results, types)
	if refusal != nil {
		return nil, newRefusal(refusal, h, nounResult)
	}
	return values, nil
}
