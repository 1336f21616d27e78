package convert

import (
	"reflect"

	"github.com/dispatch/dispatch/internal/fields"
	"github.com/dispatch/dispatch/internal/number"
	"github.com/dispatch/dispatch/internal/show"
)

// structure is rule 10: a map with text keys to a struct.
func (c chooser) structure(q query) *Conversion {
	if q.from.Kind() != reflect.Map || q.to.Kind() != reflect.Struct {
		return nil
	}
	s, key := fields.Of(q.to), q.from.Key()
	if s.Opaque || !isText(key) && key.Kind() != reflect.Interface {
		return Never
	}
	return byParts(func(w *walker, dst, src reflect.Value) *Fault { return w.convertStruct(s, dst, src) })
}

func (w *walker) convertStruct(s *fields.Struct, dst, src reflect.Value) *Fault {
	if f := w.enter(src.Len()); f != nil {
		return f
	}
	defer w.leave()
	var few [16]string
	setBy := append(few[:0], make([]string, len(s.Fields))...) // the key of each field; no field has an empty one
	var extras []extra
	f := eachEntry(src, func(key, value reflect.Value) *Fault {
		if key = concrete(key); !key.IsValid() || !isText(key.Type()) {
			return refuse(BadValue, "the keys for %s must be text, not %s", show.ShortType(dst.Type()), show.ShortType(typeOf(key)))
		}
		name := key.String()
		value = concrete(value)
		i, f := match(s, dst.Type(), name)
		switch {
		case f != nil:
			return f
		case i < 0 && !takesExtra(s, name):
			return w.unknownKey(s, dst.Type(), name)
		case i < 0, isRemain(s, i) && !w.mayFill(s.Remain, value):
			extras = append(extras, newExtra(name, value))
			return nil
		case setBy[i] != "":
			return refuseTwoKeys(name, setBy[i], dst.Type(), s.Fields[i])
		}
		setBy[i] = name
		return w.setField(dst, &s.Fields[i], value)
	})
	if f != nil || extras == nil {
		return f
	}
	return w.setExtras(s, dst, extras, false)
}

// match returns the position of the field of t that key names, or -1.
func match(s *fields.Struct, t reflect.Type, key string) (int, *Fault) {
	switch found := s.Match(key); len(found) {
	case 0:
		return -1, nil
	case 1:
		return found[0], nil
	default:
		return -1, refuse(BadValue, "the key matches two fields of %s, %s and %s", show.ShortType(t),
			fieldName(t, s.Fields[found[0]]), fieldName(t, s.Fields[found[1]]))
	}
}

func (w *walker) setField(dst reflect.Value, field *fields.Field, value reflect.Value) *Fault {
	if !value.IsValid() || value.Kind() == reflect.Pointer && value.IsNil() && !value.Type().AssignableTo(field.Type) {
		return nil
	}
	dst, f := reach(dst, field, false)
	if f != nil {
		return f
	}
	return w.convertField(dst, field, value)
}

// convertField is convert with a last resort for the json tag's option "string".
func (w *walker) convertField(dst reflect.Value, field *fields.Field, src reflect.Value) *Fault {
	f := w.convert(dst, src, AsElement)
	if f == nil || !field.Quoted || !f.IsMisfit() || !src.IsValid() || !isText(src.Type()) || !isQuotable(field.Type) {
		return f
	}
	w.usedLastResort = true
	if dst.SetZero(); src.String() == "null" { // as in encoding/json
		return nil
	}
	if dst = allocated(dst); dst.Kind() == reflect.Bool {
		return parseBool(w, dst, src).between(src.Type(), dst.Type())
	}
	return w.c.parseNumber(w, dst, src).between(src.Type(), dst.Type())
}

// isQuotable reports whether the option "string" applies to a field of type t.
// Unlike encoding/json it leaves text alone: nobody could tell whether quotes
// within that are its own.
func isQuotable(t reflect.Type) bool {
	t = pointee(t)
	return t.Kind() == reflect.Bool || number.IsReal(t.Kind()) || t == jsonNumberType
}

// allocated returns dst or, if that is a pointer, the new value that it is made
// to point to.
func allocated(dst reflect.Value) reflect.Value {
	if dst.Kind() != reflect.Pointer {
		return dst
	}
	dst.Set(reflect.New(dst.Type().Elem()))
	return dst.Elem()
}

// reach returns the field of the struct dst, to be set. If dst may share the
// pointers on the way with a caller's value, they are replaced by copies.
func reach(dst reflect.Value, field *fields.Field, shared bool) (reflect.Value, *Fault) {
	for _, i := range field.Index {
		if dst.Kind() == reflect.Pointer {
			switch old := dst.Elem(); {
			case !dst.CanSet():
				return dst, refuse(BadValue, "the field is behind the unexported embedded %s, which cannot be set", show.ShortType(dst.Type()))
			case !old.IsValid():
				allocated(dst)
			case shared:
				allocated(dst).Set(old)
			}
			dst = dst.Elem()
		}
		dst = dst.Field(i)
	}
	return dst, nil
}

func refuseTwoKeys(a, b string, t reflect.Type, field fields.Field) *Fault {
	return refuseClash("the keys %s and %s both set the field %s", show.Quote(min(a, b)), show.Quote(max(a, b)), fieldName(t, field))
}

// unknownKey returns nil if the key may be dropped.
func (w *walker) unknownKey(s *fields.Struct, t reflect.Type, key string) *Fault {
	if w.c.IgnoreUnknownKeys {
		return nil
	}
	f := refuse(BadValue, "%s has no field for the key %s", show.ShortType(t), show.Quote(key))
	if near := s.Suggest(key); near != "" {
		f.Text += "; did you mean " + show.Quote(near) + "?"
	}
	f.Text += " (WithIgnoreUnknownKeys would skip it)"
	return f
}

// fieldName returns the field's Go name, with those of the structs that embed it.
func fieldName(t reflect.Type, f fields.Field) string {
	name := t.Field(f.Index[0]).Name
	for depth := 2; depth <= len(f.Index); depth++ {
		name += "." + t.FieldByIndex(f.Index[:depth]).Name
	}
	return show.Clip(name, 80)
}
