package dispatch_test

import (
	"context"
	"errors"
	"io"
	"strconv"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCallAs(t *testing.T) {
	r := newRecorder(t, dispatch.WithRule(func(string) (Click, error) { panic("boom") }))
	r.on("echo", func(_ context.Context, args ...any) ([]any, error) { return args, nil })
	d := r.Dispatcher
	assert.Equal(t, 1, must(dispatch.CallAs[int](ctx, d, "echo", 1, "surplus")))
	assert.Equal(t, int8(1), must(dispatch.CallAs[int8](ctx, d, "echo", 1.0)))
	assert.Equal(t, &Click{1, 2}, must(dispatch.CallAs[*Click](ctx, d, "echo", Click{1, 2})))
	assert.Nil(t, must(dispatch.CallAs[error](ctx, d, "echo", nil)))
	assert.ErrorIs(t, errorOf(dispatch.CallAs[int](ctx, d, "missing")), dispatch.ErrNoHandler)

	_, err := dispatch.CallAs[int](ctx, d, "echo")
	assert.ErrorIs(t, asError[*dispatch.HandlerError](t, err), dispatch.ErrArity)
	_, err = dispatch.CallAs[int8](ctx, d, "echo", 300)
	assert.ErrorIs(t, asError[*dispatch.ArgError](t, asError[*dispatch.HandlerError](t, err)), dispatch.ErrValue)
	assert.Regexp(t, `^dispatch: "echo": [^:]+:\d+\): result 0: 300 overflows int8$`, err.Error())
	_, err = dispatch.CallAs[Click](ctx, d, "echo", "x")
	asError[*dispatch.PanicError](t, err)
}

func TestBindChoosesTheHandlerAtEachCall(t *testing.T) {
	type key struct{}
	r := newRecorder(t)
	sum := must(dispatch.Bind[func(context.Context, ...int) (int8, any, error)](r.Dispatcher, "sum"))
	_, _, err := sum(ctx, 1, 2)
	assert.ErrorIs(t, err, dispatch.ErrNoHandler)

	r.on("sum", func(ctx context.Context, a, b float64) (float64, any, string) {
		return a + b, ctx.Value(key{}), "surplus"
	})
	n, value, err := sum(context.WithValue(ctx, key{}, "v"), 1, 2)
	assert.Equal(t, tuple(int8(3), "v", nil), tuple(n, value, err))
	n, _, err = sum(ctx, 200, 100)
	assert.Zero(t, n)
	assert.ErrorIs(t, asError[*dispatch.HandlerError](t, err), dispatch.ErrValue)

	r.on("fail", func() error { return io.EOF })
	assert.ErrorIs(t, must(dispatch.Bind[func() error](r.Dispatcher, "fail"))(), io.EOF)
}

func TestBindNeedsAFuncThatEndsInError(t *testing.T) {
	d := dispatch.New()
	assert.ErrorIs(t, errorOf(dispatch.Bind[int](d, "id")), dispatch.ErrBadHandler)
	assert.ErrorIs(t, errorOf(dispatch.Bind[func() int](d, "id")), dispatch.ErrBadHandler)
	assert.ErrorIs(t, errorOf(dispatch.Bind[func() *MyError](d, "id")), dispatch.ErrBadHandler)
	assert.ErrorIs(t, errorOf(dispatch.Bind[func() error](d, dispatch.Pattern("*"))), dispatch.ErrBadID)
}

func TestBindOfAFuncReturnsAllResults(t *testing.T) {
	type named func(context.Context, ...any) ([]any, error)
	d := dispatch.New()
	must(d.On("divide", func(a, b int) (int, int) { return a / b, a % b }))
	assert.Equal(t, tuple(3, 1), must(must(dispatch.Bind[dispatch.Func](d, "divide"))(ctx, 7, 2)))
	assert.Equal(t, tuple(3, 1), must(must(dispatch.Bind[named](d, "divide"))(ctx, 7, 2)))

	var echo dispatch.Func = func(_ context.Context, args ...any) ([]any, error) { return args, nil }
	assert.Equal(t, tuple(1, 2), must(must(dispatch.Convert[named](d, echo))(ctx, 1, 2)))
}

func TestWhatCountsAsAnAnswer(t *testing.T) {
	for _, c := range []struct {
		handler any
		want    any
		ok      bool
		err     error
	}{
		{func() {}, nil, false, nil},
		{func() error { return nil }, nil, false, nil},
		{func() any { return nil }, nil, false, nil},
		{func() *App { return nil }, nil, false, nil},
		{func() any { return (*App)(nil) }, nil, false, nil},
		{func() (int, error) { return 1, io.EOF }, nil, false, io.EOF},
		{func(context.Context, ...any) ([]any, error) { return tuple(nil, 1), nil }, nil, false, nil},
		{func() []int { return nil }, []int(nil), true, nil},
		{func() map[int]int { return nil }, map[int]int(nil), true, nil},
		{func() (int, string) { return 0, "dropped" }, 0, true, nil},
		{func() (string, error) { return "", dispatch.ErrStop }, "", true, nil},
	} {
		d := dispatch.New()
		must(d.On("id", c.handler))
		for range 2 {
			v, ok, err := dispatch.First[any](ctx, d, "id")
			assert.Equal(t, tuple(c.want, c.ok), tuple(v, ok), "%T", c.handler)
			assert.ErrorIs(t, err, c.err)

			v, err = dispatch.Pipe[any](ctx, d, "id", "given")
			assert.Equal(t, map[bool]any{true: c.want, false: "given"}[c.ok], v, "%T", c.handler)
			assert.ErrorIs(t, err, c.err)
		}
	}
}

func TestPipeGoesOnPastFailuresWithTheLastAnswer(t *testing.T) {
	for _, c := range []struct {
		opts []dispatch.Option
		want int8
	}{{nil, 31}, {[]dispatch.Option{dispatch.WithStopOnError()}, 30}} {
		r := newRecorder(t, c.opts...)
		r.on(dispatch.Pattern("**"), func(int) int { return 99 })
		r.on("id", func(n float64, factor int) float64 { return n * float64(factor) })
		r.on("id", func(n int) int { return n * 100 })
		r.on("id", func(int8) (int8, error) { return 0, io.EOF })
		r.on("id", func(n int8) (int8, error) { return n + 1, dispatch.ErrStop })
		r.on("id", func() int8 { return 0 })
		got, err := dispatch.Pipe(ctx, r.Dispatcher, "id", int8(3), 10)
		assert.Equal(t, c.want, got)
		assert.ErrorContains(t, asError[*dispatch.HandlerError](t, err), "result 0: 3000 overflows int8")
		assert.Equal(t, c.opts == nil, errors.Is(err, io.EOF))
	}
}

func TestPipeChoosesItsHandlersFromTheFirstTuple(t *testing.T) {
	r := newRecorder(t)
	r.on("id", func(n int) float64 { return float64(n) * 2 })
	r.on("id", func(n int) string { return strconv.Itoa(n) })
	r.on("id", spy[func(string)](r, "never chosen"))
	r.on("id", spy[func(int)](r, "chosen, but cannot take it"))
	r.on("id", spy[func(any)](r, "any"))
	got, err := dispatch.Pipe[any](ctx, r.Dispatcher, "id", 2)
	assert.Equal(t, "4", got)
	assert.ErrorIs(t, err, dispatch.ErrType)
	assert.Equal(t, "any 4", r.took())
}

func TestPipeAndFirstWithNobodyOrAVeto(t *testing.T) {
	r := newRecorder(t)
	for _, id := range tuple("id", dispatch.ByType) {
		assert.Equal(t, 1, must(dispatch.Pipe(ctx, r.Dispatcher, id, 1)))
		r.on(id, func(n int) int { return n + 1 })
		r.on(id, func(n int) int { return n * 10 })
		assert.Equal(t, 20, must(dispatch.Pipe(ctx, r.Dispatcher, id, 1)))
		assert.ErrorIs(t, errorOf(dispatch.Pipe(ctx, r.Dispatcher, id, "misfit")), dispatch.ErrNoHandler)
	}
	r.Use(func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
		if r.note("middleware", m.Args...); m.Args[0] == 0 {
			return nil
		}
		defer func() { r.note("after", m.Args...) }()
		return next(ctx, m)
	})
	assert.Equal(t, 20, must(dispatch.Pipe(ctx, r.Dispatcher, "id", 1)))
	assert.Equal(t, 0, must(dispatch.Pipe(ctx, r.Dispatcher, "id", 0)))
	v, ok, err := dispatch.First[int](ctx, r.Dispatcher, "id", 0)
	assert.Equal(t, tuple(0, false, nil), tuple(v, ok, err))
	assert.Equal(t, "middleware 1; after 1; middleware 0; middleware 0", r.took())
}

