//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"reflect"
	"unsafe"
)

// Enabled reports whether this build has the fast path.
const Enabled = true

// The registers in use, which both architectures have.
const (
	argInts, argFloats       = 9, 8
	narrowInts, narrowFloats = 6, 4
	resultInts, resultFloats = 6, 4
)

// A Layout is the assignment of a func type's parameters and results to
// registers.
type Layout struct {
	ints, floats    int  // registers that the parameters need
	fails           bool // the last result is a failure
	onlyError       bool // and it is the only one, and of type error
	narrow          bool // a narrowFunc can stand for the func
	params, results []value
	callResults     resultCaller
}

// A value is a parameter or a result.
type value struct {
	typ        reflect.Type
	kind       reflect.Kind
	typeID     uintptr
	words      []word
	direct     bool // an interface holds it in its data word, not behind it
	hasMethods bool
}

// A word is the part of a value that one register carries.
type word struct {
	offset  uintptr
	size    uint8
	reg     uint8 // the integer registers count first, then the floats
	pointer bool
}

// NewLayout returns the layout of the func type fn, or nil if it does not
// fit in registers. If lastIsFailure is set, the last result must be a pointer
// or an interface that implements error.
func NewLayout(fn reflect.Type, lastIsFailure bool) *Layout {
	in := assigner{ints: argInts, floats: argFloats}
	for t := range fn.Ins() {
		in.assign(t)
	}
	out := assigner{ints: resultInts, floats: resultFloats}
	for t := range fn.Outs() {
		out.assign(t)
	}
	if in.failed || out.failed {
		return nil
	}
	l := &Layout{
		ints: in.nextInt, floats: in.nextFloat,
		fails: lastIsFailure, onlyError: lastIsFailure && fn.NumOut() == 1 && fn.Out(0) == reflect.TypeFor[error](),
		params: in.values, results: out.values, callResults: pickCaller(out.pointers),
	}
	l.narrow = l.ints <= narrowInts && l.floats <= narrowFloats && l.fails == l.onlyError
	return l
}

// An assigner hands out registers in the order that the compiler does.
type assigner struct {
	ints, floats       int // available
	nextInt, nextFloat int
	pointers           uint // a bit for each integer register that holds one
	values             []value
	failed             bool
}

func (a *assigner) assign(t reflect.Type) {
	a.values = append(a.values, value{typ: t, kind: t.Kind()})
	if a.split(t, 0); !a.failed {
		v := &a.values[len(a.values)-1]
		v.typeID, v.direct, v.hasMethods = TypeID(reflect.Zero(t).Interface()), isDirect(t), t.NumMethod() > 0
	}
}

func (a *assigner) split(t reflect.Type, offset uintptr) {
	switch t.Kind() {
	case reflect.Float32, reflect.Float64:
		a.float(offset, t.Size())
	case reflect.Complex64, reflect.Complex128:
		a.float(offset, t.Size()/2)
		a.float(offset+t.Size()/2, t.Size()/2)
	case reflect.Pointer, reflect.UnsafePointer, reflect.Map, reflect.Chan, reflect.Func:
		// A pointer to an incomplete C type is no pointer to the collector.
		a.failed = a.failed || !isDirect(t)
		a.integer(offset, 8, true)
	case reflect.String:
		a.integer(offset, 8, true)
		a.integer(offset+8, 8, false)
	case reflect.Slice:
		a.integer(offset, 8, true)
		a.integer(offset+8, 8, false)
		a.integer(offset+16, 8, false)
	case reflect.Interface:
		a.integer(offset, 8, false)
		a.integer(offset+8, 8, true)
	case reflect.Struct:
		for f := range t.Fields() {
			// A zero-size field can add padding that no register accounts for.
			a.failed = a.failed || f.Type.Size() == 0 && t.Size() > 0
			a.split(f.Type, offset+f.Offset)
		}
	case reflect.Array:
		a.failed = true
	default:
		a.integer(offset, t.Size(), false)
	}
}

func (a *assigner) integer(offset, size uintptr, pointer bool) {
	if pointer {
		a.pointers |= 1 << a.nextInt
	}
	a.add(word{offset, uint8(size), uint8(a.nextInt), pointer})
	a.nextInt++
	a.failed = a.failed || a.nextInt > a.ints
}

func (a *assigner) float(offset, size uintptr) {
	a.add(word{offset, uint8(size), uint8(a.ints + a.nextFloat), false})
	a.nextFloat++
	a.failed = a.failed || a.nextFloat > a.floats
}

func (a *assigner) add(w word) {
	v := &a.values[len(a.values)-1]
	v.words = append(v.words, w)
}

// iface is the layout of every interface value.
type iface struct {
	tab  uintptr // the dynamic type or, if the interface has methods, the itab
	data unsafe.Pointer
}

func unpack(v *any) *iface { return (*iface)(unsafe.Pointer(v)) }

// isDirect asks the runtime, because the rule has changed between releases:
// only a value held in the data word can leave that word nil.
func isDirect(t reflect.Type) bool {
	if t.Kind() == reflect.Interface || t.Size() != 8 {
		return false
	}
	zero := reflect.Zero(t).Interface()
	return unpack(&zero).data == nil
}

// A Type is a dynamic type, in the form that is quickest to compare.
type Type uintptr

// TypeOf returns the dynamic type of v.
func TypeOf(v any) Type { return Type(unpack(&v).tab) }

// TypeID returns a number that identifies the dynamic type of v.
func TypeID(v any) uintptr { return unpack(&v).tab }
