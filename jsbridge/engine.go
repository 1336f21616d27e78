package jsbridge

import (
	"context"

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
}

// builtins are taken before the script has had a chance to replace them.
type builtins struct {
	dateClass, errorClass, bytesClass goja.Value
	arrayFrom, stringify              func(goja.FunctionCall) goja.Value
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
	method := func(object, name string) func(goja.FunctionCall) goja.Value {
		return vm.Get(object).ToObject(vm).Get(name).Export().(func(goja.FunctionCall) goja.Value)
	}
	e := &engine{host: h, vm: vm, source: source, unhandled: make(map[*goja.Promise]int), builtins: builtins{
		dateClass:  vm.Get("Date"),
		errorClass: vm.Get("Error"),
		bytesClass: vm.Get("Uint8Array"),
		arrayFrom:  method("Array", "from"),
		stringify:  method("JSON", "stringify"),
	}}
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
		}
		e.vm.ClearInterrupt()
		if e.ctx = outer; outer == nil {
			clear(e.unhandled)
		} else if outer.Err() != nil {
			e.vm.Interrupt(nil)
		}
	}()
	if err := f(); err != nil || outer != nil {
		return err
	}
	return e.unhandledRejection()
}

// try runs Go code that may run script code, as any read of a property may.
// Unlike Runtime.Try, it also catches an interrupt and a stack overflow.
func (e *engine) try(f func()) error {
	call, _ := goja.AssertFunction(e.vm.ToValue(func(goja.FunctionCall) goja.Value {
		f()
		return nil
	}))
	_, err := call(nil)
	return err
}

// function returns fn for the host to call.
func (e *engine) function(fn goja.Callable) script.Function {
	return func(args []any) (results []any, err error) {
		values, err := script.AppendTuple(nil, args, script.Arguments, e.toJS)
		if err != nil {
			return nil, err
		}
		err = e.run(func() error {
			v, err := fn(goja.Undefined(), values...)
			if err != nil {
				return e.goError(err)
			}
			results, err = e.results(v)
			return err
		})
		return results, err
	}
}

// results returns what a function's value v means for Go.
func (e *engine) results(v goja.Value) (results []any, err error) {
	if v, err = e.settle(v); err != nil || v == nil || goja.IsUndefined(v) {
		return nil, err
	}
	copyOut := func() { results, err = script.AppendTuple(nil, []goja.Value{v}, script.Results, e.copier()) }
	if _, isObject := v.(*goja.Object); !isObject {
		copyOut()
	} else if thrown := e.try(copyOut); thrown != nil {
		return nil, e.goError(thrown)
	}
	return results, err
}
