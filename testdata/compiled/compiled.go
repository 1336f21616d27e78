// Package compiled holds funcs of random signatures: plain ones, closures, method
// values and generic instances. Unlike one from reflect.MakeFunc, each keeps its
// arguments in the spill space of its caller.
package compiled

import "reflect"

//go:generate go run generate.go

// Body is what each func does. It gets the arguments, and returns the results.
var Body func(args ...any) []reflect.Value

// Pause runs in each func before it has used its arguments.
var Pause func()

// Funcs returns the funcs.
func Funcs() []any { return funcs(1) }

type (
	name           string
	pair[A, B any] struct {
		A A
		B B
	}
	trio[A, B, C any] struct {
		A A
		B B
		C C
	}
	receiver struct {
		_   string
		one int
	}
)

func pause(one int) {
	if one != 1 {
		panic("a func has lost its closure or its receiver")
	}
	Pause()
}

func as[T any](v reflect.Value) T {
	result, _ := reflect.TypeAssert[T](v)
	return result
}
