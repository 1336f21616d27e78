package dispatch_test

import (
	"context"
	"fmt"
	"io"
	"reflect"
	"testing"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDeclareRefusesHandlersThatCanNeverFit(t *testing.T) {
	r := newRecorder(t)
	require.NoError(t, r.Declare("id", dispatch.KeyFor[func(fmt.Stringer, int)]()))
	for _, fn := range tuple(
		of[func()](), of[func(any)](), of[func(time.Duration)](), of[func(context.Context, fmt.Stringer, int8) error](), of[dispatch.Func](),
	) {
		assert.NoError(t, errorOf(r.On("id", spyOf(r, "h", reflect.TypeOf(fn)))), "%T", fn)
	}
	for _, fn := range tuple(func(string) {}, func(any, string) {}, func(any, time.Duration) {}, func(any, int, int) {}) {
		_, err := r.On("id", fn)
		assert.ErrorIs(t, err, dispatch.ErrBadHandler, "%T", fn)
		assert.ErrorContains(t, err, "declared as (fmt.Stringer, int)")
	}
	assert.NoError(t, errorOf(r.On("id", func(any, int, int) {}, dispatch.Defaults(1))))
}

func TestDeclareRefusesTuplesWithNobodyListening(t *testing.T) {
	r := newRecorder(t)
	require.NoError(t, r.Declare("id", dispatch.KeyFor[func(int8)]()))
	assert.NoError(t, r.Emit("id", 1))
	assert.ErrorIs(t, r.Emit("id"), dispatch.ErrArity)
	assert.ErrorIs(t, r.Emit("id", 1, 2), dispatch.ErrArity)
	assert.ErrorIs(t, r.Emit("id", "x"), dispatch.ErrType)
	assert.EqualError(t, r.Emit("id", 300), `dispatch: "id": argument 0: 300 overflows int8`)

	r.on("id", func() {}).Remove()
	assert.ErrorIs(t, r.Emit("id"), dispatch.ErrArity, "the declaration outlives the handlers")
}

func TestArgumentsBecomeTheDeclaredTypesFirst(t *testing.T) {
	r := newRecorder(t)
	require.NoError(t, r.Declare("id", dispatch.KeyFor[func(Click, error)]()))
	r.on("id", func(v, err any) string { return fmt.Sprintf("%T %v", v, err) })
	assert.Equal(t, tuple("dispatch_test.Click <nil>"), must(r.Call(ctx, "id", map[string]any{"x": 1}, nil)))
	assert.Equal(t, tuple("dispatch_test.Click EOF"), must(r.Call(ctx, "id", Click{}, io.EOF)))
}

func TestConversionsToADeclaredTypeReportTheirFailures(t *testing.T) {
	r := newRecorder(t, dispatch.WithRule(func(int) (func(), error) { panic("boom") }))
	require.NoError(t, r.Declare("id", dispatch.KeyFor[func(func())]()))
	r.on("id", func(callback func()) { callback() })
	asError[*dispatch.PanicError](t, r.Emit("id", 1))
	assert.ErrorIs(t, r.Emit("id", dispatch.Func(func(context.Context, ...any) ([]any, error) { return nil, io.EOF })), io.EOF)
}

func TestDeclarationsThatCannotHold(t *testing.T) {
	r := newRecorder(t)
	key := dispatch.KeyFor[func(int)]()
	require.NoError(t, r.Declare("id", key))
	assert.NoError(t, r.Declare("id", dispatch.Tuple{1}.Key()), "the same again")
	assert.ErrorIs(t, r.Declare("id", dispatch.Key{}), dispatch.ErrBadHandler)
	assert.ErrorIs(t, r.Declare("nil", dispatch.Tuple{nil}.Key()), dispatch.ErrBadHandler)
	assert.ErrorIs(t, r.Declare(dispatch.ByType, key), dispatch.ErrBadID)
	assert.ErrorIs(t, r.Declare(dispatch.Pattern("*"), key), dispatch.ErrBadID)

	r.on("taken", spy[func(string)](r, "h"))
	assert.ErrorIs(t, r.Declare("taken", key), dispatch.ErrBadHandler)
	assert.NoError(t, r.Emit("taken", "still works"))
	assert.Equal(t, "h still works", r.took())
}
