package fields

import (
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/mitchellh/mapstructure"

	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/show"
)

// A matcher finds the fields that a key stands for.
//
// mapstructure does the loose matching, but never sees a user's value or
// struct: it would wrap numbers, overflow the stack on a cycle and pick at
// random between two spellings. It gets one key at a time and a shadow struct
// with a bool for each name, and its answer is remembered.
type matcher struct {
	names  []string // that a key may set
	folded []string // the same, without separators
	owners []int    // the field of each name
	shadow reflect.Type
	exact  map[string][]int
	loose  cache.Memo[string, []int]
}

// Longer keys are not worth the memory to remember.
const maxRememberedKey = 128

func (m *matcher) init(fields []Field) {
	m.exact = make(map[string][]int)
	var shadow []reflect.StructField
	for i, f := range fields {
		for _, name := range []string{f.Name, f.alias} {
			if name == "" || f.ReadOnly {
				continue
			}
			m.names, m.folded, m.owners = append(m.names, name), append(m.folded, fold(name)), append(m.owners, i)
			m.exact[name] = append(m.exact[name], i)
			shadow = append(shadow, reflect.StructField{
				Name: "Name" + strconv.Itoa(len(shadow)),
				Type: reflect.TypeFor[bool](),
				Tag:  reflect.StructTag("mapstructure:" + strconv.Quote(fold(name))),
			})
		}
	}
	m.shadow = reflect.StructOf(shadow)
}

// Match returns the positions in Fields of those that key names: by its exact
// spelling if that names any, or else whatever its case, '_' and '-'.
// The caller must not change the slice.
func (m *matcher) Match(key string) []int {
	if found, ok := m.exact[key]; ok {
		return found
	}
	if found, ok := m.loose.Load(key); ok {
		return found
	}
	// Unknown keys come from outside in any number. mapstructure needs
	// microseconds for each, and they would crowd the others out of the memo.
	folded := fold(key)
	if folded == "" || !slices.ContainsFunc(m.folded, func(name string) bool { return strings.EqualFold(name, folded) }) {
		return nil
	}
	found := m.matchLoosely(folded)
	if len(key) <= maxRememberedKey {
		m.loose.Store(strings.Clone(key), found)
	}
	return found
}

func (m *matcher) matchLoosely(key string) (found []int) {
	shadow := reflect.New(m.shadow)
	_ = mapstructure.Decode(map[string]bool{key: true}, shadow.Interface()) // a bool always fits a bool
	for i, field := range m.owners {
		// With an empty tag, mapstructure would go by the shadow field's name.
		if shadow.Elem().Field(i).Bool() && m.folded[i] != "" {
			found = append(found, field)
		}
	}
	return slices.Compact(found)
}

// fold drops the separators from a name. mapstructure ignores the case.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' {
			return -1
		}
		return r
	}, name)
}

// Suggest returns the name that key is likely a misspelling of, or "".
func (m *matcher) Suggest(key string) string {
	if len(key) > maxRememberedKey {
		return ""
	}
	if near, ok := show.Nearest(fold(key), m.folded, func(string) bool { return true }); ok {
		return m.names[slices.Index(m.folded, near)]
	}
	return ""
}
