package dispatch_test

import (
	"context"
	"errors"
	"io"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A way adds handlers, and dispatches to them, so that one of the paths through
// the dispatcher is taken. The rules of delivery are the same on each.
type way struct {
	on   func(body func() error, opts ...dispatch.HandlerOption) *dispatch.Handle
	send func(ctx context.Context) error
}

// eachWay runs test once for each path.
func eachWay(t *testing.T, test func(t *testing.T, r *recorder, w way), opts ...dispatch.Option) {
	emit := func(r *recorder, ctx context.Context) error { return r.EmitContext(ctx, "id", 1) }
	for name, path := range map[string]struct {
		id   any
		wrap func(body func() error) any
		send func(*recorder, context.Context) error
	}{
		"registers": {"id", func(body func() error) any { return func(int) error { return body() } }, emit},
		"numbers":   {"id", func(body func() error) any { return func(float32) error { return body() } }, emit},
		"results":   {"id", func(body func() error) any { return func(int) (string, error) { return "", body() } }, emit},
		"reflect":   {"id", func(body func() error) any { return func(...int) error { return body() } }, emit},
		"converted": {"id", func(body func() error) any { return func(*int) error { return body() } }, emit},
		"func": {"id", func(body func() error) any {
			return func(context.Context, ...any) ([]any, error) { return nil, body() }
		}, emit},
		"collect": {"id", func(body func() error) any { return func(int) error { return body() } },
			func(r *recorder, ctx context.Context) error { return errorOf(r.Collect(ctx, "id", 1)) }},
		"post": {dispatch.ByType, func(body func() error) any { return func(int) error { return body() } },
			func(r *recorder, ctx context.Context) error { return r.PostContext(ctx, 1) }},
		"post converted": {dispatch.ByType, func(body func() error) any { return func(*int) error { return body() } },
			func(r *recorder, ctx context.Context) error { return r.PostContext(ctx, 1) }},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRecorder(t, opts...)
			test(t, r, way{
				on: func(body func() error, opts ...dispatch.HandlerOption) *dispatch.Handle {
					return r.on(path.id, path.wrap(body), opts...)
				},
				send: func(ctx context.Context) error { return path.send(r, ctx) },
			})
		})
	}
}

func (r *recorder) says(name string, err error) func() error {
	return func() error {
		r.note(name)
		return err
	}
}

func TestFailuresAreJoinedAndTheRestRun(t *testing.T) {
	eachWay(t, func(t *testing.T, r *recorder, w way) {
		w.on(r.says("a", io.EOF), dispatch.Named("first"))
		w.on(r.says("b", nil))
		w.on(r.says("c", io.ErrClosedPipe))
		for range 2 {
			err := w.send(ctx)
			assert.Equal(t, "a; b; c", r.took())
			assert.ErrorIs(t, err, io.EOF)
			assert.ErrorIs(t, err, io.ErrClosedPipe)
			assert.Equal(t, "first", asError[*dispatch.HandlerError](t, err).Handler.Name)
			assert.Equal(t, 1, strings.Count(err.Error(), "\n"), "a line for each")
		}
	})
}

func TestALoneHandlerFailsAndPanics(t *testing.T) {
	eachWay(t, func(t *testing.T, r *recorder, w way) {
		var act func() error
		w.on(func() error { return act() })
		for _, failure := range are(io.EOF, nil, io.EOF) {
			act = r.says("a", failure)
			assert.ErrorIs(t, w.send(ctx), failure)
			assert.Equal(t, "a", r.took())
		}
		act = r.says("a", dispatch.ErrStop)
		assert.NoError(t, w.send(ctx))
		act = func() error { panic(io.EOF) }
		err := w.send(ctx)
		assert.Equal(t, io.EOF, asError[*dispatch.PanicError](t, asError[*dispatch.HandlerError](t, err)).Value)
		assert.ErrorIs(t, err, io.EOF)
		assert.Equal(t, 1, r.panicsLogged())
	})
}

func explode() error { panic("boom") }

