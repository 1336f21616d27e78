package convert

import (
	"reflect"

	"github.com/dispatch/dispatch/internal/fields"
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
	return eachEntry(src, func(key, value reflect.Value) *Fault {
		if key = concrete(key); !key.IsValid() || !isText(key.Type()) {
			return refuse(BadValue, "the keys for %s must be text, not %s", show.ShortType(dst.Type()), show.ShortType(typeOf(key)))
		}
		name := key.String()
		found := s.Match(name)
		switch {
		case len(found) == 0 && w.c.IgnoreUnknownKeys:
			return nil
		case len(found) == 0:
			return refuseUnknownKey(s, dst.Type(), name)
		case len(found) > 1:
			return refuse(BadValue, "the key matches two fields of %s, %s and %s", show.ShortType(dst.Type()),
				fieldName(dst.Type(), s.Fields[found[0]]), fieldName(dst.Type(), s.Fields[found[1]]))
		}
		field := &s.Fields[found[0]]
		if other := setBy[found[0]]; other != "" {
			return refuseClash("the keys %s and %s both set the field %s",
				show.Quote(min(name, other)), show.Quote(max(name, other)), fieldName(dst.Type(), *field))
		}
		setBy[found[0]] = name
		return w.setField(dst, field, concrete(value))
	})
}

func (w *walker) setField(dst reflect.Value, field *fields.Field, value reflect.Value) *Fault {
	if !value.IsValid() || value.Kind() == reflect.Pointer && value.IsNil() && !value.Type().AssignableTo(field.Type) {
		return nil
	}
	for _, i := range field.Index {
		if dst.Kind() == reflect.Pointer {
			if !dst.CanSet() {
				return refuse(BadValue, "the field is behind the unexported embedded %s, which cannot be set", show.ShortType(dst.Type()))
			}
			if dst.IsNil() {
				dst.Set(reflect.New(dst.Type().Elem()))
			}
			dst = dst.Elem()
		}
		dst = dst.Field(i)
	}
	return w.convert(dst, value, AsElement)
}

func refuseUnknownKey(s *fields.Struct, t reflect.Type, key string) *Fault {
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
