package jsonrpc

import (
	"maps"
	"reflect"
	"slices"
	"strconv"

	"github.com/dispatch/dispatch"
)

// A document is the answer to rpc.discover, in the form of OpenRPC.
type document struct {
	OpenRPC string `json:"openrpc"`
	Info    struct {
		Title   string `json:"title"`
		Version string `json:"version"`
	} `json:"info"`
	Methods    []method `json:"methods"`
	Components struct {
		Schemas map[string]*schema `json:"schemas"`
	} `json:"components"`
}

type method struct {
	Name           string       `json:"name"`
	ParamStructure string       `json:"paramStructure"`
	Params         []descriptor `json:"params"`
	Result         descriptor   `json:"result"`
}

type descriptor struct {
	Name     string  `json:"name"`
	Required bool    `json:"required,omitempty"`
	Variadic bool    `json:"x-variadic,omitempty"` // OpenRPC has no word for it
	Schema   *schema `json:"schema"`
}

// discover describes the allowed ids that have handlers now.
func (s *server) discover() document {
	overloads := make(map[string][]signature)
	for _, h := range s.d.Handlers() {
		if id, ok := h.ID.(string); ok && s.allows(id) {
			overloads[id] = append(overloads[id], signatureOf(h))
		}
	}
	types := newCatalog()
	doc := document{OpenRPC: "1.3.2", Methods: []method{}}
	doc.Info.Title, doc.Info.Version = "dispatch", "0.0.0"
	for _, id := range slices.Sorted(maps.Keys(overloads)) {
		doc.Methods = append(doc.Methods, types.method(id, overloads[id]))
	}
	doc.Components.Schemas = types.schemas
	return doc
}

// A signature is what a caller sees of a handler.
type signature struct {
	params  []reflect.Type
	rest    reflect.Type // the element of a variadic parameter
	results []reflect.Type
}

var (
	anyType   = reflect.TypeFor[any]()
	errorType = reflect.TypeFor[error]()
)

func signatureOf(h dispatch.HandlerInfo) signature {
	s := signature{params: h.Key.Types(), results: slices.Collect(h.Type.Outs())}
	if last := len(s.params) - 1; h.Type.IsVariadic() {
		s.params, s.rest = s.params[:last], s.params[last].Elem()
	}
	if last := len(s.results) - 1; last >= 0 && isFailure(s.results[last]) {
		s.results = s.results[:last]
	}
	if h.Type.AssignableTo(reflect.TypeFor[dispatch.Func]()) || h.Type.AssignableTo(reflect.TypeFor[idFunc]()) {
		s.results = []reflect.Type{anyType} // they are spread, so there is no telling
	}
	return s
}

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

// method returns the one entry for all the overloads of an id.
func (c *catalog) method(id string, overloads []signature) method {
	if serving := slices.DeleteFunc(slices.Clone(overloads), signature.observes); len(serving) > 0 {
		overloads = serving
	}
	m := method{Name: id, Result: descriptor{Name: "result"}}
	if t := soleStruct(overloads); t != nil {
		m.ParamStructure, m.Params = "by-name", c.paramsByName(t)
	} else {
		m.ParamStructure, m.Params = "by-position", c.paramsByPosition(overloads)
	}
	var results []*schema
	for _, s := range overloads {
		results = append(results, c.results(s.results))
	}
	m.Result.Schema = anyOf(results...)
	return m
}

// soleStruct returns the struct type that is the one parameter of every
// overload, or nil.
func soleStruct(overloads []signature) reflect.Type {
	t := overloads[0].param(0)
	for _, s := range overloads {
		if len(s.params) != 1 || s.rest != nil || s.params[0] != t {
			return nil
		}
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || ownForm(t) != nil {
		return nil
	}
	return t
}

func (c *catalog) paramsByName(t reflect.Type) []descriptor {
	params := []descriptor{}
	for _, f := range visibleFields(t) {
		if !f.ReadOnly {
			params = append(params, descriptor{Name: f.Name, Schema: c.schema(f.Type)})
		}
	}
	return params
}

func (c *catalog) paramsByPosition(overloads []signature) []descriptor {
	fewest, most := len(overloads[0].params), 0
	for _, s := range overloads {
		fewest, most = min(fewest, len(s.params)), max(most, len(s.params))
	}
	params := []descriptor{}
	for i := range most + 1 {
		var choices []*schema
		for _, s := range overloads {
			if t := s.param(i); t != nil {
				choices = append(choices, c.schema(t))
			}
		}
		if choices != nil {
			params = append(params, descriptor{Name: "arg" + strconv.Itoa(i), Required: i < fewest, Variadic: i == most, Schema: anyOf(choices...)})
		}
	}
	return params
}

func (c *catalog) results(types []reflect.Type) *schema {
	switch len(types) {
	case 0:
		return &schema{Type: "null"}
	case 1:
		return c.schema(types[0])
	}
	items := make([]*schema, len(types))
	for i, t := range types {
		items[i] = c.schema(t)
	}
	return &schema{Type: "array", Items: items, MinItems: new(len(types)), MaxItems: new(len(types))}
}
