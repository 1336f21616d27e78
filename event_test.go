package dispatch_test

import (
	"context"
	"errors"
	"io"
	"testing"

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
