package dispatch_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"weak"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// allocations counts those of send, which must succeed.
func allocations(t *testing.T, send func() error) float64 {
	var failure error
	defer func() { assert.NoError(t, failure) }()
	return testing.AllocsPerRun(100, func() {
		if err := send(); err != nil {
			failure = err
		}
	})
}

func TestOrdinaryDispatchesDoNotAllocate(t *testing.T) {
	if !fastcall.Enabled {
		t.Skip("reflect allocates as it sees fit")
	}
	type signal int
	app, calls := new(App), 0
	for _, c := range []struct {
		fn   any
		args []any
	}{
		{func() { calls++ }, nil},
		{func(*App, int, int) { calls++ }, tuple(app, 800, 600)},
		{func(*App, int, int8) { calls++ }, tuple(app, 800.0, 60)},
		{func(string, float64, float32, bool) { calls++ }, tuple("s", 1.5, float32(2), true)},
		{func([]int, fmt.Stringer, any, Click) { calls++ }, tuple([]int{1}, time.Second, 1, Click{})},
		{func(context.Context, dispatch.AnyID, *App) error { calls++; return nil }, tuple(app)},
		{func(int) (string, *MyError) { calls++; return "unwanted", nil }, tuple(1)},
	} {
		for _, id := range tuple("resize", "an id that is too long for a digest", signal(1), app, dispatch.ByType) {
			d := dispatch.New()
			for _, handlers := range []int{1, 2} {
				must(d.On(id, c.fn))
				calls = 0
				assert.Zero(t, allocations(t, func() error { return d.Emit(id, c.args...) }), "%T at %v", c.fn, id)
				assert.Zero(t, allocations(t, func() error { return d.EmitContext(t.Context(), id, c.args...) }), "%T at %v", c.fn, id)
				assert.Equal(t, 2*101*handlers, calls)
			}
		}
	}
}

func TestTheCallersTupleStaysOnItsStack(t *testing.T) {
	if !fastcall.Enabled {
		t.Skip("reflect allocates as it sees fit")
	}
	d, app := dispatch.New(), new(App)
	for _, id := range tuple("resize", dispatch.ByType) {
		must(d.On(id, func(_ *App, width, height int) int { return width * height }))
		must(d.On(id, func(string) {}))
	}
	assert.Zero(t, allocations(t, func() error { return d.Emit("resize", app, 800, 600) }))
	assert.Zero(t, allocations(t, func() error { return d.Emit("resize", "a second plan") }))
	assert.Zero(t, allocations(t, func() error { return d.Emit("nobody", app, 800, 600) }))
	assert.Zero(t, allocations(t, func() error { return d.Post(app, 800, 600) }))
	assert.EqualValues(t, 1, allocations(t, func() error { return errorOf(d.Call(ctx, "resize", app, 800, 600)) }), "the results")
}

func TestTypedEventsDoNotBox(t *testing.T) {
	var event dispatch.Event[int]
	var event2 dispatch.Event2[int, Click]
	n := 1000
	for range 2 {
		must(event.On(func(int) { n++ }))
		must(event2.On(func(int, Click) { n++ }))
		assert.Zero(t, allocations(t, func() error { return event.Emit(n) }))
		assert.Zero(t, allocations(t, func() error { return event.EmitContext(ctx, n) }))
		assert.Zero(t, allocations(t, func() error { return event2.Emit(n, Click{n, n}) }))
	}
	assert.Equal(t, 1000+3*3*101, n)
}

// Plans of one signature share their way into the registers.
func TestHandlersOfOneSignatureKeepTheirIDsAndRules(t *testing.T) {
	type level int8
	var got []any
	withID := func(id dispatch.AnyID, n level) { got = append(got, id.Value(), n) }
	withoutID := func(n level) { got = append(got, n) }
	lenient, exact := dispatch.New(), dispatch.New(dispatch.WithExactTypes())
	for _, d := range []*dispatch.Dispatcher{lenient, exact} {
		must(d.On("a", withID))
		must(d.On("b", withID))
		must(d.On("c", withoutID))
		must(d.On("d", withoutID))
	}
	for range 2 {
		got = nil
		assert.NoError(t, lenient.Emit("a", level(1)))
		assert.NoError(t, lenient.Emit("b", level(2)))
		assert.NoError(t, lenient.Emit("c", 3.0))
		assert.NoError(t, lenient.Emit("d", int8(4)))
		assert.ErrorIs(t, exact.Emit("d", int8(5)), dispatch.ErrType)
		assert.Equal(t, []any{"a", level(1), "b", level(2), level(3), level(4)}, got)
	}
}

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

