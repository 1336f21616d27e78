package jsonrpc

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// arguments returns the tuple of r, if r may be dispatched.
func (s *server) arguments(r request, kind seam.Kind) ([]any, *Error) {
	if !s.allows(r.method) {
		return nil, errNoMethod
	}
	var refusal *Error
	if kind == seam.Pipe && (isEmpty(r.params) || r.params[0] != '[') {
		return nil, errInvalidParams.because("a pipe needs params by position, of which the first is its value")
	}
	if r.heavy || isEmpty(r.params) || r.params[0] == '{' {
		r.params, refusal = s.arrange(r, kind)
	}
	if refusal == nil {
		args, err := r.tuple()
		if err == nil {
			return args, nil
		}
		refusal = errInvalidParams.because("%v", err)
	}
	if !s.d.Has(r.method) {
		return nil, errNoMethod
	}
	return nil, refusal
}

// isEmpty reports whether params are absent, [] or {}.
func isEmpty(params json.RawMessage) bool {
	return params == nil || len(bytes.TrimLeft(params[1:], jsonSpace)) == 1
}

// arrange returns r's params in the form in which its method can take them.
func (s *server) arrange(r request, kind seam.Kind) (params json.RawMessage, refusal *Error) {
	t := s.target(r.method)
	takers, whole := t.takers(kind)
	switch params = r.params; {
	case params != nil && params[0] == '{' && t.fillsByName():
		params, refusal = t.byName(params)
	case isEmpty(params) && (params == nil || params[0] == '['):
		// A host's empty tuple means the same to a plugin as to a handler of its own.
		if s.role != asPlugin && t.wantsEmptyObject(kind) {
			params = json.RawMessage("{}")
		}
	case isEmpty(params):
		if s.wantsNoParams(takers, whole) {
			params = nil
		}
	}
	if refusal != nil || !r.heavy || isEmpty(params) {
		return params, refusal
	}
	args := params
	if params[0] == '{' {
		args = arrayOf(params)
	}
	if kept, refusal := s.screen(r.method, args, takers, whole); len(kept) < len(args) {
		return kept, refusal
	}
	return params, nil
}

// wantsEmptyObject reports whether no params would fail, and {} might not.
func (t target) wantsEmptyObject(kind seam.Kind) bool {
	takers, _ := t.takers(seam.Call) // a Pattern's handler only listens
	if slices.ContainsFunc(takers, func(t signature) bool { return t.required() == 0 }) {
		return false
	}
	if kind != seam.Call && t.defined == nil {
		takers = slices.Concat(takers, t.subscriptions)
	}
	return slices.ContainsFunc(takers, func(t signature) bool { return t.required() == 1 && isRecord(t.params[0]) })
}

// wantsNoParams reports whether {} would fail, and no params might not.
func (s *server) wantsNoParams(takers []signature, whole bool) bool {
	takesObject := func(t signature) bool {
		if t.param(0) == nil {
			return !whole
		}
		return t.required() <= 1 && convert.Of(s.d).Lookup(reflect.TypeFor[map[string]any](), t.param(0), convert.AsElement).Fits()
	}
	return !slices.ContainsFunc(takers, takesObject) && slices.ContainsFunc(takers, func(t signature) bool { return t.required() == 0 })
}

// isRecord reports whether t is a struct or a map, or points to one, that JSON
// writes as an object.
func isRecord(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	form := ownForm(t)
	return (t.Kind() == reflect.Struct || t.Kind() == reflect.Map) && (form == nil || form.Type == "")
}

// fillsByName reports whether the keys of params name the parameters.
func (t target) fillsByName() bool {
	if len(t.Params) == 0 {
		return false
	}
	return len(t.Params) > 1 || t.defined.rest != nil || !isRecord(t.defined.params[0])
}

// byName returns the array that has the members of object in the order of the
// definition. The array of a variadic parameter is spread.
func (t target) byName(object json.RawMessage) (json.RawMessage, *Error) {
	args := make([]json.RawMessage, len(t.Params))
	for key, value := range members(object) {
		name, _ := text(key)
		switch i := slices.Index(t.Params, name); {
		case i < 0:
			return nil, errInvalidParams.because("no parameter is named %s", show.Quote(name))
		case args[i] != nil:
			return nil, errInvalidParams.because("the parameter %s is there twice", show.Quote(name))
		default:
			args[i] = value
		}
	}
	fixed := len(t.defined.params)
	if i := slices.IndexFunc(args[:fixed], func(arg json.RawMessage) bool { return arg == nil }); i >= 0 {
		return nil, errInvalidParams.because("the parameter %s is missing", show.Quote(t.Params[i]))
	}
	if t.defined.rest != nil {
		switch rest := args[fixed]; {
		case isAbsentOrNull(rest), rest[0] == '[' && isEmpty(rest):
			args = args[:fixed]
		case rest[0] != '[':
			return nil, errInvalidParams.because("the parameter %s must be an array", show.Quote(t.Params[fixed]))
		default:
			args[fixed] = rest[1 : len(rest)-1]
		}
	}
	return arrayOf(args...), nil
}
