package dispatch_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/testdata/compiled"
	"github.com/stretchr/testify/require"
)

// collectAlways runs the collector until the test ends.
func collectAlways(t *testing.T) {
	var done atomic.Bool
	var collector sync.WaitGroup
	collector.Go(func() {
		for !done.Load() {
			runtime.GC()
		}
	})
	t.Cleanup(func() {
		done.Store(true)
		collector.Wait()
	})
}

func TestCompiledFuncsAgreeWithReflect(t *testing.T) {
	collectAlways(t)
	for i, fn := range compiled.Funcs() {
		compare(t, uint64(i), reflect.TypeOf(fn), func(pause func(), body func([]reflect.Value) []reflect.Value) any {
			compiled.Pause, compiled.Body = pause, func(args ...any) []reflect.Value { return body(valuesOf(args)) }
			return fn
		})
	}
}

func TestCallsAgreeWithReflect(t *testing.T) {
	collectAlways(t)
	signatures := uint64(3000)
	if testing.Short() {
		signatures = 500
	}
	for seed := range signatures {
		compareWithReflect(t, seed)
	}
}

// compareWithReflect is compare for a signature that it makes from seed.
func compareWithReflect(t *testing.T, seed uint64) {
	rng := rand.New(rand.NewPCG(seed, 0))
	in, out := randomTypes(rng, 7), randomTypes(rng, 3)
	if rng.IntN(6) == 0 {
		in = slices.Insert(in, 0, reflect.TypeFor[dispatch.AnyID]())
	}
	if rng.IntN(3) == 0 {
		in = slices.Insert(in, 0, reflect.TypeFor[context.Context]())
	}
	if rng.IntN(3) == 0 {
		out = append(out, reflect.TypeFor[error]())
	}
	typ := reflect.FuncOf(in, out, false)
	compare(t, seed, typ, func(pause func(), body func([]reflect.Value) []reflect.Value) any {
		return reflect.MakeFunc(typ, func(args []reflect.Value) []reflect.Value {
			pause()
			return body(args)
		}).Interface()
	})
}

// compare makes values from seed, and requires that each way to call a func of
// type typ sees and returns what reflect.Value.Call does.
//
// The values are made anew for each use, so that nothing but the code under
// test keeps them from the collector.
func compare(t *testing.T, seed uint64, typ reflect.Type, makeFunc func(pause func(), body func([]reflect.Value) []reflect.Value) any) {
	params, results := slices.Collect(typ.Ins()), slices.Collect(typ.Outs())
	var injected []reflect.Value
	for _, v := range []reflect.Value{reflect.ValueOf(&ctx).Elem(), reflect.ValueOf(must(dispatch.IDOf("id")))} {
		if len(params) > 0 && params[0] == v.Type() {
			injected, params = append(injected, v), params[1:]
		}
	}
	fails := len(results) > 0 && results[len(results)-1] == reflect.TypeFor[error]()
	if fails {
		results = results[:len(results)-1]
	}

	var seen []string
	fn := reflect.ValueOf(makeFunc(func() {
		if growStack(int(seed % 40)); seed%100 == 0 {
			runtime.GC()
		}
	}, func(args []reflect.Value) []reflect.Value {
		seen = append(seen, spell(args...))
		values := randomValues(seed+1, results)
		if fails {
			values = append(values, reflect.Zero(reflect.TypeFor[error]()))
		}
		return values
	}))
	wantResults := spell(fn.Call(append(injected, randomValues(seed, params)...))[:len(results)]...)
	want := seen[0]

	args := func() (args []any) {
		for _, v := range randomValues(seed, params) {
			args = append(args, v.Interface())
		}
		return args
	}
	d := dispatch.New()
	must(d.On("id", fn.Interface()))
	var values []any
	var err error
	var fresh sync.WaitGroup
	fresh.Go(func() { // on a small stack
		values, err = d.Call(ctx, "id", args()...)
		err = errors.Join(err, d.Emit("id", args()...), d.EmitContext(ctx, "id", args()...))
		must(d.On("id", fn.Interface()))
		err = errors.Join(err, d.Emit("id", args()...))
	})
	fresh.Wait()

	about := fmt.Sprintf("seed %d: %v", seed, fn.Type())
	require.NoError(t, err, about)
	require.Equal(t, slices.Repeat([]string{want}, 6), seen, about)
	require.Equal(t, wantResults, spell(valuesOf(values)...), about)
}

func valuesOf(tuple []any) (values []reflect.Value) {
	for _, v := range tuple {
		values = append(values, reflect.ValueOf(v))
	}
	return values
}

