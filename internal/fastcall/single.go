//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"context"
	"math"
	"unsafe"
)

// A Single is a Caller with one func, of a signature so ordinary that the words
// can go from the tuple to the registers with no frame between. That saves a
// third of the time.
type Single struct {
	code         Code
	ints, floats int // as in the Layout, but a load nearer
	fails        bool
	Caller
}

type narrowFunc[R any] func(a, b, c, d, e, f uint64, w, x, y, z float64) R

// Single returns nil unless c converts no number, and its funcs need at most
// the registers of a narrowFunc, and have no failure or only one of type error.
func (c *Caller) Single(code Code) *Single {
	if len(c.numbers) > 0 || c.ints > 6 || c.floats > 4 || c.fails && !c.onlyError {
		return nil
	}
	return &Single{code, c.ints, c.floats, c.fails, *c}
}

// Call is [Caller.Run] of the one func.
func (s *Single) Call(ctx context.Context, args []any) (err error) {
	if !Match(args, s.types) {
		escape(ctx, args)
		return ErrNotAccepted
	}
	tuple := unsafe.Pointer(unsafe.SliceData(args))
	var a, b, c, d, e, f uint64
	ints := &s.sources // of a register that is not in use, the source is a constant
	a, b = ints[0].word(tuple), ints[1].word(tuple)
	if s.ints > 2 {
		c = ints[2].word(tuple)
		if s.ints > 3 {
			d = ints[3].word(tuple)
			if s.ints > 4 {
				e, f = ints[4].word(tuple), ints[5].word(tuple)
			}
		}
	}
	var w, x, y, z float64
	if floats := s.sources[argInts:]; s.floats > 0 {
		w, x = math.Float64frombits(floats[0].word(tuple)), math.Float64frombits(floats[1].word(tuple))
		if s.floats > 2 {
			y, z = math.Float64frombits(floats[2].word(tuple)), math.Float64frombits(floats[3].word(tuple))
		}
	}
	if s.context {
		a, b = wordsOf(ctx)
	}

	running := true
	defer func() {
		if running {
			err = Recovered(recover())
		}
	}()
	if code := unsafe.Pointer(&s.code); s.fails {
		err = (*(*narrowFunc[error])(code))(a, b, c, d, e, f, w, x, y, z)
	} else {
		(*(*narrowFunc[struct{}])(code))(a, b, c, d, e, f, w, x, y, z)
	}
	running = false
	keepAlive(s, ctx, tuple)
	return err
}
