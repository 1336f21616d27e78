package jsbridge

import (
	"bytes"
	"math/big"
	"time"
	"unicode/utf8"

	"github.com/dop251/goja"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// A Date is at most 100 million days from 1970.
var firstDate, lastDate = time.UnixMilli(-8.64e15), time.UnixMilli(8.64e15)

// toJS returns a plain value as one of the script's own. It runs no script code.
func (e *engine) toJS(plain any) (goja.Value, *script.Fault) {
	switch v := plain.(type) {
	case int:
		if !script.IsExact(int64(v)) {
			plain = big.NewInt(int64(v))
		}
	case int64:
		if !script.IsExact(v) {
			plain = big.NewInt(v)
		}
	case uint64:
		plain = new(big.Int).SetUint64(v)
	case string:
		if f := checkText(v); f != nil {
			return nil, f
		}
	case []byte:
		return e.construct(e.bytesClass, e.vm.ToValue(e.vm.NewArrayBuffer(bytes.Clone(v)))), nil
	case time.Time:
		return e.timeToJS(v)
	case dispatch.Object:
		return e.objectToJS(v), nil
	case *script.GoFunc:
		return e.funcToJS(v), nil
	case []any:
		return e.listToJS(v)
	case map[string]any:
		return e.mapToJS(v)
	}
	return e.vm.ToValue(plain), nil
}

// timeToJS keeps a time that says more than a Date can, for the way back.
func (e *engine) timeToJS(t time.Time) (goja.Value, *script.Fault) {
	if t.Before(firstDate) || t.After(lastDate) {
		return nil, script.Refuse(dispatch.ErrValue, "the time is beyond the range of a Date")
	}
	date := e.construct(e.dateClass, e.vm.ToValue(t.UnixMilli()))
	if t != time.UnixMilli(t.UnixMilli()).UTC() {
		e.seal(date, t)
	}
	return date, nil
}

func checkText(s string) *script.Fault {
	if !utf8.ValidString(s) {
		return script.Refuse(dispatch.ErrValue, "the text is not UTF-8; pass it as a []byte")
	}
	return nil
}

func (e *engine) listToJS(list []any) (goja.Value, *script.Fault) {
	items := make([]any, 0, len(list))
	f := script.EachItem(list, func(item any) *script.Fault {
		v, f := e.toJS(item)
		items = append(items, v)
		return f
	})
	array := e.vm.NewArray(items...)
	e.host.Made(array, list)
	return array, f
}

func (e *engine) mapToJS(entries map[string]any) (goja.Value, *script.Fault) {
	o := e.vm.NewObject()
	e.host.Made(o, entries)
	return o, script.EachEntry(entries, func(key string, value any) *script.Fault {
		if f := checkText(key); f != nil {
			return f
		}
		v, f := e.toJS(value)
		if f == nil {
			// Set would run setters, and take "__proto__" for the prototype.
			rethrow(o.DefineDataProperty(key, v, goja.FLAG_TRUE, goja.FLAG_TRUE, goja.FLAG_TRUE))
		}
		return f
	})
}
