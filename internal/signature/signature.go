// Package signature reads a func type as package dispatch does: which parameters
// are filled in, which take the tuple, and which result is the failure.
package signature

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/frozen"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// Root is what this package must know of package dispatch, which imports it and
// fills this in as it is initialized.
var Root struct {
	ID, Func, FuncWithID reflect.Type
	// WrapID returns the AnyID that holds id.
	WrapID func(id any) any
	// CallWithID calls code, whose type is FuncWithID.
	CallWithID func(ctx context.Context, code fastcall.Code, id any, args []any) ([]any, error)
}

// A Signature is a func type, or a bare list of parameters. It must not be changed.
type Signature struct {
	Type         reflect.Type // nil for a bare list
	TakesContext bool
	TakesID      bool
	Params       []reflect.Type // after those two, and before a variadic one
	Rest         reflect.Type   // the element of a variadic parameter
	Key          frozen.List    // of Params, and of the variadic parameter as its slice
	Results      []reflect.Type // a failure aside
	Fails        bool           // the last result is the failure
	IsFunc       bool           // it has the shape of dispatch.Func
	CatchAll     bool           // it has parameters, and all are any
	Layout       *fastcall.Layout
	Serial       uint64 // to hash it by
}

var (
	anyType     = reflect.TypeFor[any]()
	errorType   = reflect.TypeFor[error]()
	contextType = reflect.TypeFor[context.Context]()
	signatures  sync.Map // reflect.Type to *Signature
	serials     atomic.Uint64
)

// Of returns the signature of the func type t.
func Of(t reflect.Type) *Signature {
	s, ok := signatures.Load(t)
	if !ok {
		s, _ = signatures.LoadOrStore(t, Parse(t, true, true))
	}
	return s.(*Signature)
}

// Parse reads the func type t. The flags say whether a leading context, and then
// an AnyID, are filled in, or are parameters like any other.
func Parse(t reflect.Type, fillContext, fillID bool) *Signature {
	s := &Signature{Type: t, Results: slices.Collect(t.Outs()), Serial: serials.Add(1)}
	in := slices.Collect(t.Ins())
	if s.TakesContext = fillContext && len(in) > 0 && in[0] == contextType; s.TakesContext {
		in = in[1:]
	}
	if s.TakesID = fillID && len(in) > 0 && in[0] == Root.ID; s.TakesID {
		in = in[1:]
	}
	s.Key, s.Params = KeyOf(in), in
	if last := len(in) - 1; t.IsVariadic() {
		s.Params, s.Rest = in[:last], in[last].Elem()
	}
	if s.Fails = t.NumOut() > 0 && isFailure(t.Out(t.NumOut()-1)); s.Fails {
		s.Results = s.Results[:t.NumOut()-1]
	}
	call := fastcall.Signature{Type: t, Context: s.TakesContext, Fails: s.Fails}
	if s.TakesID {
		call.ID = Root.WrapID
	}
	s.Layout = fastcall.NewLayout(call)
	s.IsFunc = t.AssignableTo(Root.Func) || t.AssignableTo(Root.FuncWithID)
	s.CatchAll = s.takesOnlyAny()
	return s
}

// OfParams returns the signature of a bare list.
func OfParams(params []reflect.Type) (*Signature, error) {
	if slices.Contains(params, nil) {
		return nil, errors.New("the key " + show.ShortTypes(params) + " has an untyped nil; name the types with KeyFor")
	}
	s := &Signature{Key: KeyOf(params), Params: params}
	s.CatchAll = s.takesOnlyAny()
	return s, nil
}

// Verbatim wraps a func whose parameters are all arguments, even a context or an
// AnyID: the handler of an Event[context.Context] is one.
type Verbatim struct {
	Func         any
	AfterContext bool // the first parameter is filled in after all
}

// Inspect checks that fn is a func, which may be inside a Verbatim or a seam.Handler.
func Inspect(fn any) (*Signature, fastcall.Code, error) {
	wrapped, isVerbatim := fn.(Verbatim)
	fn = Unwrap(fn)
	v := reflect.ValueOf(fn)
	switch {
	case v.Kind() != reflect.Func:
		return nil, fastcall.Code{}, fmt.Errorf("need a func, not %s", show.ShortType(reflect.TypeOf(fn)))
	case v.IsNil():
		return nil, fastcall.Code{}, errors.New("the func is nil")
	}
	s := Of(v.Type())
	if isVerbatim && (s.TakesContext != wrapped.AfterContext || s.TakesID) {
		s = Parse(v.Type(), wrapped.AfterContext, false)
	}
	return s, fastcall.CodeOf(fn), nil
}

