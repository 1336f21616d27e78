package script

import (
	"context"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
)

// A GoFunc is a Go func that a script may call: a value of its own, or a method
// of an Object.
type GoFunc struct {
	Name  string // of the method; empty for a value
	Value any
}

// MethodsOf returns the methods of a [dispatch.Object].
func MethodsOf(object dispatch.Object) []*GoFunc {
	x, _ := convert.ExposedOf(object)
	methods := make([]*GoFunc, len(x.Methods))
	for i, m := range x.Methods {
		methods[i] = &GoFunc{Name: m.Name, Value: m.Func}
	}
	return methods
}

func (f *GoFunc) apply(ctx context.Context, d *dispatch.Dispatcher, args []any) ([]any, error) {
	return d.Apply(ctx, f.Value, args...)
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
