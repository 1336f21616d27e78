//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"math"
	"reflect"
	"unsafe"
)

// resultCallers call a func whose results matter. They take the words by value,
// since a pointer would escape.
type resultCallers struct {
	narrow func(l *Layout, code Code, want Want, a, b, c, d, e, f uint64, w, x, y, z float64) (first any, all []any, err error)
	wide   func(l *Layout, code Code, want Want, stack [middleStack]uint64, f frame) (first any, all []any, err error)
}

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

// narrowResults takes the results one by one, which is quicker than as a struct.
func narrowResults[A, B, C, D, E, F any](l *Layout, code Code, want Want, a, b, c, d, e, f uint64, w, x, y, z float64) (first any, all []any, err error) {
	var out registers[A, B, C, D, E, F]
	call := As[func(a, b, c, d, e, f uint64, w, x, y, z float64) (A, B, C, D, E, F, float64, float64, float64, float64)](code)
	out.R0, out.R1, out.R2, out.R3, out.R4, out.R5, out.F0, out.F1, out.F2, out.F3 = call(a, b, c, d, e, f, w, x, y, z)
	return l.boxResults(unsafe.Pointer(&out), want)
}

func wideResults[R any](l *Layout, code Code, want Want, stack [middleStack]uint64, f frame) (first any, all []any, err error) {
	out := callWide[R](code, &stack, &f)
	return l.boxResults(unsafe.Pointer(&out), want)
}

// pickCallers returns the callers whose result registers are pointers where
// pointers has a bit. Each step settles one type parameter.
func pickCallers(pointers uint) resultCallers {
	return choose(pointers&1, pick1[uintptr], pick1[unsafe.Pointer])(pointers)
}

func pick1[A any](pointers uint) resultCallers {
	return choose(pointers&2, pick2[A, uintptr], pick2[A, unsafe.Pointer])(pointers)
}

func pick2[A, B any](pointers uint) resultCallers {
	return choose(pointers&4, pick3[A, B, uintptr], pick3[A, B, unsafe.Pointer])(pointers)
}

func pick3[A, B, C any](pointers uint) resultCallers {
	return choose(pointers&8, pick4[A, B, C, uintptr], pick4[A, B, C, unsafe.Pointer])(pointers)
}

func pick4[A, B, C, D any](pointers uint) resultCallers {
	return choose(pointers&16, pick5[A, B, C, D, uintptr], pick5[A, B, C, D, unsafe.Pointer])(pointers)
}

func pick5[A, B, C, D, E any](pointers uint) resultCallers {
	return choose(pointers&32, pick6[A, B, C, D, E, uintptr], pick6[A, B, C, D, E, unsafe.Pointer])(pointers)
}

func pick6[A, B, C, D, E, F any](uint) resultCallers {
	return resultCallers{narrowResults[A, B, C, D, E, F], wideResults[registers[A, B, C, D, E, F]]}
}

func choose[T any](bit uint, ifClear, ifSet T) T {
	if bit == 0 {
		return ifClear
	}
	return ifSet
}

func (l *Layout) boxResults(regs unsafe.Pointer, want Want) (first any, all []any, err error) {
	values := l.results
	if l.fails {
		last := &values[len(values)-1]
		// A nil pointer is success, unless it is inside an interface.
		if *(*uintptr)(unsafe.Add(regs, 8*last.words[0].reg)) != 0 {
			err = last.box(regs).(error)
		}
		values = values[:len(values)-1]
	}
	switch {
	case want == WantNone, len(values) == 0:
	case want == WantFirst:
		first = values[0].box(regs)
	case len(values) == 1 && values[0].isScalar():
		all = values[0].listOf(values[0].scalar(regs))
	default:
		all = make([]any, len(values))
		for i := range values {
			all[i] = values[i].box(regs)
		}
	}
	return first, all, err
}

// boxWord is boxResults for the only result v, which is in the first register.
func (v *value) boxWord(register uint64, results *Results) {
	switch word := register & (math.MaxUint64 >> ((64 - 8*v.size) & 63)); results.Want {
	case WantFirst:
		var boxed any = word
		unpack(&boxed).tab = v.typeID
		results.First = boxed
	case WantAll:
		results.All = v.listOf(word)
	}
}

// listOf returns a list of the scalar v. One allocation holds both.
func (v *value) listOf(word uint64) []any {
	both := &struct {
		all  [1]any
		word uint64
	}{word: word}
	*unpack(&both.all[0]) = iface{v.typeID, unsafe.Pointer(&both.word)}
	return both.all[:]
}

func (v *value) isScalar() bool { return len(v.words) == 1 && !v.words[0].pointer }

// scalar returns the word of v. Both architectures are little-endian, so a word
// can hold a shorter value.
func (v *value) scalar(regs unsafe.Pointer) uint64 {
	w := &v.words[0]
	return *(*uint64)(unsafe.Add(regs, 8*w.reg)) & (math.MaxUint64 >> (64 - 8*w.size))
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
	case v.isScalar():
		boxed = v.scalar(regs)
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
			copyBytes(dst, src, uintptr(w.size))
		}
	}
	return variable
}
