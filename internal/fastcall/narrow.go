//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"context"
	"math"
	"runtime"
	"unsafe"
)

// A narrowFunc sets the registers that an ordinary signature needs, and an
// intFunc those of one without floats.
type (
	narrowFunc[R any] func(a, b, c, d, e, f uint64, w, x, y, z float64) R
	intFunc[R any]    func(a, b, c, d, e, f uint64) R
)

// RunOne is [Caller.Run] of one func that takes no id. Where it can, it moves the
// words from the tuple to the registers with no frame between, which saves a third
// of the time; then it returns what the func has left in its first result register.
func (c *Caller) RunOne(ctx context.Context, args []any, code Code) (word uint64, err error) {
	// This is Match, unrolled for up to three.
	types, differ := c.narrowTypes, Type(0)
	switch n := len(args); {
	case n != len(types):
		differ = 1
	case n == 1:
		differ = TypeOf(args[0]) ^ types[0]
	case n == 2:
		differ = (TypeOf(args[0]) ^ types[0]) | (TypeOf(args[1]) ^ types[1])
	case n == 3:
		differ = (TypeOf(args[0]) ^ types[0]) | (TypeOf(args[1]) ^ types[1]) | (TypeOf(args[2]) ^ types[2])
	default:
		for i, t := range types {
			differ |= TypeOf(args[i]) ^ t
		}
	}
	if differ != 0 {
		if !c.isNarrow {
			return 0, c.Call(ctx, nil, args, code, nil)
		}
		return 0, ErrNotAccepted
	}
	running := true
	defer func() {
		if running {
			err = Recovered(recover())
		}
	}()

	// Of a register that is not in use, the source is a constant.
	tuple, ints, floats := unsafe.Pointer(unsafe.SliceData(args)), &c.sources, c.sources[argInts:]
	var r0, r1, r2, r3, r4, r5 uint64
	if c.context {
		r0, r1 = wordsOf(ctx)
	} else {
		r0, r1 = ints[0].word(tuple), ints[1].word(tuple)
	}
	if c.ints > 2 {
		r2 = ints[2].word(tuple)
		if c.ints > 3 {
			r3 = ints[3].word(tuple)
			if c.ints > 4 {
				r4, r5 = ints[4].word(tuple), ints[5].word(tuple)
			}
		}
	}
	switch {
	case c.intsOnly:
		word = As[intFunc[uint64]](code)(r0, r1, r2, r3, r4, r5)
	case !c.simple:
		err = c.fromBox(code, c.box(args), c.fails, r0, r1, r2, r3, r4, r5)
	case c.floats == 0:
		err = As[intFunc[error]](code)(r0, r1, r2, r3, r4, r5)
	default:
		var x2, x3 float64
		x0, x1 := math.Float64frombits(floats[0].word(tuple)), math.Float64frombits(floats[1].word(tuple))
		if c.floats > 2 {
			x2, x3 = math.Float64frombits(floats[2].word(tuple)), math.Float64frombits(floats[3].word(tuple))
		}
		if c.fails {
			err = As[narrowFunc[error]](code)(r0, r1, r2, r3, r4, r5, x0, x1, x2, x3)
		} else {
			word = As[narrowFunc[uint64]](code)(r0, r1, r2, r3, r4, r5, x0, x1, x2, x3)
		}
	}
	running = false
	runtime.KeepAlive(c)
	runtime.KeepAlive(ctx)
	runtime.KeepAlive(tuple)
	return word, err
}

// RunAll is [Caller.Run] of funcs that take no id, with nothing to do between them.
func (c *Caller) RunAll(ctx context.Context, args []any, slots []*Slot) (called int, err error) {
	if !c.isNarrow || !c.simple {
		return c.Run(ctx, nil, args, slots, nil)
	}
	if !Match(args, c.types) {
		return 0, ErrNotAccepted
	}
	var r [narrowInts]uint64
	var x [narrowFloats]float64
	tuple := unsafe.Pointer(unsafe.SliceData(args))
	for i := range r[:c.ints] {
		r[i] = c.sources[i].word(tuple)
	}
	for i := range x[:c.floats] {
		x[i] = math.Float64frombits(c.sources[argInts+i].word(tuple))
	}
	if c.context {
		r[0], r[1] = wordsOf(ctx)
	}
	running := true
	defer func() {
		if running {
			err = Recovered(recover())
		}
	}()
	if ctx == nil && !c.fails { // the commonest case has a loop of its own, with half the loads
		for _, slot := range slots {
			code := slot.Load()
			if code.IsNil() {
				break
			}
			called++
			As[narrowFunc[struct{}]](code)(r[0], r[1], r[2], r[3], r[4], r[5], x[0], x[1], x[2], x[3])
		}
	} else {
		for _, slot := range slots {
			code := slot.Load()
			if code.IsNil() || called > 0 && ctx != nil && ctx.Err() != nil {
				break
			}
			if called++; !c.fails {
				As[narrowFunc[struct{}]](code)(r[0], r[1], r[2], r[3], r[4], r[5], x[0], x[1], x[2], x[3])
			} else if err = As[narrowFunc[error]](code)(r[0], r[1], r[2], r[3], r[4], r[5], x[0], x[1], x[2], x[3]); err != nil {
				break
			}
		}
	}
	running = false
	c.keepAlive(ctx, nil, args)
	return called, err
}
