package typegen

import (
	"encoding"
	"encoding/json"
	"maps"
	"math/big"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fields"
	"github.com/dispatch/dispatch/internal/number"
)

// A direction is which way a value goes. Go gives a script one form of a type,
// and takes several.
type direction bool

const (
	toScript direction = false
	toGo     direction = true
)

// A language spells types. Both call them any, string, boolean and number.
type language interface {
	null() string
	integer() string
	wideInteger() string // one that may be too large for a float64
	bytes(direction) string
	time(direction) string
	failure() string // what Go takes for an error
	list(element string, dir direction) string
	dictionary(numberKeys bool, value string) string
	union(choices []string) string
	// function spells one that goes in the direction dir.
	function(params []param, results []string, dir direction) string
	// class spells a reference to a class. If open is set, the value may also be
	// any other object.
	class(name string, open bool) string
	isReserved(name string) bool
	// goesByNames reports whether two classes differ though their fields agree.
	goesByNames() bool
}

// A class is a named set of fields: a struct, a map of settings or an Object.
type class struct {
	name    string
	goName  string
	fields  []field
	methods []method
	open    bool // it takes any other key too
}

type field struct {
	name, typ string
	optional  bool
}

type method struct {
	name    string
	params  []param
	results []string
}

type param struct {
	name, typ      string
	optional, rest bool
}

// A speller spells Go types in one language, and gathers the classes that they need.
type speller struct {
	language
	conv    *convert.Converter
	classes []*class
	named   map[use]*class
	taken   map[string]bool // the names of classes
	open    []reflect.Type  // the enclosing types that are no classes
	context string          // what an unnamed struct is named after
}

// A use is a type in one direction.
type use struct {
	typ reflect.Type
	dir direction
}

func newSpeller(l language, conv *convert.Converter) *speller {
	return &speller{language: l, conv: conv, named: make(map[use]*class), taken: make(map[string]bool)}
}

var (
	timeType       = reflect.TypeFor[time.Time]()
	durationType   = reflect.TypeFor[time.Duration]()
	bigType        = reflect.TypeFor[big.Int]()
	jsonNumberType = reflect.TypeFor[json.Number]()
	urlType        = reflect.TypeFor[url.URL]()
	objectType     = reflect.TypeFor[dispatch.Object]()
)

func implements[I any](t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[I]())
}

// spell returns the type of a value that may be nil if t is a pointer.
func (s *speller) spell(t reflect.Type, dir direction) string {
	if t.Kind() == reflect.Pointer {
		return s.either(s.spellPresent(t, dir), s.null())
	}
	return s.spellPresent(t, dir)
}

// spellPresent is spell for where Go seldom has a nil pointer, and a check for
// one would be a nuisance: the arguments of a hook, and the elements of a list.
func (s *speller) spellPresent(t reflect.Type, dir direction) string {
	if slices.Contains(s.open, t) { // as in type Tree []Tree
		return "any"
	}
	if t.Kind() != reflect.Struct {
		s.open = append(s.open, t)
		defer func() { s.open = s.open[:len(s.open)-1] }()
	}
	switch {
	case dir == toGo && s.conv.HasRuleTo(t), dir == toScript && s.conv.HasPlainRule(t), t == objectType:
		return "any"
	case t.Kind() == reflect.Pointer:
		return s.spellPresent(t.Elem(), dir)
	case t == timeType:
		return s.time(dir)
	case t == durationType:
		return "string"
	case t == bigType:
		return s.wideInteger()
	case t == jsonNumberType:
		return "number"
	case dir == toGo:
		return s.accepted(t)
	case implements[json.Marshaler](t):
		return "any"
	case implements[encoding.TextMarshaler](t), t.Kind() == reflect.Struct && implements[error](t) && len(fields.Of(t).Fields) == 0:
		return "string"
	}
	return s.byKind(t, dir)
}

// accepted spells all that Go takes for t.
func (s *speller) accepted(t reflect.Type) string {
	readsText := implements[encoding.TextUnmarshaler](t) || t == urlType
	switch k := t.Kind(); {
	case implements[json.Unmarshaler](t), implements[interface{ Scan(any) error }](t):
		return "any"
	case readsText && k == reflect.Struct && fields.Of(t).Opaque:
		return "string"
	case readsText, s.conv.Text && (k == reflect.Bool || number.IsReal(k)):
		return s.either(s.byKind(t, toGo), "string")
	}
	return s.byKind(t, toGo)
}

