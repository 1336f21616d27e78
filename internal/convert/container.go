package convert

import (
	"iter"
	"reflect"
	"strings"

	"github.com/dispatch/dispatch/internal/show"
)

var objectType = reflect.TypeFor[map[string]any]()

// container is rule 9: slices and arrays by element, maps by key and value.
func (c chooser) container(q query) *Conversion {
	var apply applier
	switch from, to := q.from, q.to; {
	case isSequence(from) && isSequence(to):
		sizesDiffer := from.Kind() == reflect.Array && to.Kind() == reflect.Array && from.Len() != to.Len()
		if !sizesDiffer && c.allows(query{from.Elem(), to.Elem(), AsElement}) {
			apply = (*walker).convertSequence
		}
	case from.Kind() == reflect.Map && to.Kind() == reflect.Map:
		if c.allows(query{from.Key(), to.Key(), asKey}) && c.allows(query{from.Elem(), to.Elem(), AsElement}) {
			apply = (*walker).convertMap
		}
	case from == objectType && to.Kind() == reflect.Slice:
		apply = emptyObjectToSlice
	default:
		return nil
	}
	if apply == nil || q.misaddresses() {
		return Never
	}
	return byParts(apply)
}

func isSequence(t reflect.Type) bool { return t.Kind() == reflect.Slice || t.Kind() == reflect.Array }

func isBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8
}

func (w *walker) convertSequence(dst, src reflect.Value) *Fault {
	n := src.Len()
	if f := checkLength(dst, n); f != nil {
		return f
	}
	values := n
	if isBytes(src.Type()) {
		values = 0
	}
	if f := w.enter(values); f != nil {
		return f
	}
	defer w.leave()
	if dst.Kind() == reflect.Slice && !(src.Kind() == reflect.Slice && src.IsNil()) {
		makeSlice(dst, n)
	}
	// Not from an array: reflect.Copy misreads one that holds a single pointer.
	if src.Kind() == reflect.Slice && src.Type().Elem() == dst.Type().Elem() {
		reflect.Copy(dst, src)
		return nil
	}
	var elements series
	for i := range n {
		if f := elements.convert(w, dst.Index(i), src.Index(i)); f != nil {
			return f.under(show.IndexStep(i))
		}
	}
	return nil
}

// checkLength refuses n elements for an array of another length.
func checkLength(dst reflect.Value, n int) *Fault {
	if dst.Kind() == reflect.Array && dst.Len() != n {
		return refuse(BadValue, "%s needs %s, not %d", show.ShortType(dst.Type()), show.Count(dst.Len(), "element"), n)
	}
	return nil
}

// makeSlice sets the nil slice dst to n zero elements.
func makeSlice(dst reflect.Value, n int) {
	if n == 0 {
		dst.Set(reflect.MakeSlice(dst.Type(), 0, 0))
		return
	}
	dst.Grow(n) // unlike MakeSlice, it allocates no header
	dst.SetLen(n)
}

// emptyObjectToSlice is for Lua, which has one {} for both.
func emptyObjectToSlice(_ *walker, dst, src reflect.Value) *Fault {
	if src.Len() > 0 {
		return Never.Misfit(src.Type(), dst.Type())
	}
	makeSlice(dst, 0)
	return nil
}

func (w *walker) convertMap(dst, src reflect.Value) *Fault {
	if src.IsNil() {
		return nil
	}
	if f := w.enter(src.Len()); f != nil {
		return f
	}
	defer w.leave()
	dst.Set(reflect.MakeMapWithSize(dst.Type(), src.Len()))
	key, value := reflect.New(dst.Type().Key()).Elem(), reflect.New(dst.Type().Elem()).Elem()
	keys, values := series{place: asKey}, series{}
	return eachEntry(src, func(srcKey, srcValue reflect.Value) *Fault {
		key.SetZero()
		value.SetZero()
		if f := asKeyFault(key, keys.convert(w, key, srcKey)); f != nil {
			return f
		}
		if f := values.convert(w, value, srcValue); f != nil {
			return f
		}
		return addEntry(dst, key, value)
	})
}

// asKeyFault returns why key, whose conversion ended in f, cannot be one, or nil.
func asKeyFault(key reflect.Value, f *Fault) *Fault {
	switch {
	case f != nil:
		f.Text = "as a key: " + strings.TrimPrefix(f.Text, "as a key: ")
	case !key.Comparable():
		f = refuse(BadValue, "as a key: the converted value cannot be compared")
	}
	return f
}

func addEntry(m, key, value reflect.Value) *Fault {
	before := m.Len()
	if m.SetMapIndex(key, value); m.Len() == before {
		return refuseClash("two keys become the same %s, %s", show.ShortType(key.Type()), showKey(key))
	}
	return nil
}

// eachEntry visits the entries of the map m, with values that are valid only
// during the visit. Of several faults it returns that of the lowest key, so
// that a message does not depend on the order of iteration.
func eachEntry(m reflect.Value, visit func(key, value reflect.Value) *Fault) *Fault {
	var lowest *Fault
	var lowestStep string
	for key, value := range entriesOf(m) {
		if lowest != nil && keyStep(key) >= lowestStep {
			continue
		}
		switch f := visit(key, value); {
		case f == nil:
		case f.clash:
			return f.settled()
		case f.isLimit():
			return f.under(keyStep(key))
		default:
			lowest, lowestStep = f, keyStep(key)
		}
	}
	if lowest == nil {
		return nil
	}
	return lowest.under(lowestStep)
}

// entriesOf is m.Seq2 without an allocation for each entry.
func entriesOf(m reflect.Value) iter.Seq2[reflect.Value, reflect.Value] {
	return func(yield func(key, value reflect.Value) bool) {
		if m.Type() == objectType { // what scripts and JSON send, for which reflect is not needed
			name := new(string)
			key := reflect.ValueOf(name).Elem()
			for k, v := range m.Interface().(map[string]any) {
				if *name = k; !yield(key, reflect.ValueOf(v)) {
					return
				}
			}
			return
		}
		key, value := reflect.New(m.Type().Key()).Elem(), reflect.New(m.Type().Elem()).Elem()
		for entries := m.MapRange(); entries.Next(); {
			key.SetIterKey(entries)
			if value.SetIterValue(entries); !yield(key, value) {
				return
			}
		}
	}
}

func keyStep(key reflect.Value) string {
	if key = concrete(key); key.Kind() == reflect.String {
		return show.KeyStep(key.String())
	}
	return "[" + showKey(key) + "]"
}

func showKey(key reflect.Value) string {
	switch key = concrete(key); {
	case !key.IsValid():
		return "nil"
	case key.Kind() == reflect.String:
		return show.Quote(key.String())
	}
	return show.Line(show.Value(key.Interface()), 100)
}
