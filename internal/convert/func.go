package convert

import (
	"context"
	"reflect"
)

// Func is the underlying type of dispatch.Func.
type Func = func(ctx context.Context, args ...any) ([]any, error)

var funcType = reflect.TypeFor[Func]()

// A FuncMaker wraps the Funcs of one Job as funcs of other types.
type FuncMaker interface {
	MakeFunc(t reflect.Type, fn Func) reflect.Value
}

// callback is the second half of rule 11: a Func to any func type.
func (c chooser) callback(q query) *Conversion {
	if !q.from.AssignableTo(Root.Func) || q.to.Kind() != reflect.Func {
		return nil
	}
	return by(func(w *walker, dst, src reflect.Value) *Fault {
		if src.IsNil() {
			return nil
		}
		if funcType.ConvertibleTo(q.to) { // it is a Func by another name, whose results are spread too
			dst.Set(src.Convert(q.to))
			return nil
		}
		if w.funcs == nil {
			w.funcs = w.owner.NewFuncMaker(w.ctx)
		}
		dst.Set(w.funcs.MakeFunc(q.to, src.Convert(funcType).Interface().(Func)))
		return nil
	})
}
