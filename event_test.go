package dispatch_test

import (
	"context"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// An anyEvent is an Event or an Event2, whose handlers see its first value.
type anyEvent struct {
	on          func(func(int), ...dispatch.HandlerOption) *dispatch.Handle
	emit        func(int) error
	emitContext func(context.Context, int) error
}

func eachEvent(t *testing.T, test func(t *testing.T, r *recorder, e anyEvent)) {
	t.Run("Event", func(t *testing.T) {
		r := newRecorder(t)
		e := must(dispatch.NewEvent[int](r.Dispatcher, "id"))
		test(t, r, anyEvent{
			func(fn func(int), opts ...dispatch.HandlerOption) *dispatch.Handle { return must(e.On(fn, opts...)) },
			e.Emit, e.EmitContext,
		})
	})
	t.Run("Event2", func(t *testing.T) {
		r := newRecorder(t)
		e := must(dispatch.NewEvent2[int, string](r.Dispatcher, "id"))
		test(t, r, anyEvent{
			func(fn func(int), opts ...dispatch.HandlerOption) *dispatch.Handle {
				return must(e.On(func(n int, s string) { assert.Equal(t, "s", s); fn(n) }, opts...))
			},
			func(n int) error { return e.Emit(n, "s") },
			func(ctx context.Context, n int) error { return e.EmitContext(ctx, n, "s") },
		})
	})
}

func TestEventFollowsItsHandlers(t *testing.T) {
	eachEvent(t, func(t *testing.T, r *recorder, e anyEvent) {
		expect := func(want string) {
			t.Helper()
			for range 2 {
				require.NoError(t, e.emit(1))
				assert.Equal(t, want, r.took())
			}
		}
		expect("")
		typed := e.on(spy[func(int)](r, "typed"))
		expect("typed 1")
		e.on(spy[func(int)](r, "urgent"), dispatch.Priority(1))
		expect("urgent 1; typed 1")
		dynamic, pattern := r.on("id", spy[func(float64)](r, "dynamic")), r.on(dispatch.Pattern("*"), spy[func()](r, "pattern"))
		expect("urgent 1; typed 1; dynamic 1; pattern")
		typed.Remove()
		dynamic.Remove()
		expect("urgent 1; pattern")
		pattern.Remove()
		expect("urgent 1")
	})
}

func TestEventHonoursOptions(t *testing.T) {
	eachEvent(t, func(t *testing.T, r *recorder, e anyEvent) {
		e.on(spy[func(int)](r, "twice"), dispatch.Times(2))
		require.NoError(t, errors.Join(e.emit(1), e.emit(2), e.emit(3)))
		e.on(spy[func(int)](r, "even"), dispatch.When(func(n int) bool { return n%2 == 0 }))
		require.NoError(t, errors.Join(e.emit(4), e.emit(5), e.emit(6)))
		assert.Equal(t, "twice 1; twice 2; even 4; even 6", r.took())
	})
}

func TestEventRecoversAndGoesOn(t *testing.T) {
	eachEvent(t, func(t *testing.T, r *recorder, e anyEvent) {
		e.on(func(int) { panic(io.EOF) }, dispatch.Named("culprit"))
		for i, want := range []string{"", "", "next 1", "next 1"} {
			if i == 2 {
				e.on(spy[func(int)](r, "next"))
			}
			err := e.emit(1)
			assert.ErrorIs(t, err, io.EOF)
			assert.Equal(t, "culprit", asError[*dispatch.HandlerError](t, err).Handler.Name)
			assert.Equal(t, want, r.took())
		}
		assert.Equal(t, 4, r.panicsLogged())
	})
}

func TestEventSkipsTheRemovedAndStopsWithItsContext(t *testing.T) {
	eachEvent(t, func(t *testing.T, r *recorder, e anyEvent) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		var doomed *dispatch.Handle
		e.on(func(n int) {
			if doomed.Remove(); n == 2 {
				cancel()
			}
		})
		doomed = e.on(spy[func(int)](r, "doomed"))
		e.on(spy[func(int)](r, "last"))
		assert.NoError(t, e.emitContext(ctx, 1))
		assert.ErrorIs(t, e.emitContext(ctx, 2), context.Canceled)
		assert.ErrorIs(t, e.emitContext(ctx, 3), context.Canceled)
		assert.Equal(t, "last 1", r.took())
	})
}

