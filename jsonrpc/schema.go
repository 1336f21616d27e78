package jsonrpc

import (
	"encoding"
	"encoding/json"
	"math/big"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dispatch/dispatch/internal/fields"
)

// A schema is JSON Schema, in the draft 7 that OpenRPC uses. The zero schema is
// {}, which says nothing.
type schema struct {
	Ref                  string             `json:"$ref,omitempty"`
	AnyOf                []*schema          `json:"anyOf,omitempty"`
	Type                 string             `json:"type,omitempty"`
	Format               string             `json:"format,omitempty"`
	Minimum              *int64             `json:"minimum,omitempty"`
	Maximum              *int64             `json:"maximum,omitempty"`
	Items                any                `json:"items,omitempty"` // one schema for all, or a list of one for each
	MinItems             *int               `json:"minItems,omitempty"`
	MaxItems             *int               `json:"maxItems,omitempty"`
	Properties           map[string]*schema `json:"properties,omitempty"`
	AdditionalProperties *schema            `json:"additionalProperties,omitempty"`
	ReadOnly             bool               `json:"readOnly,omitempty"`
}

// anyOf returns the simplest schema that admits what one of choices does.
func anyOf(choices ...*schema) *schema {
	var distinct []*schema
	for _, s := range choices {
		if reflect.ValueOf(*s).IsZero() {
			return s
		}
		if !slices.ContainsFunc(distinct, func(seen *schema) bool { return reflect.DeepEqual(seen, s) }) {
			distinct = append(distinct, s)
		}
	}
	if len(distinct) == 1 {
		return distinct[0]
	}
	return &schema{AnyOf: distinct}
}

// A catalog makes schemas. It describes each named composite type once, and
// refers to it by name, since such a type may contain itself.
type catalog struct {
	names   map[reflect.Type]string
	schemas map[string]*schema
	quoted  bool // as by WithQuotedFields
}

func newCatalog() *catalog {
	return &catalog{names: make(map[reflect.Type]string), schemas: make(map[string]*schema)}
}

func (c *catalog) schema(t reflect.Type) *schema {
	if s := ownForm(t); s != nil {
		return s
	}
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Bool:
		return &schema{Type: "boolean"}
	case t.Kind() == reflect.String:
		return &schema{Type: "string"}
	case zero.CanFloat():
		return &schema{Type: "number"}
	case zero.CanInt() && t.Bits() < 64:
		return &schema{Type: "integer", Minimum: new(int64(-1) << (t.Bits() - 1)), Maximum: new(int64(1)<<(t.Bits()-1) - 1)}
	case zero.CanInt():
		return &schema{Type: "integer"}
	case zero.CanUint() && t.Bits() < 64:
		return &schema{Type: "integer", Minimum: new(int64(0)), Maximum: new(int64(1)<<t.Bits() - 1)}
	case zero.CanUint():
		return &schema{Type: "integer", Minimum: new(int64(0))}
	case !slices.Contains(compositeKinds, t.Kind()):
		return &schema{}
	case t.Name() == "":
		return c.composite(t)
	}
	return &schema{Ref: "#/components/schemas/" + c.define(t)}
}

var compositeKinds = []reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map, reflect.Struct}

func (c *catalog) composite(t reflect.Type) *schema {
	switch t.Kind() {
	case reflect.Pointer:
		return anyOf(c.schema(t.Elem()), &schema{Type: "null"})
	case reflect.Slice:
		return &schema{Type: "array", Items: c.schema(t.Elem())}
	case reflect.Array:
		return &schema{Type: "array", Items: c.schema(t.Elem()), MinItems: new(t.Len()), MaxItems: new(t.Len())}
	case reflect.Map:
		return &schema{Type: "object", AdditionalProperties: c.schema(t.Elem())}
	}
	s := &schema{Type: "object", Properties: make(map[string]*schema)}
	for _, f := range visibleFields(t) {
		s.Properties[f.Name] = c.field(f)
		s.Properties[f.Name].ReadOnly = f.ReadOnly
	}
	return s
}

func (c *catalog) field(f fields.Field) *schema {
	s := c.schema(f.Type)
	if c.quoted && f.Quoted {
		for _, choice := range append([]*schema{s}, s.AnyOf...) { // a pointer may also be null
			if choice.Type == "integer" || choice.Type == "number" || choice.Type == "boolean" {
				*choice = schema{Type: "string"}
			}
		}
	}
	return s
}

var notInName = regexp.MustCompile(`[^a-zA-Z0-9_]`)

// define returns the name under which t is described.
func (c *catalog) define(t reflect.Type) string {
	if name, ok := c.names[t]; ok {
		return name
	}
	base, _, _ := strings.Cut(t.Name(), "[") // type arguments have import paths
	base = notInName.ReplaceAllString(base, "_")
	name := base
	for n := 2; c.schemas[name] != nil; n++ {
		name = base + strconv.Itoa(n)
	}
	s := new(schema)
	c.names[t], c.schemas[name] = name, s
	*s = *c.composite(t)
	return name
}

func visibleFields(t reflect.Type) []fields.Field {
	return slices.DeleteFunc(slices.Clone(fields.Of(t).Fields), func(f fields.Field) bool { return f.Ambiguous })
}

// ownForm returns the schema of a type whose JSON does not follow from its
// kind, and nil for any other.
func ownForm(t reflect.Type) *schema {
	isOpaque := t.Kind() == reflect.Struct && fields.Of(t).Opaque
	writesText, readsText := has[encoding.TextMarshaler](t), has[encoding.TextUnmarshaler](t)
	hasJSON := has[json.Marshaler](t) || has[json.Unmarshaler](t)
	switch {
	case t == reflect.TypeFor[time.Time]():
		return &schema{Type: "string", Format: "date-time"}
	case t == reflect.TypeFor[big.Int]():
		return &schema{Type: "integer"}
	case t == reflect.TypeFor[json.Number]():
		return &schema{Type: "number"}
	case t == reflect.TypeFor[time.Duration](), writesText && readsText && !hasJSON:
		return &schema{Type: "string"}
	case writesText, readsText, hasJSON, isOpaque:
		return &schema{} // only its methods know, or it differs by direction
	}
	return nil
}

// has reports whether t has the methods of I, with either receiver.
func has[I any](t reflect.Type) bool { return reflect.PointerTo(t).Implements(reflect.TypeFor[I]()) }
