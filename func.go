package dispatch

import (
	"context"
	"errors"
	"reflect"
	"sync"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// A Func takes any arguments and returns any results. It stands for a function
// whose signature Go does not know, such as one in a script.
//
// A handler of this shape, with or without an [AnyID] after the context,
// receives the arguments unchanged, and each element that it returns is one result.
// As an argument, a Func becomes a func of whatever type the parameter has.
type Func func(ctx context.Context, args ...any) ([]any, error)

var funcType = reflect.TypeFor[Func]()

// IsCall reports, inside a handler of [Func]'s shape, whether the dispatch waits
// for the handler's results: whether it is a Call, a [Pipe] or a [First].
func IsCall(ctx context.Context) bool { return ctx != nil && seam.KindOf(ctx) != seam.Emit }

// NewFuncMaker makes h the owner of a conversion that meets a Func.
func (h *handler) NewFuncMaker(ctx context.Context) convert.FuncMaker {
	return &callbacks{owner: h, ctx: ctx}
}

// callbacksOf returns nil if j has met no Func.
func callbacksOf(j *convert.Job) *callbacks {
	c, _ := j.FuncMaker().(*callbacks)
	return c
}

// callbacks is what the funcs made for one handler's call have in common.
// Most of them have no way to return a failure, so it gathers those.
type callbacks struct {
	owner *handler
	ctx   context.Context

	mu       sync.Mutex
	running  bool // the handler is
	failures []error
	omitted  int
}

// A callback may fail for each of a million elements.
const maxCallbackFailures = 8

func (c *callbacks) MakeFunc(t reflect.Type, fn convert.Func) reflect.Value {
	facade := facadeOf(t)
	return reflect.MakeFunc(t, func(in []reflect.Value) (out []reflect.Value) {
		ctx, in := facade.splitContext(in, c.context())
		args := facade.appendArguments(make([]any, 0, len(in)), in)
		var err error
		if p := protect(func() { out, err = c.call(ctx, fn, args, facade) }); p != nil {
			c.owner.panicked(p)
			if !facade.returnsError {
				c.gather(p)
			}
			return facade.failure(p)
		}
		if err == nil {
			return out
		}
		if !facade.returnsError && !c.gather(err) {
			c.owner.d.Logger().Error("dispatch: a callback failed and has no way to return the error", "error", c.owner.blame(err))
		}
		return facade.failure(err)
	})
}

func (c *callbacks) call(ctx context.Context, fn Func, args []any, facade *facade) ([]reflect.Value, error) {
	values, err := fn(seam.WithKind(ctx, seam.KindOf(ctx), facade.wanted()...), args...)
	if err == nil && facade.returnsError && len(facade.results) < 2 {
		err = convert.FailureIn(values) // as Lua's nil, "oops"
	}
	if err != nil {
		return nil, err
	}
	if len(values) == 1 && len(facade.results) > 1 {
		// A JavaScript function has no other way to return several values.
		if list, ok := values[0].([]any); ok {
			values = list
		}
	}
	out, err := c.owner.convertResults(ctx, values, facade.results)
	if err != nil {
		text := err.Error()
		if arg, ok := err.(*ArgError); ok {
			text = arg.detail()
		}
		return nil, &reason{kind: err, text: "its callback " + show.Clip(show.Type(facade.typ), 60) + ": " + text}
	}
	return facade.success(out), nil
}

// context returns the context for a func that takes none. One that is kept
// beyond its handler must not fail because that dispatch is over.
func (c *callbacks) context() context.Context {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.running {
		return c.ctx
	}
	return context.WithoutCancel(c.ctx)
}

// gather adds err to the handler's result, if there is still time for that.
func (c *callbacks) gather(err error) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case !c.running:
	case len(c.failures) < maxCallbackFailures:
		c.failures = append(c.failures, err)
	default:
		c.omitted++
	}
	return c.running
}

// begin and end bracket the handler's call. c may be nil.

func (c *callbacks) begin() {
	if c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.running = true
	}
}

func (c *callbacks) end() []error {
	if c == nil {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	failures := c.failures
	if c.omitted > 0 {
		failures = append(failures, errors.New("its callbacks had "+show.Count(c.omitted, "more failure")))
	}
	for i, failure := range failures {
		failures[i] = c.owner.blame(failure)
	}
	c.running, c.failures = false, nil
	return failures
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
		results:      s.results,
		returnsError: s.fails && errorType.AssignableTo(t.Out(len(s.results))),
	}
}

// wanted returns the types of all results.
func (f *facade) wanted() []reflect.Type {
	if len(f.results) == 0 && f.returnsError {
		return []reflect.Type{errorType}
	}
	return f.results
}

// splitContext returns the func's context, or else fallback, and its other arguments.
func (f *facade) splitContext(in []reflect.Value, fallback context.Context) (context.Context, []reflect.Value) {
	switch {
	case !f.takesContext:
		return fallback, in
	case in[0].IsNil():
		return fallback, in[1:]
	}
	return in[0].Interface().(context.Context), in[1:]
}

// appendArguments appends in, with a variadic argument spread.
func (f *facade) appendArguments(args []any, in []reflect.Value) []any {
	for i, v := range in {
		if i < len(in)-1 || !f.typ.IsVariadic() {
			args = append(args, v.Interface())
			continue
		}
		for i := range v.Len() {
			args = append(args, v.Index(i).Interface())
		}
	}
	return args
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
