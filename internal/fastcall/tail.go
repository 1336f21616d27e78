//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"reflect"
	"unsafe"
)

// A tail packs the last arguments of a tuple for a variadic parameter.
type tail struct {
	first int // argument
	reg   int // of the slice's pointer
	elem  value
	tabs  []uintptr // for an element that is an interface with methods
}

// newTail returns nil if the parameter p needs reflect for these arguments.
func newTail(p *value, first int, sample []any) *tail {
	if p.onStack {
		return nil
	}
	t := &tail{first: first, reg: int(p.words[0].reg), elem: describe(p.typ.Elem())}
	isScalar := t.elem.kind <= reflect.Complex128
	if !isScalar && !t.elem.direct && t.elem.kind != reflect.String && t.elem.kind != reflect.Interface {
		return nil
	}
	for _, arg := range sample {
		if changesKind(arg, t.elem.typ) {
			return nil
		}
		if t.elem.kind == reflect.Interface && t.elem.hasMethods {
			t.tabs = append(t.tabs, tabOf(t.elem.typ, arg))
		}
	}
	return t
}

// pack returns a new array of the arguments. Its type is one with pointers where
// the elements have theirs, which is all that the collector needs to know.
//
// It must not be inlined, or the array might be put on the stack.
//
//go:noinline
func (t *tail) pack(args []any) unsafe.Pointer {
	switch {
	case t.elem.kind == reflect.Interface:
		array := make([]any, len(args))
		copy(array, args)
		for i, tab := range t.tabs {
			unpack(&array[i]).tab = tab
		}
		return unsafe.Pointer(unsafe.SliceData(array))
	case t.elem.kind == reflect.String:
		array := make([]string, len(args))
		for i := range args {
			array[i] = *(*string)(unpack(&args[i]).data)
		}
		return unsafe.Pointer(unsafe.SliceData(array))
	case t.elem.direct:
		array := make([]unsafe.Pointer, len(args))
		for i := range args {
			array[i] = unpack(&args[i]).data
		}
		return unsafe.Pointer(unsafe.SliceData(array))
	}
	size := int(t.elem.size)
	array := unsafe.Pointer(unsafe.SliceData(make([]uint64, (len(args)*size+7)/8)))
	for i := range args {
		copyBytes(unsafe.Add(array, i*size), unpack(&args[i]).data, t.elem.size)
	}
	return array
}

// copyBytes copies memory that, as far as the collector knows, has no pointers.
func copyBytes(dst, src unsafe.Pointer, size uintptr) {
	if size == 8 {
		*(*[8]byte)(dst) = *(*[8]byte)(src)
	} else {
		copy(unsafe.Slice((*byte)(dst), size), unsafe.Slice((*byte)(src), size))
	}
}
