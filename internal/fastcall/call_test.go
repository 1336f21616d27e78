package fastcall

import (
	"context"
	"fmt"
	"io"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// These tests call compiled funcs. Package dispatch compares thousands of
// generated signatures with reflect.

type mixed struct {
	A int8
	B float32
	C *int
	D uint16
}

// An id stands for the parameter that gets the id of a call.
type id struct{ v any }

func callerFor(fn any, args ...any) *Caller {
	sig := Signature{Type: reflect.TypeOf(fn)}
	for param := range sig.Type.Ins() {
		sig.Context = sig.Context || param == reflect.TypeFor[context.Context]()
		if param == reflect.TypeFor[id]() {
			sig.ID = func(v any) any { return id{v} }
		}
	}
	if n := sig.Type.NumOut(); n > 0 {
		sig.Fails = sig.Type.Out(n - 1).Implements(reflect.TypeFor[error]())
	}
	return NewLayout(sig).NewCaller(args, nil)
}

func slotsOf(fns ...any) (slots []*Slot) {
	for _, fn := range fns {
		slot := new(Slot)
		slot.Store(CodeOf(fn))
		slots = append(slots, slot)
	}
	return slots
}

func runOne(t *testing.T, c *Caller, args []any, fn any) error {
	_, err := c.RunOne(t.Context(), args, CodeOf(fn))
	return err
}

func echo[T any](t *testing.T, v T) {
	t.Helper()
	var got []T
	fn := func(v T) T {
		got = append(got, v)
		runtime.GC()
		return v
	}
	c := callerFor(fn, v)
	all, first := Results{Want: WantAll}, Results{Want: WantFirst}
	assert.NoError(t, c.Call(t.Context(), nil, []any{v}, CodeOf(fn), &all))
	assert.NoError(t, c.Call(t.Context(), nil, []any{v}, CodeOf(fn), &first))
	assert.Equal(t, []any{[]any{v}, v}, []any{all.All, first.First})
	assert.NoError(t, runOne(t, c, []any{v}, fn))
	assert.Equal(t, []T{v, v, v}, got)
}

func TestValuesSurviveBothWays(t *testing.T) {
	echo(t, true)
	echo(t, int16(-2))
	echo(t, float32(1.5))
	echo(t, complex(1, 2))
	echo(t, "text")
	echo(t, []int{1})
	echo(t, map[int]int{1: 2})
	echo(t, mixed{-1, 2, new(3), 4})
	echo(t, struct{ P *int }{new(1)})
	echo(t, struct{ A, B, C string }{"a", "b", "c"})
	echo(t, struct{ A, B, C, D float64 }{1, 2, 3, 4})
	echo(t, struct{}{})
	echo(t, [16]byte{1, 15: 2})
	echo(t, [100]*int{99: new(1)})
	echo[any](t, 1000)
	echo[any](t, nil)
	echo[fmt.Stringer](t, time.Second)
}

// take is echo without results, which are what leaves large values to reflect.
func take[T any](t *testing.T, v T) {
	t.Helper()
	var got []any
	before := func(n int8, v T, s string) { runtime.GC(); got = []any{n, v, s} }
	failing := func(n int8, v T, s string) error { before(n, v, s); return io.EOF }
	counting := func(n int8, v T, s string) int { before(n, v, s); return 7 }
	args := []any{int8(-1), v, "last"}
	for fn, want := range map[*any][]any{new(any(before)): {nil, nil}, new(any(failing)): {nil, io.EOF}, new(any(counting)): {7, nil}} {
		got = nil
		results := Results{Want: WantFirst}
		err := callerFor(*fn, args...).Call(t.Context(), nil, args, CodeOf(*fn), &results)
		assert.Equal(t, want, []any{results.First, err})
		assert.Equal(t, args, got)
	}
}

func TestLargeArgumentsGoOnTheStack(t *testing.T) {
	take(t, [3]byte{1, 2, 3})
	take(t, [4]int{1, 2, 3, 4})
	take(t, [5]*int{4: new(1)})
	take(t, [8]string{"a", 7: "z"})
	take(t, [17]float64{1, 16: 2})
	take(t, [32]any{1, 31: "z"})
	take(t, [65]int{1, 64: 2})
	take(t, struct{ A, B, C, D, E, F, G, H, I string }{A: "a", I: "i"})
	take(t, struct {
		A int
		B struct{}
	}{A: 1})
}

func TestAValueOfEverySizeIsCopiedWhole(t *testing.T) {
	for size := 1; size <= 8*18; size++ {
		value := reflect.New(reflect.ArrayOf(size, reflect.TypeFor[byte]())).Elem()
		for i := range size {
			value.Index(i).SetUint(uint64(i + 1))
		}
		var got [][]any
		params := []reflect.Type{reflect.TypeFor[context.Context](), reflect.TypeFor[int](), value.Type(), reflect.TypeFor[string]()}
		fn := reflect.MakeFunc(reflect.FuncOf(params, nil, false), func(in []reflect.Value) []reflect.Value {
			got = append(got, []any{in[1].Interface(), in[2].Interface(), in[3].Interface()})
			return nil
		}).Interface()
		args := []any{size, value.Interface(), "last"}
		c := callerFor(fn, args...)
		assert.NoError(t, runOne(t, c, args, fn))
		called, err := c.RunAll(t.Context(), args, slotsOf(fn, fn))
		assert.Equal(t, []any{2, nil}, []any{called, err})
		assert.Equal(t, [][]any{args, args, args}, got)
		assert.Equal(t, ErrNotAccepted, runOne(t, c, []any{size, [0]byte{}, "last"}, fn))
	}
}

func spread[T any](t *testing.T, values ...T) {
	t.Helper()
	var got [][]T
	fn := func(_ int, rest ...T) { got = append(got, slices.Clone(rest)); clear(rest); runtime.GC() }
	args := []any{1}
	for _, v := range values {
		args = append(args, v)
	}
	called, err := callerFor(fn, args...).Run(t.Context(), nil, args, slotsOf(fn, fn), nil)
	assert.Equal(t, []any{2, nil}, []any{called, err})
	assert.Equal(t, [][]T{values, values}, got, "each func has a slice of its own")
}

func TestTheLastArgumentsArePacked(t *testing.T) {
	spread(t, 1, 2, 3)
	spread[int8](t, -1, 2, 3)
	spread(t, complex(1, 2), 3)
	spread(t, "a", "b")
	spread(t, new(1), nil)
	spread[any](t, 1000, nil, "a")
	spread[fmt.Stringer](t, time.Second, nil, time.March)
	spread(t, mixed{A: 1}, mixed{C: new(2)})
}

func TestInjectedAndConvertedParameters(t *testing.T) {
	var got []any
	fn := func(ctx context.Context, name id, n int8, f float32) { got = []any{ctx, name.v, n, f} }
	c := callerFor(fn, 0.0, 0, "")

	var none context.Context
	for given, want := range map[context.Context]context.Context{none: context.Background(), t.Context(): t.Context()} {
		called, err := c.Run(given, fmt.Sprint("on the ", "heap"), []any{-3.0, 4, "dropped"}, slotsOf(fn), nil)
		assert.Equal(t, []any{1, nil}, []any{called, err})
		assert.Equal(t, []any{want, "on the heap", int8(-3), float32(4)}, got)
	}
	for _, args := range [][]any{{300.0, 4, ""}, {3, 4, ""}, {3.0, 4, 5}, {3.0, 4}} {
		called, err := c.Run(t.Context(), nil, args, slotsOf(fn), nil)
		assert.Equal(t, []any{0, ErrNotAccepted}, []any{called, err})
	}
	assert.False(t, c.Accepts([]any{300.0, 4, ""}))
}

func TestABatchEndsEarly(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var slots []*Slot
	fine := func() error { return nil }
	for _, c := range []struct {
		second func() error
		called int
		err    error
	}{
		{fine, 3, nil},
		{func() error { return io.EOF }, 2, io.EOF},
		{func() error { panic("boom") }, 2, &Panic{}},
		{func() error { slots[2].Store(Code{}); return nil }, 2, nil},
		{func() error { cancel(); return nil }, 2, nil},
	} {
		slots = slotsOf(fine, c.second, fine)
		called, err := callerFor(fine).Run(ctx, nil, nil, slots, nil)
		assert.Equal(t, c.called, called)
		assert.IsType(t, c.err, err)
	}
}

func TestAPointerIsAFailureUnlessNil(t *testing.T) {
	for _, failure := range []*Panic{nil, {}} {
		fn := func() (int, *Panic) { return 1, failure }
		_, err := callerFor(fn).Run(t.Context(), nil, nil, slotsOf(fn), nil)
		assert.Equal(t, failure != nil, err != nil)
	}
}

func TestRunOneChecksTypesAndRecovers(t *testing.T) {
	fn := func(ctx context.Context, n int) error {
		if n == 0 {
			panic(ctx)
		}
		return io.EOF
	}
	c := callerFor(fn, 0)
	assert.Equal(t, ErrNotAccepted, runOne(t, c, []any{"x"}, fn))
	assert.Equal(t, io.EOF, runOne(t, c, []any{1}, fn))
	assert.Equal(t, t.Context(), runOne(t, c, []any{0}, fn).(*Panic).Value)
}

func TestRunOneChecksEveryPosition(t *testing.T) {
	for n := range 7 {
		args, params := make([]any, n), make([]reflect.Type, n)
		for i := range n {
			args[i], params[i] = i, reflect.TypeFor[int]()
		}
		calls := 0
		fn := reflect.MakeFunc(reflect.FuncOf(params, nil, false), func([]reflect.Value) []reflect.Value {
			calls++
			return nil
		}).Interface()
		c := callerFor(fn, args...)
		assert.NoError(t, runOne(t, c, args, fn))
		assert.Equal(t, ErrNotAccepted, runOne(t, c, append(args, 0), fn))
		for i := range n {
			wrong := slices.Clone(args)
			wrong[i] = uint(i)
			assert.Equal(t, ErrNotAccepted, runOne(t, c, wrong, fn), "argument %d of %d", i, n)
		}
		assert.Equal(t, 1, calls)
	}
}

func TestEachPassesTypedValues(t *testing.T) {
	var got []int
	fine, panics := func(n int) { got = append(got, n) }, func(int) { panic("boom") }
	called, err := Each(t.Context(), slotsOf(fine, panics, fine), func(fn func(int)) { fn(1) })
	assert.Equal(t, 2, called)
	assert.Equal(t, "boom", err.(*Panic).Value)
	called, err = Each(t.Context(), append(slotsOf(fine), new(Slot)), func(fn func(int)) { fn(2) })
	assert.Equal(t, []any{1, nil}, []any{called, err})
	assert.Equal(t, []int{1, 2}, got)
}

func TestConstantsFillTheLastParameters(t *testing.T) {
	var got []any
	for _, fn := range []any{
		func(n int, s string, f float32, v, none any) { got = []any{n, s, f, v, none} },
		func(n int, s string, f float32, v, none any, rest ...int) { got = []any{n + len(rest), s, f, v, none} },
	} {
		c := NewLayout(Signature{Type: reflect.TypeOf(fn)}).NewCaller([]any{0}, []any{fmt.Sprint("on the ", "heap"), float32(1.5), 1000, nil})
		runtime.GC()
		assert.NoError(t, c.Call(t.Context(), nil, []any{7}, CodeOf(fn), nil))
		assert.Equal(t, []any{7, "on the heap", float32(1.5), 1000, nil}, got)
	}
}

func TestAskReadsOnlyTheBool(t *testing.T) {
	type verdict bool
	for _, fn := range []any{func(n int) bool { return n > 1000 }, func(_ id, n int) verdict { return n > 1000 }} {
		for n, want := range map[int]bool{0x1ff: false, 0x1f00: true} {
			got, err := callerFor(fn, n).Ask(t.Context(), nil, []any{n}, CodeOf(fn))
			assert.Equal(t, []any{want, nil}, []any{got, err})
		}
	}
}
