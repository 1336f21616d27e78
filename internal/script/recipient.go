package script

import (
	"reflect"
	"slices"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/seam"
)

// A recipient is the Go code for which a tuple is copied out of a script.
//
// Some values have no plain form that is right for every type: a table with
// number keys is a fine map[int]int, and a broken list. Such a value is refused
// unless the recipient has a type that it is right for, and even then its other
// form travels in the hints, where no handler meets it by accident.
type recipient struct {
	host *Host  // nil if there is no recipient
	to   Target // zero for the results of the running function

	hints convert.Hints
	// These are 0 until the recipient's types have been looked at.
	takesNumberKeys, takesErrors, takesObjects answer
}

type answer uint8

const (
	yes answer = iota + 1
	no
)

// HasRecipient reports whether the copy is made for Go code to convert.
func (r *recipient) HasRecipient() bool { return r.host != nil }

// NumberKeys returns the map that build makes of a table with number keys, or
// else refusal.
func (r *recipient) NumberKeys(refusal *Fault, build func() (any, *Fault)) (any, *Fault) {
	if !r.takes(&r.takesNumberKeys, convert.HasNumberKeys) {
		return nil, refusal
	}
	v, f := build()
	if f == nil {
		r.hints.Sparse(v.(map[string]any), refusal.err.Error())
	}
	return v, f
}

// TakesErrors reports whether an error may be among the values.
func (r *recipient) TakesErrors() bool {
	return r.takes(&r.takesErrors, holds[error])
}

// Instead says that other may be tried where m is refused.
func (r *recipient) Instead(m map[string]any, other any) { r.hints.Instead(m, other) }

// GoValue returns what an Object or a [GoFunc] is when it is handed back. An
// Object stays one for as long as another bridge may meet it, which must see
// its methods and not the fields of what implements them.
func (r *recipient) GoValue(v any) any {
	if fn, ok := v.(*GoFunc); ok {
		return fn.Value
	}
	if r.host != nil && r.to.Verb == 0 {
		if run := r.host.gate.current.handling; run != nil && run.forGo && !r.takes(&r.takesObjects, holds[dispatch.Object]) {
			x, _ := convert.ExposedOf(v)
			return x.Impl
		}
	}
	return v
}

func (r *recipient) takes(known *answer, test func(reflect.Type) bool) bool {
	if *known == 0 {
		if *known = no; slices.ContainsFunc(r.types(), test) {
			*known = yes
		}
	}
	return *known == yes
}

// types returns those to which the values may be converted.
func (r *recipient) types() (types []reflect.Type) {
	switch {
	case r.host == nil:
		return nil
	case r.to.Verb == 0:
		if run := r.host.gate.current.handling; run != nil && run.piped != nil {
			types = append(types, run.piped) // the Pipe's own T may be any
		}
		return append(types, seam.Wanted(r.host.Context())...)
	case r.to.Verb == Apply:
		return slices.Collect(reflect.TypeOf(r.to.Func.Value).Ins())
	}
	var id any = r.to.ID
	if r.to.Verb == Post {
		id = dispatch.ByType
	}
	handlers, definition := seam.Lookup(r.host.d, id)
	for _, h := range handlers {
		types = slices.AppendSeq(types, h.Info.(dispatch.HandlerInfo).Type.Ins())
	}
	if definition, ok := definition.(dispatch.Definition); ok && definition.Type != nil {
		types = slices.AppendSeq(types, definition.Type.Ins())
	}
	return types
}

// holds reports whether t is T, or has a T where data can reach it.
func holds[T any](t reflect.Type) bool {
	return holdsType(t, reflect.TypeFor[T](), map[reflect.Type]bool{})
}

func holdsType(t, part reflect.Type, seen map[reflect.Type]bool) bool {
	if t == part || seen[t] {
		return t == part
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Map, reflect.Pointer, reflect.Slice, reflect.Array:
		return holdsType(t.Elem(), part, seen)
	case reflect.Struct:
		for field := range t.Fields() {
			if (field.IsExported() || field.Anonymous) && holdsType(field.Type, part, seen) {
				return true
			}
		}
	}
	return false
}

// finalHints returns the hints about values, or nil if there can be none. They
// are a copy, so that a Walk can stay on the stack.
func (r *recipient) finalHints(values []any) *convert.Hints {
	r.hints.Lua = r.host.language == convert.Lua
	if !r.hints.Concern(values) {
		return nil
	}
	return new(r.hints)
}
