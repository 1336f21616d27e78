package jsbridge

import (
	"reflect"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// A sealed value rides on the object that stands for it, so that Go gets it back.
// Having no exported field or method, it gives the script no reflective way into
// the value, as goja's own wrappers would.
type sealed struct{ value any }

var (
	sealedType = reflect.TypeFor[sealed]()
	sealedKey  = goja.NewSymbol("Go value")
)

func (e *engine) seal(o *goja.Object, value any) {
	rethrow(o.DefineDataPropertySymbol(sealedKey, e.vm.ToValue(sealed{value}), goja.FLAG_FALSE, goja.FLAG_FALSE, goja.FLAG_FALSE))
}

// unseal returns the Go value that o stands for, or nil.
func unseal(o *goja.Object) any {
	if o.ExportType() == proxyType { // its traps must not hear of the key
		return nil
	}
	if v := o.GetSymbol(sealedKey); v != nil && v.ExportType() == sealedType {
		return v.Export().(sealed).value
	}
	return nil
}

func (e *engine) objectToJS(object dispatch.Object) goja.Value {
	o := e.vm.NewObject()
	for _, method := range script.MethodsOf(object) {
		rethrow(o.DefineDataProperty(method.Name, e.funcToJS(method), goja.FLAG_TRUE, goja.FLAG_TRUE, goja.FLAG_TRUE))
	}
	e.seal(o, object)
	e.hasGoValues = true
	return o
}

func (e *engine) funcToJS(f *script.GoFunc) goja.Value {
	fn := e.newFunction(f.Name, func(c goja.FunctionCall) goja.Value {
		return e.send(script.Target{Verb: script.Apply, Func: f}, c.Arguments)
	})
	e.seal(fn, f)
	e.hasGoValues = true
	return fn
}
