package signature

import (
	"context"
	"reflect"
)

// The methods in this file serve a func that reflect.MakeFunc puts in front of a
// call that takes a tuple.

// ReturnsError reports whether the last result can hold any error.
func (s *Signature) ReturnsError() bool {
	return s.Fails && errorType.AssignableTo(s.Type.Out(len(s.Results)))
}

// Wanted returns the types that the results of the call will become.
func (s *Signature) Wanted() []reflect.Type {
	if len(s.Results) == 0 && s.ReturnsError() {
		return []reflect.Type{errorType}
	}
	return s.Results
}

// Unpack returns the func's context, or else fallback. It appends the other
// arguments to args, with a variadic one spread.
func (s *Signature) Unpack(args []any, in []reflect.Value, fallback context.Context) (context.Context, []any) {
	ctx := fallback
	if s.TakesContext {
		if !in[0].IsNil() {
			ctx = in[0].Interface().(context.Context)
		}
		in = in[1:]
	}
	for i, v := range in {
		if i < len(in)-1 || s.Rest == nil {
			args = append(args, v.Interface())
			continue
		}
		for i := range v.Len() {
			args = append(args, v.Index(i).Interface())
		}
	}
	return ctx, args
}

// Success completes values with a nil failure, if the type has one.
func (s *Signature) Success(values []reflect.Value) []reflect.Value {
	for i := len(values); i < s.Type.NumOut(); i++ {
		values = append(values, reflect.Zero(s.Type.Out(i)))
	}
	return values
}

// Failure returns zero values, with err if the type has room for it.
func (s *Signature) Failure(err error) []reflect.Value {
	values := s.Success(nil)
	if s.ReturnsError() {
		values[len(values)-1] = reflect.ValueOf(&err).Elem()
	}
	return values
}
