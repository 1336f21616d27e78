//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import "reflect"

const (
	narrowInts, narrowFloats = 6, 4
	resultInts, resultFloats = 6, 4
)

// The sizes of the stack area, in words, that calls can fill. Those that need
// more results than an error have only the middle one, to bound the code.
const smallStack, middleStack, largeStack = 4, 16, 64

// A Layout is the assignment of a func type's parameters and results to
// registers and the stack.
type Layout struct {
	usage
	sig             Signature
	params, results []value
	resultCallers   resultCallers
}

// usage is the part of a Layout that every call reads.
type usage struct {
	ints, floats, stackWords uint8

	context, id bool
	fails       bool // the last result is a failure
	onlyError   bool // and it is the only one, and of type error
	valueless   bool // it has no other result
	oneWord     bool // its only result is an integer or a bool
	narrow      bool // a narrowFunc has all its parameters
	reflects    bool // only reflect can call it
}

// A value is a parameter or a result.
type value struct {
	typ        reflect.Type
	kind       reflect.Kind
	size       uintptr
	typeID     uintptr
	words      []word
	onStack    bool
	offset     uintptr // in the stack area
	direct     bool    // an interface holds it in its data word, not behind it
	hasMethods bool
}

// A word is the part of a value that one register carries.
type word struct {
	offset  uintptr
	size    uint8
	reg     uint8 // the integer registers count first, then the floats
	pointer bool
}

// NewLayout returns the layout of sig.
func NewLayout(sig Signature) *Layout {
	fn := sig.Type
	in := assigner{ints: argInts, floats: argFloats}
	for t := range fn.Ins() {
		in.assign(t)
	}
	out := assigner{ints: resultInts, floats: resultFloats}
	for t := range fn.Outs() {
		out.assign(t)
	}
	l := &Layout{sig: sig, params: in.values, results: out.values, resultCallers: pickCallers(out.pointers)}
	l.usage = usage{
		ints: uint8(in.nextInt), floats: uint8(in.nextFloat), stackWords: uint8((in.stack + 7) / 8),
		context: sig.Context, id: sig.ID != nil, fails: sig.Fails,
		onlyError: sig.Fails && fn.NumOut() == 1 && fn.Out(0) == reflect.TypeFor[error](),
		narrow:    in.nextInt <= narrowInts && in.nextFloat <= narrowFloats && in.stack == 0,
	}
	l.valueless = fn.NumOut() == 0 || l.onlyError
	l.oneWord = fn.NumOut() == 1 && fn.Out(0).Kind() <= reflect.Uintptr
	room := uintptr(middleStack)
	if l.valueless {
		room = largeStack
	}
	l.reflects = in.irregular || out.irregular || out.stack > 0 || in.stack > 8*room
	return l
}

// An assigner hands out registers and stack slots as the compiler does.
type assigner struct {
	ints, floats int // available
	progress
	stack  uintptr // bytes
	values []value
}

// progress is what an assigner takes back if a value does not fit in registers.
type progress struct {
	nextInt, nextFloat int
	pointers           uint // a bit for each integer register that holds one
	words              []word
	overflows          bool
	irregular          bool // the rules here may differ from the compiler's
}

func (a *assigner) assign(t reflect.Type) {
	v := describe(t)
	before := a.progress
	if t.Size() > 0 {
		a.split(t, 0)
	}
	if v.onStack = a.overflows || t.Size() == 0; v.onStack {
		a.progress = before
		align := uintptr(t.Align())
		v.offset = (a.stack + align - 1) / align * align
		a.stack = v.offset + t.Size()
	}
	// A pointer to an incomplete C type is no pointer to the collector.
	a.irregular = a.irregular || v.kind == reflect.Pointer && !v.direct
	v.words, a.words = a.words, nil
	a.values = append(a.values, v)
}

func describe(t reflect.Type) value {
	v := value{typ: t, kind: t.Kind(), size: t.Size(), direct: isDirect(t), hasMethods: t.NumMethod() > 0}
	if t.Size() <= 8*(resultInts+resultFloats) { // only a result needs it
		v.typeID = TypeID(reflect.Zero(t).Interface())
	}
	return v
}

func (a *assigner) split(t reflect.Type, offset uintptr) {
	switch t.Kind() {
	case reflect.Float32, reflect.Float64:
		a.float(offset, t.Size())
	case reflect.Complex64, reflect.Complex128:
		a.float(offset, t.Size()/2)
		a.float(offset+t.Size()/2, t.Size()/2)
	case reflect.Pointer, reflect.UnsafePointer, reflect.Map, reflect.Chan, reflect.Func:
		a.irregular = a.irregular || !isDirect(t)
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
		for i := 0; i < t.NumField() && !a.overflows; i++ {
			if f := t.Field(i); f.Type.Size() == 0 {
				a.irregular = true // it can add padding that no register accounts for
			} else {
				a.split(f.Type, offset+f.Offset)
			}
		}
	case reflect.Array:
		if a.overflows = a.overflows || t.Len() > 1; !a.overflows {
			a.split(t.Elem(), offset)
		}
	default:
		a.integer(offset, t.Size(), false)
	}
}

func (a *assigner) integer(offset, size uintptr, pointer bool) {
	if pointer {
		a.pointers |= 1 << a.nextInt
	}
	a.words = append(a.words, word{offset, uint8(size), uint8(a.nextInt), pointer})
	a.nextInt++
	a.overflows = a.overflows || a.nextInt > a.ints
}

func (a *assigner) float(offset, size uintptr) {
	a.words = append(a.words, word{offset, uint8(size), uint8(a.ints + a.nextFloat), false})
	a.nextFloat++
	a.overflows = a.overflows || a.nextFloat > a.floats
}

// isDirect asks the runtime, because the rule has changed between releases:
// only a value held in the data word can leave that word nil.
func isDirect(t reflect.Type) bool {
	if t.Kind() == reflect.Interface || t.Size() != 8 {
		return false
	}
	zero := reflect.Zero(t).Interface()
	return unpack(&zero).data == nil
}