func TestAPanicIsAnErrorAndTheRestRun(t *testing.T) {
	eachWay(t, func(t *testing.T, r *recorder, w way) {
		w.on(r.says("a", nil))
		w.on(explode)
		w.on(r.says("c", nil))
		err := w.send(ctx)
		assert.Equal(t, "a; c", r.took())
		assert.Regexp(t, `\(run_test\.go:\d+\): panic: boom$`, err.Error())
		assert.Contains(t, string(asError[*dispatch.PanicError](t, err).Stack), "dispatch_test.explode")
		assert.Equal(t, 1, r.panicsLogged())
		assert.Contains(t, r.log.String(), "dispatch_test.explode")
	})
}

func TestAPanicInCallIsAnError(t *testing.T) {
	r := newRecorder(t)
	r.on("registers", func() int { panic("boom") })
	r.on("reflect", func(...int) int { panic("boom") })
	for _, id := range tuple("registers", "reflect") {
		values, err := r.Call(ctx, id)
		assert.Nil(t, values)
		assert.Equal(t, "boom", asError[*dispatch.PanicError](t, err).Value)
	}
	assert.Equal(t, 2, r.panicsLogged())
}

func TestAPanicInARuleIsThatHandlersFailure(t *testing.T) {
	r := newRecorder(t, dispatch.WithRule(func(int) (Click, error) { panic("boom") }))
	for _, id := range tuple("id", dispatch.ByType) {
		r.on(id, spy[func(Click)](r, "a"))
		r.on(id, spy[func(any)](r, "b"))
		asError[*dispatch.PanicError](t, asError[*dispatch.HandlerError](t, r.Emit(id, 1)))
		assert.Equal(t, "b 1", r.took())
		asError[*dispatch.PanicError](t, errorOf(r.Call(ctx, id, 1)))
		assert.Empty(t, r.took())
	}
	assert.Equal(t, 4, r.panicsLogged())
}

func TestGoexitPassesThrough(t *testing.T) {
	eachWay(t, func(t *testing.T, r *recorder, w way) {
		w.on(func() error { runtime.Goexit(); return nil })
		w.on(r.says("b", nil))
		var wg sync.WaitGroup
		wg.Go(func() { r.note("returned", w.send(ctx)) })
		wg.Wait()
		assert.Empty(t, r.took())
		assert.Zero(t, r.panicsLogged())
	})
}

func TestErrStopEndsTheDispatch(t *testing.T) {
	eachWay(t, func(t *testing.T, r *recorder, w way) {
		w.on(r.says("a", nil))
		w.on(r.says("b", dispatch.ErrStop))
		w.on(r.says("c", nil))
		assert.NoError(t, w.send(ctx))
		assert.Equal(t, "a; b", r.took())
	})
}

func TestWithStopOnError(t *testing.T) {
	eachWay(t, func(t *testing.T, r *recorder, w way) {
		w.on(r.says("a", io.EOF))
		w.on(r.says("b", nil))
		assert.ErrorIs(t, w.send(ctx), io.EOF)
		assert.Equal(t, "a", r.took())
	}, dispatch.WithStopOnError())

	r := newRecorder(t, dispatch.WithStopOnError())
	r.on("id", func(int8) {})
	r.on("id", spy[func(int)](r, "b"))
	assert.ErrorIs(t, r.Emit("id", 300), dispatch.ErrValue)
	assert.Empty(t, r.took(), "a refusal is a failure too")
}

func TestADoneContextStopsBeforeTheNextHandler(t *testing.T) {
	eachWay(t, func(t *testing.T, r *recorder, w way) {
		var cancel func()
		w.on(func() error { r.note("a"); cancel(); return nil })
		newContext := func() (ctx context.Context) {
			ctx, cancel = context.WithCancel(t.Context())
			return ctx
		}
		ctx := newContext()
		assert.NoError(t, w.send(ctx), "every handler has run")
		assert.ErrorIs(t, w.send(ctx), context.Canceled)
		assert.Equal(t, "a", r.took())

		ctx = newContext()
		w.on(r.says("b", nil))
		assert.ErrorIs(t, w.send(ctx), context.Canceled)
		assert.Equal(t, "a", r.took())
		assert.ErrorIs(t, errorOf(r.Call(ctx, "id", 1)), context.Canceled)
		assert.ErrorIs(t, errorOf(r.Apply(ctx, r.says("applied", nil))), context.Canceled)
		assert.Empty(t, r.took())
	})
}

