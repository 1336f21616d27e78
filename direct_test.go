package dispatch_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/stretchr/testify/assert"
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
