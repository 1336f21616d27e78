package dispatch

import (
	"context"
	"errors"
	"reflect"
	"sync"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/show"
)

// A Func takes any tuple and returns any tuple. It is the seam for bridges.
//
// A handler of this shape, with or without an [AnyID] after the context,
// receives the arguments unchanged, and its results are spread. As an argument,
// a Func becomes a func of whatever type the parameter has.
type Func func(ctx context.Context, args ...any) ([]any, error)

var funcType = reflect.TypeFor[Func]()

// A callbackOwner is the handler for whose call a Func becomes another func.
type callbackOwner struct {
	d   *Dispatcher
	who *HandlerInfo
}

func (o *callbackOwner) NewFuncMaker(ctx context.Context) convert.FuncMaker {
	return &callbacks{d: o.d, ctx: ctx, who: *o.who}
}

// callbacks is what the funcs made for one handler's call have in common.
// Most of them have no way to return a failure, so it gathers those.
type callbacks struct {
	d   *Dispatcher
	ctx context.Context
	who HandlerInfo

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
		ctx, args := facade.unpack(in, c.context())
		var err error
		if p := protect(func() { out, err = c.call(ctx, fn, args, facade) }); p != nil {
			c.d.logPanic(p, &HandlerError{c.who, p})
			if !facade.returnsError {
				c.gather(p)
			}
			return facade.failure(p)
		}
		if err == nil {
			return out
		}
		if !facade.returnsError && !c.gather(err) {
			c.d.Logger().Error("dispatch: a callback failed and has no way to return the error", "error", &HandlerError{c.who, err})
		}
		return facade.failure(err)
	})
}

func (c *callbacks) call(ctx context.Context, fn Func, args []any, facade *facade) ([]reflect.Value, error) {
	values, err := fn(ctx, args...)
	if err != nil {
		return nil, err
	}
	if len(values) == 1 && len(facade.results) > 1 {
		// A JavaScript function has no other way to return several values.
		if list, ok := values[0].([]any); ok {
			values = list
		}
	}
	out, err := c.d.convertResults(ctx, &c.who, values, facade.results)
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
	c.running, c.failures = false, nil
	return failures
}
