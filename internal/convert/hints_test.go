package convert_test

import (
	"context"
	"io"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch/internal/convert"
)

// hinted converts v as a script's argument and as its result, which must agree.
func hinted[T any](t *testing.T, h *convert.Hints, v any) (T, *convert.Fault) {
	t.Helper()
	var c convert.Converter
	asArgument := c.Begin(h.Arguments(t.Context(), []any{1, v}), nil)
	argument, f := asArgument.Value(v, reflect.TypeFor[T](), convert.AsArgument)
	asResult := c.Begin(t.Context(), nil)
	asResult.Returned(h.Results([]any{v}))
	result, g := asResult.Value(v, reflect.TypeFor[T](), convert.AsElement)
	require.Equal(t, f, g)
	require.Equal(t, argument.Interface(), result.Interface())
	require.Equal(t, f == nil, asArgument.UsedLastResort())
	got, _ := reflect.TypeAssert[T](result)
	return got, f
}

func takes[T any](t *testing.T, h *convert.Hints, v any, want T) {
	t.Helper()
	got, f := hinted[T](t, h, v)
	require.Nil(t, f)
	assert.Equal(t, want, got)
	_, f = hinted[T](t, nil, v)
	assert.NotNil(t, f, "without the hints")
}

func refuses[T any](t *testing.T, h *convert.Hints, v any, kind convert.Kind, says string) {
	t.Helper()
	_, f := hinted[T](t, h, v)
	require.NotNil(t, f)
	assert.Equal(t, kind, f.Kind)
	assert.Contains(t, f.Text, says)
}

func TestHintsFromLua(t *testing.T) {
	h := &convert.Hints{Lua: true}
	takes(t, h, "\xff", []byte{255})
	takes(t, h, in("a"), field[*[]byte]{&[]byte{'a'}})
	takes(t, h, []any{3, 5}, map[int]int{1: 3, 2: 5})
	takes(t, h, in([]any{}), field[map[string]int]{map[string]int{}})
	takes(t, h, []any{}, struct{ N int }{})
	refuses[map[string]int](t, h, []any{3}, convert.WrongType, "cannot use []any")
	refuses[map[int]int8](t, h, []any{300}, convert.BadValue, "overflows")
	refuses[int](t, h, "1", convert.WrongType, "WithText")
}

func TestHintsAboutOneMap(t *testing.T) {
	var h convert.Hints
	thrown, money, sparse := object{"message": "EOF"}, object{"cents": 100}, object{"1": 1, "3": 3}
	h.Instead(thrown, io.EOF)
	h.Instead(money, "1.00")
	h.Sparse(sparse, "the table is sparse")
	takes[error](t, &h, thrown, io.EOF)
	takes(t, &h, []any{thrown}, []error{io.EOF})
	takes(t, &h, money, "1.00")
	refuses[error](t, &h, object{"message": "EOF"}, convert.WrongType, "cannot use map")
	refuses[bool](t, &h, money, convert.WrongType, "cannot use map")
	refuses[[]int](t, &h, sparse, convert.BadValue, "the table is sparse")
	refuses[map[int]bool](t, &h, sparse, convert.WrongType, "cannot use int as bool")
}

func TestHintsHoldOnlyForTheirOwnValues(t *testing.T) {
	h := &convert.Hints{Lua: true}
	ctx := h.Arguments(t.Context(), []any{object{"v": "a"}})
	job := new(convert.Converter).Begin(context.WithoutCancel(ctx), nil)
	_, f := job.Value(object{"v": "a"}, reflect.TypeFor[field[[]byte]](), convert.AsArgument)
	assert.NotNil(t, f)

	assert.Equal(t, t.Context(), h.Arguments(t.Context(), []any{1, true}), "numbers need no hints")
}

func TestAFailureRidesBehindTheResults(t *testing.T) {
	results := (&convert.Hints{Failure: io.EOF}).Results([]any{nil, "EOF"})
	assert.Equal(t, []any{nil, "EOF"}, results)
	assert.Equal(t, io.EOF, convert.FailureIn(results))
	assert.NoError(t, convert.FailureIn([]any{nil, "EOF"}))
	assert.NoError(t, convert.FailureIn(make([]any, 1, 2)))
}

func TestHasNumberKeys(t *testing.T) {
	assert.True(t, convert.HasNumberKeys(reflect.TypeFor[[]*field[map[string]map[uint8]int]]()))
	assert.False(t, convert.HasNumberKeys(reflect.TypeFor[pairTree]()))
	assert.False(t, convert.HasNumberKeys(reflect.TypeFor[struct{ hidden map[int]int }]()))
}

func TestHintsForArgumentsTakeOneAllocationAndKeepNoSlice(t *testing.T) {
	h, ctx, text := &convert.Hints{Lua: true}, t.Context(), any("ab")
	args := []any{1, text, true}
	var hinted context.Context
	assert.Equal(t, 1.0, testing.AllocsPerRun(100, func() { hinted = h.Arguments(ctx, args) }))

	clear(args)
	var c convert.Converter
	job := c.Begin(hinted, nil)
	got, f := job.Value(text, reflect.TypeFor[[]byte](), convert.AsArgument)
	require.Nil(t, f)
	assert.Equal(t, []byte("ab"), got.Interface())
}

func TestHintsHoldForEachOfAnyNumberOfArguments(t *testing.T) {
	h, texts := &convert.Hints{Lua: true}, []any{"a", "bb", "ccc", "dddd", "eeeee"}
	for n := range len(texts) + 1 {
		args := slices.Clone(texts[:n])
		job := new(convert.Converter).Begin(h.Arguments(t.Context(), args), nil)
		clear(args)
		for i, text := range texts {
			_, f := job.Value(text, reflect.TypeFor[[]byte](), convert.AsArgument)
			assert.Equal(t, i < n, f == nil, "%q, with %d arguments", text, n)
		}
	}
}
