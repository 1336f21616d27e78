package dispatch

import (
	"reflect"

	"github.com/dispatch/dispatch/internal/show"
)

// pointer is the first half of rule 11: through a pointer, or into a new one.
func (c chooser) pointer(q query) *conversion {
	if q.from.Kind() == reflect.Pointer {
		inner := query{q.from.Elem(), q.to, q.place}
		if q.place&asArgument != 0 {
			inner.place |= asPointee
		}
		if c.allows(inner) {
			conv := byParts(func(j *job, dst, src reflect.Value) *fault { return j.dereference(dst, src, inner.place) })
			if inner.from == bigType && family(q.to) == family(bigType) {
				conv.cost = costFamily // a pointer is the usual form of that integer
			}
			return conv
		}
	}
	if q.to.Kind() != reflect.Pointer {
		return nil
	}
	losesWrites := q.place&asPointee != 0 ||
		q.place&asArgument != 0 && (q.from.Kind() == reflect.Struct || q.from.Kind() == reflect.Pointer)
	if losesWrites || !c.allows(query{q.from, q.to.Elem(), q.place}) {
		return never
	}
	return byParts(func(j *job, dst, src reflect.Value) *fault {
		dst.Set(reflect.New(q.to.Elem()))
		return j.throughPointer(dst.Elem(), src, q.place)
	})
}

func (j *job) dereference(dst, src reflect.Value, p place) *fault {
	switch {
	case !src.IsNil():
		return j.throughPointer(dst, src.Elem(), p)
	case dst.Kind() == reflect.Pointer && p&asArgument == 0:
		return nil // nil stays nil
	}
	return refuse(ErrValue, "cannot use a nil %s as %s", show.ShortType(src.Type()), show.ShortType(dst.Type()))
}

func (j *job) throughPointer(dst, src reflect.Value, p place) *fault {
	if f := j.follow(); f != nil {
		return f
	}
	defer j.unfollow()
	return j.convert(dst, src, p)
}
