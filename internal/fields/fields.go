// Package fields lists the fields of a struct under the names that data
// gives them, and matches the keys of a map to those names.
package fields

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"sync"
)

// A Field is an exported field of a struct, or of a struct embedded in it.
type Field struct {
	Name      string // by its json tag, else its mapstructure tag, else as declared
	Index     []int  // as for reflect.Value.FieldByIndex
	Type      reflect.Type
	OmitEmpty bool
	OmitZero  bool
	Quoted    bool // its json tag has the option "string"
	ReadOnly  bool // it has a json tag, but its mapstructure tag is "-"
	Ambiguous bool // another field has an equal claim to Name

	alias  string // the mapstructure tag, where there is a json tag too
	tagged bool
}

// A Struct is what data can see of a struct type.
type Struct struct {
	Fields []Field // in the order of declaration
	// Opaque is set if the type has content and all its fields are unexported,
	// as in time.Time. No data can stand for it.
	Opaque bool
	// Remain, if there is one, is the map that takes the keys that match no field.
	Remain *Field
	// Squashed holds the fields of the structs that have a name of their own but
	// are also tagged mapstructure:",squash". It is nil if there are none.
	Squashed *Struct

	squashes []Field
	matcher
}

var structs sync.Map // reflect.Type to *Struct

// Of returns the fields of the struct type t. Embedded structs are flattened,
// and fields hide each other, as in encoding/json.
func Of(t reflect.Type) *Struct {
	if s, ok := structs.Load(t); ok {
		return s.(*Struct)
	}
	s := &Struct{Opaque: t.Size() > 0}
	s.collect(t, nil, []reflect.Type{t})
	s.finish()
	if len(s.squashes) > 0 {
		s.Squashed = squash(s.squashes, t)
	}
	structs.Store(t, s)
	return s
}

func (s *Struct) finish() {
	s.dropHidden()
	s.matcher.init(s.Fields)
}

// squash returns the fields within the given fields of outer, at any depth of
// squashing.
func squash(within []Field, outer reflect.Type) *Struct {
	s := &Struct{squashes: within}
	seen := []reflect.Type{outer}
	for i := 0; i < len(s.squashes); i++ { // collect appends
		if inner := pointee(s.squashes[i].Type); !slices.Contains(seen, inner) {
			seen = append(seen, inner)
			s.collect(inner, s.squashes[i].Index, slices.Clip(seen))
		}
	}
	s.finish()
	return s
}

func pointee(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

func (s *Struct) collect(t reflect.Type, index []int, enclosing []reflect.Type) {
	for i := range t.NumField() {
		sf := t.Field(i)
		jsonTag, mapTag := sf.Tag.Get("json"), sf.Tag.Get("mapstructure")
		jsonName, jsonOptions := splitTag(jsonTag)
		mapName, mapOptions := splitTag(mapTag)
		if mapTag == "-" {
			mapName = ""
		}
		omit := jsonOptions
		if jsonTag == "" {
			omit = mapOptions
		}
		inner := pointee(sf.Type)
		f := Field{
			Name:      cmp.Or(jsonName, mapName, sf.Name),
			Index:     append(slices.Clip(index), i),
			Type:      sf.Type,
			OmitEmpty: slices.Contains(omit, "omitempty"),
			OmitZero:  slices.Contains(omit, "omitzero"),
			Quoted:    slices.Contains(jsonOptions, "string"),
			ReadOnly:  mapTag == "-",
			tagged:    jsonName != "" || mapName != "",
		}
		if mapName != f.Name {
			f.alias = mapName
		}
		embeds := sf.Anonymous && inner.Kind() == reflect.Struct
		squashes := (sf.IsExported() || embeds) && inner.Kind() == reflect.Struct && slices.Contains(mapOptions, "squash")
		if squashes && f.tagged && jsonTag != "-" {
			s.squashes = append(s.squashes, f)
		}
		if sf.IsExported() && slices.Contains(mapOptions, "remain") && takesAnyName(sf.Type) &&
			(s.Remain == nil || len(f.Index) < len(s.Remain.Index)) {
			s.Remain = &f
		}
		switch {
		case !sf.IsExported() && !embeds:
		case jsonTag == "-" || mapTag == "-" && jsonName == "":
			s.Opaque = false
		case !f.tagged && (embeds || squashes):
			if !slices.Contains(enclosing, inner) {
				s.collect(inner, f.Index, append(enclosing, inner))
			}
		case sf.IsExported():
			s.Opaque = false
			s.Fields = append(s.Fields, f)
		}
	}
}

func takesAnyName(t reflect.Type) bool {
	return t.Kind() == reflect.Map && (t.Key().Kind() == reflect.String || t.Key() == reflect.TypeFor[any]())
}

func splitTag(tag string) (name string, options []string) {
	parts := strings.Split(tag, ",")
	return parts[0], parts[1:]
}

// dropHidden keeps, of the fields with one name, the shallowest; and of
// those the tagged ones, if there are any.
func (s *Struct) dropHidden() {
	rank := func(f Field) int {
		if f.tagged {
			return 2 * len(f.Index)
		}
		return 2*len(f.Index) + 1
	}
	best, claims := map[string]int{}, map[string]int{}
	for _, f := range s.Fields {
		switch r, seen := best[f.Name]; {
		case !seen || rank(f) < r:
			best[f.Name], claims[f.Name] = rank(f), 1
		case rank(f) == r:
			claims[f.Name]++
		}
	}
	s.Fields = slices.DeleteFunc(s.Fields, func(f Field) bool { return rank(f) != best[f.Name] })
	for i, f := range s.Fields {
		s.Fields[i].Ambiguous = claims[f.Name] > 1
	}
}