func TestFeaturesDoNotAllocate(t *testing.T) {
	if !fastcall.Enabled {
		t.Skip("reflect allocates as it sees fit")
	}
	type large struct{ A, B, C, D, E, F string }
	d, ids := dispatch.New(), make([]any, 5000)
	must(d.On("when", func(int) {}, dispatch.When(func(n int) bool { return n > 0 })))
	must(d.On("defaults", func(int, string) {}, dispatch.Defaults("s")))
	must(d.On("large", func(large, [16]byte) {}))
	must(d.On(dispatch.Pattern("new.*"), func(dispatch.AnyID) {}))
	must(d.Load("plugin", func(s *dispatch.Scope) error {
		return errors.Join(errorOf(s.On("scoped", func() {})), errorOf(s.On("scoped", func() {})))
	}))
	for i := range ids {
		ids[i] = "new." + strconv.Itoa(i)
	}
	for id, args := range map[any][]any{"when": {1}, "defaults": {1}, "large": {large{}, [16]byte{}}, "scoped": nil, new(App): nil} {
		assert.Zero(t, allocations(t, func() error { return d.Emit(id, args...) }), id)
	}
	assert.Zero(t, allocations(t, func() error { ids = ids[1:]; return d.Emit(ids[0]) }), "ids share the plan of their Patterns")
}

func TestAChangeKeepsThePlansThatItDoesNotAffect(t *testing.T) {
	if !fastcall.Enabled {
		t.Skip("reflect allocates as it sees fit")
	}
	d, ids := dispatch.New(), make([]any, 1000)
	for i := range ids {
		ids[i] = "id." + strconv.Itoa(i)
		must(d.On(ids[i], func() {}))
	}
	assert.Less(t, allocations(t, func() (err error) {
		must(d.On(dispatch.Pattern("other.*"), func() {})).Remove()
		for _, id := range ids {
			err = cmp.Or(err, d.Emit(id))
		}
		return err
	}), 20.0)
}

