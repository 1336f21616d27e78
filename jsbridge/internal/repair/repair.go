// Package repair mends, from outside, the faults of the JavaScript engine.
package repair

import (
	"github.com/dop251/goja"
	"github.com/dop251/goja/parser"
)

// To unwind calls that pass through built-ins takes goja quadratic time, which
// no timeout can cut short.
const maxCallDepth = 2000

// These two built-ins recurse in Go on cyclic data, until the process dies.
// With a frame of script in each round they meet maxCallDepth first.
var guardRecursion = goja.MustCompile("", `(() => {
	"use strict";
	const {apply} = Reflect, {isArray} = Array;
	const {toString} = Error.prototype, {flat, flatMap} = Array.prototype;
	const guarded = {
		toString() { return apply(toString, this, []); },
		flat(depth = 1) {
			if (!(depth > 100)) return apply(flat, this, [depth]);
			return apply(flatMap, this, [x => isArray(x) ? apply(guarded.flat, x, [depth - 1]) : [x]]);
		},
	};
	Error.prototype.toString = guarded.toString;
	Array.prototype.flat = guarded.flat;
})()`, false)

// NewRuntime returns a runtime with all the repairs.
func NewRuntime() *goja.Runtime {
	vm := goja.New()
	vm.SetParserOptions(parser.WithDisableSourceMaps) // for eval and Function
	vm.SetMaxCallStackSize(maxCallDepth)
	if _, err := vm.RunProgram(guardRecursion); err != nil {
		panic(err)
	}
	return vm
}
