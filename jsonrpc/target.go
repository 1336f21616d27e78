package jsonrpc

import (
	"context"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// A target is what the dispatcher knows of one method.
type target struct {
	own, patterns []signature // of the handlers that hear it
	subscriptions []signature // of its own that Call never chooses, which are not in own
	defined       *signature  // nil unless the id is defined or declared
	dispatch.About
}

func (s *server) target(method string) (t target) {
	handlers, definition := seam.Lookup(s.d, method)
	for _, h := range handlers {
		t.add(h.Info.(dispatch.HandlerInfo), h.NeverCalled)
	}
	if definition, ok := definition.(dispatch.Definition); ok {
		t.defined, t.About = new(signatureOf(definition.Type)), definition.About
	}
	return t
}

func (t *target) add(h dispatch.HandlerInfo, isSubscription bool) {
	s := signatureOf(h.Type)
	s.defaults = h.Defaults
	switch _, isOwn := h.ID.(string); {
	case !isOwn:
		t.patterns = append(t.patterns, s)
	case isSubscription:
		t.subscriptions = append(t.subscriptions, s)
	default:
		t.own = append(t.own, s)
	}
}

func (t target) isKnown() bool { return len(t.own)+len(t.subscriptions) > 0 || t.defined != nil }

// takers returns the signatures that a dispatch's arguments meet first, and
// whether these need the whole tuple or may take a prefix.
func (t target) takers(kind seam.Kind) (takers []signature, whole bool) {
	switch {
	case t.defined != nil:
		return []signature{*t.defined}, true
	case kind == seam.Emit:
		return slices.Concat(t.own, t.subscriptions, t.patterns), false
	case kind == seam.Pipe: // its value comes back, even if nobody takes it
		return append(slices.Concat(t.own, t.subscriptions), signature{params: []reflect.Type{anyType}}), false
	case kind == seam.First:
		return slices.Concat(t.own, t.subscriptions), false
	}
	return t.own, true
}

// paramName returns the name of the parameter for argument i, if it has one.
func (t target) paramName(i int) string {
	if len(t.Params) == 0 || t.defined.param(i) == nil {
		return ""
	}
	return t.Params[min(i, len(t.Params)-1)]
}

// description returns the definition's words, as Go's doc comments put them.
func (t target) description() string {
	if t.Deprecated == "" {
		return t.Doc
	}
	return strings.TrimSpace(t.Doc + "\n\nDeprecated: " + t.Deprecated)
}

// usage returns the names and words of the definition, on one line.
func (t target) usage(method string) string {
	usage := method
	if len(t.Params) > 0 {
		names := strings.Join(t.Params, ", ")
		if t.defined.rest != nil {
			names += "..."
		}
		usage += "(" + names + ")"
	}
	if words := strings.Fields(t.description()); len(words) > 0 {
		usage += ": " + strings.Join(words, " ")
	}
	if usage == method {
		return ""
	}
	return "usage: " + show.Clip(usage, 500)
}

// A signature is what a caller sees of a handler or a definition.
type signature struct {
	params   []reflect.Type
	defaults int          // how many of the last params may be left out
	rest     reflect.Type // the element of a variadic parameter
	results  []reflect.Type
}

var (
	anyType   = reflect.TypeFor[any]()
	errorType = reflect.TypeFor[error]()
)

// signatures spares each call without params the reading of its handlers' types.
var signatures sync.Map // a reflect.Type to its signature

func signatureOf(fn reflect.Type) signature {
	s, ok := signatures.Load(fn)
	if !ok {
		s, _ = signatures.LoadOrStore(fn, readSignature(fn))
	}
	return s.(signature)
}

func readSignature(fn reflect.Type) signature {
	s := signature{params: slices.Collect(fn.Ins()), results: slices.Collect(fn.Outs())}
	for _, filledIn := range []reflect.Type{reflect.TypeFor[context.Context](), reflect.TypeFor[dispatch.AnyID]()} {
		if len(s.params) > 0 && s.params[0] == filledIn {
			s.params = s.params[1:]
		}
	}
	if last := len(s.params) - 1; fn.IsVariadic() {
		s.params, s.rest = s.params[:last], s.params[last].Elem()
	}
	if last := len(s.results) - 1; last >= 0 && isFailure(s.results[last]) {
		s.results = s.results[:last]
	}
	if fn.AssignableTo(reflect.TypeFor[dispatch.Func]()) || fn.AssignableTo(reflect.TypeFor[idFunc]()) {
		s.results = []reflect.Type{anyType} // they are spread, so there is no telling
	}
	return s
}

// required returns the fewest arguments that s takes.
func (s signature) required() int { return len(s.params) - s.defaults }

func isFailure(t reflect.Type) bool {
	return (t.Kind() == reflect.Interface || t.Kind() == reflect.Pointer) && t.Implements(errorType)
}

// param returns the type of argument i, or nil if s takes none there.
func (s signature) param(i int) reflect.Type {
	if i < len(s.params) {
		return s.params[i]
	}
	return s.rest
}

// observes reports whether s is that of a catch-all without results, which a
// Call uses only as its last resort.
func (s signature) observes() bool {
	onlyAny := !slices.ContainsFunc(s.params, func(t reflect.Type) bool { return t != anyType })
	return len(s.results) == 0 && onlyAny && (s.rest == anyType || s.rest == nil && len(s.params) > 0)
}
