package dispatch

import (
	"context"
	"errors"
	"reflect"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/signature"
)

// A Func takes any arguments and returns any results. It stands for a function
// whose signature Go does not know, such as one in a script.
//
// A handler of this shape, with or without an [AnyID] after the context,
// receives the arguments unchanged, and each element that it returns is one result.
// As an argument, a Func becomes a func of whatever type the parameter has.
type Func func(ctx context.Context, args ...any) ([]any, error)

type funcWithID func(context.Context, AnyID, ...any) ([]any, error)

var funcType = reflect.TypeFor[Func]()

func init() {
	root := &signature.Root
	root.ID, root.Func, root.FuncWithID = reflect.TypeFor[AnyID](), funcType, reflect.TypeFor[funcWithID]()
	root.WrapID = func(id any) any { return AnyID{id} }
	root.CallWithID = func(ctx context.Context, code fastcall.Code, id any, args []any) ([]any, error) {
		return fastcall.As[funcWithID](code)(ctx, AnyID{id}, args...)
	}
}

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
type callbacks struct {
	owner  *handler
	ctx    context.Context
	window binding.Window
}

func (c *callbacks) MakeFunc(t reflect.Type, fn convert.Func) reflect.Value {
	facade := signature.Of(t)
	return reflect.MakeFunc(t, func(in []reflect.Value) (out []reflect.Value) {
		ctx, args := facade.Unpack(make([]any, 0, len(in)), in, c.window.Context(c.ctx))
		var err error
		p := protect(func() { out, err = c.call(ctx, fn, args, facade) })
		if p != nil {
			err = errors.Unwrap(c.owner.panicked(p))
		}
		if err == nil {
			return out
		}
		if !facade.ReturnsError() && !c.window.Gather(err) && p == nil {
			c.owner.d.Logger().Error("dispatch: a callback failed and has no way to return the error", "error", c.owner.blame(err))
		}
		return facade.Failure(err)
	})
}

func (c *callbacks) call(ctx context.Context, fn Func, args []any, facade *signature.Signature) ([]reflect.Value, error) {
	values, err := fn(seam.WithKind(ctx, seam.KindOf(ctx), facade.Wanted()...), args...)
	if err == nil && len(facade.Results) < 2 && facade.ReturnsError() {
		err = convert.FailureIn(values) // as Lua's nil, "oops"
	}
	if err != nil {
		return nil, err
	}
	if len(values) == 1 && len(facade.Results) > 1 {
		// A JavaScript function has no other way to return several values.
		if list, ok := values[0].([]any); ok {
			values = list
		}
	}
	out, err := c.owner.convertResults(ctx, values, facade.Results)
	if arg, ok := err.(*ArgError); ok {
		err = arg.bare()
	}
	if err != nil {
		return nil, reason.New(err, "its callback %s: %v", show.Clip(show.Type(facade.Type), 60), err)
	}
	return facade.Success(out), nil
}

// begin and end bracket the handler's call. c may be nil.

func (c *callbacks) begin() {
	if c != nil {
		c.window.Open()
	}
}

func (c *callbacks) end() (failures []error) {
	if c != nil {
		for _, failure := range c.window.Shut() {
			failures = append(failures, c.owner.blame(failure))
		}
	}
	return failures
}
