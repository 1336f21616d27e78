package dispatch

import (
	"log/slog"
	"reflect"
)

// An Option configures a [Dispatcher]. The zero Option does nothing.
type Option struct{ apply func(*Dispatcher) }

// WithRule adds a conversion from S to T, which comes before every built-in one
// that changes a value. If S is an interface, it serves each type that
// implements S. Rules do not chain. An error from rule refuses the value: it is
// [ErrValue], and wraps that error.
func WithRule[S, T any](rule func(S) (T, error)) Option {
	apply := func(_ *job, dst, src reflect.Value) *fault {
		if rule == nil {
			return refuse(ErrValue, "the func given to WithRule is nil")
		}
		converted, err := rule(src.Interface().(S))
		if err != nil {
			return refuse(ErrValue, "%v", err).wrapping(err)
		}
		*dst.Addr().Interface().(*T) = converted
		return nil
	}
	return Option{func(d *Dispatcher) {
		d.conv.rules = append(d.conv.rules, userRule{reflect.TypeFor[S](), reflect.TypeFor[T](), apply})
	}}
}

// WithText lets text become a number (in decimal, so "010" is 10), a bool
// (true or false, in any case) or a []byte. It suits values from a command
// line, a form or a CSV file.
func WithText() Option { return Option{func(d *Dispatcher) { d.conv.text = true }} }

// WithExactTypes turns off every conversion, those of WithRule too. A value
// must be assignable to its parameter, or be a nil that the parameter can hold.
func WithExactTypes() Option { return Option{func(d *Dispatcher) { d.conv.exactTypes = true }} }

// WithIgnoreUnknownKeys lets a map become a struct although some of its keys
// match no field. Their values are dropped.
func WithIgnoreUnknownKeys() Option {
	return Option{func(d *Dispatcher) { d.conv.ignoreUnknownKeys = true }}
}

// WithStopOnError ends a dispatch at its first failure.
func WithStopOnError() Option { return Option{func(d *Dispatcher) { d.stopOnError = true }} }

// WithMaxDepth sets how deep the slices, arrays and maps may nest that a
// conversion walks. The default, and the meaning of n < 1, is 100 levels.
// More than 50,000 counts as 50,000, which the stack can hold.
func WithMaxDepth(n int) Option {
	return Option{func(d *Dispatcher) { d.conv.maxDepth = min(max(n, 0), highestMaxDepth) }}
}

// WithMaxValues sets how many elements and entries the conversion of one
// handler's arguments may walk; a []byte is one value. The default, and the
// meaning of n < 1, is 1<<22.
func WithMaxValues(n int) Option { return Option{func(d *Dispatcher) { d.conv.maxValues = max(n, 0) }} }

// WithLogger sets where recovered panics are logged, and failures that have no
// caller to return to. The default is slog.Default().
func WithLogger(l *slog.Logger) Option { return Option{func(d *Dispatcher) { d.logger = l }} }
