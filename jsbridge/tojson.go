package jsbridge

import (
	"slices"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// serializing is the state of the copy of objects that have a toJSON.
type serializing struct {
	open []*goja.Object // those whose copy has begun and not ended
	// inContent is set within the content of such an object. A refusal there is
	// the outer object's, which then speaks through its toJSON for all of it.
	inContent bool
}

// toJSONOf returns the toJSON method of o, or nil.
func (e *engine) toJSONOf(o *goja.Object) (method goja.Value) {
	if o.ExportType() != proxyType {
		method = o.Get("toJSON")
	} else if classOf(o) == "Object" {
		// A Proxy may throw for a name that it does not know.
		e.vm.Try(func() { method = o.Get("toJSON") })
	}
	if method == nil || !isFunction(method) {
		return nil
	}
	return method
}

// serializableToGo copies the content of o, as for any other object. What toJSON
// gives takes its place if that is empty or cannot be copied, and is otherwise
// the second choice of a type that refuses the content.
func (e *engine) serializableToGo(w *script.Walk, o *goja.Object, toJSON goja.Value) (any, *script.Fault) {
	outer := e.serializing
	if slices.Contains(outer.open, o) {
		return nil, script.Refuse(dispatch.ErrLimit, "the data is cyclic")
	}
	defer func() { e.serializing = outer }()
	e.serializing = serializing{open: append(outer.open, o), inContent: true}
	content, f := e.contentToGo(w, o)
	if f != nil && outer.inContent && classOf(o) == "Object" && len(o.Keys()) > 0 {
		return nil, f
	}

	e.serializing.inContent = false
	serialize := func() (any, *script.Fault) {
		v := e.callFunction(goja.FunctionCall{This: toJSON, Arguments: []goja.Value{o, e.vm.ToValue("")}})
		if v == goja.Value(o) {
			return content, f
		}
		return w.Replacement(func() (any, *script.Fault) { return e.toGo(w, v) })
	}
	fields, isMap := content.(map[string]any)
	switch {
	case f != nil, isMap && (len(fields) == 0 || len(fields) == 1 && fields["toJSON"] != nil):
		return serialize()
	case isMap && w.HasRecipient() && !(e.isError(o) && w.TakesErrors()):
		// The content may well be taken, so a failure of toJSON must not count.
		e.vm.Try(func() {
			if other, f := w.Aside(serialize); f == nil {
				w.Instead(fields, other)
			}
		})
	}
	return content, nil
}
