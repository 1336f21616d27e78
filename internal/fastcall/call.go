//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"math"
	"reflect"
	"unsafe"
)

// Code is a func value without its type.
type Code struct{ closure unsafe.Pointer }

// CodeOf returns the Code of the func fn.
func CodeOf(fn any) Code { return Code{unpack(&fn).data} }

// The wide func types. R stands for all the results: a struct is spread over
// registers just as a list of its fields would be.
type (
	intFunc[R any]  func(a, b, c, d, e, f, g, h, i uint64) R
	wideFunc[R any] func(a, b, c, d, e, f, g, h, i uint64, s, t, u, v, w, x, y, z float64) R
)

func callInts[R any](code Code, f *Frame) R {
	return (*(*intFunc[R])(unsafe.Pointer(&code)))(f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7], f[8])
}

func callWide[R any](code Code, f *Frame) R {
	float := math.Float64frombits
	return (*(*wideFunc[R])(unsafe.Pointer(&code)))(f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7], f[8],
		float(f[9]), float(f[10]), float(f[11]), float(f[12]), float(f[13]), float(f[14]), float(f[15]), float(f[16]))
}

// Call calls code, which has this layout, and ignores its results.
func (l *Layout) Call(code Code, f *Frame) {
	if l.usesFloats {
		callWide[struct{}](code, f)
	} else {
		callInts[struct{}](code, f)
	}
}

// CallError calls code, which has this layout and the one result error.
func (l *Layout) CallError(code Code, f *Frame) error {
	if l.usesFloats {
		return callWide[error](code, f)
	}
	return callInts[error](code, f)
}

// CallResults calls code, which has this layout, and fills values with its
// first results. If last is set it returns the last one.
func (l *Layout) CallResults(code Code, f *Frame, values []any, last bool) any {
	return l.callResults(l, code, *f, values, last)
}

// A resultCaller takes the Frame by value, since a pointer would escape.
type resultCaller func(l *Layout, code Code, f Frame, values []any, last bool) any

// registers receives the results. Each type parameter is uintptr or
// unsafe.Pointer, to match what the callee leaves in that register.
type registers[A, B, C, D, E, F any] struct {
	R0             A
	R1             B
	R2             C
	R3             D
	R4             E
	R5             F
	F0, F1, F2, F3 float64
}

func callResults[A, B, C, D, E, F any](l *Layout, code Code, f Frame, values []any, last bool) any {
	out := callWide[registers[A, B, C, D, E, F]](code, &f)
	return l.boxResults(unsafe.Pointer(&out), values, last)
}

// pickCaller returns the instance of callResults whose registers are
// pointers where pointers has a bit. Each step settles one type parameter.
func pickCaller(pointers uint) resultCaller {
	return choose(pointers&1, pick1[uintptr], pick1[unsafe.Pointer])(pointers)
}

func pick1[A any](pointers uint) resultCaller {
	return choose(pointers&2, pick2[A, uintptr], pick2[A, unsafe.Pointer])(pointers)
}

func pick2[A, B any](pointers uint) resultCaller {
	return choose(pointers&4, pick3[A, B, uintptr], pick3[A, B, unsafe.Pointer])(pointers)
}

func pick3[A, B, C any](pointers uint) resultCaller {
	return choose(pointers&8, pick4[A, B, C, uintptr], pick4[A, B, C, unsafe.Pointer])(pointers)
}

func pick4[A, B, C, D any](pointers uint) resultCaller {
	return choose(pointers&16, pick5[A, B, C, D, uintptr], pick5[A, B, C, D, unsafe.Pointer])(pointers)
}

func pick5[A, B, C, D, E any](pointers uint) resultCaller {
	return choose(pointers&32, callResults[A, B, C, D, E, uintptr], callResults[A, B, C, D, E, unsafe.Pointer])
}

func choose[T any](bit uint, ifClear, ifSet T) T {
	if bit == 0 {
		return ifClear
	}
	return ifSet
}

func (l *Layout) boxResults(regs unsafe.Pointer, values []any, last bool) any {
	for i := range values {
		values[i] = l.results[i].box(regs)
	}
	if last {
		return l.results[len(l.results)-1].box(regs)
	}
	return nil
}

// box returns the result v, whose words are in regs, as an interface value.
func (v *value) box(regs unsafe.Pointer) (boxed any) {
	if len(v.words) == 0 {
		return reflect.Zero(v.typ).Interface()
	}
	first := unsafe.Add(regs, 8*v.words[0].reg)
	switch kind := v.typ.Kind(); {
	case kind == reflect.Interface && v.hasMethods:
		return *(*error)(first) // reads the type from the itab, whichever interface that is for
	case kind == reflect.Interface:
		return *(*any)(first)
	case v.direct:
		boxed = *(*unsafe.Pointer)(first)
	case kind == reflect.String:
		boxed = *(*string)(first)
	case len(v.words) == 1 && !v.words[0].pointer:
		// Both architectures are little-endian, so a word can hold a shorter value.
		boxed = *(*uint64)(first) & (math.MaxUint64 >> (64 - 8*v.words[0].size))
	default:
		boxed = v.assemble(regs)
	}
	unpack(&boxed).tab = v.typeID
	return boxed
}

// assemble copies the words of v into a new variable of its type.
func (v *value) assemble(regs unsafe.Pointer) unsafe.Pointer {
	variable := reflect.New(v.typ).UnsafePointer()
	for _, w := range v.words {
		dst, src := unsafe.Add(variable, w.offset), unsafe.Add(regs, 8*w.reg)
		if w.pointer {
			*(*unsafe.Pointer)(dst) = *(*unsafe.Pointer)(src)
		} else {
			copy(unsafe.Slice((*byte)(dst), w.size), unsafe.Slice((*byte)(src), w.size))
		}
	}
	return variable
}