func TestHandlersComeAndGoDuringADispatch(t *testing.T) {
	eachWay(t, func(t *testing.T, r *recorder, w way) {
		var doomed *dispatch.Handle
		w.on(func() error {
			if r.note("a"); doomed.Remove() {
				w.on(r.says("added", nil))
			}
			return nil
		})
		doomed = w.on(r.says("doomed", nil))
		w.on(r.says("c", nil))
		require.NoError(t, w.send(ctx))
		assert.Equal(t, "a; c", r.took())
		require.NoError(t, w.send(ctx))
		assert.Equal(t, "a; c; added", r.took())
	})
}

func TestANestedDispatchRunsAtOnce(t *testing.T) {
	eachWay(t, func(t *testing.T, r *recorder, w way) {
		w.on(func() error { r.note("first"); return w.send(ctx) }, dispatch.Once())
		w.on(r.says("second", nil), dispatch.Once())
		w.on(r.says("always", nil))
		require.NoError(t, w.send(ctx))
		assert.Equal(t, "first; second; always; always", r.took())
		require.NoError(t, w.send(ctx))
		assert.Equal(t, "always", r.took())
	})
}

func TestAMisfitIsReportedIfItsOverloadIsRemovedInTime(t *testing.T) {
	r := newRecorder(t)
	var overload *dispatch.Handle
	r.on("id", func() { overload.Remove() })
	overload = r.on("id", func(string) {})
	r.on("id", func(int) {})
	assert.ErrorIs(t, r.Emit("id", "x"), dispatch.ErrType)
}

func TestTheChoiceIsMadeAgainIfTheWinnerIsRemoved(t *testing.T) {
	var winner *dispatch.Handle
	r := newRecorder(t, dispatch.WithRule(func(int) (Click, error) { winner.Remove(); return Click{}, nil }))
	r.register(spy[func(...float64)](r, "runner-up"))
	for _, send := range []func() error{
		func() error { return r.Post(1) },
		func() error { return errorOf(r.Call(ctx, dispatch.ByType, 1)) },
	} {
		winner = r.register(spy[func(Click)](r, "winner"))
		require.NoError(t, send())
		assert.Equal(t, "runner-up [1]", r.took())
	}
}

func TestTheCallersSliceIsNeitherChangedNorKept(t *testing.T) {
	r := newRecorder(t)
	var kept [][]any
	r.on("id", func(args ...any) { kept, args[0] = append(kept, args), "changed" })
	r.on("id", func(_ context.Context, args ...any) ([]any, error) {
		kept, args[0] = append(kept, args), "changed"
		return nil, nil
	})
	r.on("id", spy[func(int, int)](r, "last"))
	args := tuple(1, 2)
	require.NoError(t, r.Emit("id", args...))
	assert.Equal(t, "last 1 2", r.took())
	assert.Equal(t, tuple(1, 2), args)
	args[1] = 3
	assert.Equal(t, [][]any{{"changed", 2}, {"changed", 2}}, kept)
}

func TestAHandlerThatWritesToTheCallersSliceMisleadsNoOther(t *testing.T) {
	for _, n := range []int{1, 20} {
		r := newRecorder(t)
		args := make([]any, n)
		args[0] = &App{"first"}
		r.on("id", func(*App) { clear(args); runtime.GC() })
		r.on("id", func(app *App) { r.note(app.Name) })
		r.on("id", func(app *App) error { r.note(app.Name); return nil })
		require.NoError(t, r.Emit("id", args...))
		assert.Equal(t, "first; first", r.took())
	}
}

func TestConversionsAreFreshAndTheRestIsShared(t *testing.T) {
	r := newRecorder(t)
	for range 2 {
		r.on("id", func(converted []int8, shared []int) {
			r.note("h", converted, shared)
			converted[0]++
			shared[0]++
		})
	}
	require.NoError(t, r.Emit("id", []int{1}, []int{1}))
	assert.Equal(t, "h [1] [1]; h [1] [2]", r.took())
}

