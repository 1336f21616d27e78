package jsbridge

import (
	"reflect"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch/internal/script"
)

// A sealed error rides on an exception, so that Go gets it back if the script
// does not catch it. Having no exported field or method, it gives the script no
// reflective way into the error's values, as goja's own GoError would.
type sealed struct{ err error }

var (
	sealedType = reflect.TypeFor[sealed]()
	sealedKey  = goja.NewSymbol("Go error")
)

// check throws err, unless it is nil.
func (e *engine) check(err error) {
	if err == nil {
		return
	}
	exception := e.construct(e.errorClass, e.vm.ToValue(err.Error()))
	rethrow(exception.DefineDataPropertySymbol(sealedKey, e.vm.ToValue(sealed{err}), goja.FLAG_FALSE, goja.FLAG_FALSE, goja.FLAG_FALSE))
	panic(exception)
}

// rethrow throws what goja has caught and returned, if anything.
func rethrow(exception error) {
	if exception != nil {
		panic(exception)
	}
}

func (e *engine) construct(class, arg goja.Value) *goja.Object {
	o, err := e.vm.New(class, arg)
	rethrow(err)
	return o
}

// goError translates an error of the runtime, which must not get out: its Error
// method would run script code, on any goroutine and with no timeout.
func (e *engine) goError(err error) error {
	failure := new(script.Error)
	var stack []goja.StackFrame
	switch err := err.(type) {
	case *goja.InterruptedError:
		stack, failure.Message = err.Stack(), "interrupted"
	case *goja.StackOverflowError:
		stack, failure.Cause = err.Stack(), script.ErrStackOverflow
		failure.Message = failure.Cause.Error()
	case *goja.Exception:
		stack = err.Stack()
		if e.try(func() { failure.Message, failure.Cause = e.explain(err.Value()) }) != nil {
			failure.Message = "an exception that cannot be printed"
		}
	default:
		return err
	}
	e.source.locate(failure, stack)
	return failure
}

// explain returns the text of a thrown value, and the Go error behind it.
func (e *engine) explain(thrown goja.Value) (text string, cause error) {
	if o, ok := thrown.(*goja.Object); ok {
		if v := o.GetSymbol(sealedKey); v != nil && v.ExportType() == sealedType {
			return primitiveText(o.Get("message")), v.Export().(sealed).err
		}
	}
	return e.format(thrown), nil
}

// place returns where the script is. Its line is 0 if the script is not running.
func (e *engine) place() script.Place {
	file, line := e.source.placeOf(e.vm.CaptureCallStack(0, nil))
	return script.Place{File: file, Line: line}
}