func (s *speller) byKind(t reflect.Type, dir direction) string {
	switch k := t.Kind(); {
	case k == reflect.Bool:
		return "boolean"
	case k == reflect.String:
		return "string"
	case dir == toGo && (k == reflect.Int64 || k == reflect.Uint64):
		return s.wideInteger()
	case number.IsInteger(k):
		return s.integer()
	case number.IsFloat(k), number.IsComplex(k):
		return "number"
	case k == reflect.Slice && t.Elem() == reflect.TypeFor[byte]():
		return s.bytes(dir)
	case k == reflect.Slice, k == reflect.Array:
		return s.list(s.argument(t.Elem(), dir), dir)
	case k == reflect.Map:
		return s.dictionary(number.IsInteger(t.Key().Kind()), s.argument(t.Elem(), dir))
	case k == reflect.Struct && !fields.Of(t).Opaque:
		class := s.class(s.structure(t, dir).name, false)
		if dir == toGo && s.goesByNames() { // a script may hand back what it was given
			return s.either(class, s.class(s.structure(t, toScript).name, false))
		}
		return class
	case k == reflect.Func:
		return s.functionOf(signatureOf(t), dir)
	case t == errorType && dir == toGo:
		return s.either(s.failure(), s.null())
	case k == reflect.Interface && t.NumMethod() > 0 && !t.Implements(errorType):
		// Only an Object can go to Go as one. From Go it may also be mere data.
		return s.class(s.object(t).name, dir == toScript)
	}
	return "any"
}

func (s *speller) argument(t reflect.Type, dir direction) string {
	if dir == toScript {
		return s.spellPresent(t, dir)
	}
	return s.spell(t, dir)
}

// either returns the union of the choices, which may repeat.
func (s *speller) either(choices ...string) string {
	choices = distinct(choices)
	switch {
	case slices.Contains(choices, "any"):
		return "any"
	case len(choices) == 1:
		return choices[0]
	}
	return s.union(choices)
}

func distinct(items []string) (kept []string) {
	for _, item := range items {
		if !slices.Contains(kept, item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// functionOf spells a function that goes in the direction dir. Its results do
// too, and its arguments go the other way.
func (s *speller) functionOf(sig signature, dir direction) string {
	return s.function(s.params(sig, !dir), s.results(sig.results, dir), dir)
}

func (s *speller) params(sig signature, dir direction) []param {
	var params []param
	for i, t := range sig.params {
		params = append(params, param{typ: s.argument(t, dir), optional: i >= len(sig.params)-sig.optional})
	}
	if sig.rest != nil {
		params = append(params, param{typ: s.argument(sig.rest, dir), rest: true})
	}
	return s.nameParams(params, sig.names)
}

// nameParams gives each parameter a name of its own that the language can take.
func (s *speller) nameParams(params []param, names []string) []param {
	used := map[string]bool{"id": true, "self": true} // which may come before them
	for i := range params {
		name := "arg" + strconv.Itoa(i)
		if i < len(names) && identifier(names[i]) != "" {
			name = identifier(names[i])
		} else if params[i].rest {
			name = "args"
		}
		for used[name] || s.isReserved(name) {
			name += "_"
		}
		params[i].name, used[name] = name, true
	}
	return params
}

func (s *speller) results(types []reflect.Type, dir direction) []string {
	results := make([]string, len(types))
	for i, t := range types {
		results[i] = s.spell(t, dir)
	}
	return results
}

// heard returns the parameters of a script's handler, which gets the tuples of
// all overloads, and what it may return. No results means anything.
func (s *speller) heard(e endpoint) (params []param, results []string) {
	var choices [][]string
	var rest []string
	for _, sig := range e.overloads {
		for i, p := range s.params(sig, toScript) {
			if p.rest {
				rest = append(rest, p.typ)
			} else if i == len(choices) {
				choices = append(choices, []string{p.typ})
			} else {
				choices[i] = append(choices[i], p.typ)
			}
		}
	}
	for _, types := range choices {
		params = append(params, param{typ: s.either(types...)})
	}
	if rest != nil {
		params = append(params, param{typ: s.either(rest...), rest: true})
	}
	if e.defined {
		results = s.results(e.overloads[0].results, toGo)
	}
	return s.nameParams(params, e.Params), results
}

// global spells the value of a global. What a map[string]any or a []any holds is
// known here, unlike in a signature.
func (s *speller) global(name string, value any) string {
	s.context = name
	if x, ok := convert.ExposedOf(value); ok {
		return s.class(s.object(x.Type).name, false)
	}
	switch v := value.(type) {
	case nil:
		return "any"
	case []any:
		if slices.ContainsFunc(v, isComposite) || len(v) == 0 {
			break
		}
		var choices []string
		for _, item := range v {
			choices = append(choices, s.global(name, item))
		}
		return s.list(s.either(choices...), toScript)
	case map[string]dispatch.Object:
		return settings(s, name, v)
	case map[string]any:
		return settings(s, name, v)
	}
	return s.spellPresent(reflect.TypeOf(value), toScript)
}

func isComposite(v any) bool {
	k := reflect.ValueOf(v).Kind()
	return k == reflect.Map || k == reflect.Slice
}

func settings[V any](s *speller, name string, entries map[string]V) string {
	if len(entries) == 0 || s.conv.HasPlainRule(reflect.TypeOf(entries)) {
		return s.spellPresent(reflect.TypeOf(entries), toScript)
	}
	c := s.newClass("", name, "")
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		c.fields = append(c.fields, field{name: key, typ: s.global(c.name+" "+key, entries[key])})
	}
	return s.class(c.name, false)
}