func TestConcurrentUseLosesNoCall(t *testing.T) {
	const emitters, rounds = 4, 2000
	d := dispatch.New()
	var calls atomic.Int64
	for _, id := range tuple("id", dispatch.ByType) {
		must(d.On(id, func(n int) { calls.Add(int64(n)) }))
	}
	var wg sync.WaitGroup
	for range emitters {
		wg.Go(func() {
			for range rounds {
				assert.NoError(t, errors.Join(d.Emit("id", 1), d.Emit("id", 1.0), d.Post(1), errorOf(d.Call(ctx, "id", 1))))
			}
		})
	}
	wg.Go(func() {
		pass := func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
			return next(ctx, m)
		}
		for i := range rounds {
			for _, h := range []*dispatch.Handle{
				must(d.On("id", func() {})), must(d.On(i, func() {})), must(d.On(dispatch.Pattern("*"), func() {})), d.Use(pass),
			} {
				assert.NoError(t, d.Emit(i))
				assert.True(t, h.Remove())
			}
		}
	})
	wg.Wait()
	assert.EqualValues(t, 4*emitters*rounds, calls.Load())
}

func TestPostChoosesAgainWhenAnotherTookItsHandler(t *testing.T) {
	d := dispatch.New()
	var meeting, posts sync.WaitGroup
	typed := make(chan any, 2)
	meeting.Add(2)
	must(d.Register(func(n int) { typed <- n }))
	must(d.Register(func(any) { meeting.Done(); meeting.Wait() }))
	must(d.Register(func(f float64) { typed <- f }, dispatch.Once()))
	for range 2 {
		posts.Go(func() { assert.NoError(t, d.Post(1.0)) })
	}
	posts.Wait()
	require.Len(t, typed, 2)
	assert.ElementsMatch(t, tuple(1.0, 1), tuple(<-typed, <-typed))
}

func TestEmitParallelRunsAllAtOnceAndKeepsTheOrderOfErrors(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRecorder(t, dispatch.WithStopOnError())
		var meeting sync.WaitGroup
		meeting.Add(4)
		meet := func() { meeting.Done(); meeting.Wait() }
		r.on("id", func() error { meet(); time.Sleep(time.Hour); return errors.New("slow") })
		r.on("id", func(int8) {})
		r.on("id", func() error { meet(); return dispatch.ErrStop }, dispatch.Once())
		r.on("id", func() { panic("unwanted") }, dispatch.When(func() bool { return false }))
		r.on("id", func() { meet(); runtime.Goexit() })
		r.on(dispatch.Pattern("*"), func(int) { meet(); panic("boom") })

		lines := strings.Split(r.EmitParallel(ctx, "id", 300).Error(), "\n")
		require.Len(t, lines, 4)
		for i, want := range []string{"slow", "300 overflows int8", "ended its goroutine", "panic: boom"} {
			assert.Contains(t, lines[i], want)
		}
		assert.Len(t, r.Handlers(), 5)
	})
}

func TestDefaultsOfEveryKindReachTheHandler(t *testing.T) {
	r, app := newRecorder(t), &App{"given"}
	r.on("constant", spy[func(int8, string, float64, any, *App)](r, "constant"), dispatch.Defaults("s", 2, nil, nil))
	r.on("other", spy[func(int8, *App, []int)](r, "other"), dispatch.Defaults(app, tuple(1.0)))
	r.on("asked", spy[func(int, int)](r, "asked"), dispatch.Defaults(2), dispatch.When(func(a, b int) bool { return a < b }))
	for range 2 {
		require.NoError(t, errors.Join(r.Emit("constant", 1), r.Emit("constant", 1, "t"), r.Emit("other", 1), r.Emit("asked", 1), r.Emit("asked", 3)))
		assert.ErrorIs(t, r.Emit("constant", 300), dispatch.ErrValue)
		assert.Equal(t, "constant 1 s 2 <nil> <nil>; constant 1 t 2 <nil> <nil>; other 1 &{given} [1]; asked 1 2", r.took())
	}
}
