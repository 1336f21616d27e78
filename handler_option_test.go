package dispatch_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOrder(t *testing.T) {
	r := newRecorder(t)
	add := func(name string, opts ...dispatch.HandlerOption) *dispatch.Handle {
		return r.on("id", spy[func()](r, name), opts...)
	}
	add("plain")
	low := add("low", dispatch.Priority(-1))
	add("high", dispatch.Priority(1))
	second := add("second")
	add("prepended", dispatch.Prepend())
	add("foremost", dispatch.Prepend())
	add("before low", dispatch.Before(low), dispatch.Priority(9))
	add("before second", dispatch.Before(second))
	second.Remove()
	add("before nobody", dispatch.Before(second))
	require.NoError(t, r.Emit("id"))
	assert.Equal(t, "high; foremost; prepended; plain; before second; before nobody; before low; low", r.took())
}

func TestManyInsertionsAtOnePlaceKeepTheirOrder(t *testing.T) {
	r := newRecorder(t)
	r.on("id", spy[func()](r, "first"))
	last := r.on("id", spy[func()](r, "0"))
	want := []string{"0"}
	for i := 1; i < 100; i++ {
		last = r.on("id", spy[func()](r, strconv.Itoa(i)), dispatch.Before(last))
		want = append([]string{strconv.Itoa(i)}, want...)
	}
	require.NoError(t, r.Emit("id"))
	assert.Equal(t, "first; "+strings.Join(want, "; "), r.took())
}

func TestOptionsThatCannotWorkAreRefused(t *testing.T) {
	r := newRecorder(t)
	for why, opt := range map[string]dispatch.HandlerOption{
		"must be at least 1":        dispatch.Times(0),
		"belongs to the id":         dispatch.Before(r.on("other", func() {})),
		"of this dispatcher":        dispatch.Before(must(dispatch.New().On("id", func() {}))),
		"not that of a handler":     dispatch.Before(nil),
		"need a func, not bool":     dispatch.When(true),
		"must return one bool":      dispatch.Until(func() {}),
		"cannot use int8 as string": dispatch.When(func(string) bool { return true }),
		"needs 2 arguments, got 1":  dispatch.Until(func(int8, int) bool { return true }),
		"300 overflows int8":        dispatch.Defaults(300),
		"cannot use string as int8": dispatch.Defaults("x"),
		"2 defaults for 1":          dispatch.Defaults(1, 2),
		"is for Register":           dispatch.ForKey(dispatch.Key{}),
	} {
		_, err := r.On("id", func(int8) {}, opt)
		assert.ErrorIs(t, err, dispatch.ErrBadHandler, why)
		assert.ErrorContains(t, err, why)
	}
	assert.False(t, r.Has("id"))
}

func TestOnce(t *testing.T) {
	r := newRecorder(t)
	first := r.on("id", spy[func()](r, "a"), dispatch.Once())
	r.on("id", spy[func()](r, "b"), dispatch.Once())
	r.on("id", spy[func()](r, "c"))
	require.NoError(t, errors.Join(r.Emit("id"), r.Emit("id")))
	assert.Equal(t, "a; b; c; c", r.took())
	assert.False(t, first.Remove())
	assert.Len(t, r.Handlers(), 1)
}

func TestOnlyACallThatHappensIsClaimed(t *testing.T) {
	r := newRecorder(t)
	r.on("id", spy[func(int8)](r, "h"), dispatch.Once(), dispatch.When(func(n int8) bool { return n > 0 }))
	done, cancel := context.WithCancel(ctx)
	cancel()
	assert.Error(t, r.Emit("id", "misfit"))
	assert.Error(t, r.Emit("id", 300))
	assert.Error(t, r.EmitContext(done, "id", 1))
	assert.NoError(t, r.Emit("id", -1))
	assert.Contains(t, r.Explain("id", 1), "runs")
	assert.NoError(t, errors.Join(r.Emit("id", 2), r.Emit("id", 3)))
	assert.Equal(t, "h 2", r.took())
}

func TestClaimsAreAtomic(t *testing.T) {
	for range 50 {
		d := dispatch.New()
		var thrice, until, called atomic.Int64
		must(d.On("id", func() { thrice.Add(1) }, dispatch.Times(3)))
		must(d.On("id", func() { until.Add(1) }, dispatch.Until(func() bool { return true })))
		must(d.On("call", func() { called.Add(1) }, dispatch.Times(3)))
		var answered atomic.Int64
		var wg sync.WaitGroup
		for range 16 {
			wg.Go(func() {
				assert.NoError(t, d.Emit("id"))
				if errorOf(d.Call(ctx, "call")) == nil {
					answered.Add(1)
				}
			})
		}
		wg.Wait()
		require.Equal(t, []int64{3, 1, 3, 3}, []int64{thrice.Load(), until.Load(), called.Load(), answered.Load()})
	}
}

