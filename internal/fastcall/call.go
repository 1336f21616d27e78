//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"context"
	"reflect"
	"runtime"
	"unsafe"

	"github.com/dispatch/dispatch/internal/number"
)

// A frame is the image of the argument registers.
type frame struct {
	ints   [argInts]uint64
	floats [argFloats]float64
}

func (f *frame) words() *[argInts + argFloats]uint64 {
	return (*[argInts + argFloats]uint64)(unsafe.Pointer(f))
}

// Run calls the funcs in slots in turn, and returns how many it has called. It
// ends early when ctx, which may be nil, is done or a slot is empty; when a
// func fails, with that failure; and when one panics, with a [*Panic]. If c
// does not accept args, the error is [ErrNotAccepted].
//
// If there are several funcs, args must be out of their reach. before, unless it
// is nil, runs before each slot but the first is read.
func (c *Caller) Run(ctx context.Context, id any, args []any, slots []*Slot, before func(i int)) (called int, err error) {
	switch {
	case c.reflects:
		return c.run(ctx, id, args, slots, before)
	case c.isNarrow && c.simple && (before == nil || len(slots) == 1):
		return c.RunAll(ctx, args, slots)
	}
	var f frame
	if !c.load(&f, ctx, id, args) {
		return 0, ErrNotAccepted
	}
	running := true
	defer func() {
		if running {
			err = Recovered(recover())
		}
	}()
	r, x := &f.ints, &f.floats
	var stack [middleStack]uint64
	isWide := !c.narrow && c.fromBox == nil && c.valueless && c.tail == nil && c.stackWords <= middleStack
	if isWide {
		c.fillStack(unsafe.Pointer(&stack), args)
	}
	for i, slot := range slots {
		if before != nil && i > 0 {
			before(i)
		}
		code := slot.Load()
		if code.IsNil() || called > 0 && ctx != nil && ctx.Err() != nil {
			break
		}
		called++
		switch {
		case c.simple && c.fails:
			err = As[narrowFunc[error]](code)(r[0], r[1], r[2], r[3], r[4], r[5], x[0], x[1], x[2], x[3])
		case c.simple:
			As[narrowFunc[struct{}]](code)(r[0], r[1], r[2], r[3], r[4], r[5], x[0], x[1], x[2], x[3])
		case c.fromBox != nil:
			err = c.fromBox(code, c.box(args), c.fails, r[0], r[1], r[2], r[3], r[4], r[5])
		case isWide && c.fails:
			err = callWide[error](code, &stack, &f)
		case isWide:
			callWide[struct{}](code, &stack, &f)
		default:
			err = c.invoke(&f, args, code, nil)
		}
		if err != nil {
			break
		}
	}
	running = false
	c.keepAlive(ctx, id, args)
	return called, err
}

// Call is [Caller.Run] of one func. results may be nil.
func (c *Caller) Call(ctx context.Context, id any, args []any, code Code, results *Results) (err error) {
	switch {
	case c.reflects:
		return c.call(ctx, id, args, code, results)
	case c.isNarrow && (c.valueless || c.oneWord || results == nil || results.Want == WantNone):
		word, err := c.RunOne(ctx, args, code)
		if c.oneWord && results != nil && err == nil {
			c.layout.results[0].boxWord(word, results)
		}
		return err
	}
	var f frame
	if !c.load(&f, ctx, id, args) {
		return ErrNotAccepted
	}
	running := true
	defer func() {
		if running {
			err = Recovered(recover())
		}
	}()
	err = c.invoke(&f, args, code, results)
	running = false
	c.keepAlive(ctx, id, args)
	return err
}

// load fills the registers, and reports whether c accepts args.
func (c *Caller) load(f *frame, ctx context.Context, id any, args []any) bool {
	if !Match(args, c.types) {
		escape(ctx, id, args)
		return false
	}
	tuple := unsafe.Pointer(unsafe.SliceData(args))
	for i := range f.ints[:c.ints] {
		f.ints[i] = c.sources[i].word(tuple)
	}
	for i := range f.floats[:c.floats] {
		f.words()[argInts+i] = c.sources[argInts+i].word(tuple)
	}
	if c.context {
		f.ints[0], f.ints[1] = wordsOf(ctx)
	}
	if c.id {
		reg := c.layout.params[c.sig.injected()-1].words[0].reg
		f.ints[reg], f.ints[reg+1] = uint64(unpack(&id).tab), uint64(uintptr(unpack(&id).data))
	}
	for _, m := range c.numbers {
		bits, loss := number.Convert(reflect.ValueOf(args[m.arg]), m.to)
		if loss != number.None {
			return false
		}
		f.words()[m.reg] = uint64(bits)
	}
	return true
}