func TestPipeKeepsTheDeclaredTypeBetweenHandlers(t *testing.T) {
	d := dispatch.New()
	require.NoError(t, dispatch.Define[func(Click) Click](d, "id", dispatch.About{}))
	must(d.On("id", func(c Click) map[string]any { return map[string]any{"x": c.X + 1} }))
	must(d.On("id", func(c any) Click { return Click{c.(Click).X, 7} }))
	assert.Equal(t, Click{2, 7}, must(dispatch.Pipe[any](ctx, d, "id", map[string]any{"x": 1})))
}

func TestIsCallHoldsUnderPipeAndFirstAlone(t *testing.T) {
	r := newRecorder(t)
	r.on("inner", func(ctx context.Context, _ ...any) ([]any, error) {
		r.note("inner", dispatch.IsCall(ctx))
		return nil, nil
	})
	r.on("id", func(ctx context.Context, _ ...any) ([]any, error) {
		r.note("outer", dispatch.IsCall(ctx))
		return nil, r.EmitContext(ctx, "inner")
	})
	must(dispatch.Pipe(ctx, r.Dispatcher, "id", 1))
	_, _, err := dispatch.First[int](ctx, r.Dispatcher, "id")
	require.NoError(t, errors.Join(err, r.EmitParallel(ctx, "id")))
	assert.Equal(t, "outer true; inner false; outer true; inner false; outer false; inner false", r.took())
}
