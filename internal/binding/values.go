package binding

import (
	"cmp"
	"reflect"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/signature"
)

// The funcs in this file run a user's rules. A panic in one is the caller's to recover.

// A Refusal is why a tuple could not be converted.
type Refusal struct {
	*convert.Fault
	Index     int
	OfDefault bool // Index counts the defaults
}

// Arguments converts args for s, of which they fit the number. The result has the
// very types of the parameters, defaults in place of missing arguments, and no
// surplus ones.
func Arguments(j *convert.Job, s *signature.Signature, defaults, args []any, p convert.Place) ([]any, *Refusal) {
	taken := s.Takes(len(args))
	tuple := make([]any, max(taken, len(s.Params)))
	for i := range tuple {
		var f *convert.Fault
		index := i
		if i < taken {
			tuple[i], f = Value(j, args[i], s.Param(i), p)
		} else {
			index = len(defaults) - (len(s.Params) - i)
			tuple[i], f = Value(j, defaults[index], s.Params[i], convert.AsArgument)
		}
		if f != nil {
			return nil, cmp.Or(laterMisfit(j, s, args[:taken], i, f, p), &Refusal{f, index, i >= taken})
		}
	}
	return tuple, nil
}

// laterMisfit is for when f has refused the argument i. It returns the refusal of a
// later one that does not fit even by a last resort, for then the func was never
// meant for the tuple, and its opinion of the values does not count.
func laterMisfit(j *convert.Job, s *signature.Signature, args []any, i int, f *convert.Fault, p convert.Place) *Refusal {
	for i++; i < len(args) && !f.IsMisfit(); i++ {
		if !j.NeedsLastResort(args[i], s.Param(i), p) {
			continue
		}
		if _, later := Value(j, args[i], s.Param(i), p); later != nil && later.IsMisfit() {
			return &Refusal{Fault: later, Index: i}
		} else if later != nil {
			break
		}
	}
	return nil
}

// Value returns v as a variable of type t would hold it.
func Value(j *convert.Job, v any, t reflect.Type, p convert.Place) (any, *convert.Fault) {
	if reflect.TypeOf(v) == t {
		return v, nil
	}
	value, f := j.Value(v, t, p)
	if f != nil {
		return nil, f
	}
	if value.Type() != t && t.Kind() != reflect.Interface {
		value = value.Convert(t) // which it is assignable to
	}
	return value.Interface(), nil
}

// Results converts the first of results to the types, of which there are no more.
// It leaves room for an error after them.
func Results(j *convert.Job, results []any, types []reflect.Type) ([]reflect.Value, *Refusal) {
	j.Returned(results)
	values := make([]reflect.Value, len(types), len(types)+1)
	for i, t := range types {
		var f *convert.Fault
		if values[i], f = j.Value(results[i], t, convert.AsElement); f != nil {
			return nil, &Refusal{Fault: f, Index: i}
		}
	}
	return values, nil
}

// Merge applies edit to v, which was sent as a value of type t if it is one.
func Merge(j *convert.Job, v any, t reflect.Type, edit *convert.Edit) (any, *convert.Fault) {
	if !signature.Holds(t, v) {
		t = anyType
	}
	current := reflect.New(t).Elem()
	if v != nil {
		current.Set(reflect.ValueOf(v))
	}
	merged, f := j.Merge(current, edit)
	if f != nil {
		return nil, f
	}
	return merged.Interface(), nil
}

// CheckDefaults converts the defaults of the last parameters of s. It returns
// them, for [Shape.Constants], if each is a nil, a bool, a number or a string
// that no rule has made. A Binding may hold those for good.
func (b *Binder) CheckDefaults(j *convert.Job, s *signature.Signature, defaults []any) (*[]any, *Refusal) {
	constants, areConstant := make([]any, len(defaults)), true
	for i, v := range defaults {
		to := s.Params[len(s.Params)-len(defaults)+i]
		var f *convert.Fault
		if constants[i], f = Value(j, v, to, convert.AsArgument); f != nil {
			return nil, &Refusal{f, i, true}
		}
		conv, kind := b.Lookup(reflect.TypeOf(v), to, convert.AsArgument), reflect.ValueOf(v).Kind()
		areConstant = areConstant && (conv.AsIs || conv.Raw || conv.Numeric) && (kind <= reflect.Complex128 || kind == reflect.String)
	}
	if !areConstant {
		return nil, nil
	}
	return &constants, nil
}
