package script

import (
	"context"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// A GoFunc is a Go func that a script may call: a value of its own, or a method
// of an Object.
type GoFunc struct {
	Name  string // of the method; empty for a value
	Value any

	target any // for Apply: Value, with a name if it has none of its own
}

// MethodsOf returns the methods of a [dispatch.Object].
func MethodsOf(object dispatch.Object) []*GoFunc {
	x, _ := convert.ExposedOf(object)
	methods := make([]*GoFunc, len(x.Methods))
	for i, m := range x.Methods {
		name := show.ShortType(x.Type) + "." + m.Name
		methods[i] = &GoFunc{Name: m.Name, Value: m.Func, target: seam.Handler{Func: m.Func, Name: name}}
	}
	return methods
}

// TakesFirst reports whether n arguments, of which the first is object, are just
// what f takes. Lua needs it to tell a.equal(a) from a:equal(a).
func (f *GoFunc) TakesFirst(object dispatch.Object, n int) bool {
	t := reflect.TypeOf(f.Value)
	params := slices.Collect(t.Ins())
	if len(params) > 0 && params[0] == reflect.TypeFor[context.Context]() {
		params = params[1:]
	}
	x, _ := convert.ExposedOf(object)
	return !t.IsVariadic() && len(params) == n && params[0].NumMethod() > 0 && reflect.TypeOf(x.Impl).AssignableTo(params[0])
}
