//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"context"
	"fmt"
	"io"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These tests call compiled funcs. Package dispatch compares thousands of
// generated signatures with reflect.

type mixed struct {
	A int8
	B float32
	C *int
	D uint16
}

func callerFor(t *testing.T, fn any, lastIsFailure bool, args ...any) *Caller {
	layout := NewLayout(reflect.TypeOf(fn), lastIsFailure)
	require.NotNil(t, layout)
	c := layout.NewCaller()
	for _, arg := range args {
		c.Argument(arg)
	}
	return c
}

func batchOf(fns ...any) *Batch {
	b := &Batch{GoOn: new(atomic.Bool)}
	b.GoOn.Store(true)
	for _, fn := range fns {
		b.Codes = append(b.Codes, CodeOf(fn))
	}
	return b
}

func echo[T any](t *testing.T, v T) {
	t.Helper()
	var got []T
	fn := func(v T) T {
		got = append(got, v)
		runtime.GC()
		return v
	}
	c, b := callerFor(t, fn, false, v), batchOf(fn)
	b.Values = make([]any, 1)
	_, err := c.Run(t.Context(), []any{v}, b)
	assert.NoError(t, err)
	assert.NoError(t, c.RunOne(t.Context(), []any{v}, CodeOf(fn)))
	assert.Equal(t, []T{v, v}, got)
	assert.Equal(t, []any{v}, b.Values)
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
	echo[any](t, 1000)
	echo[any](t, nil)
	echo[fmt.Stringer](t, time.Second)
}

func TestWhatDoesNotFitHasNoLayout(t *testing.T) {
	for _, fn := range []any{
		func(a, b, c, d, e string) {},
		func(a, b, c, d, e complex128) {},
		func([2]int) {},
		func(struct {
			A int
			B struct{}
		}) {
		},
		func() (a, b, c, d string) { return },
	} {
		assert.Nil(t, NewLayout(reflect.TypeOf(fn), false), "%T", fn)
	}
}

func TestInjectedAndConvertedParameters(t *testing.T) {
	var got []any
	fn := func(ctx context.Context, name string, n int8, f float32) { got = []any{ctx, name, n, f} }
	c := callerFor(t, fn, false)
	c.Context()
	c.Constant(fmt.Sprint("on the ", "heap"))
	c.Number(0.0)
	c.Number(0)
	c.Surplus("")
	runtime.GC()
	assert.False(t, c.IsNarrow())

	var none context.Context
	for given, want := range map[context.Context]context.Context{none: context.Background(), t.Context(): t.Context()} {
		called, err := c.Run(given, []any{-3.0, 4, "dropped"}, batchOf(fn))
		assert.Equal(t, []any{1, nil}, []any{called, err})
		assert.Equal(t, []any{want, "on the heap", int8(-3), float32(4)}, got)
	}
	for _, args := range [][]any{{300.0, 4, ""}, {3, 4, ""}, {3.0, 4, 5}, {3.0, 4}} {
		called, err := c.Run(t.Context(), args, batchOf(fn))
		assert.Equal(t, []any{0, ErrNotAccepted}, []any{called, err})
		assert.False(t, c.Accepts(args))
	}
}

func TestABatchEndsEarly(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var b *Batch
	fine := func() error { return nil }
	for _, c := range []struct {
		second func() error
		called int
		err    error
	}{
		{fine, 3, nil},
		{func() error { return io.EOF }, 2, io.EOF},
		{func() error { panic("boom") }, 2, &Panic{}},
		{func() error { b.GoOn.Store(false); return nil }, 2, nil},
		{func() error { cancel(); return nil }, 2, nil},
	} {
		b = batchOf(fine, c.second, fine)
		called, err := callerFor(t, fine, true).Run(ctx, nil, b)
		assert.Equal(t, c.called, called)
		assert.IsType(t, c.err, err)
	}
}

func TestAPointerIsAFailureUnlessNil(t *testing.T) {
	for _, failure := range []*Panic{nil, {}} {
		fn := func() (int, *Panic) { return 1, failure }
		_, err := callerFor(t, fn, true).Run(t.Context(), nil, batchOf(fn))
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
	c := callerFor(t, fn, true)
	c.Context()
	c.Argument(0)
	assert.True(t, c.IsNarrow())
	assert.Equal(t, ErrNotAccepted, c.RunOne(t.Context(), []any{"x"}, CodeOf(fn)))
	assert.Equal(t, io.EOF, c.RunOne(t.Context(), []any{1}, CodeOf(fn)))
	assert.Equal(t, t.Context(), c.RunOne(t.Context(), []any{0}, CodeOf(fn)).(*Panic).Value)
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
		c := callerFor(t, fn, false, args...)
		assert.NoError(t, c.RunOne(t.Context(), args, CodeOf(fn)))
		assert.Equal(t, ErrNotAccepted, c.RunOne(t.Context(), append(args, 0), CodeOf(fn)))
		for i := range n {
			wrong := slices.Clone(args)
			wrong[i] = uint(i)
			assert.Equal(t, ErrNotAccepted, c.RunOne(t.Context(), wrong, CodeOf(fn)), "argument %d of %d", i, n)
		}
		assert.Equal(t, 1, calls)
	}
}
