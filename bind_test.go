package dispatch_test

import (
	"context"
	"io"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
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