func growStack(kilobytes int) byte {
	var pad [1024]byte
	if kilobytes > 0 {
		pad[kilobytes] = growStack(kilobytes - 1)
	}
	return pad[kilobytes/2]
}

type (
	directStringer   struct{ p *int }
	indirectStringer int16
)

func (directStringer) String() string   { return "direct" }
func (indirectStringer) String() string { return "indirect" }

var leafTypes = dispatch.KeyFor[func(
	bool, int8, uint8, int16, uint16, int32, uint32, int, uint64, uintptr, float32, float64, complex64, complex128,
	string, *int, []string, map[int8]string, chan int, func() int, any, fmt.Stringer, struct{}, DeleteUser,
)]().Types()

func randomTypes(rng *rand.Rand, most int) (types []reflect.Type) {
	for range rng.IntN(most + 1) {
		types = append(types, randomType(rng, 2))
	}
	return types
}

func randomType(rng *rand.Rand, depth int) reflect.Type {
	switch n := rng.IntN(40); {
	case depth > 0 && n < 8:
		var fields []reflect.StructField
		for i := range 1 + rng.IntN(3) {
			fields = append(fields, reflect.StructField{Name: fmt.Sprint("F", i), Type: randomType(rng, depth-1)})
		}
		return reflect.StructOf(fields)
	case depth > 0 && n == 8:
		return reflect.ArrayOf([]int{0, 1, 2, 3, 5, 16}[rng.IntN(6)], randomType(rng, depth-1))
	}
	return leafTypes[rng.IntN(len(leafTypes))]
}

func randomValues(seed uint64, types []reflect.Type) (values []reflect.Value) {
	rng := rand.New(rand.NewPCG(seed, 1))
	for _, t := range types {
		v := reflect.New(t).Elem()
		fillRandomly(rng, v)
		values = append(values, v)
	}
	return values
}

func fillRandomly(rng *rand.Rand, v reflect.Value) {
	n := rng.Uint64()
	switch kind := v.Kind(); {
	case n%10 == 0: // the zero value
	case v.CanInt():
		v.SetInt(int64(n))
	case v.CanUint():
		v.SetUint(n)
	case v.CanFloat():
		v.SetFloat(rng.NormFloat64())
	case v.CanComplex():
		v.SetComplex(complex(rng.NormFloat64(), math.Inf(-1)))
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			fillRandomly(rng, field)
		}
	case kind == reflect.Array:
		for i := range v.Len() {
			fillRandomly(rng, v.Index(i))
		}
	case kind == reflect.Interface:
		held := []any{directStringer{new(int(n))}, indirectStringer(n), &strings.Builder{}, fmt.Sprint(n), float32(n)}
		v.Set(reflect.ValueOf(held[rng.IntN(5-2*v.NumMethod())]))
	default:
		v.Set(reflect.ValueOf(map[reflect.Kind]any{
			reflect.Bool:    true,
			reflect.String:  fmt.Sprint(n),
			reflect.Pointer: new(int(n)),
			reflect.Slice:   append(make([]string, 0, 3), fmt.Sprint(n)),
			reflect.Map:     map[int8]string{int8(n): fmt.Sprint(n)},
			reflect.Chan:    make(chan int, n%100),
			reflect.Func:    func() int { return int(n) },
		}[kind]).Convert(v.Type()))
	}
}

// spell prints values with their types and all that they point to.
func spell(values ...reflect.Value) string {
	var b strings.Builder
	for _, v := range values {
		if v.Kind() == reflect.Interface {
			v = v.Elem()
		}
		if !v.IsValid() {
			b.WriteString("nil ")
			continue
		}
		fmt.Fprintf(&b, "%v(%s) ", v.Type(), spellContent(v))
	}
	return b.String()
}

func spellContent(v reflect.Value) string {
	var parts []reflect.Value
	switch kind := v.Kind(); {
	case v.IsZero():
		return "zero"
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			parts = append(parts, field)
		}
	case kind == reflect.Array:
		for _, element := range v.Seq2() {
			parts = append(parts, element)
		}
	case kind == reflect.Pointer:
		parts = append(parts, v.Elem())
	case kind == reflect.Func:
		parts = v.Call(nil)
	case kind == reflect.Chan:
		return fmt.Sprint(v.Cap())
	case kind == reflect.Slice:
		return fmt.Sprint(v, v.Cap())
	default:
		return fmt.Sprint(v)
	}
	return spell(parts...)
}