// invoke makes one call with the registers in f.
func (c *Caller) invoke(f *frame, args []any, code Code, results *Results) (err error) {
	var packed unsafe.Pointer
	if t := c.tail; t != nil {
		rest := args[t.first:]
		packed = t.pack(rest)
		f.ints[t.reg], f.ints[t.reg+1], f.ints[t.reg+2] = uint64(uintptr(packed)), uint64(len(rest)), uint64(len(rest))
	}
	r, x := &f.ints, &f.floats
	switch l := c.layout; {
	case c.oneWord && c.narrow && results != nil:
		l.results[0].boxWord(As[narrowFunc[uint64]](code)(r[0], r[1], r[2], r[3], r[4], r[5], x[0], x[1], x[2], x[3]), results)
	case !c.onlyError && (c.fails || results != nil && results.Want != WantNone && len(l.results) > 0):
		var want Want
		if results != nil {
			want = results.Want
		}
		var first any
		var all []any
		if c.narrow {
			first, all, err = l.resultCallers.narrow(l, code, want, r[0], r[1], r[2], r[3], r[4], r[5], x[0], x[1], x[2], x[3])
		} else {
			first, all, err = c.callWideForResults(f, args, code, want)
		}
		if results != nil {
			results.First, results.All = first, all
		}
	case c.narrow && c.fails:
		err = As[narrowFunc[error]](code)(r[0], r[1], r[2], r[3], r[4], r[5], x[0], x[1], x[2], x[3])
	case c.narrow:
		As[narrowFunc[struct{}]](code)(r[0], r[1], r[2], r[3], r[4], r[5], x[0], x[1], x[2], x[3])
	case c.stackWords <= smallStack:
		err = callWithStack[[smallStack]uint64](c, f, args, code)
	case c.stackWords <= middleStack:
		err = callWithStack[[middleStack]uint64](c, f, args, code)
	default:
		err = callWithStack[[largeStack]uint64](c, f, args, code)
	}
	runtime.KeepAlive(packed)
	return err
}

// These two are not inlined, so that only the calls that need a stack area pay for it.

//go:noinline
func (c *Caller) callWideForResults(f *frame, args []any, code Code, want Want) (first any, all []any, err error) {
	var stack [middleStack]uint64
	c.fillStack(unsafe.Pointer(&stack), args)
	return c.layout.resultCallers.wide(c.layout, code, want, stack, *f)
}

//go:noinline
func callWithStack[S any](c *Caller, f *frame, args []any, code Code) error {
	var stack S
	c.fillStack(unsafe.Pointer(&stack), args)
	if c.fails {
		return callWide[error](code, &stack, f)
	}
	callWide[struct{}](code, &stack, f)
	return nil
}

func (c *Caller) fillStack(stack unsafe.Pointer, args []any) {
	tuple := unsafe.Pointer(unsafe.SliceData(args))
	for i := range c.moves {
		if m := &c.moves[i]; m.size == 0 {
			*(*uint64)(unsafe.Add(stack, m.offset)) = m.word(tuple)
		} else {
			copyBytes(unsafe.Add(stack, m.offset), *(*unsafe.Pointer)(unsafe.Add(tuple, m.data)), m.size)
		}
	}
}

// wordsOf returns the registers of ctx, or of the background context for nil.
func wordsOf(ctx context.Context) (tab, data uint64) {
	ctx = orBackground(ctx)
	words := (*iface)(unsafe.Pointer(&ctx))
	return uint64(words.tab), uint64(uintptr(words.data))
}

// nowhere is always nil, which the compiler cannot know.
var nowhere *[3]any

// escape makes the compiler believe that the context, the id and the arguments
// are kept, though not their slice, so that it puts them on the heap.
func escape(ctx context.Context, id any, args []any) {
	if nowhere != nil {
		*nowhere = [3]any{ctx, id, args[0]}
	}
}

// keepAlive keeps all that the words were read from until this point.
func (c *Caller) keepAlive(ctx context.Context, id any, args []any) {
	runtime.KeepAlive(c)
	runtime.KeepAlive(ctx)
	runtime.KeepAlive(id)
	runtime.KeepAlive(unsafe.SliceData(args))
}
