package fastcall

import (
	"context"
	"reflect"

	"github.com/dispatch/dispatch/internal/number"
)

// A reflectCaller is the way to call that serves every func on every platform.
type reflectCaller struct {
	types []Type
	sig   *Signature
	// targets has an entry for each argument that is passed on: the type that it
	// must be given, or nil if reflect takes it as it is.
	targets    []reflect.Type
	hasNumbers bool
	constants  []any
}

func newReflectCaller(sig *Signature, sample, constants []any) reflectCaller {
	c := reflectCaller{types: TypesOf(sample), sig: sig, constants: constants}
	fn, first := sig.Type, sig.injected()
	for i, arg := range sample {
		var to reflect.Type
		if last := fn.NumIn() - 1; fn.IsVariadic() && first+i >= last {
			to = fn.In(last).Elem()
		} else if first+i <= last {
			to = fn.In(first + i)
		} else {
			break
		}
		if arg != nil && reflect.TypeOf(arg).AssignableTo(to) {
			to = nil
		} else if changesKind(arg, to) {
			c.hasNumbers = true
		}
		c.targets = append(c.targets, to)
	}
	return c
}

// changesKind reports whether arg is a number that must be converted for a
// parameter of the type to.
func changesKind(arg any, to reflect.Type) bool {
	return number.IsReal(to.Kind()) && reflect.ValueOf(arg).Kind() != to.Kind()
}

func (c *reflectCaller) accepts(args []any) bool {
	if !Match(args, c.types) {
		return false
	}
	for i, to := range c.targets {
		if to != nil && changesKind(args[i], to) {
			if _, loss := number.Convert(reflect.ValueOf(args[i]), to.Kind()); loss != number.None {
				return false
			}
		}
	}
	return true
}

func (c *reflectCaller) run(ctx context.Context, id any, args []any, slots []*Slot, before func(int)) (called int, err error) {
	for i := 0; i < len(slots) && err == nil; i++ {
		if before != nil && i > 0 {
			before(i)
		}
		code := slots[i].Load()
		if code.IsNil() || called > 0 && ctx != nil && ctx.Err() != nil {
			break
		}
		if err = c.call(ctx, id, args, code, nil); err == ErrNotAccepted {
			break
		}
		called++
	}
	return called, err
}

func (c *reflectCaller) call(ctx context.Context, id any, args []any, code Code, results *Results) (err error) {
	if !c.accepts(args) {
		return ErrNotAccepted
	}
	var few [8]reflect.Value
	in := few[:0]
	if c.sig.Context {
		ctx := orBackground(ctx)
		in = append(in, reflect.ValueOf(&ctx).Elem()) // of the interface type, or Call would check its methods
	}
	if c.sig.ID != nil {
		in = append(in, reflect.ValueOf(c.sig.ID(id)))
	}
	for i, to := range c.targets {
		v := reflect.ValueOf(args[i])
		if to != nil {
			v = retype(args[i], to)
		}
		in = append(in, v)
	}
	for _, constant := range c.constants {
		in = append(in, retype(constant, c.sig.Type.In(len(in))))
	}

	running := true
	defer func() {
		if running {
			err = Recovered(recover())
		}
	}()
	out := code.value(c.sig.Type).Call(in)
	running = false

	if last := len(out) - 1; c.sig.Fails {
		if !out[last].IsNil() {
			err = out[last].Interface().(error)
		}
		out = out[:last]
	}
	switch {
	case len(out) == 0, results == nil:
	case results.Want == WantFirst:
		results.First = out[0].Interface()
	case results.Want == WantAll:
		results.All = make([]any, len(out))
		for i, v := range out {
			results.All[i] = v.Interface()
		}
	}
	return err
}

func retype(arg any, to reflect.Type) reflect.Value {
	switch {
	case arg == nil:
		return reflect.Zero(to)
	case !changesKind(arg, to):
		return reflect.ValueOf(arg).Convert(to)
	}
	v := reflect.New(to).Elem()
	bits, _ := number.Convert(reflect.ValueOf(arg), to.Kind())
	bits.Store(v)
	return v
}

func orBackground(ctx context.Context) context.Context {
	if ctx == nil {
		return context.Background()
	}
	return ctx
}
