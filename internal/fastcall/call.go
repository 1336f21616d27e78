//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"context"
	"reflect"
	"runtime"
	"unsafe"

	"github.com/dispatch/dispatch/internal/number"
)

// Code is a func value without its type.
type Code struct{ closure unsafe.Pointer }

// CodeOf returns the Code of the func fn.
func CodeOf(fn any) Code { return Code{unpack(&fn).data} }

// A frame is the image of the argument registers.
type frame struct {
	ints   [argInts]uint64
	floats [argFloats]float64
}

func (f *frame) words() *[argInts + argFloats]uint64 {
	return (*[argInts + argFloats]uint64)(unsafe.Pointer(f))
}

// A wideFunc sets every argument register. R stands for all the results: a
// struct is spread over registers just as a list of its fields would be.
type wideFunc[R any] func(a, b, c, d, e, f, g, h, i uint64, s, t, u, v, w, x, y, z float64) R

// IsFor reports whether args has the right types.
func (c *Caller) IsFor(args []any) bool { return Match(args, c.types) }

// Accepts reports whether args has the right types, and numbers that survive.
func (c *Caller) Accepts(args []any) bool {
	return c.IsFor(args) && c.loadNumbers(new(frame), args)
}

// Run calls the funcs of b in turn, and returns how many it has called. It ends
// early when ctx, which may be nil, is done or b.GoOn is cleared; when a func
// fails, with that failure; and when one panics, with a [*Panic]. If c does not
// accept args, the error is [ErrNotAccepted].
//
// If b has several funcs, args must be out of their reach.
func (c *Caller) Run(ctx context.Context, args []any, b *Batch) (called int, err error) {
	if !Match(args, c.types) {
		escape(ctx, args)
		return 0, ErrNotAccepted
	}
	var f frame
	tuple, r, x := unsafe.Pointer(unsafe.SliceData(args)), &f.ints, &f.floats
	for i := range r[:c.ints] {
		r[i] = c.sources[i].word(tuple)
	}
	for i := range x[:c.floats] {
		f.words()[argInts+i] = c.sources[argInts+i].word(tuple)
	}
	if c.context {
		r[0], r[1] = wordsOf(ctx)
	}
	if len(c.numbers) > 0 && !c.loadNumbers(&f, args) {
		return 0, ErrNotAccepted
	}

	running := true
	defer func() {
		if running {
			err = Recovered(recover())
		}
	}()
	if goOn := b.GoOn; ctx == nil && goOn != nil && c.narrow && !c.fails && b.Values == nil {
		// The commonest case has a loop of its own, with half the loads.
		for _, code := range b.Codes {
			called++
			(*(*narrowFunc[struct{}])(unsafe.Pointer(&code)))(r[0], r[1], r[2], r[3], r[4], r[5], x[0], x[1], x[2], x[3])
			if !goOn.Load() {
				break
			}
		}
	} else {
		for _, code := range b.Codes {
			if called > 0 && (!goOn.Load() || ctx != nil && ctx.Err() != nil) {
				break
			}
			called++
			switch fn := unsafe.Pointer(&code); {
			case c.onlyError:
				err = (*(*wideFunc[error])(fn))(r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7])
			case c.fails || b.Values != nil:
				err = c.callResults(&c.Layout, code, f, b.Values)
			default:
				(*(*wideFunc[struct{}])(fn))(r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7])
			}
			if err != nil {
				break
			}
		}
	}
	running = false
	keepAlive(c, ctx, tuple)
	return called, err
}

// loadNumbers reports whether every number survives.
func (c *Caller) loadNumbers(f *frame, args []any) bool {
	for _, m := range c.numbers {
		bits, loss := number.Convert(reflect.ValueOf(args[m.arg]), m.to)
		if loss != number.None {
			return false
		}
		f.words()[m.reg] = uint64(bits)
	}
	return true
}

// wordsOf returns the registers of ctx, or of the background context for nil.
func wordsOf(ctx context.Context) (tab, data uint64) {
	if ctx == nil {
		ctx = context.Background()
	}
	words := (*iface)(unsafe.Pointer(&ctx))
	return uint64(words.tab), uint64(uintptr(words.data))
}

// nowhere is always nil, which the compiler cannot know.
var nowhere *[2]any

// escape makes the compiler believe that the context and the arguments are
// kept, though not their slice, so that it puts them on the heap.
func escape(ctx context.Context, args []any) {
	if nowhere != nil {
		*nowhere = [2]any{ctx, args[0]}
	}
}

// keepAlive keeps all that the registers were filled from until this point.
func keepAlive(c *Caller, ctx context.Context, tuple unsafe.Pointer) {
	runtime.KeepAlive(c)
	runtime.KeepAlive(ctx)
	runtime.KeepAlive(tuple)
}