func TestDynamicEmittersReachTypedHandlers(t *testing.T) {
	r := newRecorder(t)
	e := must(dispatch.NewEvent[Click](r.Dispatcher, []string{"a", "b"}))
	must(e.On(spy[func(Click)](r, "h")))
	require.NoError(t, errors.Join(r.Emit([]string{"a", "b"}, map[string]any{"y": 2}), e.Emit(Click{3, 4})))
	assert.Equal(t, "h {0 2}; h {3 4}", r.took())

	assert.ErrorIs(t, errorOf(dispatch.NewEvent[int](r.Dispatcher, []string{"a", "b"})), dispatch.ErrBadHandler)
	assert.ErrorIs(t, errorOf(dispatch.NewEvent2[int, int](r.Dispatcher, nil)), dispatch.ErrBadID)
}

func TestZeroEventsAreListsOfTheirOwn(t *testing.T) {
	r := newRecorder(t)
	var first, second dispatch.Event[error]
	assert.NoError(t, second.Emit(io.EOF))
	must(first.On(spy[func(error)](r, "h")))
	assert.NoError(t, errors.Join(first.Emit(nil), first.Emit(io.EOF), second.Emit(io.EOF)))
	assert.Equal(t, "h <nil>; h EOF", r.took())
	assert.ErrorIs(t, errorOf(first.On(nil)), dispatch.ErrBadHandler)
}

func TestAnEventsValueMayBeAContext(t *testing.T) {
	var e dispatch.Event[context.Context]
	var got []context.Context
	must(e.On(func(v context.Context) { got = append(got, v) }, dispatch.Once()))
	must(e.On(func(v context.Context) { got = append(got, v) }))
	require.NoError(t, errors.Join(e.Emit(t.Context()), e.Emit(t.Context())))
	assert.Equal(t, []context.Context{t.Context(), t.Context(), t.Context()}, got)
}

func TestOnContextGetsTheContextAndMayFail(t *testing.T) {
	var one dispatch.Event[dispatch.AnyID]
	var two dispatch.Event2[context.Context, int]
	id := must(dispatch.IDOf("a value"))
	must(one.OnContext(func(got context.Context, v dispatch.AnyID) error {
		assert.Equal(t, tuple(t.Context(), id), tuple(got, v))
		return io.EOF
	}))
	must(two.OnContext(func(got, v context.Context, n int) error {
		assert.Equal(t, tuple(ctx, t.Context(), 1), tuple(got, v, n))
		return io.EOF
	}))
	assert.ErrorIs(t, one.EmitContext(t.Context(), id), io.EOF)
	assert.ErrorIs(t, two.Emit(t.Context(), 1), io.EOF)
}

func TestSubscribeReceivesUntilItsContextEnds(t *testing.T) {
	d := dispatch.New()
	life, end := context.WithCancel(ctx)
	numbers := must(dispatch.Subscribe[int8](life, d, "id", 2))
	messages := must(dispatch.Subscribe[dispatch.Message](life, d, dispatch.Pattern("*"), 3))
	require.NoError(t, errors.Join(d.Emit("id", 1.0, "surplus"), d.Emit("other")))
	assert.ErrorContains(t, errorOf(d.Call(ctx, "id", 2)), "Call never chooses")
	assert.ErrorContains(t, d.Emit("id", 300), "Subscribe (event_test.go")
	end()

	var got []any
	for n := range numbers {
		got = append(got, n)
	}
	for m := range messages {
		got = append(got, m.ID, len(m.Args))
	}
	assert.Equal(t, tuple(int8(1), "id", 2, "other", 0, "id", 1), got)
	assert.Empty(t, d.Handlers())
	assert.ErrorIs(t, errorOf(dispatch.Subscribe[int](ctx, d, "id", -1)), dispatch.ErrValue)
	assert.ErrorIs(t, errorOf(dispatch.Subscribe[int](ctx, d, nil, 1)), dispatch.ErrBadID)
}

func TestAFullSubscriptionHoldsTheEmitterUntilEitherContextEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, start := dispatch.New(), time.Now()
		life, end := context.WithTimeout(ctx, time.Hour)
		defer end()
		values := must(dispatch.Subscribe[int](life, d, "id", 0))
		brief, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		assert.ErrorIs(t, d.EmitContext(brief, "id", 1), context.DeadlineExceeded)
		go d.Emit("id", 2)
		assert.Equal(t, 2, <-values)
		assert.NoError(t, d.Emit("id", 3))
		assert.Equal(t, time.Hour, time.Since(start))
		_, open := <-values
		assert.False(t, open)
	})
}
