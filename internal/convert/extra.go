package convert

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/fields"
	"github.com/dispatch/dispatch/internal/show"
)

// An extra is an entry that names no field of its struct, but has a place by
// mapstructure's options "squash" or "remain".
type extra struct {
	key   string
	value reflect.Value
}

// newExtra copies value, which a map's iterator is about to overwrite.
func newExtra(key string, value reflect.Value) extra {
	if value.IsValid() {
		value = reflect.ValueOf(value.Interface())
	}
	return extra{key, value}
}

func takesExtra(s *fields.Struct, key string) bool {
	return remainOf(s) != nil || s.Squashed != nil && len(s.Squashed.Match(key)) > 0
}

func remainOf(s *fields.Struct) *fields.Field {
	if s.Remain == nil && s.Squashed != nil {
		return s.Squashed.Remain
	}
	return s.Remain
}

func isRemain(s *fields.Struct, i int) bool {
	return s.Remain != nil && slices.Equal(s.Remain.Index, s.Fields[i].Index)
}

// mayFill reports whether value, which came under the name of the remain field,
// can be that field's content, and so is not one more entry for it.
func (w *walker) mayFill(remain *fields.Field, value reflect.Value) bool {
	if w.c.lookup(query{typeOf(value), remain.Type, AsElement}).Fits() {
		return true
	}
	w.usedLastResort = true
	return false
}

// setExtras adds extras to the struct dst, whose other fields are set. Unless
// overwrite is set, it refuses to replace what they hold.
func (w *walker) setExtras(s *fields.Struct, dst reflect.Value, extras []extra, overwrite bool) *Fault {
	// Where unknown keys are ignored, these never stood in a handler's way.
	w.usedLastResort = w.usedLastResort || !w.c.IgnoreUnknownKeys
	slices.SortFunc(extras, func(a, b extra) int { return cmp.Compare(a.key, b.key) })
	if s.Squashed != nil {
		var f *Fault
		if extras, f = w.setSquashed(s.Squashed, dst, extras, overwrite); f != nil || len(extras) == 0 {
			return f
		}
	}
	return w.setRemaining(remainOf(s), dst, extras, overwrite)
}

func (w *walker) setSquashed(s *fields.Struct, dst reflect.Value, extras []extra, overwrite bool) (rest []extra, _ *Fault) {
	setBy := make([]string, len(s.Fields))
	for _, e := range extras {
		i, f := match(s, dst.Type(), e.key)
		switch {
		case f != nil:
		case i < 0:
			rest = append(rest, e)
		case setBy[i] != "":
			return nil, refuseTwoKeys(e.key, setBy[i], dst.Type(), s.Fields[i]).settled()
		default:
			setBy[i] = e.key
			f = w.setSquashedField(dst, &s.Fields[i], e.value, overwrite)
		}
		if f != nil {
			return nil, f.under(show.KeyStep(e.key))
		}
	}
	return rest, nil
}

func (w *walker) setSquashedField(dst reflect.Value, field *fields.Field, value reflect.Value, overwrite bool) *Fault {
	if !value.IsValid() {
		return nil
	}
	slot, f := reach(dst, field, true)
	switch {
	case f != nil:
		return f
	case !overwrite && !slot.IsZero():
		return refuse(BadValue, "the field %s is also set under the name of its struct", fieldName(dst.Type(), *field))
	}
	slot.SetZero()
	return w.convertField(slot, field, value)
}

func (w *walker) setRemaining(remain *fields.Field, dst reflect.Value, extras []extra, overwrite bool) *Fault {
	slot, f := reach(dst, remain, true)
	if f != nil {
		return f
	}
	entries := copyMap(slot, len(extras)) // what is there may be the caller's own
	key, value := reflect.New(slot.Type().Key()).Elem(), reflect.New(slot.Type().Elem()).Elem()
	for _, e := range extras {
		key.Set(reflect.ValueOf(e.key).Convert(key.Type()))
		if value.SetZero(); !overwrite && entries.MapIndex(key).IsValid() {
			f = refuse(BadValue, "the key is also within the field %s", fieldName(dst.Type(), *remain))
		} else if e.value.IsValid() {
			f = w.convert(value, e.value, AsElement)
		}
		if f != nil {
			return f.under(show.KeyStep(e.key))
		}
		entries.SetMapIndex(key, value)
	}
	slot.Set(entries)
	return nil
}

// copyMap returns a shallow copy of m, never nil, with room for more entries.
func copyMap(m reflect.Value, more int) reflect.Value {
	entries := reflect.MakeMapWithSize(m.Type(), m.Len()+more)
	for key, value := range m.Seq2() {
		entries.SetMapIndex(key, value)
	}
	return entries
}