func TestWhenSeesTheAdaptedArguments(t *testing.T) {
	type key struct{}
	r := newRecorder(t)
	r.on("id", spy[func(Click, string)](r, "h"),
		dispatch.When(func(ctx context.Context, c Click) bool { return ctx.Value(key{}) == nil && c.X > 0 }),
		dispatch.When(func(_ Click, s string) bool { return s != "no" }))
	click := func(x int) map[string]any { return map[string]any{"x": x} }
	assert.NoError(t, errors.Join(
		r.Emit("id", click(0), "a"),
		r.Emit("id", click(1), "no"),
		r.EmitContext(context.WithValue(ctx, key{}, 1), "id", click(1), "b"),
		r.Emit("id", click(1), "c"),
	))
	assert.Equal(t, "h {1 0} c", r.took())
}

func TestWhenOfAVariadicHandler(t *testing.T) {
	r := newRecorder(t)
	r.on("id", spy[func(...any)](r, "h"), dispatch.When(func(n int8) bool { return n > 0 }))
	assert.NoError(t, errors.Join(r.Emit("id", 0), r.Emit("id", 1, "x")))
	assert.ErrorIs(t, r.Emit("id"), dispatch.ErrArity)
	assert.ErrorIs(t, r.Emit("id", 300), dispatch.ErrValue)
	assert.Equal(t, "h [1 x]", r.took())
}

func TestAHandlerWhoseWhenSaysNo(t *testing.T) {
	r := newRecorder(t)
	for _, id := range tuple("id", dispatch.ByType) {
		r.on(id, spy[func(int)](r, "picky"), dispatch.When(func() bool { return false }))
		r.on(id, func(string) {})
		assert.NoError(t, r.Emit(id, 1), "it has taken the tuple")

		_, err := r.Call(ctx, id, 1)
		assert.ErrorIs(t, err, dispatch.ErrNoHandler)
		assert.ErrorContains(t, err, "takes (string)", "it is never the nearest")
		r.on(id, spy[func(float64)](r, "next"))
		must(r.Call(ctx, id, 1))
		assert.Equal(t, "next 1", r.took(), "Call passes it over")
	}
	require.NoError(t, r.Post(1))
	assert.Empty(t, r.took(), "for Post it still has the very types")
}

func TestAPredicatesPanicIsTheHandlersFailure(t *testing.T) {
	for _, option := range []func(any) dispatch.HandlerOption{dispatch.When, dispatch.Until} {
		r := newRecorder(t)
		r.on("id", spy[func()](r, "a"), option(func() bool { panic("boom") }))
		r.on("id", spy[func()](r, "b"))
		asError[*dispatch.PanicError](t, asError[*dispatch.HandlerError](t, r.Emit("id")))
		assert.Equal(t, "b", r.took())
		assert.Len(t, r.Handlers(), 2)
	}
}

func TestUntilMakesACallTheLast(t *testing.T) {
	r := newRecorder(t)
	r.on("id", spy[func(int)](r, "h"), dispatch.Until(func(n int) bool { return n == 2 }))
	for n := range 5 {
		require.NoError(t, r.Emit("id", n))
	}
	assert.Equal(t, "h 0; h 1; h 2", r.took())
	assert.False(t, r.Has("id"))
}

func TestDefaults(t *testing.T) {
	r := newRecorder(t)
	r.on("id", func(name string, n int8, list []int8, rest ...int) {
		r.note(name, n, list, rest)
		list[0]++
	}, dispatch.Defaults(1.0, []int{2}))
	assert.NoError(t, errors.Join(r.Emit("id", "a"), r.Emit("id", "b", 5), r.Emit("id", "c", 5, []int{6}, 7)))
	assert.Equal(t, "a 1 [2] []; b 5 [2] []; c 5 [6] [7]", r.took())
	assert.ErrorContains(t, r.Emit("id"), "needs at least 1 argument, got 0")

	r.on("call", spy[func(int, int)](r, "defaulted"), dispatch.Defaults(2))
	assert.ErrorContains(t, errorOf(r.Call(ctx, "call", 1, 2, 3)), "needs at most 2 arguments, got 3")
	r.on("call", spy[func(int)](r, "fixed"))
	must(r.Call(ctx, "call", 1))
	assert.Equal(t, "fixed 1", r.took())
}

func TestARuleThatPanicsOnADefault(t *testing.T) {
	r := newRecorder(t, dispatch.WithRule(func(int) (Click, error) { panic(io.EOF) }))
	_, err := r.On("id", func(Click) {}, dispatch.Defaults(1))
	assert.ErrorIs(t, err, dispatch.ErrBadHandler)
	assert.ErrorIs(t, err, io.EOF)
}

