package dispatch_test

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func funcYielding(err error, values ...any) dispatch.Func {
	return func(context.Context, ...any) ([]any, error) { return values, err }
}

func withTextLog(log io.Writer) dispatch.Option {
	return dispatch.WithLogger(slog.New(slog.NewTextHandler(log, nil)))
}

func TestCallbackPassesArgumentsAndConvertsResults(t *testing.T) {
	var given []any
	echo := func(_ context.Context, args ...any) ([]any, error) {
		given = args
		return []any{2.0, "1", "surplus"}, nil
	}
	fn, err := dispatch.Convert[func(string, ...int) (int8, string, error)](nil, echo)
	require.NoError(t, err)

	n, s, err := fn("a", 1, 2)
	require.NoError(t, err)
	assert.Equal(t, []any{"a", 1, 2}, given)
	assert.Equal(t, int8(2), n)
	assert.Equal(t, "1", s)
}

func TestCallbackFailures(t *testing.T) {
	for _, c := range []struct {
		why  string
		fn   dispatch.Func
		want error
		logs int
	}{
		{"an error", funcYielding(io.EOF, 1), io.EOF, 0},
		{"a missing result", funcYielding(nil), dispatch.ErrArity, 0},
		{"a result that does not survive", funcYielding(nil, 300), dispatch.ErrValue, 0},
		{"a panic", func(context.Context, ...any) ([]any, error) { panic(io.EOF) }, io.EOF, 1},
	} {
		t.Run(c.why, func(t *testing.T) {
			var log strings.Builder
			d := dispatch.New(withTextLog(&log))
			logged := func() int {
				defer log.Reset()
				return strings.Count(log.String(), "\n")
			}

			_, err := d.Apply(t.Context(), func(fn func() (int8, error)) {
				n, err := fn()
				assert.Zero(t, n)
				assert.ErrorIs(t, err, c.want)
			}, c.fn)
			assert.NoError(t, err, "a func that returns its failure has told it")
			assert.Equal(t, c.logs, logged())

			var kept func() int8
			_, err = d.Apply(t.Context(), func(fn func() int8) {
				assert.Zero(t, fn())
				kept = fn
			}, c.fn)
			assert.ErrorIs(t, err, c.want, "one that cannot adds it to the handler's result")
			assert.ErrorAs(t, err, new(*dispatch.HandlerError))
			assertTidyMessage(t, err)
			assert.Equal(t, c.logs, logged())

			assert.Zero(t, kept())
			assert.Equal(t, 1, logged(), "after the handler, only the log is left")
		})
	}
}

func TestCallbackFailureIsNotLostInAConcreteErrorResult(t *testing.T) {
	_, err := dispatch.New().Apply(t.Context(), func(fn func() *fs.PathError) { assert.Nil(t, fn()) }, funcYielding(io.EOF))
	assert.ErrorIs(t, err, io.EOF)
}

func TestCallbackFailuresAreCountedBeyondAFew(t *testing.T) {
	errOwn := errors.New("the handler's own")
	_, err := dispatch.New().Apply(t.Context(), func(in struct{ Each func() }) error {
		for range 1000 {
			in.Each()
		}
		return errOwn
	}, map[string]any{"each": funcYielding(io.EOF)})
	require.ErrorIs(t, err, errOwn)
	assert.Equal(t, 8, strings.Count(err.Error(), "EOF"))
	assert.ErrorContains(t, err, "992 more failures")
}

func TestCallbackContexts(t *testing.T) {
	type key struct{}
	var seen context.Context
	spy := dispatch.Func(func(ctx context.Context, _ ...any) ([]any, error) {
		seen = ctx
		return nil, nil
	})
	dispatchCtx, cancel := context.WithCancel(context.WithValue(t.Context(), key{}, "dispatch"))
	defer cancel()

	var kept func()
	_, err := dispatch.New().Apply(dispatchCtx, func(with func(context.Context), without func()) {
		with(context.WithValue(t.Context(), key{}, "own"))
		assert.Equal(t, "own", seen.Value(key{}))
		cancel()
		without()
		assert.Error(t, seen.Err(), "while the handler runs, the dispatch's context holds")
		kept = without
	}, spy, spy)
	require.NoError(t, err)

	kept()
	assert.NoError(t, seen.Err(), "a kept func outlives the dispatch")
	assert.Equal(t, "dispatch", seen.Value(key{}))
}

func TestALoneListServesAsSeveralResultsOfACallback(t *testing.T) {
	list := dispatch.Func(func(context.Context, ...any) ([]any, error) { return []any{[]any{1.0, "a"}}, nil })
	n, s, err := must(dispatch.Convert[func() (int, string, error)](nil, list))()
	assert.Equal(t, []any{1, "a", nil}, []any{n, s, err})
	assert.Equal(t, []any{1.0, "a"}, must(dispatch.Convert[func() any](nil, list))(), "for one result it stays a list")
}
