package dispatch

import (
	"context"
	"reflect"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/show"
)

func init() {
	root := &convert.Root
	root.Tuple, root.Func, root.Object = reflect.TypeFor[Tuple](), reflect.TypeFor[Func](), reflect.TypeFor[Object]()
	root.Converter = func(d any) *convert.Converter { return &d.(*Dispatcher).conv.Converter }
	root.Exposed = func(o any) *convert.Exposed { return o.(Object).exposed }
	root.PlainError = plainError
}

// Convert converts v to T as if it were an argument for a parameter of that
// type, by d's rules. A nil d means the defaults. The error is an [*ArgError],
// or a [*PanicError] if a rule or an unmarshaler panics.
func Convert[T any](d *Dispatcher, v any) (T, error) {
	if d == nil {
		d = &defaultRules
	}
	var value reflect.Value
	var f *convert.Fault
	var zero T
	j := d.conv.Begin(context.Background(), &handler{d: d})
	if p := protect(func() { value, f = j.Value(v, reflect.TypeFor[T](), convert.AsArgument) }); p != nil {
		return zero, d.logPanic(p, p)
	}
	if f != nil {
		return zero, newArgError(f, new(HandlerInfo), nounValue, 0)
	}
	result, _ := reflect.TypeAssert[T](value) // fails only for a nil interface
	return result, nil
}

var defaultRules Dispatcher

// Plain turns v into data that any script or wire format can hold: nil, bool,
// int64, uint64 or *big.Int (the first that holds the integer), float64,
// string, []byte, time.Time, []any and map[string]any. It follows json tags and
// marshalers, a Duration becomes text, and a nil slice or map an empty one.
// The result shares no memory that could change with v.
//
// Exported data of concrete types survives Plain and then [Convert].
// What has no plain form, such as a func or a struct with only unexported
// fields, is [ErrType]. Data that is cyclic, more than 100 levels deep or of
// more than 1<<22 values is [ErrLimit].
func Plain(v any) (any, error) { return defaultRules.Plain(v) }

// Plain is the func [Plain] with the rules that [WithPlain] gave to d. It is what
// the bridges of d use for the values that they send.
func (d *Dispatcher) Plain(v any) (any, error) { return d.conv.Plain(v, convert.Form{}) }

func plainError(f *convert.Fault, subject string) error {
	r := reasonOf(f)
	r.Text = "dispatch: " + subject + show.Clip(f.Path(), 200) + ": " + r.Text
	return r
}

// WithRule adds a conversion from S to T, which comes before every built-in one
// that changes a value. If S is an interface, it serves each type that
// implements S. Rules do not chain. An error from rule refuses the value: it is
// [ErrValue], and wraps that error.
func WithRule[S, T any](rule func(S) (T, error)) Option {
	return Option{func(d *Dispatcher) { d.conv.Rules = append(d.conv.Rules, convert.NewRule(rule)) }}
}

// WithPlain says how a value of type T leaves Go, at any depth: for a script, a
// child process, another machine, or [Dispatcher.Plain]. It is for a type that
// you cannot give a marshaler, and it comes before any that the type has.
//
// rule returns any value that has a plain form. If T is an interface, the rule
// serves each type that implements it, unless that type has a rule of its own.
// A nil pointer is nil without the rule. An error from rule, or a panic, is
// [ErrValue]. [WithRule] is the way back in.
func WithPlain[T any](rule func(T) (any, error)) Option {
	return Option{func(d *Dispatcher) { d.conv.PlainRules = append(d.conv.PlainRules, convert.NewPlainRule(rule)) }}
}

// WithText lets text become a number (in decimal, so "010" is 10), a bool
// (true or false, in any case) or a []byte. It suits values from a command
// line, a form or a CSV file.
func WithText() Option { return Option{func(d *Dispatcher) { d.conv.Text = true }} }

// WithExactTypes turns off every conversion, those of WithRule too. A value
// must be assignable to its parameter, or be a nil that the parameter can hold.
func WithExactTypes() Option { return Option{func(d *Dispatcher) { d.conv.ExactTypes = true }} }

// WithIgnoreUnknownKeys lets a map become a struct although some of its keys
// match no field. Their values are dropped.
func WithIgnoreUnknownKeys() Option {
	return Option{func(d *Dispatcher) { d.conv.IgnoreUnknownKeys = true }}
}

// WithMaxDepth sets how deep the slices, arrays and maps may nest that a
// conversion walks. The default, and the meaning of n < 1, is 100 levels.
// More than 50,000 counts as 50,000, which the stack can hold.
func WithMaxDepth(n int) Option {
	return Option{func(d *Dispatcher) { d.conv.MaxDepth = max(n, 0) }}
}

// WithMaxValues sets how many elements and entries the conversion of one
// handler's arguments may walk; a []byte is one value. The default, and the
// meaning of n < 1, is 1<<22.
func WithMaxValues(n int) Option { return Option{func(d *Dispatcher) { d.conv.MaxValues = max(n, 0) }} }

// An Object is a Go value whose methods a script can call. Make one with
// [Expose], and hand it to a script as an argument, a result or a global.
//
// In the script each method has its first word in lower case: Info is log.info,
// and URLFor is log.urlFor. It is called as by [Dispatcher.Apply].
//
// A Go handler that is given an Object, by Go or by a script, gets the value that
// was exposed, even for a parameter of type any. Only a [Func], or a parameter of
// type Object, gets the Object itself. An Object cannot leave the process: for
// [Plain] and for JSON it is [ErrType].
type Object struct{ exposed *convert.Exposed }

// Expose returns an Object with the exported methods of the interface I, as impl
// has them. I must be an interface, so that no method is exposed by accident,
// such as an embedded mutex's Unlock.
//
// If I is no interface, impl is nil, or two methods would have one name in a
// script, then each use of the Object is an [ErrValue] that says so.
func Expose[I any](impl I) Object { return Object{convert.Expose(reflect.TypeFor[I](), impl)} }

// MarshalJSON returns [ErrType], so that encoding/json does not write an Object
// as {}.
func (o Object) MarshalJSON() ([]byte, error) { return defaultRules.conv.JSON(o, convert.Form{}) }
