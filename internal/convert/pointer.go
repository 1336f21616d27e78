package convert

import (
	"reflect"

	"github.com/dispatch/dispatch/internal/show"
)

// pointer is the first half of rule 11: through a pointer, or into a new one.
func (c chooser) pointer(q query) *Conversion {
	if q.from.Kind() == reflect.Pointer {
		inner := query{q.from.Elem(), q.to, q.place}
		if q.place&AsArgument != 0 {
			inner.place |= asPointee
		}
		if c.allows(inner) {
			conv := byParts(func(w *walker, dst, src reflect.Value) *Fault { return w.dereference(dst, src, inner.place) })
			if inner.from == bigType && family(q.to) == family(bigType) {
				conv.Cost = costFamily // a pointer is the usual form of that integer
			}
			return conv
		}
	}
	if q.to.Kind() != reflect.Pointer {
		return nil
	}
	losesWrites := q.place&asPointee != 0 ||
		q.place&AsArgument != 0 && (q.from.Kind() == reflect.Struct || q.from.Kind() == reflect.Pointer)
	if losesWrites || !c.allows(query{q.from, q.to.Elem(), q.place}) {
		return Never
	}
	return byParts(func(w *walker, dst, src reflect.Value) *Fault {
		dst.Set(reflect.New(q.to.Elem()))
		return w.throughPointer(dst.Elem(), src, q.place)
	})
}

func (w *walker) dereference(dst, src reflect.Value, p Place) *Fault {
	switch {
	case !src.IsNil():
		return w.throughPointer(dst, src.Elem(), p)
	case dst.Kind() == reflect.Pointer && p&AsArgument == 0:
		return nil // nil stays nil
	}
	return refuse(BadValue, "cannot use a nil %s as %s", show.ShortType(src.Type()), show.ShortType(dst.Type()))
}

func (w *walker) throughPointer(dst, src reflect.Value, p Place) *Fault {
	if f := w.follow(); f != nil {
		return f
	}
	defer w.unfollow()
	return w.convert(dst, src, p)
}

// pointee returns what t points to, or t if it is no pointer.
func pointee(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}
