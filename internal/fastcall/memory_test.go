//go:build (amd64 || arm64) && gc && !purego && !go1.28

package fastcall

import (
	"runtime"
	"runtime/debug"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// An object is too large to share its block with others.
type object [4]int

func TestArgumentsAreOnTheHeap(t *testing.T) {
	fn := func(*object) {}
	c, b := callerFor(fn, new(object)), slotsOf(fn)
	assert.EqualValues(t, 1, testing.AllocsPerRun(10, func() { c.Run(t.Context(), nil, []any{new(object)}, b, nil) }))
	assert.EqualValues(t, 1, testing.AllocsPerRun(10, func() { c.RunOne(t.Context(), []any{new(object)}, CodeOf(fn)) }))
}

func TestArgumentsStayAliveBetweenCalls(t *testing.T) {
	var watched weak.Pointer[object]
	first := func(o *object) {
		watched = weak.Make(o)
		runtime.GC()
		assert.NotNil(t, watched.Value(), "the next func has yet to get it")
	}
	called, _ := callerFor(first, new(object)).Run(t.Context(), nil, []any{new(object)}, slotsOf(first, func(*object) {}), nil)
	assert.Equal(t, 2, called)
}

// Boxing the first result allocates, which may start a collection while the
// last is still in its register's variable. With GODEBUG=gcstoptheworld=2 that
// collection also ends there.
func TestPointerResultsStayAliveUntilTheyAreBoxed(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(1))
	var watched weak.Pointer[object]
	fresh := func() *object {
		o := new(object)
		watched = weak.Make(o)
		return o
	}
	for _, fn := range []any{
		func() (struct{ A, B int }, *object) { return struct{ A, B int }{}, fresh() },
		func() (struct{ A, B, C, D, E int }, *object) { return struct{ A, B, C, D, E int }{}, fresh() },
	} {
		c := callerFor(fn)
		for range 2000 {
			results := Results{Want: WantAll}
			c.Call(t.Context(), nil, nil, CodeOf(fn), &results)
			if watched.Value() != results.All[1] {
				require.Fail(t, "a result was collected", "%T", fn)
			}
		}
	}
}

func TestArgumentsOnTheStackStayAliveWhileItMoves(t *testing.T) {
	var grow func(int) int
	grow = func(n int) int {
		if n == 0 {
			runtime.GC()
			return 0
		}
		return grow(n-1) + 1
	}
	fn := func(objects [3]*object) {
		grow(10_000)
		assert.Equal(t, object{7}, *objects[2])
	}
	c := callerFor(fn, [3]*object{})
	assert.False(t, c.reflects)
	done := make(chan int)
	go func() {
		called, _ := c.Run(t.Context(), nil, []any{[3]*object{2: {7}}}, slotsOf(fn, fn), nil)
		done <- called
	}()
	assert.Equal(t, 2, <-done)
}
