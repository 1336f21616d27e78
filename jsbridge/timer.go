package jsbridge

import (
	"slices"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch/internal/script"
)

// timerSetter returns setTimeout or setInterval.
func (e *engine) timerSetter(name string, repeats bool) nativeFunc {
	return func(c goja.FunctionCall) goja.Value {
		fn := e.callbackOf(name, c)
		args := slices.Clone(c.Arguments[min(2, len(c.Arguments)):])
		id, err := e.host.SetTimer(script.Timer{Seconds: c.Argument(1).ToFloat() / 1000, Repeats: repeats, Run: func() error {
			return e.run(func() error { return e.goError(e.try(func() { e.apply(fn, args) })) })
		}})
		e.check(err)
		return e.vm.ToValue(id)
	}
}

// clearTimer ignores what is no timer, as it does everywhere.
func (e *engine) clearTimer(c goja.FunctionCall) goja.Value {
	if id := c.Argument(0); goja.IsNumber(id) || goja.IsString(id) {
		e.host.ClearTimer(id.ToInteger())
	}
	return goja.Undefined()
}

// queueMicrotask makes fn the job of a promise, so its failure is a rejection
// that nothing handles.
func (e *engine) queueMicrotask(c goja.FunctionCall) goja.Value {
	fn := e.callbackOf("queueMicrotask", c)
	job := e.vm.ToValue(func(goja.FunctionCall) goja.Value { return e.apply(fn, nil) })
	e.then(goja.FunctionCall{This: e.resolve(goja.FunctionCall{This: e.promiseClass}), Arguments: []goja.Value{job}})
	return goja.Undefined()
}

func (e *engine) callbackOf(name string, c goja.FunctionCall) goja.Value {
	if !isFunction(c.Argument(0)) {
		panic(e.vm.NewTypeError("%s needs a function as its first argument", name))
	}
	return c.Argument(0)
}
