package jsbridge

import (
	"math/big"
	"reflect"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/internal/show"
)

// toGo copies a value out of the script. That runs getters, and so may throw.
// Value.Export would not do: it knows no limits, shares the memory of typed
// arrays, and makes an empty map of whatever it does not understand.
func (e *engine) toGo(w *script.Walk, v goja.Value) (any, *script.Fault) {
	if goja.IsNumber(v) {
		return script.Number(v.ToFloat()), nil
	}
	switch v := v.(type) {
	case *goja.Object:
		return e.objectToGo(w, v)
	case goja.String:
		return textToGo(v)
	case *goja.Symbol:
		return nil, script.Refuse(dispatch.ErrType, "a Symbol has no form in Go")
	}
	plain := v.Export() // nil, a bool or a *big.Int
	if n, ok := plain.(*big.Int); ok {
		var err error
		if plain, err = dispatch.Plain(n); err != nil {
			return nil, script.Refuse(dispatch.ErrValue, "the BigInt has too many digits")
		}
	}
	return plain, nil
}

func textToGo(s goja.String) (string, *script.Fault) {
	text := s.String()
	if !strings.Contains(text, string(utf8.RuneError)) {
		return text, nil
	}
	for i, unit := range utf16.Encode([]rune(text)) {
		if unit != s.CharAt(i) {
			return "", script.Refuse(dispatch.ErrValue, "the string has half a surrogate pair, which UTF-8 cannot hold")
		}
	}
	return text, nil
}

var (
	timeType   = reflect.TypeFor[time.Time]()
	bytesType  = reflect.TypeFor[[]byte]()
	proxyType  = reflect.TypeFor[goja.Proxy]()
	mapType    = reflect.TypeFor[[][2]any]()
	listType   = reflect.TypeFor[[]any]()
	bufferType = reflect.TypeFor[goja.ArrayBuffer]()
)

func (e *engine) objectToGo(w *script.Walk, o *goja.Object) (any, *script.Fault) {
	if e.hasGoValues {
		switch v := unseal(o).(type) {
		case dispatch.Object, *script.GoFunc:
			return w.GoValue(v), nil
		}
	}
	switch t := o.ExportType(); {
	case t == timeType:
		return dateToGo(o)
	case isFunction(o):
		return e.host.Callback(e.function(o)), nil
	}
	if toJSON := e.toJSONOf(o); toJSON != nil {
		return w.Costly(o, func() (any, *script.Fault) { return e.serializableToGo(w, o, toJSON) })
	}
	return w.Container(o, func() (any, *script.Fault) { return e.contentToGo(w, o) })
}

func dateToGo(o *goja.Object) (any, *script.Fault) {
	date, valid := o.Export().(time.Time)
	if !valid {
		return nil, script.Refuse(dispatch.ErrValue, "the Date is invalid")
	}
	if original, ok := unseal(o).(time.Time); ok && original.UnixMilli() == date.UnixMilli() {
		return original, nil
	}
	return date.UTC(), nil
}

// contentToGo goes by what an object is before it believes its tag, which a
// subclass may change.
func (e *engine) contentToGo(w *script.Walk, o *goja.Object) (any, *script.Fault) {
	switch t, kind := o.ExportType(), kindOf(o); {
	case t == bytesType:
		return append([]byte{}, o.Export().([]byte)...), nil
	case t == bufferType:
		return append([]byte{}, o.Export().(goja.ArrayBuffer).Bytes()...), nil
	case t == mapType, kind == "Map":
		return e.mapToGo(w, o)
	case t == listType && o.ClassName() == "Object", kind == "Set":
		return e.listToGo(w, e.spread(o))
	case kind == "Array", t != nil && t.Kind() == reflect.Slice: // a typed array
		return e.listToGo(w, o)
	case o.ClassName() == "Error" && w.TakesErrors():
		return e.errorToGo(o), nil
	default:
		v, f := e.propertiesToGo(w, o, kind)
		if f == nil && e.isError(o) && w.TakesErrors() {
			w.Instead(v.(map[string]any), e.errorToGo(o))
		}
		return v, f
	}
}

func (e *engine) propertiesToGo(w *script.Walk, o *goja.Object, kind string) (any, *script.Fault) {
	// An object of a special kind keeps its content out of sight. One whose
	// class only gives itself a tag has properties to show.
	keys := o.Keys()
	if classOf(o) != "Object" || kind != "Object" && len(keys) == 0 {
		return nil, script.Refuse(dispatch.ErrType, "an object of the kind %s has no form in Go", show.Line(kind, 100))
	}
	return w.Map(keys, func(i int) (any, *script.Fault) {
		v := o.Get(keys[i])
		if v == nil {
			return nil, script.Refuse(dispatch.ErrValue, "the property has gone, or its name has half a surrogate pair")
		}
		return e.toGo(w, v)
	})
}

// kindOf returns the word that Object.prototype.toString has for o.
func kindOf(o *goja.Object) string {
	if tag := o.GetSymbol(goja.SymToStringTag); goja.IsString(tag) {
		return tag.String()
	}
	return classOf(o)
}

// classOf sees through a Proxy, which would pass any target off as an Object.
func classOf(o *goja.Object) string {
	for o.ExportType() == proxyType {
		if o = o.Export().(goja.Proxy).Target(); o == nil {
			return "Proxy" // revoked
		}
	}
	return o.ClassName()
}

func (e *engine) listToGo(w *script.Walk, list *goja.Object) (any, *script.Fault) {
	return w.List(lengthOf(list), func(i int) (any, *script.Fault) {
		v := list.GetIdx(int64(i))
		if v == nil {
			return nil, script.Refuse(dispatch.ErrValue, "the array is sparse: it has a hole here")
		}
		return e.toGo(w, v)
	})
}

func lengthOf(list *goja.Object) int64 {
	if n := list.Get("length"); n != nil {
		return n.ToInteger()
	}
	return 0
}

// spread returns Array.from(iterable).
func (e *engine) spread(iterable *goja.Object) *goja.Object {
	return e.arrayFrom(goja.FunctionCall{This: goja.Undefined(), Arguments: []goja.Value{iterable}}).ToObject(e.vm)
}

// mapToGo spells number keys as text, from which the dispatcher reads them back.
func (e *engine) mapToGo(w *script.Walk, m *goja.Object) (any, *script.Fault) {
	var keys []string
	var values []goja.Value
	var f *script.Fault
	e.vm.ForOf(m, func(entry goja.Value) bool {
		pair := entry.ToObject(e.vm)
		key, value := pair.GetIdx(0), pair.GetIdx(1)
		var text string
		if s, ok := key.(goja.String); ok {
			text, f = textToGo(s)
		} else if goja.IsNumber(key) || goja.IsBigInt(key) {
			text = key.String()
		} else {
			f = script.Refuse(dispatch.ErrType, "the keys of a Map must be strings or numbers")
		}
		keys, values = append(keys, text), append(values, value)
		return f == nil
	})
	if f != nil {
		return nil, f
	}
	return w.Map(keys, func(i int) (any, *script.Fault) { return e.toGo(w, values[i]) })
}
