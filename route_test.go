package dispatch_test

import (
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func liveHeap() int {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// million is fewer under -short, but still more than would fit in the limit.
func million() int {
	if testing.Short() {
		return 60_000
	}
	return 1_000_000
}

func TestInputFromOutsideCannotGrowTheHeap(t *testing.T) {
	values := tuple(1, int8(1), int16(1), int32(1), uint(1), 1.0, float32(1), "s", true, nil)
	tupleOf := func(i int) (args []any) {
		for _, digit := range strconv.Itoa(i) {
			args = append(args, values[digit-'0'])
		}
		return args
	}
	large := strings.Repeat("x", 1<<16)
	for _, c := range []struct {
		name string
		n    int
		send func(d *dispatch.Dispatcher, i int) error
	}{
		{"string ids", million(), func(d *dispatch.Dispatcher, i int) error { return d.Emit("id" + strconv.Itoa(i)) }},
		{"ids of a Pattern", 100_000, func(d *dispatch.Dispatcher, i int) error { return d.Emit("user." + strconv.Itoa(i)) }},
		{"number ids", million(), func(d *dispatch.Dispatcher, i int) error { return d.Emit(i) }},
		{"type keys", million(), func(d *dispatch.Dispatcher, i int) error { return d.Emit("known", tupleOf(i)...) }},
		{"large ids", 1000, func(d *dispatch.Dispatcher, i int) error { return d.Emit(large + strconv.Itoa(i)) }},
		{"parts of large strings", 1000, func(d *dispatch.Dispatcher, i int) error { return d.Emit((strconv.Itoa(i) + large)[:9]) }},
		{"pointer ids", 1000, func(d *dispatch.Dispatcher, _ int) error { return d.Emit(new([1 << 16]byte)) }},
		{"long tuples", 30, func(d *dispatch.Dispatcher, i int) error { return d.Emit("known", make([]any, 20_000+i)...) }},
	} {
		t.Run(c.name, func(t *testing.T) {
			d := dispatch.New()
			calls := 0
			must(d.On("known", func() { calls++ }))
			must(d.On(dispatch.Pattern("user.*"), func(dispatch.AnyID) {}))
			before := liveHeap()
			for i := range c.n {
				if err := c.send(d, i); err != nil {
					t.Fatal(err)
				}
				if i%(c.n/10) == 0 || i == c.n-1 {
					require.Less(t, liveHeap()-before, 8<<20)
				}
			}
			calls = 0
			assert.NoError(t, d.Emit("known"))
			assert.Equal(t, 1, calls)
		})
	}
}

func TestRemovalGivesMemoryBack(t *testing.T) {
	const atOnce = 25_000
	for _, c := range []struct {
		name string
		n    int
		idOf func(int) any
	}{
		{"an id each", million(), func(i int) any { return i }},
		{"one id", atOnce, func(int) any { return "id" }},
		{"a Pattern each", atOnce, func(i int) any { return dispatch.Pattern(strconv.Itoa(i) + ".*") }},
	} {
		t.Run(c.name, func(t *testing.T) {
			d := dispatch.New()
			before := liveHeap()
			for start := 0; start < c.n; start += atOnce {
				var handles []*dispatch.Handle
				for i := range atOnce {
					handles = append(handles, must(d.On(c.idOf(start+i), func() {})))
				}
				require.NoError(t, d.Emit(start))
				for _, h := range handles {
					h.Remove()
				}
			}
			assert.Less(t, liveHeap()-before, 256<<10)
			assert.Empty(t, d.Handlers())
		})
	}
}

func TestHandlersAreFoundAfterTheCacheStartsAfresh(t *testing.T) {
	r := newRecorder(t)
	event := must(dispatch.NewEvent[int](r.Dispatcher, "id"))
	first := must(event.On(spy[func(int)](r, "first")))
	require.NoError(t, event.Emit(1))
	for i := range 20_000 {
		require.NoError(t, r.Emit(i))
	}
	first.Remove()
	must(event.On(spy[func(int)](r, "second")))
	require.NoError(t, event.Emit(2))
	assert.Equal(t, "first 1; second 2", r.took())
}

// Work is counted in bytes allocated, which a list that is copied for each
// change would drive up a hundredfold.
func TestWorkGrowsWithTheHandlers(t *testing.T) {
	allocated := func(n int, idOf func(int) any) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		d, calls := dispatch.New(), 0
		var handles []*dispatch.Handle
		for i := range n {
			opt := []dispatch.HandlerOption{{}, dispatch.Prepend(), dispatch.Once(), dispatch.Priority(i)}[i%4]
			handles = append(handles, must(d.On(idOf(i), func() { calls++ }, opt)))
		}
		for i := 0; calls < n; i++ {
			require.NoError(t, d.Emit(idOf(i)))
		}
		for _, h := range handles {
			h.Remove()
		}
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	n := million() / 100
	for _, idOf := range []func(int) any{func(int) any { return "id" }, func(i int) any { return i }} {
		assert.Less(t, allocated(10*n, idOf), 15*allocated(n, idOf))
	}
}
