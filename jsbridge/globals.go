package jsbridge

import (
	"errors"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch/internal/script"
)

func (e *engine) defineGlobals() error {
	host := e.vm.NewObject()
	errs := []error{
		e.vm.Set("host", host),
		e.defineStandardGlobals(),
		e.define(host, "call", e.call),
		e.define(host, "emit", e.emit),
		e.define(host, "post", e.post),
		e.define(host, "on", e.on),
	}
	errs = append(errs, script.DefineGlobals(e.host, e.toJS, func(name string, v goja.Value) error { return e.vm.Set(name, v) }))
	return errors.Join(errs...)
}

// define adds a method, under its own name in stack traces and not Go's.
func (e *engine) define(o *goja.Object, name string, method func(goja.FunctionCall) goja.Value) error {
	fn := e.vm.ToValue(method).ToObject(e.vm)
	return errors.Join(
		fn.DefineDataProperty("name", e.vm.ToValue(name), goja.FLAG_FALSE, goja.FLAG_TRUE, goja.FLAG_FALSE),
		o.Set(name, fn),
	)
}

func (e *engine) call(c goja.FunctionCall) goja.Value {
	var fewArgs [4]any
	results, err := e.host.Call(e.id(c), e.arguments(fewArgs[:0], c, 1))
	e.check(err)
	var fewResults [2]goja.Value
	values, err := script.AppendTuple(fewResults[:0], results, script.Results, e.toJS)
	e.check(err)
	switch len(values) {
	case 0:
		return goja.Undefined()
	case 1:
		return values[0]
	}
	items := make([]any, len(values))
	for i, v := range values {
		items[i] = v
	}
	return e.vm.NewArray(items...)
}

func (e *engine) emit(c goja.FunctionCall) goja.Value {
	var few [4]any
	e.check(e.host.Emit(e.id(c), e.arguments(few[:0], c, 1)))
	return goja.Undefined()
}

func (e *engine) post(c goja.FunctionCall) goja.Value {
	var few [4]any
	e.check(e.host.Post(e.arguments(few[:0], c, 0)))
	return goja.Undefined()
}

func (e *engine) id(c goja.FunctionCall) string {
	s, ok := c.Argument(0).(goja.String)
	if ok {
		if id, f := textToGo(s); f == nil {
			return id
		}
	}
	e.check(script.ErrNeedID)
	return ""
}

// arguments appends to tuple the arguments of c, from the given one on.
func (e *engine) arguments(tuple []any, c goja.FunctionCall, from int) []any {
	tuple, err := script.AppendTuple(tuple, c.Arguments[from:], script.Arguments, e.copier())
	e.check(err)
	return tuple
}

func (e *engine) on(c goja.FunctionCall) goja.Value {
	var remove func() bool
	var err error
	if fn, ok := goja.AssertFunction(c.Argument(0)); ok && len(c.Arguments) == 1 {
		remove, err = e.host.HandlePosts(e.function(fn), e.place())
	} else if fn, ok := goja.AssertFunction(c.Argument(1)); ok {
		remove, err = e.host.Handle(e.id(c), e.function(fn), e.place())
	} else {
		err = script.ErrNeedFunction
	}
	e.check(err)
	return e.vm.ToValue(func(goja.FunctionCall) goja.Value { return e.vm.ToValue(remove()) })
}

// format returns v for people to read: an Error as its name and message, and
// other objects as JSON where they have any.
func (e *engine) format(v goja.Value) string {
	o, ok := v.(*goja.Object)
	if !ok {
		return primitiveText(v)
	}
	if o.ClassName() == "Error" {
		return primitiveText(o.Get("name")) + ": " + primitiveText(o.Get("message"))
	}
	var text goja.Value
	e.vm.Try(func() { text = e.stringify(goja.FunctionCall{This: goja.Undefined(), Arguments: []goja.Value{o}}) })
	if !goja.IsString(text) || text.String() == "{}" && kindOf(o) != "Object" {
		return primitiveText(o)
	}
	return text.String()
}

// primitiveText returns v as text without calling its toString.
func primitiveText(v goja.Value) string {
	switch v := v.(type) {
	case nil:
		return "undefined"
	case *goja.Object:
		return "[object " + kindOf(v) + "]"
	}
	return v.String()
}
