//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"math"
	"reflect"
	"unsafe"
)

// A resultCaller takes the frame by value, since a pointer would escape.
type resultCaller func(l *Layout, code Code, f frame, values []any) error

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

func callResults[A, B, C, D, E, F any](l *Layout, code Code, f frame, values []any) error {
	r, x := &f.ints, &f.floats
	out := (*(*wideFunc[registers[A, B, C, D, E, F]])(unsafe.Pointer(&code)))(r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7])
	return l.boxResults(unsafe.Pointer(&out), values)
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

func (l *Layout) boxResults(regs unsafe.Pointer, values []any) error {
	for i := range values {
		values[i] = l.results[i].box(regs)
	}
	if !l.fails {
		return nil
	}
	last := &l.results[len(l.results)-1]
	// A nil pointer is success, unless it is inside an interface.
	if *(*uintptr)(unsafe.Add(regs, 8*last.words[0].reg)) == 0 {
		return nil
	}
	return last.box(regs).(error)
}

// box returns the result v, whose words are in regs, as an interface value.
func (v *value) box(regs unsafe.Pointer) (boxed any) {
	if len(v.words) == 0 {
		return reflect.Zero(v.typ).Interface()
	}
	first := unsafe.Add(regs, 8*v.words[0].reg)
	switch kind := v.kind; {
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
