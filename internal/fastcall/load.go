//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"context"
	"reflect"
	"runtime"
	"unsafe"
)

// A Frame is the image of the argument registers.
type Frame [argInts + argFloats]uint64

// A Loader fills a Frame from tuples of one list of types. It is built by
// one call of Context, Constant, Argument or Register for each parameter.
type Loader struct {
	moves     []move
	layout    *Layout
	constants []any // keeps alive what the moves' operands point to
}

type move struct {
	op      op
	reg     uint8
	arg     uint32
	operand uint64 // an offset into the argument, or a constant
}

type op uint8

const (
	opLoad8 op = iota
	opData
	opLoad4
	opLoad2
	opLoad1
	opType
	opConstant
	opContext // fills two registers
)

// NewLoader returns a Loader with no moves yet.
func (l *Layout) NewLoader() *Loader { return &Loader{layout: l} }

// Context has the parameter, a context.Context, filled with Load's context.
func (ld *Loader) Context(param int) {
	ld.moves = append(ld.moves, move{op: opContext, reg: ld.layout.params[param].words[0].reg})
}

// Constant has the parameter filled with v, as if it were an Argument.
func (ld *Loader) Constant(param int, v any) {
	once := Loader{layout: ld.layout}
	once.Argument(param, 0, reflect.TypeOf(v))
	var f Frame
	once.Load(&f, context.Background(), []any{v})
	for _, m := range once.moves {
		ld.moves = append(ld.moves, move{op: opConstant, reg: m.reg, operand: f[m.reg]})
	}
	ld.constants = append(ld.constants, v)
}

// Argument has the parameter filled with the tuple's element arg, of type
// from. That type must be assignable to the parameter's, or share its
// underlying type. A nil type, that of an untyped nil, gives the zero value.
func (ld *Loader) Argument(param, arg int, from reflect.Type) {
	p := ld.layout.params[param]
	for i, w := range p.words {
		m := move{reg: w.reg, arg: uint32(arg)}
		switch isInterface := p.typ.Kind() == reflect.Interface; {
		case from == nil:
			m.op = opConstant
		case p.direct, isInterface && i == 1:
			m.op = opData
		case isInterface && !p.hasMethods:
			m.op = opType
		case isInterface:
			m.op, m.operand = opConstant, uint64(itab(from, p.typ))
		default:
			m.op = [...]op{1: opLoad1, 2: opLoad2, 4: opLoad4, 8: opLoad8}[w.size]
			m.operand = uint64(w.offset)
		}
		ld.moves = append(ld.moves, m)
	}
}

func itab(concrete, inter reflect.Type) uintptr {
	v := reflect.New(inter)
	v.Elem().Set(reflect.Zero(concrete))
	return (*iface)(v.UnsafePointer()).tab
}

// Register returns the place in a Frame of a parameter that is one integer
// or float, for the caller to fill with its bits.
func (ld *Loader) Register(param int) int { return int(ld.layout.params[param].words[0].reg) }

// Load fills f.
func (ld *Loader) Load(f *Frame, ctx context.Context, args []any) {
	if escape.never {
		escape.ctx, escape.arg = ctx, args[0]
	}
	for _, m := range ld.moves {
		switch m.op {
		case opLoad8:
			f[m.reg] = *(*uint64)(unsafe.Add(unpack(&args[m.arg]).data, m.operand))
		case opData:
			f[m.reg] = uint64(uintptr(unpack(&args[m.arg]).data))
		case opLoad4:
			f[m.reg] = uint64(*(*uint32)(unsafe.Add(unpack(&args[m.arg]).data, m.operand)))
		case opLoad2:
			f[m.reg] = uint64(*(*uint16)(unsafe.Add(unpack(&args[m.arg]).data, m.operand)))
		case opLoad1:
			f[m.reg] = uint64(*(*uint8)(unsafe.Add(unpack(&args[m.arg]).data, m.operand)))
		case opType:
			f[m.reg] = uint64(unpack(&args[m.arg]).tab)
		case opConstant:
			f[m.reg] = m.operand
		case opContext:
			c := (*iface)(unsafe.Pointer(&ctx))
			f[m.reg], f[m.reg+1] = uint64(c.tab), uint64(uintptr(c.data))
		}
	}
}

// escape makes the compiler believe that Load keeps the context and the
// arguments, though not their slice, so that it puts them on the heap.
var escape struct {
	never bool
	ctx   context.Context
	arg   any
}

// KeepAlive keeps what Load put in a Frame from the collector until this point.
func (ld *Loader) KeepAlive(ctx context.Context, args []any) {
	runtime.KeepAlive(ld)
	runtime.KeepAlive(ctx)
	runtime.KeepAlive(unsafe.SliceData(args))
}
