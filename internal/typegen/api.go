// Package typegen describes what a script can reach, for its author's editor: as
// a TypeScript declaration file, or as LuaCATS annotations.
//
// api.go finds the ids and their signatures, types.go spells Go types in a
// language, and typescript.go and lua.go write the files.
package typegen

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/internal/show"
)

// An api is what one script may use.
type api struct {
	*script.Config
	conv         *convert.Converter
	sends, hears []endpoint  // in the order of their ids
	posts        []signature // none unless the script may post
}

// An endpoint is an id with what is known about it.
type endpoint struct {
	id string
	dispatch.About
	overloads []signature // at least one
	defined   bool
}

// A signature is what a script sees of a func type.
type signature struct {
	params   []reflect.Type
	rest     reflect.Type // the element of a variadic parameter
	optional int          // how many of the last params may be left out
	names    []string     // of params and then rest, if they are known
	results  []reflect.Type
}

var (
	anyType     = reflect.TypeFor[any]()
	errorType   = reflect.TypeFor[error]()
	contextType = reflect.TypeFor[context.Context]()
	anyIDType   = reflect.TypeFor[dispatch.AnyID]()

	unknownSignature = signature{rest: anyType, results: []reflect.Type{anyType}}
)

func newAPI(d *dispatch.Dispatcher, opts []script.Option) (*api, error) {
	if d == nil {
		return nil, script.Errorf(dispatch.ErrValue, "the dispatcher is nil")
	}
	config, err := script.Configure(opts)
	if err != nil {
		return nil, err
	}
	a := &api{Config: config, conv: convert.Of(d)}
	for _, g := range a.Globals {
		if err := a.check(g); err != nil {
			return nil, fmt.Errorf("WithGlobal(%s): %w", show.Quote(g.Name), err)
		}
	}

	handlers := make(map[string][]signature)
	for _, id := range slices.Concat(a.Send.Names(), a.Listen.Names()) {
		handlers[id] = nil
	}
	var posts []signature
	for _, h := range d.Handlers() {
		if id, ok := h.ID.(string); ok {
			handlers[id] = append(handlers[id], signatureOfHandler(h))
		} else if h.ID == dispatch.ByType {
			posts = append(posts, signatureOfHandler(h))
		}
	}
	if a.Send.AllowsByType() {
		a.posts = telling(posts)
	}
	a.addEndpoints(handlers, d.Definitions())
	return a, nil
}

// check refuses a global that no script could be loaded with, such as a cyclic one.
func (a *api) check(g script.Global) (err error) {
	switch {
	case g.Name == "" || g.Name == "host":
		err = script.Errorf(dispatch.ErrValue, "a global needs a name, and one other than host")
	case reflect.ValueOf(g.Value).Kind() != reflect.Func:
		_, err = a.conv.Plain(g.Value, convert.Form{Objects: true})
	}
	return err
}

func (a *api) addEndpoints(handlers map[string][]signature, definitions []dispatch.Definition) {
	endpoints := make(map[string]endpoint)
	for id, overloads := range handlers {
		endpoints[id] = endpoint{id: id, overloads: telling(overloads)}
	}
	for _, def := range definitions {
		if id, ok := def.ID.(string); ok {
			endpoints[id] = defined(id, def, handlers[id])
		}
	}
	for _, id := range slices.Sorted(maps.Keys(endpoints)) {
		if strings.Contains(id, "*") || !utf8.ValidString(id) { // a script cannot name it
			continue
		}
		if a.Send.Allows(id) {
			a.sends = append(a.sends, endpoints[id])
		}
		if a.Listen.Allows(id) {
			a.hears = append(a.hears, endpoints[id])
		}
	}
}

func defined(id string, def dispatch.Definition, handlers []signature) endpoint {
	s := signatureOf(def.Type)
	s.names = def.Params
	e := endpoint{id: id, About: def.About, defined: len(s.results) > 0}
	if !e.defined { // Declare, for one, says nothing of results
		s.results = unknownSignature.results
		if handlers = telling(handlers); len(handlers) == 1 && len(handlers[0].results) > 0 {
			s.results = handlers[0].results
		}
	}
	e.overloads = []signature{s}
	return e
}

// telling returns the overloads without those that take anything, such as
// observers and scripts, which would let every mistake pass.
func telling(overloads []signature) []signature {
	if typed := slices.DeleteFunc(slices.Clone(overloads), signature.takesAnything); len(typed) > 0 {
		return typed
	}
	if len(overloads) == 1 && len(overloads[0].results) > 0 {
		return overloads
	}
	return []signature{unknownSignature}
}

func (s signature) takesAnything() bool {
	if slices.ContainsFunc(s.params, func(t reflect.Type) bool { return t != anyType }) {
		return false
	}
	return s.rest == anyType || s.rest == nil && len(s.params) > 0
}

func signatureOfHandler(h dispatch.HandlerInfo) signature {
	s := signatureOf(h.Type)
	if key := h.Key.Types(); !slices.Equal(key, inputsOf(h.Type)) { // by ForKey
		return signature{params: key, results: s.results}
	}
	s.optional = h.Defaults
	return s
}

func inputsOf(t reflect.Type) []reflect.Type {
	in := slices.Collect(t.Ins())
	for _, filledIn := range []reflect.Type{contextType, anyIDType} {
		if len(in) > 0 && in[0] == filledIn {
			in = in[1:]
		}
	}
	return in
}

func signatureOf(t reflect.Type) signature {
	s := signature{params: inputsOf(t), results: slices.Collect(t.Outs())}
	if last := len(s.params) - 1; t.IsVariadic() {
		s.params, s.rest = s.params[:last], s.params[last].Elem()
	}
	if last := len(s.results) - 1; last >= 0 && isFailure(s.results[last]) {
		s.results = s.results[:last]
	}
	if t.ConvertibleTo(reflect.TypeFor[dispatch.Func]()) { // its results are spread
		return unknownSignature
	}
	return s
}

func isFailure(t reflect.Type) bool {
	return (t.Kind() == reflect.Interface || t.Kind() == reflect.Pointer) && t.Implements(errorType)
}

// piped returns the type of what host.pipe returns, or nil if s takes no value.
func (s signature) piped() reflect.Type {
	switch {
	case len(s.params) == 0:
		return s.rest
	case len(s.results) > 0 && s.results[0] != anyType:
		return s.results[0]
	}
	return s.params[0]
}

// hasGlobal reports whether WithGlobal replaces the script's own global name.
func (a *api) hasGlobal(name string) bool {
	return slices.ContainsFunc(a.Globals, func(g script.Global) bool { return g.Name == name })
}
