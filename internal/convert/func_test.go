package convert_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func funcYielding(err error, values ...any) dispatch.Func {
	return func(context.Context, ...any) ([]any, error) { return values, err }
}

func TestCallbackComesOnlyFromAFunc(t *testing.T) {
	checkConversions(t, dispatch.New(),
		neverBecomes[func(int64)]("another func", func(int) {}, dispatch.ErrType, ""),
		neverBecomes[int]("a Func is not its result", funcYielding(nil, 1), dispatch.ErrType, ""),
	)
	fn, err := dispatch.Convert[func()](nil, dispatch.Func(nil))
	require.NoError(t, err)
	assert.Nil(t, fn)
}

func TestANamedTypeOfFuncsShapeIsAFunc(t *testing.T) {
	type command func(context.Context, ...any) ([]any, error)
	for _, results := range [][]any{nil, {1}, {[]any{1}}, {1, "a"}} {
		fn, err := dispatch.Convert[command](nil, funcYielding(nil, results...))
		require.NoError(t, err)
		got, err := fn(t.Context())
		require.NoError(t, err)
		assert.Equal(t, results, got)
	}
}