// Unwrap returns the func that Inspect finds in fn.
func Unwrap(fn any) any {
	switch wrapped := fn.(type) {
	case Verbatim:
		return wrapped.Func
	case seam.Handler:
		return wrapped.Func
	}
	return fn
}

func isFailure(t reflect.Type) bool {
	return (t.Kind() == reflect.Interface || t.Kind() == reflect.Pointer) && t.Implements(errorType)
}

func (s *Signature) takesOnlyAny() bool {
	if slices.ContainsFunc(s.Params, func(t reflect.Type) bool { return t != anyType }) {
		return false
	}
	return s.Rest == anyType || s.Rest == nil && len(s.Params) > 0
}

// Param returns the type that argument i must become.
func (s *Signature) Param(i int) reflect.Type {
	if i < len(s.Params) {
		return s.Params[i]
	}
	return s.Rest
}

// Takes returns how many of n arguments have a parameter.
func (s *Signature) Takes(n int) int {
	if s.Rest != nil {
		return n
	}
	return min(n, len(s.Params))
}

// Allows reports whether n arguments are neither too few nor too many.
func (s *Signature) Allows(n int) bool { return n >= len(s.Params) && s.Takes(n) == n }

// Holds reports whether a variable of type t holds v as it is.
func Holds(t reflect.Type, v any) bool {
	return reflect.TypeOf(v) == t || t.Kind() == reflect.Interface && (v == nil || reflect.TypeOf(v).Implements(t))
}

// HasKeyOf reports whether the two have the same parameters.
func (s *Signature) HasKeyOf(other *Signature) bool { return s == other || s.Key == other.Key }

// AgreesWith reports whether the two have one key and, if both are func types,
// are alike in being variadic and in their results.
func (s *Signature) AgreesWith(other *Signature) bool {
	return s.Key == other.Key && (s.Type == nil || other.Type == nil || s.Rest == other.Rest && slices.Equal(s.Results, other.Results))
}

// TypesFor returns the types of the longest tuple that s could pass on to other.
func (s *Signature) TypesFor(other *Signature) []reflect.Type {
	types := slices.Clip(s.Params)
	for s.Rest != nil && len(types) <= max(len(s.Params), len(other.Params)) {
		types = append(types, s.Rest)
	}
	return types
}

// FuncType returns Type or, for a bare list, a func without results. It returns
// nil for a list that is too long for package reflect.
func (s *Signature) FuncType() reflect.Type {
	const mostOfFuncOf = 128
	if s.Type != nil || len(s.Params) > mostOfFuncOf {
		return s.Type
	}
	return reflect.FuncOf(s.Params, nil, false)
}

// CheckNames returns why names, unless there are none, do not name the parameters.
func (s *Signature) CheckNames(names []string) error {
	switch n := len(s.Key.Items()); {
	case len(names) == 0:
	case len(names) != n:
		return fmt.Errorf("the definition has %s for the %s of %v", show.Count(len(names), "name"), show.Count(n, "parameter"), s)
	case slices.Contains(names, ""), len(slices.Compact(slices.Sorted(slices.Values(names)))) < n:
		return errors.New("each parameter of the definition needs a name of its own")
	}
	return nil
}

// String returns the parameters for a message, as in "(string, ...int)".
func (s *Signature) String() string { return s.Named(nil) }

// Named is String with the names that CheckNames accepts, as in "(n int)".
func (s *Signature) Named(names []string) string {
	params := show.TypeNames(s.Params)
	if s.Rest != nil {
		params = append(params, "..."+show.Type(s.Rest))
	}
	for i, name := range names {
		params[i] = name + " " + params[i]
	}
	return show.Line(show.List(params), 140)
}

// KeyOf returns types in comparable form.
func KeyOf(types []reflect.Type) frozen.List {
	items := make([]any, len(types))
	for i, t := range types {
		items[i] = t
	}
	return frozen.ListOf(items)
}

// TypesOf returns the dynamic types of args.
func TypesOf(args []any) []reflect.Type { return AppendTypes(make([]reflect.Type, 0, len(args)), args) }

// AppendTypes appends the dynamic types of args.
func AppendTypes(types []reflect.Type, args []any) []reflect.Type {
	for _, arg := range args {
		types = append(types, reflect.TypeOf(arg))
	}
	return types
}
