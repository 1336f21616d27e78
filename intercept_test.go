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

func TestEachMiddlewareHasArgsOfItsOwn(t *testing.T) {
	r := newRecorder(t)
	r.on("id", spy[func(int)](r, "handler"))
	r.Use(func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
		return errors.Join(next(ctx, m), next(ctx, m))
	})
	r.Use(func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
		m.Args[0] = m.Args[0].(int) * 100
		return next(ctx, m)
	})
	require.NoError(t, errors.Join(r.Emit("id", 5), errorOf(r.Call(ctx, "id", 5))))
	assert.Equal(t, "handler 500; handler 500; handler 500; handler 500", r.took())
}

func TestASecondDispatchWithoutResultsKeepsThoseOfTheFirst(t *testing.T) {
	d := dispatch.New()
	must(d.On("id", func() int { return 7 }))
	d.Use(func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
		err := next(ctx, m)
		next(ctx, dispatch.Message{ID: "audit"})
		return err
	})
	assert.Equal(t, tuple(7), must(d.Call(ctx, "id")))
	assert.Equal(t, tuple(7), must(d.Collect(ctx, "id"))[0].Values)
	assert.Equal(t, 7, must(dispatch.Pipe(ctx, d, "id", 0)))
}

func passThrough(ctx context.Context, _ dispatch.AnyID, _ dispatch.HandlerInfo, next func(context.Context) error) error {
	return next(ctx)
}

func TestWrappersRunAroundEachCallThatHappens(t *testing.T) {
	type key struct{}
	r := newRecorder(t)
	event := must(dispatch.NewEvent[int](r.Dispatcher, "id"))
	must(event.On(func(n int) { r.note("typed", n) }, dispatch.Named("typed")))
	r.on("single", func(ctx context.Context) { r.note("single", ctx.Value(key{})) }, dispatch.Named("single"))
	send := func() string {
		require.NoError(t, errors.Join(event.Emit(1), r.Emit("single"), errorOf(r.Call(ctx, "single")), errorOf(r.Apply(ctx, func() {}))))
		return r.took()
	}
	bare := send()

	var handles []*dispatch.Handle
	for _, name := range []string{"outer", "inner"} {
		handles = append(handles, r.Wrap(func(ctx context.Context, id dispatch.AnyID, h dispatch.HandlerInfo, next func(context.Context) error) error {
			r.note(name, id, h.Name)
			return next(context.WithValue(ctx, key{}, name))
		}))
	}
	single := "outer single single; inner single single; single inner"
	assert.Equal(t, "outer id typed; inner id typed; typed 1; "+single+"; "+single, send())

	r.on("picky", func(int8) {})
	r.on("picky", func() {}, dispatch.When(func() bool { return false }))
	assert.ErrorIs(t, r.Emit("picky", 300), dispatch.ErrValue)
	assert.Empty(t, r.took())

	assert.True(t, handles[0].Remove() && handles[1].Remove())
	assert.Equal(t, bare, send())
	assert.False(t, r.Wrap(nil).Remove())
}

func TestAWrappersErrorIsTheHandlers(t *testing.T) {
	r := newRecorder(t)
	var seen, verdict error
	r.Wrap(func(ctx context.Context, _ dispatch.AnyID, _ dispatch.HandlerInfo, next func(context.Context) error) error {
		if seen = next(ctx); verdict == io.ErrNoProgress {
			panic("in the wrapper")
		}
		return verdict
	})
	r.on("panics", func() { panic("boom") })
	r.on("stops", func() (int, error) { return 1, dispatch.ErrStop })
	r.on("fails", func() (int, error) { return 1, io.EOF })

	assert.NoError(t, r.Emit("panics"))
	assert.Equal(t, "boom", seen.(*dispatch.PanicError).Value)
	assert.Equal(t, tuple(1), must(r.Call(ctx, "stops")))
	assert.Same(t, dispatch.ErrStop, seen)
	assert.Equal(t, 5, must(dispatch.Pipe(ctx, r.Dispatcher, "fails", 5)), "a failure that is swallowed is no answer")
	assert.Same(t, io.EOF, seen)

	verdict = io.ErrShortWrite
	assert.Same(t, verdict, asError[*dispatch.HandlerError](t, r.Emit("stops")).Err)
	verdict = io.ErrNoProgress
	assert.Equal(t, "in the wrapper", asError[*dispatch.PanicError](t, r.Emit("stops")).Value)
	assert.Equal(t, 2, r.panicsLogged())
}

func TestNextWorksOnceAndOnlyInTime(t *testing.T) {
	r := newRecorder(t)
	r.on("id", spy[func(bool)](r, "handler"))
	var kept []func(context.Context) error
	calls := true
	r.Wrap(func(ctx context.Context, _ dispatch.AnyID, _ dispatch.HandlerInfo, next func(context.Context) error) error {
		for _, stale := range kept {
			assert.ErrorIs(t, stale(ctx), dispatch.ErrClosed)
		}
		if kept = append(kept, next); calls {
			var none context.Context
			assert.ErrorIs(t, next(none), dispatch.ErrValue)
			assert.NoError(t, next(ctx))
			assert.ErrorIs(t, next(ctx), dispatch.ErrClosed)
		}
		return nil
	})
	for _, calls = range []bool{true, false, true, false} {
		assert.NoError(t, r.Emit("id", calls))
	}
	assert.Equal(t, "handler true; handler true", r.took())
	assert.ErrorIs(t, errorOf(r.Call(ctx, "id", false)), dispatch.ErrNoHandler)
	assert.Empty(t, must(r.Collect(ctx, "id", false)))
}

func TestAHandlerThatAWrapperGaveUpOnStillHoldsItsScope(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, start := dispatch.New(), time.Now()
		scope := must(d.Load("slow", func(s *dispatch.Scope) error {
			return errorOf(s.On("id", func() int { time.Sleep(time.Hour); return 1 }))
		}))
		d.Wrap(func(ctx context.Context, _ dispatch.AnyID, _ dispatch.HandlerInfo, next func(context.Context) error) error {
			go next(ctx)
			time.Sleep(time.Second)
			return context.DeadlineExceeded
		})
		d.Wrap(passThrough)
		assert.ErrorIs(t, errorOf(d.Call(ctx, "id")), context.DeadlineExceeded)
		assert.Equal(t, time.Second, time.Since(start))
		assert.NoError(t, scope.Shutdown(ctx))
		assert.Equal(t, time.Hour, time.Since(start))
	})
}
