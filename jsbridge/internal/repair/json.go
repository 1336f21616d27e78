package repair

import (
	"math/big"
	"reflect"

	"github.com/dop251/goja"
)

// limitJSON is for very deep data, and for a toJSON or a getter that makes new
// levels without end. Such data may come from outside, so a script can catch the
// error.
func (r *runtime) limitJSON() {
	refuse := func(function string) { r.refuse("%s: the data is nested more than %d deep", function, maxNesting) }
	r.wrap(r.global("JSON"), "parse", func(parse native) native {
		return func(c goja.FunctionCall) goja.Value {
			text := c.Argument(0)
			if _, isObject := text.(*goja.Object); isObject {
				text = text.ToString()
			}
			if nestsTooDeep(text.String()) {
				refuse("JSON.parse")
			}
			return call(parse, nil, text, c.Argument(1))
		}
	})
	isArray := method(r.global("Array"), "isArray")
	r.wrap(r.global("JSON"), "stringify", func(stringify native) native {
		return func(c goja.FunctionCall) goja.Value {
			replace := r.replacer(c.Argument(1), isArray)
			if _, isObject := c.Argument(0).(*goja.Object); !isObject && replace == nil {
				return stringify(c)
			}
			// A replacer is told the holder of each value, and that gives the depth.
			var path []goja.Value
			outer := r.nesting // a toJSON may call stringify in turn
			defer func() { r.nesting = outer }()
			measure := r.ToValue(func(c goja.FunctionCall) goja.Value {
				v := c.Argument(1)
				if replace != nil {
					v = replace(c)
				}
				if o, isObject := v.(*goja.Object); isObject {
					if o.ClassName() == "Array" {
						r.checkLength("JSON.stringify", o)
					}
					for len(path) > 0 && path[len(path)-1] != c.This {
						path = path[:len(path)-1]
					}
					path = append(path, v)
					if r.nesting = outer + len(path); r.nesting > maxNesting {
						refuse("JSON.stringify")
					}
				}
				return v
			})
			return call(stringify, nil, c.Argument(0), measure, c.Argument(2))
		}
	})
}

func nestsTooDeep(json string) bool {
	if len(json) <= maxNesting {
		return false
	}
	depth, inString := 0, false
	for i := 0; i < len(json) && depth <= maxNesting; i++ {
		switch c := json[i]; {
		case c == '"':
			inString = !inString
		case inString:
			if c == '\\' {
				i++
			}
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		}
	}
	return depth > maxNesting
}

// replacer returns the second argument of JSON.stringify as a function, or nil if
// it has no effect.
func (r *runtime) replacer(arg goja.Value, isArray native) native {
	o, ok := arg.(*goja.Object)
	if !ok {
		return nil
	}
	if fn, ok := goja.AssertFunction(o); ok {
		return func(c goja.FunctionCall) goja.Value {
			v, err := fn(c.This, c.Arguments...)
			must(err)
			return v
		}
	}
	if !call(isArray, nil, o).ToBoolean() {
		return nil
	}
	keys := listedKeys(o)
	views := make(map[*goja.Object]*goja.Object) // one for each, so that a cycle stays one
	return func(c goja.FunctionCall) goja.Value {
		o, ok := c.Argument(1).(*goja.Object)
		if !ok || !isWrittenByKeys(o) || call(isArray, nil, o).ToBoolean() {
			return c.Argument(1)
		}
		if views[o] == nil {
			views[o] = r.NewDynamicObject(&keyView{o, keys})
		}
		return views[o]
	}
}

// listedKeys returns the strings and the numbers of list, each once.
func listedKeys(list *goja.Object) (keys []string) {
	seen := make(map[string]bool)
	for i := range lengthOf(list) {
		item := list.GetIdx(i)
		o, isObject := item.(*goja.Object)
		if goja.IsString(item) || goja.IsNumber(item) || isObject && (o.ClassName() == "String" || o.ClassName() == "Number") {
			if key := item.String(); !seen[key] {
				keys, seen[key] = append(keys, key), true
			}
		}
	}
	return keys
}

func isWrittenByKeys(o *goja.Object) bool {
	switch o.ClassName() {
	case "Boolean", "Number", "String", "RawJSON":
		return false
	}
	_, isFunction := goja.AssertFunction(o)
	return !isFunction && o.ExportType() != bigIntType
}

var bigIntType = reflect.TypeFor[*big.Int]()

// A keyView shows the listed keys of an object, in the order of the list.
type keyView struct {
	object *goja.Object
	keys   []string
}

func (v *keyView) Keys() []string            { return v.keys }
func (v *keyView) Get(key string) goja.Value { return v.object.Get(key) }
func (*keyView) Has(string) bool             { return true }
func (*keyView) Set(string, goja.Value) bool { return false }
func (*keyView) Delete(string) bool          { return false }