func TestForKey(t *testing.T) {
	r := newRecorder(t)
	key := dispatch.KeyFor[func(Click, int)]()
	r.register(spy[func()](r, "nothing"), dispatch.ForKey(key))
	r.register(spy[func(Click)](r, "prefix"), dispatch.ForKey(key))
	r.register(spy[func(Click, int8)](r, "narrow"), dispatch.ForKey(key))
	assert.Equal(t, key, r.Handlers()[0].Key)

	require.NoError(t, r.Post(Click{1, 2}, 3.0))
	assert.Equal(t, "nothing; prefix {1 2}; narrow {1 2} 3", r.took())
	assert.ErrorIs(t, r.Post(Click{}, 300), dispatch.ErrValue)
	assert.Equal(t, "nothing; prefix {0 0}", r.took())
	assert.ErrorIs(t, r.Post(), dispatch.ErrNoHandler)
	assert.ErrorIs(t, r.Post(Click{}), dispatch.ErrNoHandler)

	for fn, key := range map[string]dispatch.Key{"misfit": key, "nil": dispatch.Tuple{nil}.Key()} {
		assert.ErrorIs(t, errorOf(r.Register(func(fmt.Stringer) {}, dispatch.ForKey(key))), dispatch.ErrBadHandler, fn)
	}
}

func TestManyContendedClaimsAreCountedExactly(t *testing.T) {
	const times = 100_000
	d := dispatch.New()
	var calls atomic.Int64
	must(d.On("id", func() { calls.Add(1) }, dispatch.Times(times)))
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for range times / 3 {
				d.Emit("id")
			}
		})
	}
	wg.Wait()
	assert.EqualValues(t, times, calls.Load())
}

func TestOrderByNameMovesOnlyTheOneThatAsks(t *testing.T) {
	for want, opts := range map[string][]dispatch.HandlerOption{
		"a; x; b; c":      {dispatch.RunsBefore("b")},
		"x; a; b; c":      {dispatch.RunsBefore("c", "a"), dispatch.Priority(-5)},
		"a; b; x; c":      {dispatch.RunsAfter("b", "absent"), dispatch.Prepend(), dispatch.Priority(5)},
		"a; b; c; x":      {dispatch.RunsAfter("a")},
		"a; b; c; x; but": nil,
	} {
		r := newRecorder(t)
		r.load("a", "a")
		r.on("id", spy[func()](r, "b"), dispatch.Named("b"))
		r.load("c", "c")
		r.on("id", spy[func()](r, "x"), opts...)
		if opts == nil {
			r.on("other", func() {}, dispatch.Named("elsewhere"))
			r.on("id", spy[func()](r, "but"), dispatch.RunsBefore("elsewhere"))
		}
		assert.Equal(t, want, r.emitted())
	}
}

func TestOrderByNameHoldsWhicheverLoadsFirstAndAcrossReloads(t *testing.T) {
	r := newRecorder(t)
	must(r.Load("minify", func(s *dispatch.Scope) error {
		return errorOf(s.On("id", spy[func()](r, "minify"), dispatch.RunsAfter("seo", "minify")))
	}))
	assert.Equal(t, "minify", r.emitted())
	assert.Contains(t, r.Explain("id"), `after "seo", which is absent`)
	for _, version := range []string{"seo 1", "seo 2"} {
		r.load("seo", version, "more")
		assert.Equal(t, version+"; more; minify", r.emitted())
	}
	assert.Equal(t, "minify", r.Handlers()[2].Scope)
	assert.Regexp(t, `3 .* after "seo"; `, r.Explain("id"))
	must(r.Call(ctx, "id"))
	assert.Equal(t, "minify", r.took(), "Call goes by registration")
}

func TestALoopInTheOrderIsRefused(t *testing.T) {
	r := newRecorder(t)
	var refusal error
	load := func(name string, opt dispatch.HandlerOption) error {
		return errorOf(r.Load(name, func(s *dispatch.Scope) error {
			_, refusal = s.On("id", spy[func()](r, name), opt)
			return nil
		}))
	}
	require.NoError(t, errors.Join(load("a", dispatch.RunsBefore("b")), load("b", dispatch.RunsBefore("c"))))
	assert.ErrorIs(t, load("c", dispatch.RunsBefore("a")), dispatch.ErrBadHandler, "though the setup dropped the error")
	assert.ErrorContains(t, refusal, `"c" before "a" before "b" before "c"`)
	assert.Equal(t, "a; b", r.emitted())

	require.NoError(t, load("a", dispatch.RunsAfter("b")), "the version that is replaced does not count")
	assert.Equal(t, "b; a", r.emitted())

	r.on("id", func() {}, dispatch.RunsAfter("late"), dispatch.RunsBefore("b"))
	assert.ErrorIs(t, errorOf(r.On("id", func() {}, dispatch.Named("late"), dispatch.RunsAfter("a"))), dispatch.ErrBadHandler)

	_, err := r.Load("c", func(s *dispatch.Scope) error {
		must(s.On("id", func() {}, dispatch.RunsBefore("d")))
		return load("d", dispatch.RunsBefore("c"))
	})
	assert.ErrorContains(t, err, "loop", "the other half came while it was loading")
}
