package fastcall

import (
	"errors"
	"runtime/debug"
	"sync/atomic"
)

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

// A Batch is funcs of one Layout, to be called with one tuple.
type Batch struct {
	Codes []Code
	// GoOn must be set for each func after the first to be called. It may be nil
	// if there is only one.
	GoOn *atomic.Bool
	// Values, if it is not nil, receives the results other than the failure.
	Values []any
}

// A Panic is a panic that [Caller.Run] has recovered.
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
