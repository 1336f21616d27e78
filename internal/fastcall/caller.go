//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"reflect"
	"unsafe"

	"github.com/dispatch/dispatch/internal/number"
)

// A Caller calls funcs of one Layout with tuples of one list of types.
type Caller struct {
	usage // a copy, which is a load nearer
	// simple is set if the registers of a narrowFunc, once loaded, serve any
	// number of calls, and no result but an error needs looking at.
	simple      bool
	isNarrow    bool    // RunOne needs no frame
	intsOnly    bool    // it is simple, has no floats and cannot fail
	narrowTypes []Type  // types if it is, and else one that no tuple has
	fromBox     boxCall // nil if there is none for these funcs
	reflectCaller
	sources [argInts + argFloats]source
	numbers []numberMove
	moves   []stackMove
	tail    *tail
	layout  *Layout
}

// A source says where a word comes from.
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

// word reads the word from the tuple. It must stay small enough to be inlined,
// and tries the commonest op first.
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

// A stackMove puts an argument, or a word of one, in the stack area.
type stackMove struct {
	source
	offset uintptr
	size   uintptr // to copy from where the source's word points; 0 for the word itself
}

// NewCaller returns a Caller for tuples of the types in sample, which has an
// argument for each fixed parameter, except for the last ones that constants
// fills. Surplus arguments are dropped. A constant has the type of its parameter.
//
// Each argument must be assignable to its parameter, share its underlying type,
// be an integer or float for another, or be an untyped nil for a zero value.
func (l *Layout) NewCaller(sample, constants []any) *Caller {
	c := &Caller{usage: l.usage, reflectCaller: newReflectCaller(&l.sig, sample, constants), layout: l}
	params := l.params[l.sig.injected():]
	if last := len(params) - 1; l.sig.Type.IsVariadic() {
		c.tail = newTail(&params[last], min(last, len(sample)), sample[min(last, len(sample)):])
		c.reflects = c.reflects || c.tail == nil
		params = params[:last]
	}
	for i := 0; i < len(params) && !c.reflects; i++ {
		if i < len(sample) {
			c.fill(&params[i], i, sample[i])
		} else {
			c.fillConstant(&params[i], i-len(sample))
		}
	}
	c.simple = c.narrow && !c.reflects && c.tail == nil && c.fails == c.onlyError
	c.intsOnly, c.fromBox = c.simple && c.floats == 0 && !c.fails, c.findBoxCall()
	c.isNarrow, c.narrowTypes = (c.simple || c.fromBox != nil) && !c.id && !c.hasNumbers, c.types
	if !c.isNarrow {
		c.narrowTypes = []Type{1}
	}
	return c
}

// fill has the parameter p filled from the tuple's element arg.
func (c *Caller) fill(p *value, arg int, sample any) {
	data := source{op: opData, data: uint32(uintptr(arg)*unsafe.Sizeof(iface{}) + unsafe.Offsetof(iface{}.data))}
	switch {
	case sample == nil, p.size == 0:
	case changesKind(sample, p.typ) && p.onStack:
		c.reflects = true
	case changesKind(sample, p.typ):
		c.numbers = append(c.numbers, numberMove{arg, int(p.words[0].reg), p.kind})
	case p.kind == reflect.Interface:
		c.place(p, 0, source{operand: tabOf(p.typ, sample)})
		c.place(p, 1, data)
	case p.direct:
		c.place(p, 0, data)
	case p.onStack:
		c.moves = append(c.moves, stackMove{data, p.offset, p.size})
	default:
		for _, w := range p.words {
			c.sources[w.reg] = source{op(w.size), data.data, w.offset}
		}
	}
}

// fillConstant has the parameter p filled from the constant i.
func (c *Caller) fillConstant(p *value, i int) {
	c.fill(p, i, c.constants[i])
	c.reflects = c.reflects || p.onStack
	for _, w := range p.words {
		c.sources[w.reg] = source{operand: uintptr(c.sources[w.reg].word(unsafe.Pointer(&c.constants[0])))}
	}
}

// Accepts reports whether the numbers in args survive the conversion to their
// parameters.
func (c *Caller) Accepts(args []any) bool { return !c.hasNumbers || c.numbersSurvive(args) }

func (c *Caller) numbersSurvive(args []any) bool {
	if c.reflects || !Match(args, c.types) {
		return c.accepts(args)
	}
	for _, m := range c.numbers {
		if _, loss := number.Convert(reflect.ValueOf(args[m.arg]), m.to); loss != number.None {
			return false
		}
	}
	return true
}

// place has the whole word i of p filled from s.
func (c *Caller) place(p *value, i int, s source) {
	if p.onStack {
		c.moves = append(c.moves, stackMove{s, p.offset + 8*uintptr(i), 0})
	} else {
		c.sources[p.words[i].reg] = s
	}
}

// tabOf returns the first word of sample as a value of the interface type t.
func tabOf(t reflect.Type, sample any) uintptr {
	variable := reflect.New(t)
	if sample != nil {
		variable.Elem().Set(reflect.ValueOf(sample))
	}
	return (*iface)(variable.UnsafePointer()).tab
}
