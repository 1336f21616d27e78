package dispatch

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// A signature is what the dispatcher needs to know of a func type.
type signature struct {
	typ          reflect.Type // nil for that of a Key
	takesContext bool
	takesID      bool
	params       []reflect.Type // after those two, and before a variadic one
	rest         reflect.Type   // the element of a variadic parameter
	key          Key
	results      []reflect.Type // a failure aside
	fails        bool           // the last result is the failure
	isFunc       bool           // it has Func's shape
	catchAll     bool
	layout       *fastcall.Layout
	serial       uint64 // its hash
}

var (
	anyType     = reflect.TypeFor[any]()
	errorType   = reflect.TypeFor[error]()
	contextType = reflect.TypeFor[context.Context]()
	anyIDType   = reflect.TypeFor[AnyID]()
	signatures  sync.Map // reflect.Type to *signature
	serials     atomic.Uint64
)

func signatureOf(t reflect.Type) *signature {
	s, ok := signatures.Load(t)
	if !ok {
		s, _ = signatures.LoadOrStore(t, parseSignature(t, true, true))
	}
	return s.(*signature)
}

// parseSignature reads the func type t. The flags say whether a leading context,
// and then an AnyID, are filled in, or are parameters like any other.
func parseSignature(t reflect.Type, fillContext, fillID bool) *signature {
	s := &signature{typ: t, results: slices.Collect(t.Outs()), serial: serials.Add(1)}
	in := slices.Collect(t.Ins())
	if s.takesContext = fillContext && len(in) > 0 && in[0] == contextType; s.takesContext {
		in = in[1:]
	}
	if s.takesID = fillID && len(in) > 0 && in[0] == anyIDType; s.takesID {
		in = in[1:]
	}
	s.key, s.params = keyOf(in), in
	if last := len(in) - 1; t.IsVariadic() {
		s.params, s.rest = in[:last], in[last].Elem()
	}
	if s.fails = t.NumOut() > 0 && isFailure(t.Out(t.NumOut()-1)); s.fails {
		s.results = s.results[:t.NumOut()-1]
	}
	call := fastcall.Signature{Type: t, Context: s.takesContext, Fails: s.fails}
	if s.takesID {
		call.ID = func(id any) any { return AnyID{id} }
	}
	s.layout = fastcall.NewLayout(call)
	s.isFunc = t.AssignableTo(funcType) || t.AssignableTo(reflect.TypeFor[idFunc]())
	s.catchAll = s.takesOnlyAny()
	return s
}

// signatureOfKey returns the signature of a func with the parameters in key.
func signatureOfKey(key Key) (*signature, error) {
	s := &signature{key: key, params: key.Types()}
	if slices.Contains(s.params, nil) {
		return nil, errors.New("the key " + shortTypes(s.params) + " has an untyped nil; name the types with KeyFor")
	}
	s.catchAll = s.takesOnlyAny()
	return s, nil
}

func isFailure(t reflect.Type) bool {
	return (t.Kind() == reflect.Interface || t.Kind() == reflect.Pointer) && t.Implements(errorType)
}

func (s *signature) takesOnlyAny() bool {
	if slices.ContainsFunc(s.params, func(t reflect.Type) bool { return t != anyType }) {
		return false
	}
	return s.rest == anyType || s.rest == nil && len(s.params) > 0
}

// param returns the type that argument i must become.
func (s *signature) param(i int) reflect.Type {
	if i < len(s.params) {
		return s.params[i]
	}
	return s.rest
}

// takes returns how many of n arguments have a parameter.
func (s *signature) takes(n int) int {
	if s.rest != nil {
		return n
	}
	return min(n, len(s.params))
}

// typesFor returns the types of the longest tuple that s could pass on to other.
func (s *signature) typesFor(other *signature) []reflect.Type {
	types := slices.Clip(s.params)
	for s.rest != nil && len(types) <= max(len(s.params), len(other.params)) {
		types = append(types, s.rest)
	}
	return types
}

// String returns the parameters for a message, as in "(string, ...int)".
func (s *signature) String() string { return show.Clip(parenthesize(s.typeNames()), 140) }

func (s *signature) typeNames() []string {
	names := typeNames(s.params)
	if s.rest != nil {
		names = append(names, "..."+show.Type(s.rest))
	}
	return names
}

// A function is a user's func: a handler or a predicate.
type function struct {
	*signature
	code  fastcall.Slot
	usual atomic.Pointer[binding] // the first that bind returned
}

// idFunc is Func with the id.
type idFunc func(context.Context, AnyID, ...any) ([]any, error)

// verbatim wraps a func whose parameters are all arguments, even a context or an
// AnyID: the handler of an Event[context.Context] is one.
type verbatim struct {
	fn           any
	afterContext bool // the first parameter is the dispatcher's context after all
}

// inspect checks that fn is a func. It may be a verbatim or a seam.Handler.
func inspect(fn any) (*signature, fastcall.Code, error) {
	wrapped, isVerbatim := fn.(verbatim)
	fn = unwrap(fn)
	v := reflect.ValueOf(fn)
	switch {
	case v.Kind() != reflect.Func:
		return nil, fastcall.Code{}, fmt.Errorf("need a func, not %s", show.ShortType(reflect.TypeOf(fn)))
	case v.IsNil():
		return nil, fastcall.Code{}, errors.New("the func is nil")
	}
	s := signatureOf(v.Type())
	if isVerbatim && (s.takesContext != wrapped.afterContext || s.takesID) {
		s = parseSignature(v.Type(), wrapped.afterContext, false)
	}
	return s, fastcall.CodeOf(fn), nil
}

func unwrap(fn any) any {
	switch wrapped := fn.(type) {
	case verbatim:
		return wrapped.fn
	case seam.Handler:
		return wrapped.Func
	}
	return fn
}

// bind is [Dispatcher.bind] for a shape of f, and usually quicker.
func (f *function) bind(d *Dispatcher, s shape, args []any) *binding {
	usual := f.usual.Load()
	if usual != nil && usual.isFor(s, args) {
		return usual
	}
	b := d.bind(s, args)
	if usual == nil && len(args) <= maxCachedArguments {
		f.usual.Store(b)
	}
	return b
}
