package dispatch

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/fastcall"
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
	numValues    int  // results, a failure aside
	fails        bool // the last result is the failure
	isFunc       bool // it has Func's shape
	catchAll     bool
	layout       *fastcall.Layout // nil if calls need reflect
	// shared is the latest caller, for all plans of the same types. With one of
	// their own, thousands of ids would not fit in the processor's cache.
	shared atomic.Pointer[fastcall.Caller]
}

var (
	anyType     = reflect.TypeFor[any]()
	errorType   = reflect.TypeFor[error]()
	contextType = reflect.TypeFor[context.Context]()
	anyIDType   = reflect.TypeFor[AnyID]()
	signatures  sync.Map // reflect.Type to *signature
)

func signatureOf(t reflect.Type) *signature {
	s, ok := signatures.Load(t)
	if !ok {
		s, _ = signatures.LoadOrStore(t, parseSignature(t, true))
	}
	return s.(*signature)
}

// parseSignature reads the func type t. Unless inject is set, a leading context
// and AnyID are parameters like any other.
func parseSignature(t reflect.Type, inject bool) *signature {
	s := &signature{typ: t, numValues: t.NumOut()}
	in := slices.Collect(t.Ins())
	if s.takesContext = inject && len(in) > 0 && in[0] == contextType; s.takesContext {
		in = in[1:]
	}
	if s.takesID = inject && len(in) > 0 && in[0] == anyIDType; s.takesID {
		in = in[1:]
	}
	s.key, s.params = keyOf(in), in
	if last := len(in) - 1; t.IsVariadic() {
		s.params, s.rest = in[:last], in[last].Elem()
	}
	if s.fails = t.NumOut() > 0 && isFailure(t.Out(t.NumOut()-1)); s.fails {
		s.numValues--
	}
	s.layout = fastcall.NewLayout(t, s.fails)
	s.isFunc = t.AssignableTo(funcType) || t.AssignableTo(reflect.TypeFor[idFunc]())
	s.isFunc = s.isFunc && inject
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

// String returns the parameters for a message, as in "(string, ...int)".
func (s *signature) String() string {
	names := typeNames(s.params)
	if s.rest != nil {
		names = append(names, "..."+show.Type(s.rest))
	}
	return show.Clip(parenthesize(names), 140)
}
