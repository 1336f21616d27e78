package jsonrpc

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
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
	Description    string       `json:"description,omitempty"`
	Deprecated     bool         `json:"deprecated,omitempty"`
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
	types := newCatalog()
	types.quoted = s.quoted
	doc := document{OpenRPC: "1.3.2", Methods: []method{}}
	doc.Info.Title, doc.Info.Version = "dispatch", "0.0.0"
	for _, id := range s.methods() {
		if t := s.target(id); len(t.own) > 0 { // or it has only subscriptions, or its handlers have just been removed
			doc.Methods = append(doc.Methods, types.method(id, t))
		}
	}
	doc.Components.Schemas = types.schemas
	return doc
}

// methods returns the allowed ids that have handlers, in order.
func (s *server) methods() (ids []string) {
	for _, h := range s.d.Handlers() {
		if id, ok := h.ID.(string); ok && s.allows(id) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// method returns the one entry for all the overloads of an id. A definition
// knows better than they do, unless it is only a declaration, without results.
func (c *catalog) method(id string, t target) method {
	overloads := t.own
	if serving := slices.DeleteFunc(slices.Clone(overloads), signature.observes); len(serving) > 0 {
		overloads = serving
	}
	takers, answerers := overloads, overloads
	if t.defined != nil {
		if takers = []signature{*t.defined}; len(t.defined.results) > 0 {
			answerers = takers
		}
	}
	m := method{Name: id, Description: t.description(), Deprecated: t.Deprecated != "", Result: descriptor{Name: "result"}}
	switch sole := soleStruct(takers); {
	case t.fillsByName():
		m.ParamStructure, m.Params = "either", c.paramsByPosition(takers, t)
	case sole != nil:
		m.ParamStructure, m.Params = "by-name", c.paramsByName(sole)
	default:
		m.ParamStructure, m.Params = "by-position", c.paramsByPosition(takers, t)
	}
	var results []*schema
	for _, s := range answerers {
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
			params = append(params, descriptor{Name: f.Name, Schema: c.field(f)})
		}
	}
	return params
}

func (c *catalog) paramsByPosition(overloads []signature, t target) []descriptor {
	fewest, most := len(overloads[0].params), 0
	for _, s := range overloads {
		fewest, most = min(fewest, s.required()), max(most, len(s.params))
	}
	params := []descriptor{}
	for i := range most + 1 {
		var choices []*schema
		for _, s := range overloads {
			if param := s.param(i); param != nil {
				choices = append(choices, c.schema(param))
			}
		}
		if choices != nil {
			name := cmp.Or(t.paramName(i), "arg"+strconv.Itoa(i))
			params = append(params, descriptor{Name: name, Required: i < fewest, Variadic: i == most, Schema: anyOf(choices...)})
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
