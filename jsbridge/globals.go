package jsbridge

import (
	"errors"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

func (e *engine) defineGlobals() error {
	host, global := e.vm.NewObject(), e.vm.GlobalObject()
	return errors.Join(
		e.vm.Set("host", host),
		e.define(host, "call", e.sender(script.Call)),
		e.define(host, "emit", e.sender(script.Emit)),
		e.define(host, "post", e.post),
		e.define(host, "pipe", e.sender(script.Pipe)),
		e.define(host, "first", e.sender(script.First)),
		e.define(host, "on", e.on),
		e.define(host, "stop", e.stop),
		e.define(global, "setTimeout", e.timerSetter("setTimeout", false)),
		e.define(global, "setInterval", e.timerSetter("setInterval", true)),
		e.define(global, "clearTimeout", e.clearTimer),
		e.define(global, "clearInterval", e.clearTimer),
		e.define(global, "queueMicrotask", e.queueMicrotask),
		e.defineStandardGlobals(),
		script.DefineGlobals(e.host, e.toJS, func(name string, v goja.Value) error {
			if e.vm.Set(name, v) != nil {
				return script.Errorf(dispatch.ErrValue, "JavaScript does not let that name be set")
			}
			return nil
		}),
	)
}

// define adds a method.
func (e *engine) define(o *goja.Object, name string, method nativeFunc) error {
	return o.DefineDataProperty(name, e.newFunction(name, method), goja.FLAG_TRUE, goja.FLAG_TRUE, goja.FLAG_TRUE)
}

// newFunction returns a function that has its own name in stack traces, and not
// Go's.
func (e *engine) newFunction(name string, body nativeFunc) *goja.Object {
	fn := e.vm.ToValue(body).ToObject(e.vm)
	rethrow(fn.DefineDataProperty("name", e.vm.ToValue(name), goja.FLAG_FALSE, goja.FLAG_TRUE, goja.FLAG_FALSE))
	return fn
}

// sender returns a function of host whose first argument is an id.
func (e *engine) sender(verb script.Verb) nativeFunc {
	return func(c goja.FunctionCall) goja.Value {
		id := e.id(c)
		return e.send(script.Target{Verb: verb, ID: id}, c.Arguments[1:])
	}
}

func (e *engine) post(c goja.FunctionCall) goja.Value {
	return e.send(script.Target{Verb: script.Post}, c.Arguments)
}

// send passes args to Go. Several results are an array.
func (e *engine) send(to script.Target, args []goja.Value) goja.Value {
	var few [4]any
	w, tuple := e.host.Walk(to), few[:0]
	for i, v := range args {
		plain, f := e.toGo(&w, v)
		if f != nil {
			e.throw(f.At(script.Arguments, i))
		}
		tuple = append(tuple, plain)
	}
	results, err := w.Send(tuple)
	e.check(err)
	switch len(results) {
	case 0:
		return goja.Undefined()
	case 1:
		return e.resultToJS(0, results[0])
	}
	items := make([]any, len(results))
	for i, plain := range results {
		items[i] = e.resultToJS(i, plain)
	}
	return e.vm.NewArray(items...)
}

func (e *engine) resultToJS(i int, plain any) goja.Value {
	v, f := e.toJS(plain)
	if f != nil {
		e.throw(f.At(script.Results, i))
	}
	return v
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

func (e *engine) on(c goja.FunctionCall) goja.Value {
	var remove func() bool
	var err error
	switch {
	case isFunction(c.Argument(1)):
		remove, err = e.host.Handle(e.id(c), e.handler(c.Argument(1), c.Argument(2)))
	case isFunction(c.Argument(0)):
		remove, err = e.host.HandlePosts(e.handler(c.Argument(0), c.Argument(1)))
	default:
		err = script.ErrNeedFunction
	}
	e.check(err)
	return e.vm.ToValue(func(goja.FunctionCall) goja.Value { return e.vm.ToValue(remove()) })
}

func (e *engine) handler(fn, options goja.Value) script.Handler {
	plain, f := e.toGo(new(script.Walk), options)
	e.check(script.BadOptions(f))
	return script.Handler{Function: e.function(fn), Place: e.place(), Options: plain}
}

func (e *engine) stop(goja.FunctionCall) goja.Value {
	e.check(e.host.Stop())
	return goja.Undefined()
}

// format returns v for people to read: an Error as its name and message, and
// other objects as JSON where they have any.
func (e *engine) format(v goja.Value) string {
	o, ok := v.(*goja.Object)
	if !ok {
		return primitiveText(v)
	}
	if e.isError(o) {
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
