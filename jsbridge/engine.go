package jsbridge

import (
	"context"
	"slices"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/jsbridge/internal/repair"
)

// An engine is the runtime of one script.
type engine struct {
	host   *script.Host
	vm     *goja.Runtime
	source *source
	builtins
	ctx context.Context // of the running call; nil between calls
	// unhandled has the rejected promises that nothing has caught so far, each
	// with the number of its rejection.
	unhandled  map[*goja.Promise]int
	rejections int
	// interrupted says that a call was stopped, and so took the queued jobs with it.
	interrupted bool

	values  script.Values[goja.Value]
	attempt goja.Callable // runs task, for try
	task    func()
	// hasGoValues spares a script that has met no Object or func the look for one.
	hasGoValues bool
	serializing serializing
}

// A nativeFunc throws by panicking. Unlike a goja.Callable, it never runs the
// jobs of promises.
type nativeFunc = func(goja.FunctionCall) goja.Value

// builtins are taken before the script has had a chance to replace them.
type builtins struct {
	dateClass, errorClass, bytesClass, promiseClass   goja.Value
	errorPrototype                                    *goja.Object
	arrayFrom, stringify, callFunction, resolve, then nativeFunc
}

func compile(name, src string) (func(*script.Host) error, error) {
	source, err := compileSource(name, src)
	if err != nil {
		return nil, err
	}
	return func(h *script.Host) error {
		e, err := newEngine(h, source)
		if err != nil {
			return err
		}
		return e.run(func() error {
			_, err := e.vm.RunProgram(source.program)
			return e.goError(err)
		})
	}, nil
}

func newEngine(h *script.Host, source *source) (*engine, error) {
	vm := repair.NewRuntime()
	get := func(path ...string) *goja.Object {
		o := vm.GlobalObject()
		for _, name := range path {
			o = o.Get(name).ToObject(vm)
		}
		return o
	}
	native := func(path ...string) nativeFunc { return get(path...).Export().(nativeFunc) }
	e := &engine{host: h, vm: vm, source: source, unhandled: make(map[*goja.Promise]int), builtins: builtins{
		dateClass:      get("Date"),
		errorClass:     get("Error"),
		bytesClass:     get("Uint8Array"),
		promiseClass:   get("Promise"),
		errorPrototype: get("Error", "prototype"),
		arrayFrom:      native("Array", "from"),
		stringify:      native("JSON", "stringify"),
		callFunction:   native("Function", "prototype", "call"),
		resolve:        native("Promise", "resolve"),
		then:           native("Promise", "prototype", "then"),
	}}
	e.values = script.Values[goja.Value]{Host: h, FromGo: e.toJS, ToGo: e.toGo}
	e.attempt, _ = goja.AssertFunction(vm.ToValue(func(goja.FunctionCall) goja.Value {
		e.task()
		return nil
	}))
	vm.SetPromiseRejectionTracker(e.trackRejection)
	return e, e.defineGlobals()
}

// run runs f as one call into the script, and interrupts it when the call's
// context ends.
func (e *engine) run(f func() error) error {
	outer := e.ctx
	e.ctx = e.host.Context()
	landed := make(chan struct{})
	stop := context.AfterFunc(e.ctx, func() {
		e.vm.Interrupt(nil)
		close(landed)
	})
	defer func() {
		// An interrupt that is left over would fail the next call. But the
		// runtime has only one, and it may be the outer call's as well.
		if !stop() {
			<-landed
			e.interrupted = true
		}
		e.vm.ClearInterrupt()
		if e.ctx = outer; outer == nil {
			clear(e.unhandled)
		} else if outer.Err() != nil {
			e.vm.Interrupt(nil)
		}
	}()
	err := f()
	pending, waits := err.(*script.Pending)
	if outer != nil || err != nil && !waits {
		return err
	}
	if lost := e.unhandledRejection(); lost != nil {
		if waits {
			pending.Abandoned.Store(true)
		}
		return lost
	}
	return err
}

// try runs Go code that may run script code, as any read of a property may.
// Unlike Runtime.Try, it also catches an interrupt and a stack overflow. If no
// script code is running, it then runs the jobs of promises.
func (e *engine) try(f func()) error {
	e.task = f
	_, err := e.attempt(nil)
	e.task = nil
	return err
}

// apply calls fn within a try.
func (e *engine) apply(fn goja.Value, args []goja.Value) goja.Value {
	return e.callFunction(goja.FunctionCall{This: fn, Arguments: slices.Concat([]goja.Value{goja.Undefined()}, args)})
}

func isObject(v goja.Value) bool {
	_, ok := v.(*goja.Object)
	return ok
}

func isFunction(v goja.Value) bool {
	_, ok := goja.AssertFunction(v)
	return ok
}

// function returns fn for the host to call.
func (e *engine) function(fn goja.Value) script.Function {
	return func(args []any) (results []any, err error) {
		err = e.run(func() (err error) {
			results, err = e.call(fn, args)
			return err
		})
		return results, err
	}
}

func (e *engine) call(fn goja.Value, args []any) ([]any, error) {
	var made struct { // in one allocation
		args    []goja.Value
		refusal error
		result  goja.Value
	}
	if thrown := e.try(func() {
		if made.args, made.refusal = e.values.Arguments(args); made.refusal == nil {
			defer e.host.Returned()
			made.result = e.apply(fn, made.args)
		}
	}); thrown != nil {
		return nil, e.goError(thrown)
	}
	if made.refusal != nil {
		return nil, made.refusal
	}
	return e.settle(made.args, made.result)
}

// results returns what it means for Go that a function has made v of args.
func (e *engine) results(args []goja.Value, v goja.Value) ([]any, error) {
	var returned []goja.Value
	if v != nil && !goja.IsUndefined(v) {
		returned = []goja.Value{v}
	}
	if !isObject(v) && !slices.ContainsFunc(args, isObject) { // so no getter can run
		return e.values.Results(args, returned, nil)
	}
	var results []any
	var err error
	if thrown := e.try(func() { results, err = e.values.Results(args, returned, e.failureIn(v)) }); thrown != nil {
		return nil, e.goError(thrown)
	}
	return results, err
}

// failureIn returns the error of a callback that has returned an Error, as a Go
// func would.
func (e *engine) failureIn(result goja.Value) error {
	if o, ok := result.(*goja.Object); ok && o.ClassName() == "Error" && e.host.InCallback() {
		return e.errorToGo(o)
	}
	return nil
}
