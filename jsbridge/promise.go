package jsbridge

import (
	"reflect"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch/internal/script"
)

var promiseType = reflect.TypeFor[*goja.Promise]()

// settle returns the results of a function that has made v of args. A promise
// stands for its value.
func (e *engine) settle(args []goja.Value, v goja.Value) ([]any, error) {
	if v == nil || v.ExportType() != promiseType {
		return e.results(args, v)
	}
	return e.awaited(args, v)
}

// awaited is settle for a promise.
func (e *engine) awaited(args []goja.Value, v goja.Value) ([]any, error) {
	p := v.Export().(*goja.Promise)
	var pending *script.Pending
	poll := func() ([]any, error) {
		switch p.State() {
		case goja.PromiseStateFulfilled:
			return e.results(args, p.Result())
		case goja.PromiseStateRejected:
			delete(e.unhandled, p)
			return nil, e.rejection(p)
		}
		if e.interrupted {
			pending.Hint = " (an earlier call was stopped, and a promise that it was working on never settles)"
		}
		return nil, pending
	}
	if p.State() != goja.PromiseStatePending {
		return poll()
	}

	pending = &script.Pending{Settled: make(chan struct{}), Resume: func() (results []any, err error) {
		err = e.run(func() (err error) {
			results, err = poll()
			return err
		})
		return results, err
	}}
	if thrown := e.try(func() { e.signal(v, pending) }); thrown != nil {
		return nil, e.goError(thrown)
	}
	return poll()
}

// signal closes pending.Settled when promise settles. If it is rejected, and
// nobody waits any more, that is a rejection which nothing has handled.
func (e *engine) signal(promise goja.Value, pending *script.Pending) {
	fulfilled := func(goja.FunctionCall) goja.Value {
		close(pending.Settled)
		return goja.Undefined()
	}
	rejected := func(c goja.FunctionCall) goja.Value {
		if pending.Abandoned.Load() {
			panic(c.Argument(0))
		}
		return fulfilled(c)
	}
	e.then(goja.FunctionCall{This: promise, Arguments: []goja.Value{e.vm.ToValue(fulfilled), e.vm.ToValue(rejected)}})
}

func (e *engine) rejection(p *goja.Promise) error {
	// To throw an Error is the one way to get at its stack.
	return e.goError(e.try(func() { panic(p.Result()) }))
}

func (e *engine) trackRejection(p *goja.Promise, op goja.PromiseRejectionOperation) {
	if op == goja.PromiseRejectionHandle {
		delete(e.unhandled, p)
		return
	}
	e.rejections++
	e.unhandled[p] = e.rejections
}

// unhandledRejection returns the first failure that nothing has caught, which
// would otherwise pass in silence.
func (e *engine) unhandledRejection() error {
	var first *goja.Promise
	for p, number := range e.unhandled {
		if first == nil || number < e.unhandled[first] {
			first = p
		}
	}
	if first == nil {
		return nil
	}
	return e.rejection(first)
}
