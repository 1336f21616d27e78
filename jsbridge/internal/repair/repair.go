// Package repair mends, from outside, the faults of the JavaScript engine goja
// that give ordinary scripts wrong answers or end the process. Each repair has
// its reason beside it, so that it can go when the engine no longer needs it.
//
// A host makes a runtime for every plugin, so a repair may only replace a few
// built-ins: it must not compile anything per runtime.
package repair

import (
	"fmt"

	"github.com/dop251/goja"
	"github.com/dop251/goja/parser"
)

const (
	// maxCallDepth bounds the calls of a script. To unwind calls that pass through
	// built-ins takes goja quadratic time, which no timeout can cut short.
	maxCallDepth = 2000
	// maxNesting bounds recursion that stays within Go, which goja does not count.
	// When Go's stack overflows, nothing can save the process.
	maxNesting = 10_000
)

// A runtime is an engine with the state of its repairs.
type runtime struct {
	*goja.Runtime
	nesting    int        // of the built-ins that limitNesting has wrapped
	rangeError goja.Value // the class, as it was before the script ran
}

// A native is a function of the script's world that is written in Go.
type native = func(goja.FunctionCall) goja.Value

// NewRuntime returns a runtime with all the repairs. The programs for it come
// from [Compile].
func NewRuntime() *goja.Runtime {
	r := &runtime{Runtime: goja.New()}
	r.rangeError = r.Get("RangeError")
	// A source map comment in eval or Function would make goja read that file.
	r.SetParserOptions(parser.WithDisableSourceMaps)
	r.SetMaxCallStackSize(maxCallDepth)

	r.limitIterators()
	r.limitToString()
	r.limitFlat()
	r.limitAwaitChains()
	r.limitPrototypeCycles()
	r.shortenBoundNames()
	r.limitJSON()
	r.limitText()
	r.limitArrays()
	r.mendRegExp()
	return r.Runtime
}

var limitKey = goja.NewSymbol("limit")

// IsLimit reports whether thrown is the RangeError for data that is too deep or
// too large.
func IsLimit(thrown *goja.Object) bool { return thrown.GetSymbol(limitKey) != nil }

// refuse throws such an error.
func (r *runtime) refuse(format string, args ...any) {
	exception, err := r.New(r.rangeError, r.ToValue(fmt.Sprintf(format, args...)))
	must(err)
	must(exception.DefineDataPropertySymbol(limitKey, r.ToValue(true), goja.FLAG_FALSE, goja.FLAG_FALSE, goja.FLAG_FALSE))
	panic(exception)
}

// global returns the built-in object of that name.
func (r *runtime) global(name string) *goja.Object { return r.Get(name).(*goja.Object) }

// prototype returns the prototype of the built-in class of that name.
func (r *runtime) prototype(class string) *goja.Object {
	return r.global(class).Get("prototype").(*goja.Object)
}

func method(o *goja.Object, name string) native { return o.Get(name).Export().(native) }

// wrap replaces a method of o by what mend makes of it.
func (r *runtime) wrap(o *goja.Object, name string, mend func(original native) native) {
	must(o.Set(name, r.wrapped(o.Get(name), mend)))
}

// wrapAccessor replaces the "get" or the "set" half of a property of o.
func (r *runtime) wrapAccessor(o *goja.Object, name, half string, mend func(original native) native) {
	property := call(method(r.global("Object"), "getOwnPropertyDescriptor"), nil, o, r.ToValue(name)).(*goja.Object)
	r.wrap(property, half, mend)
	must(o.DefineAccessorProperty(name, property.Get("get"), property.Get("set"), goja.FLAG_TRUE, goja.FLAG_FALSE))
}

func (r *runtime) wrapped(original goja.Value, mend func(native) native) *goja.Object {
	fn := r.ToValue(mend(original.Export().(native))).(*goja.Object)
	for _, key := range [...]string{"name", "length"} {
		redefine(fn, key, original.(*goja.Object).Get(key))
	}
	return fn
}

// redefine changes the value of a property that o has, even a read-only one.
func redefine(o *goja.Object, name string, v goja.Value) {
	must(o.DefineDataProperty(name, v, goja.FLAG_NOT_SET, goja.FLAG_NOT_SET, goja.FLAG_NOT_SET))
}

// call calls fn. A nil this is undefined.
func call(fn native, this goja.Value, args ...goja.Value) goja.Value {
	if this == nil {
		this = goja.Undefined()
	}
	return fn(goja.FunctionCall{This: this, Arguments: args})
}

// must throws what goja has caught and returned, if anything.
func must(exception error) {
	if exception != nil {
		panic(exception)
	}
}

func (r *runtime) run(program *goja.Program) *goja.Object {
	v, err := r.RunProgram(program)
	must(err)
	return v.(*goja.Object)
}
