package jsbridge

import (
	"errors"
	"strings"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/jsbridge/internal/repair"
)

// check throws err, unless it is nil.
func (e *engine) check(err error) {
	if err != nil {
		e.throw(err)
	}
}

// throw lets err ride on the exception, so that Go gets it back if the script does
// not catch it.
func (e *engine) throw(err error) {
	exception := e.construct(e.errorClass, e.vm.ToValue(e.host.Message(err)))
	e.seal(exception, err)
	if code := e.host.Code(err); code != nil {
		if v, f := e.toJS(code); f == nil {
			rethrow(exception.DefineDataProperty("code", v, goja.FLAG_TRUE, goja.FLAG_TRUE, goja.FLAG_TRUE))
		}
	}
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

// explain returns the text of a thrown value, and the Go errors behind it.
func (e *engine) explain(thrown goja.Value) (text string, cause error) {
	return e.explainCause(thrown, make(map[*goja.Object]bool))
}

// A getter can make up causes without end.
const maxCauses = 1000

func (e *engine) explainCause(thrown goja.Value, seen map[*goja.Object]bool) (text string, cause error) {
	o, ok := thrown.(*goja.Object)
	if !ok {
		return e.format(thrown), nil
	}
	if seen[o] || len(seen) == maxCauses {
		return "", nil
	}
	seen[o] = true
	if err, ok := unseal(o).(error); ok {
		return primitiveText(o.Get("message")), script.WithCode(err, e.codeOf(o))
	}
	text = e.format(o)
	var causes []error
	for _, inner := range e.causesOf(o) {
		innerText, err := e.explainCause(inner, seen)
		if causes = append(causes, err); !strings.Contains(text, innerText) {
			text += ": " + innerText
		}
	}
	if repair.IsLimit(o) {
		causes = append(causes, dispatch.ErrLimit)
	}
	return text, script.WithCode(errors.Join(causes...), e.codeOf(o))
}

// causesOf returns the cause of an error, and what an AggregateError holds.
func (e *engine) causesOf(o *goja.Object) (causes []goja.Value) {
	if cause := o.Get("cause"); cause != nil && !goja.IsUndefined(cause) && !goja.IsNull(cause) {
		causes = append(causes, cause)
	}
	if list, ok := o.Get("errors").(*goja.Object); ok && e.isError(o) && list.ClassName() == "Array" {
		for i := range min(lengthOf(list), maxCauses) {
			causes = append(causes, list.GetIdx(i))
		}
	}
	return causes
}

func (e *engine) codeOf(o *goja.Object) any {
	switch code := o.Get("code"); {
	case goja.IsNumber(code):
		return script.Number(code.ToFloat())
	case goja.IsString(code):
		return code.String()
	}
	return nil
}

// isError also knows an error that was made the ES5 way, from Error.prototype.
func (e *engine) isError(o *goja.Object) bool {
	if o.ClassName() == "Error" {
		return true
	}
	for range 100 { // a Proxy can make up prototypes without end
		if o = o.Prototype(); o == nil || o == e.errorPrototype {
			break
		}
	}
	return o == e.errorPrototype
}

// errorToGo returns an Error as a value for a parameter of type error.
func (e *engine) errorToGo(o *goja.Object) error {
	message := primitiveText(o.Get("message"))
	if err, ok := unseal(o).(error); ok && message == e.host.Message(err) {
		return err
	}
	_, cause := e.explain(o)
	return script.Errorf(cause, "%s", message)
}

// place returns where the script is. Its line is 0 if the script is not running.
func (e *engine) place() script.Place {
	file, line := e.source.placeOf(e.vm.CaptureCallStack(0, nil))
	return script.Place{File: file, Line: line}
}
