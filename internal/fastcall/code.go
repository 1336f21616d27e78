//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"reflect"
	"sync/atomic"
	"unsafe"
)

// Enabled reports whether this build has the fast path.
const Enabled = true

// Code is a func value without its type.
type Code struct{ closure unsafe.Pointer }

// CodeOf returns the Code of the func fn.
func CodeOf(fn any) Code { return Code{unpack(&fn).data} }

// IsNil reports whether c is the zero Code.
func (c Code) IsNil() bool { return c.closure == nil }

// As returns the func of c. F must be its type, or have the same underlying type.
func As[F any](c Code) F { return *(*F)(unsafe.Pointer(&c)) }

// value returns the func of c, whose type is t.
func (c Code) value(t reflect.Type) reflect.Value {
	fn := reflect.Zero(t).Interface()
	unpack(&fn).data = c.closure
	return reflect.ValueOf(fn)
}

// A Slot holds a Code, which one goroutine may take away while others call it.
type Slot struct{ closure unsafe.Pointer }

// Load returns the Code in s.
func (s *Slot) Load() Code { return Code{atomic.LoadPointer(&s.closure)} }

// Store puts c in s.
func (s *Slot) Store(c Code) { atomic.StorePointer(&s.closure, c.closure) }

// iface is the layout of every interface value.
type iface struct {
	tab  uintptr // the dynamic type or, if the interface has methods, the itab
	data unsafe.Pointer
}

func unpack(v *any) *iface { return (*iface)(unsafe.Pointer(v)) }

// A Type is a dynamic type, in the form that is quickest to compare.
type Type uintptr

// TypeOf returns the dynamic type of v.
func TypeOf(v any) Type { return Type(unpack(&v).tab) }

// TypeID returns a number that identifies the dynamic type of v.
func TypeID(v any) uintptr { return unpack(&v).tab }
