package jsbridge

import (
	"reflect"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch/internal/script"
)

var promiseType = reflect.TypeFor[*goja.Promise]()

// settle returns the value of v if it is a promise, and otherwise v. The
// runtime works off its jobs whenever its stack empties, and there are no
// timers, so to wait for a promise that is still pending would be futile.
func (e *engine) settle(v goja.Value) (goja.Value, error) {
	if v == nil || v.ExportType() != promiseType {
		return v, nil
	}
	switch p := v.Export().(*goja.Promise); p.State() {
	case goja.PromiseStateFulfilled:
		return p.Result(), nil
	case goja.PromiseStateRejected:
		delete(e.unhandled, p)
		return nil, e.rejection(p)
	}
	why := "nothing is left to settle it"
	if e.place().Line > 0 {
		why = "an await cannot resume until the script has returned from its call to Go"
	}
	return nil, &script.Error{File: e.host.Name(), Message: "the function's promise is still pending: " + why}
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
