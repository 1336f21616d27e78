// Package frozen turns slices, maps and whatever holds them into immutable
// values that == compares by content, and back again.
package frozen

import (
	"cmp"
	"errors"
	"math"
	"reflect"
	"slices"
)

const (
	maxDepth  = 100
	maxValues = 1 << 20
)

// The reasons why a value has no content to compare.
var (
	ErrNaN      = errors.New("NaN is not equal to itself")
	ErrFunc     = errors.New("a func cannot be compared")
	ErrTooLarge = errors.New("it is cyclic, deeper than 100 levels or holds over 1048576 values")
)

// A composite is a frozen slice, array, map or struct.
type composite struct {
	typ   reflect.Type
	parts List // of a map: key, value, key, value, in the order of the keys
	bytes string
}

// Freeze returns v itself if it is comparable, or else a comparable snapshot
// of it. Pointers and channels count by identity and are not followed.
func Freeze(v any) (any, error) {
	rv := reflect.ValueOf(v)
	var s survey
	if err := s.walk(rv, 0); err != nil {
		return nil, err
	}
	if !s.mutable {
		return v, nil
	}
	return freeze(rv), nil
}

// Thaw undoes Freeze. The slices and maps in its result are new.
func Thaw(v any) any {
	c, ok := v.(composite)
	if !ok {
		return v
	}
	dst := reflect.New(c.typ).Elem()
	c.thaw(dst)
	return dst.Interface()
}

// A survey checks a value before anything is allocated for it.
type survey struct {
	values  int
	mutable bool
}

func (s *survey) walk(v reflect.Value, depth int) error {
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	s.values++
	switch kind := v.Kind(); {
	case s.values > maxValues, depth == maxDepth && (kind == reflect.Map || hasParts(kind)):
		return ErrTooLarge
	case kind == reflect.Func:
		return ErrFunc
	case v.CanFloat() && math.IsNaN(v.Float()), v.CanComplex() && hasNaN(v.Complex()):
		return ErrNaN
	case kind == reflect.Map:
		s.mutable = true
		for entries := v.MapRange(); entries.Next(); {
			if err := cmp.Or(s.walk(entries.Key(), depth+1), s.walk(entries.Value(), depth+1)); err != nil {
				return err
			}
		}
	case hasParts(kind):
		s.mutable = s.mutable || kind == reflect.Slice || !v.Type().Comparable()
		if isBytes(v.Type()) {
			return nil
		}
		for i := range numParts(v) {
			if err := s.walk(part(v, i), depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// hasNaN differs from cmplx.IsNaN, which overlooks a NaN beside an infinity.
func hasNaN(c complex128) bool {
	return math.IsNaN(real(c)) || math.IsNaN(imag(c))
}

func freeze(v reflect.Value) any {
	if v.Kind() == reflect.Interface {
		if v.IsNil() {
			return nil
		}
		v = v.Elem()
	}
	var parts []any
	switch v.Kind() {
	case reflect.Map:
		keys := v.MapKeys()
		slices.SortFunc(keys, compare)
		for _, key := range keys {
			parts = append(parts, key.Interface(), freeze(v.MapIndex(key)))
		}
	case reflect.Slice, reflect.Array, reflect.Struct:
		if isBytes(v.Type()) {
			return composite{typ: v.Type(), bytes: string(v.Bytes())}
		}
		addressable := reflect.New(v.Type()).Elem()
		addressable.Set(v)
		for i := range numParts(v) {
			parts = append(parts, freeze(expose(part(addressable, i))))
		}
	default:
		return v.Interface()
	}
	return composite{typ: v.Type(), parts: ListOf(parts)}
}

func (c composite) thaw(dst reflect.Value) {
	parts := c.parts.Items()
	switch {
	case isBytes(c.typ):
		dst.SetBytes([]byte(c.bytes))
		return
	case c.typ.Kind() == reflect.Map:
		dst.Set(reflect.MakeMap(c.typ))
		for entry := range slices.Chunk(parts, 2) {
			dst.SetMapIndex(thawAs(c.typ.Key(), entry[0]), thawAs(c.typ.Elem(), entry[1]))
		}
		return
	case c.typ.Kind() == reflect.Slice:
		dst.Set(reflect.MakeSlice(c.typ, len(parts), len(parts)))
	}
	for i, p := range parts {
		slot := expose(part(dst, i))
		slot.Set(thawAs(slot.Type(), p))
	}
}

func thawAs(t reflect.Type, v any) reflect.Value {
	if v == nil {
		return reflect.Zero(t)
	}
	return reflect.ValueOf(Thaw(v))
}

// compare orders map keys, in a way that holds only within this process.
func compare(a, b reflect.Value) int {
	switch kind := a.Kind(); {
	case a.CanInt():
		return cmp.Compare(a.Int(), b.Int())
	case a.CanUint():
		return cmp.Compare(a.Uint(), b.Uint())
	case a.CanFloat():
		return cmp.Compare(a.Float(), b.Float())
	case a.CanComplex():
		x, y := a.Complex(), b.Complex()
		return cmp.Or(cmp.Compare(real(x), real(y)), cmp.Compare(imag(x), imag(y)))
	case kind == reflect.String:
		return cmp.Compare(a.String(), b.String())
	case kind == reflect.Bool:
		return compareBools(a.Bool(), b.Bool())
	case kind == reflect.Interface:
		if a.IsNil() || b.IsNil() {
			return compareBools(a.IsNil(), b.IsNil())
		}
		if x, y := a.Elem().Type(), b.Elem().Type(); x != y {
			return compare(reflect.ValueOf(x), reflect.ValueOf(y))
		}
		return compare(a.Elem(), b.Elem())
	case kind == reflect.Array, kind == reflect.Struct:
		for i := range numParts(a) {
			if c := compare(part(a, i), part(b, i)); c != 0 {
				return c
			}
		}
		return 0
	}
	return cmp.Compare(a.Pointer(), b.Pointer())
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

func isBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8
}

func hasParts(k reflect.Kind) bool {
	return k == reflect.Slice || k == reflect.Array || k == reflect.Struct
}

func numParts(v reflect.Value) int {
	if v.Kind() == reflect.Struct {
		return v.NumField()
	}
	return v.Len()
}

func part(v reflect.Value, i int) reflect.Value {
	if v.Kind() == reflect.Struct {
		return v.Field(i)
	}
	return v.Index(i)
}

// expose lifts the read-only mark of an unexported field, which counts toward
// a value's content like any other. v must be addressable.
func expose(v reflect.Value) reflect.Value {
	return reflect.NewAt(v.Type(), v.Addr().UnsafePointer()).Elem()
}

// NeedsThaw reports whether Thaw would return anything but v.
func NeedsThaw(v any) bool {
	_, ok := v.(composite)
	return ok
}