func TestCallsThatUseUpOnceHandlersTakeLinearWork(t *testing.T) {
	allocated := func(n int) uint64 {
		d := dispatch.New()
		for i := range n {
			must(d.On("id", func() int { return i }, dispatch.Once()))
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for i := range n {
			require.Equal(t, i, must(dispatch.CallAs[int](ctx, d, "id")))
		}
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	assert.Less(t, allocated(5000), 15*allocated(500))
}

func TestReloadingEveryPluginOfAnIDTakesLinearWork(t *testing.T) {
	load := func(d *dispatch.Dispatcher, i int, fn any) {
		must(d.Load(fmt.Sprint(i), func(s *dispatch.Scope) error { return errorOf(s.On("id", fn)) }))
	}
	allocated := func(n int) uint64 {
		d := dispatch.New()
		for i := range n {
			load(d, i, func(int) {})
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for i := range n {
			load(d, i, func(int) {})
		}
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	assert.Less(t, allocated(3000), 15*allocated(300))

	for _, send := range []func(*dispatch.Dispatcher) error{
		func(d *dispatch.Dispatcher) error { return d.Emit("id", true) },
		func(d *dispatch.Dispatcher) error { return errorOf(d.Call(ctx, "id", true)) },
	} {
		d := dispatch.New()
		load(d, 0, func(int) {})
		load(d, 1, func(int) {})
		load(d, 2, func(string) {})
		load(d, 2, func(int) {})
		err := send(d)
		require.ErrorIs(t, err, dispatch.ErrNoHandler)
		assert.NotContains(t, err.Error(), "(string)", "a handler that was replaced is no misfit")
	}
}

func TestAHandleThatIsKeptKeepsNoFunc(t *testing.T) {
	type captured [64]int
	for name, add := range map[string]func(*dispatch.Dispatcher, *captured) (kept any, end func()){
		"Remove": func(d *dispatch.Dispatcher, c *captured) (any, func()) {
			h := must(d.On("id", func(int, *captured) { c[0]++ }, dispatch.Defaults(c), dispatch.When(func() bool { return c[0] < 9 })))
			return h, func() { h.Remove() }
		},
		"Pattern": func(d *dispatch.Dispatcher, c *captured) (any, func()) {
			h := must(d.On(dispatch.Pattern("*"), func(int) { c[0]++ }))
			return h, func() { h.Remove() }
		},
		"Once": func(d *dispatch.Dispatcher, c *captured) (any, func()) {
			return must(d.On("id", func(int) { c[0]++ }, dispatch.Once())), func() {}
		},
		"Close": func(d *dispatch.Dispatcher, c *captured) (kept any, _ func()) {
			scope := must(d.Load("plugin", func(s *dispatch.Scope) error { kept = must(s.On("id", func(int) { c[0]++ })); return nil }))
			return kept, func() { scope.Close() }
		},
		"reload": func(d *dispatch.Dispatcher, c *captured) (kept any, _ func()) {
			must(d.Load("plugin", func(s *dispatch.Scope) error { kept = must(s.On("id", func(int) { c[0]++ })); return nil }))
			return kept, func() { must(d.Load("plugin", func(*dispatch.Scope) error { return nil })) }
		},
		"Use": func(d *dispatch.Dispatcher, c *captured) (any, func()) {
			h := d.Use(func(context.Context, dispatch.Message, func(context.Context, dispatch.Message) error) error {
				c[0]++
				return nil
			})
			return h, func() { h.Remove() }
		},
	} {
		for _, others := range []int{0, 5} {
			d, c := dispatch.New(), new(captured)
			event, watched := must(dispatch.NewEvent[int](d, "id")), weak.Make(c)
			for range others {
				must(event.On(func(int) {}))
			}
			kept, end := add(d, c)
			require.NoError(t, errors.Join(d.Emit("id", 1), event.Emit(1)))
			d.Call(ctx, "id", 1)
			require.NotZero(t, c[0], name)
			end()
			runtime.GC()
			assert.Nil(t, watched.Value(), "%s, beside %d others", name, others)
			runtime.KeepAlive([]any{kept, d})
		}
	}
}

// A long plan is appended to, where a short one is made anew.
func TestLongPlansFollowEveryChange(t *testing.T) {
	type entry struct {
		number, priority int
		fits             bool
		handle           *dispatch.Handle
	}
	rng, d := rand.New(rand.NewPCG(1, 1)), dispatch.New()
	var entries []entry
	var got []int
	version := 0
	reload := func() {
		version--
		number := version
		must(d.Load("plugin", func(s *dispatch.Scope) error {
			return errorOf(s.On("id", func() { got = append(got, number) }, dispatch.Priority(9)))
		}))
	}
	reload()
	for number := range 2000 {
		switch n := rng.IntN(100); {
		case n == 0:
			reload()
		case n < 45 && len(entries) > 200:
			i := len(entries) - 1 - rng.IntN([]int{3, len(entries)}[n%2])
			entries[i].handle.Remove()
			entries = slices.Delete(entries, i, i+1)
		case n == 99 && number > 1000:
			entries = append(entries, entry{number, 0, false, must(d.On("id", func(string) {}))})
		default:
			priority, id := map[int]int{50: 1, 51: -1}[n*min(1, number/1500)], tuple("id", dispatch.Pattern("*"))[n%8/7]
			entries = append(entries, entry{number, priority, true, must(d.On(id, func() { got = append(got, number) }, dispatch.Priority(priority)))})
		}
		want, allFit := []int{version}, true
		for _, e := range slices.SortedStableFunc(slices.Values(entries), func(a, b entry) int { return b.priority - a.priority }) {
			if allFit = allFit && e.fits; e.fits {
				want = append(want, e.number)
			}
		}
		got = nil
		require.Equal(t, allFit, d.Emit("id", 1) == nil, "step %d", number)
		require.True(t, slices.Equal(want, got), "step %d", number)
	}
}
