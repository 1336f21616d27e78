package repair

import "github.com/dop251/goja"

// A timestamp or an id that is taken for a count or an index makes one call of a
// built-in ask for more memory than there is. Go cannot recover from that, and the
// timeout cannot come between. These limits are near those of Node.
const (
	maxTextLength  = 1 << 29
	maxArrayLength = 1 << 27
)

// limitText is for "-".repeat(Date.now()).
func (r *runtime) limitText() {
	concat := method(r.prototype("String"), "concat") // with no arguments, it only converts this
	for _, name := range [...]string{"repeat", "padStart", "padEnd"} {
		r.wrap(r.prototype("String"), name, func(original native) native {
			return func(c goja.FunctionCall) goja.Value {
				// Each is converted once, since that may run script code.
				text, count := call(concat, c.This).(goja.String), c.Argument(0).ToNumber()
				length := count.ToFloat()
				if name == "repeat" {
					length *= float64(text.Length())
				} else if c.Argument(1).StrictEquals(r.ToValue("")) {
					length = 0 // there is nothing to pad with
				}
				if length > maxTextLength {
					r.refuse("%s: the text would be longer than %d characters", name, maxTextLength)
				}
				return call(original, text, count, c.Argument(1))
			}
		})
	}
}

// limitArrays is for list[id] = item. Such an array is nearly all holes and takes
// no room, until one of these built-ins makes something for every hole.
func (r *runtime) limitArrays() {
	guard := func(o *goja.Object, name string, list func(goja.FunctionCall) goja.Value) {
		r.wrap(o, name, func(original native) native {
			return func(c goja.FunctionCall) goja.Value {
				r.checkLength(name, list(c))
				return original(c)
			}
		})
	}
	for _, name := range [...]string{"fill", "join", "sort", "toLocaleString", "toReversed", "toSorted", "toSpliced", "with"} {
		guard(r.prototype("Array"), name, func(c goja.FunctionCall) goja.Value { return c.This })
	}
	guard(r.global("Array"), "from", func(c goja.FunctionCall) goja.Value { return c.Argument(0) })
	guard(r.prototype("Function"), "apply", func(c goja.FunctionCall) goja.Value { return c.Argument(1) })
}

func (r *runtime) checkLength(function string, list goja.Value) {
	if o, ok := list.(*goja.Object); ok && lengthOf(o) > maxArrayLength {
		r.refuse("%s: the array is longer than %d items; for large keys, use a Map", function, maxArrayLength)
	}
}

func lengthOf(array *goja.Object) int64 {
	if n := array.Get("length"); n != nil {
		return n.ToInteger()
	}
	return 0
}
