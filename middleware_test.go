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

type nextFunc = func(context.Context, dispatch.Message) error

func TestMiddlewareRunsAroundEveryDispatch(t *testing.T) {
	r := newRecorder(t)
	event := must(dispatch.NewEvent[int](r.Dispatcher, 3))
	must(event.On(spy[func(int)](r, "h")))
	r.register(spy[func(int)](r, "h"))
	sends := []func() error{
		func() error { return r.Emit(3.0, 1) },
		func() error { return r.Emit(3, 1) },
		func() error { return event.Emit(1) },
		func() error { return errorOf(r.Call(ctx, 3, 1)) },
		func() error { return errorOf(r.Collect(ctx, 3, 1)) },
		func() error { return r.Post(1) },
	}
	expect := func(pattern string) {
		t.Helper()
		for _, send := range append(sends, sends...) {
			require.NoError(t, send())
			assert.Regexp(t, pattern, r.took())
		}
	}
	around := func(name string) *dispatch.Handle {
		return r.Use(func(ctx context.Context, m dispatch.Message, next nextFunc) error {
			r.note(name, m.ID == 3 || m.ID == dispatch.ByType, m.Args)
			defer r.note("end")
			return next(ctx, m)
		})
	}
	expect(`^h 1$`)
	outer, inner := around("outer"), around("inner")
	expect(`^outer true \[1\]; inner true \[1\]; h 1; end; end$`)
	assert.True(t, outer.Remove())
	expect(`^inner true \[1\]; h 1; end$`)
	assert.True(t, inner.Remove())
	assert.False(t, r.Use(nil).Remove())
	expect(`^h 1$`)
}

func TestMiddlewareRewrites(t *testing.T) {
	r := newRecorder(t)
	r.on("new", func(n int) int { return n })
	r.Use(func(ctx context.Context, m dispatch.Message, next nextFunc) error {
		m.ID, m.Args[0] = "new", 2
		return next(ctx, m)
	})
	args := tuple(1)
	assert.Equal(t, tuple(2), must(r.Call(ctx, "old", args...)))
	assert.Equal(t, tuple(2), must(r.Collect(ctx, "old", args...))[0].Values)
	assert.Equal(t, tuple(1), args)
}

func TestMiddlewareDecidesTheError(t *testing.T) {
	for _, c := range []struct {
		why        string
		mw         dispatch.Middleware
		emit, call error
	}{
		{"a veto with an error", func(context.Context, dispatch.Message, nextFunc) error { return io.EOF }, io.EOF, io.EOF},
		{"a veto with nil", func(context.Context, dispatch.Message, nextFunc) error { return nil }, nil, dispatch.ErrNoHandler},
		{"a panic", func(context.Context, dispatch.Message, nextFunc) error { panic(io.EOF) }, io.EOF, io.EOF},
		{"a bad id", func(ctx context.Context, _ dispatch.Message, next nextFunc) error {
			return next(ctx, dispatch.Message{})
		}, dispatch.ErrBadID, dispatch.ErrBadID},
		{"a nil context", func(_ context.Context, m dispatch.Message, next nextFunc) error {
			return next(nil, m)
		}, dispatch.ErrValue, dispatch.ErrValue},
	} {
		r := newRecorder(t)
		r.on("id", spy[func()](r, "h"))
		r.Use(c.mw)
		assert.ErrorIs(t, r.Emit("id"), c.emit, c.why)
		assert.ErrorIs(t, errorOf(r.Call(ctx, "id")), c.call, c.why)
		assert.ErrorIs(t, r.Emit(nil), dispatch.ErrBadID)
		assert.Empty(t, r.took())
	}
}

func TestAPanicInMiddlewareIsNoHandlersFault(t *testing.T) {
	r := newRecorder(t)
	r.Use(func(context.Context, dispatch.Message, nextFunc) error { panic("boom") })
	assert.IsType(t, &dispatch.PanicError{}, r.Emit("id"))
	assert.Equal(t, 1, r.panicsLogged())
}

func TestMiddlewareMayRetryOrSwallow(t *testing.T) {
	r := newRecorder(t)
	tries := 0
	r.on("flaky", func() (int, error) {
		if tries++; tries == 1 {
			return -1, io.EOF
		}
		return tries, nil
	})
	r.on("broken", func() (int, error) { return -1, io.EOF })
	r.Use(func(ctx context.Context, m dispatch.Message, next nextFunc) error {
		if errors.Is(next(ctx, m), io.EOF) {
			_ = next(ctx, m)
		}
		return nil
	})
	assert.Equal(t, tuple(2), must(r.Call(ctx, "flaky")))
	assert.Empty(t, must(r.Call(ctx, "broken")))
	assert.ErrorIs(t, errorOf(dispatch.CallAs[int](ctx, r.Dispatcher, "broken")), dispatch.ErrArity, "a zero would be a made-up result")
}
