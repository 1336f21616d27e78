package fastcall

import (
	"context"
	"errors"
	"reflect"
	"runtime/debug"
)

// A Signature is a func type, with what its parameters and results mean.
type Signature struct {
	Type reflect.Type
	// Context is set if the first parameter gets the context of the call.
	Context bool
	// ID is set if the next parameter gets the id of the call. That parameter is
	// a struct whose one field is an any, and ID wraps the id in it.
	ID func(id any) any
	// Fails is set if the last result is a failure: a pointer or an interface
	// that implements error.
	Fails bool
}

// injected returns how many parameters do not come from the tuple.
func (s *Signature) injected() (n int) {
	if s.Context {
		n++
	}
	if s.ID != nil {
		n++
	}
	return n
}

// A Want says which of a func's results, its failure aside, the caller needs.
type Want uint8

const (
	WantNone Want = iota
	WantFirst
	WantAll
)

// Results receive what a func returns, as far as it is wanted.
type Results struct {
	Want  Want
	First any
	All   []any
}

// ErrNotAccepted is the error for a tuple that has other types than the
// Caller's, or a number that would not survive. No func has been called.
var ErrNotAccepted = errors.New("fastcall: the tuple is not accepted")

// Match reports whether args has the given types.
func Match(args []any, types []Type) bool {
	if len(args) != len(types) {
		return false
	}
	for i, t := range types {
		if TypeOf(args[i]) != t {
			return false
		}
	}
	return true
}

// TypesOf returns the dynamic types of args.
func TypesOf(args []any) []Type {
	types := make([]Type, len(args))
	for i, arg := range args {
		types[i] = TypeOf(arg)
	}
	return types
}

// Ask is [Caller.Call] of a func whose only result is a bool.
func (c *Caller) Ask(ctx context.Context, id any, args []any, code Code) (bool, error) {
	if c.isNarrow {
		word, err := c.RunOne(ctx, args, code)
		return uint8(word) != 0 && err == nil, err
	}
	answer := Results{Want: WantFirst}
	err := c.Call(ctx, id, args, code, &answer)
	return err == nil && reflect.ValueOf(answer.First).Bool(), err
}

// Each is [Caller.Run] for funcs whose type is known: it has call pass the
// values to each of them.
func Each[F any](ctx context.Context, slots []*Slot, call func(F)) (called int, err error) {
	running := true
	defer func() {
		if running {
			err = Recovered(recover())
		}
	}()
	for _, slot := range slots {
		code := slot.Load()
		if code.IsNil() || called > 0 && ctx != nil && ctx.Err() != nil {
			break
		}
		called++
		call(As[F](code))
	}
	running = false
	return called, nil
}

// A Panic is a panic that has been recovered from a call.
type Panic struct {
	Value any
	Stack []byte
}

func (*Panic) Error() string { return "panic" }

// Recovered returns the *Panic for what recover has just returned, or nil if
// that is nil, as it is under runtime.Goexit.
func Recovered(value any) error {
	if value == nil {
		return nil
	}
	return &Panic{value, debug.Stack()}
}
