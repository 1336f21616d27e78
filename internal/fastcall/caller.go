//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"reflect"
	"unsafe"
)

// A Caller calls funcs of one Layout with tuples of one list of types.
//
// It is built in the order of the parameters, by one call of Context, Constant,
// Argument or Number for each, and then one of Surplus for each further type.
type Caller struct {
	types   []Type
	context bool
	Layout  // a copy, which is a load nearer
	sources [argInts + argFloats]source
	numbers []numberMove

	filled    int   // parameters
	constants []any // keeps alive what the sources' operands point to
}

// A source says where the word for a register comes from.
type source struct {
	op      op
	data    uint32  // the offset in the tuple of an argument's data word
	operand uintptr // an offset from where that points, or a constant
}

// An op is a way to get a word. That of a load is its size.
type op uint8

const (
	opConstant op = 0
	opData     op = 3 // the data word itself
	opLoad1    op = 1
	opLoad4    op = 4
	opLoad8    op = 8
)

// word reads the register's word from the tuple. It must stay small enough to be
// inlined, and tries the commonest op first.
func (s *source) word(tuple unsafe.Pointer) uint64 {
	if s.op == opLoad8 {
		return *(*uint64)(unsafe.Add(*(*unsafe.Pointer)(unsafe.Add(tuple, s.data)), s.operand))
	}
	if s.op == opConstant {
		return uint64(s.operand)
	}
	data := *(*unsafe.Pointer)(unsafe.Add(tuple, s.data))
	if s.op == opData {
		return uint64(uintptr(data))
	}
	if data = unsafe.Add(data, s.operand); s.op == opLoad4 {
		return uint64(*(*uint32)(data))
	}
	if s.op == opLoad1 {
		return uint64(*(*uint8)(data))
	}
	return uint64(*(*uint16)(data))
}

// A numberMove converts an argument into a register.
type numberMove struct {
	arg, reg int
	to       reflect.Kind
}

// NewCaller returns a Caller that has yet to learn its parameters' sources.
func (l *Layout) NewCaller() *Caller { return &Caller{Layout: *l} }

func (c *Caller) nextParam() *value {
	c.filled++
	return &c.params[c.filled-1]
}

// Context fills the first parameter, a context.Context, with that of the call.
func (c *Caller) Context() { c.filled, c.context = 1, true }

// Constant fills the next parameter with v.
func (c *Caller) Constant(v any) {
	p, tuple := c.nextParam(), []any{v}
	p.fill(&c.sources, 0, v)
	for _, w := range p.words {
		s := &c.sources[w.reg]
		*s = source{operand: uintptr(s.word(unsafe.Pointer(&tuple[0])))}
	}
	c.constants = append(c.constants, v)
}

// Argument fills the next parameter with the tuple's next element, which has
// the type of sample. That must be assignable to the parameter's type, or share
// its underlying type. An untyped nil gives the zero value.
func (c *Caller) Argument(sample any) {
	c.nextParam().fill(&c.sources, len(c.types), sample)
	c.Surplus(sample)
}

// fill has the registers of the parameter p filled from the argument arg.
func (p *value) fill(sources *[argInts + argFloats]source, arg int, sample any) {
	data := uint32(uintptr(arg)*unsafe.Sizeof(iface{}) + unsafe.Offsetof(iface{}.data))
	for _, w := range p.words {
		switch isInterface := p.kind == reflect.Interface; {
		case sample == nil:
		case p.direct, isInterface && w.pointer:
			sources[w.reg] = source{op: opData, data: data}
		case isInterface:
			variable := reflect.New(p.typ)
			variable.Elem().Set(reflect.ValueOf(sample))
			sources[w.reg] = source{operand: (*iface)(variable.UnsafePointer()).tab}
		default:
			sources[w.reg] = source{op(w.size), data, w.offset}
		}
	}
}

// Number is Argument for an integer or float of another kind than the
// parameter's. A tuple whose number would not survive is not accepted.
func (c *Caller) Number(sample any) {
	p := c.nextParam()
	c.numbers = append(c.numbers, numberMove{len(c.types), int(p.words[0].reg), p.kind})
	c.Surplus(sample)
}

// Surplus has the type of the tuple's next element checked, and no more.
func (c *Caller) Surplus(sample any) { c.types = append(c.types, TypeOf(sample)) }
