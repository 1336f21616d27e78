package dispatch_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/seam"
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

func TestHandlersShareWhatADeclarationHasConverted(t *testing.T) {
	d, given := dispatch.New(), tuple(1)
	require.NoError(t, d.Declare("id", dispatch.KeyFor[func([]int)]()))
	var seen []int
	for range 2 {
		must(d.On("id", func(list []int) { seen = append(seen, list[0]); list[0]++ }))
	}
	require.NoError(t, d.Emit("id", given))
	assert.Equal(t, []int{1, 2}, seen)
	assert.Equal(t, tuple(1), given)
}

func TestDefineChecksResults(t *testing.T) {
	d := dispatch.New()
	require.NoError(t, dispatch.Define[func(context.Context, int) (float64, string, error)](d, "id", dispatch.About{}))
	for _, fn := range tuple(func() {}, func() error { return nil }, func() (int, string) { return 0, "" }, func() (any, any, int) { return 0, 0, 0 },
		func(context.Context, ...any) ([]any, error) { return nil, nil }) {
		assert.NoError(t, errorOf(d.On("id", fn)), "%T", fn)
	}
	for _, fn := range tuple(func() float64 { return 0 }, func() (bool, string) { return false, "" }) {
		err := errorOf(d.On("id", fn))
		assert.ErrorIs(t, err, dispatch.ErrBadHandler)
		assert.ErrorContains(t, err, "defined as (int) (float64, string)")
	}
	must(d.On("early", func() bool { return true }))
	assert.ErrorIs(t, dispatch.Define[func() int](d, "early", dispatch.About{}), dispatch.ErrBadHandler)
}

func TestDefineOfAFuncAllowsAnyResults(t *testing.T) {
	d := dispatch.New()
	require.NoError(t, dispatch.Define[dispatch.Func](d, "id", dispatch.About{}))
	must(d.On("id", func(n int) (int, string) { return n + 1, "more" }))
	assert.Equal(t, tuple(2, "more"), must(d.Call(t.Context(), "id", 1)))
}

func TestDefineAndDeclareAgreeByTheirKeys(t *testing.T) {
	type render = func(string, int) string
	d, key, about := dispatch.New(), dispatch.KeyFor[render](), dispatch.About{Doc: "Renders.", Params: []string{"page", "n"}}
	require.NoError(t, errors.Join(
		d.Declare("b", key), dispatch.Define[render](d, "a", dispatch.About{}), d.Declare(3, key),
		dispatch.Define[render](d, "b", about), dispatch.Define[render](d, "a", about), d.Declare("a", key),
	))
	want := []dispatch.Definition{{"b", reflect.TypeFor[render](), about}, {"a", reflect.TypeFor[render](), about}, {ID: 3, Type: reflect.TypeFor[func(string, int)]()}}
	d.Definitions()[0].Params[0] = "changed"
	assert.Equal(t, want, d.Definitions())

	for _, err := range []error{
		dispatch.Define[func(string)](d, "a", dispatch.About{}),
		dispatch.Define[func(string, int) int](d, "a", dispatch.About{}),
		dispatch.Define[int](d, "new", dispatch.About{}),
		dispatch.Define[func(int)](d, "new", about),
		dispatch.Define[render](d, "new", dispatch.About{Params: []string{"n", "n"}}),
		dispatch.Define[render](d, dispatch.Pattern("*"), about),
	} {
		assert.ErrorIs(t, err, dispatch.ErrBadHandler)
	}
	assert.Equal(t, want, d.Definitions())
}

func TestAVariadicDefinitionTakesAnyNumber(t *testing.T) {
	r := newRecorder(t)
	require.NoError(t, dispatch.Define[func(string, ...int8)](r.Dispatcher, "id", dispatch.About{Doc: "\n  Sums.\nMore.", Params: []string{"label", "terms"}}))
	r.on("id", spy[func(string, ...int)](r, "all"))
	r.on("id", spy[func(string, int, int)](r, "two"))
	assert.ErrorContains(t, errorOf(r.On("id", func(string, string) {})), "declared as (label string, terms ...int8)")
	require.NoError(t, errors.Join(r.Emit("id", "a"), r.Emit("id", "b", 1.0, 2)))
	assert.Equal(t, "all a []; all b [1 2]; two b 1 2", r.took())
	assert.EqualError(t, r.Emit("id", "c", 1, 300), `dispatch: "id": argument 2 (terms): 300 overflows int8`)
	assert.EqualError(t, r.Emit("id"), "dispatch: \"id\": it is declared as (label string, terms ...int8), and needs at least 1 argument, got 0\n\tSums.")
}

func TestEachHandlerOfADeprecatedIDGetsOneWarning(t *testing.T) {
	r := newRecorder(t)
	require.NoError(t, dispatch.Define[func()](r.Dispatcher, "id", dispatch.About{Deprecated: "use saved"}))
	r.load("plugin", "handler")
	r.on("other", func() {})
	r.emitted()
	assert.Equal(t, 1, strings.Count(r.log.String(), "level=WARN"))
	assert.Regexp(t, `id=id .*use saved`, r.log.String())
}

func TestAnUnknownIDGetsTheNearestOne(t *testing.T) {
	strict, lenient := dispatch.New(dispatch.WithDeclaredOnly()), dispatch.New()
	require.NoError(t, strict.Declare("page.render", dispatch.Key{}))
	for _, d := range []*dispatch.Dispatcher{strict, lenient} {
		for _, id := range tuple("page.render", dispatch.Pattern("**"), dispatch.ByType) {
			must(d.On(id, func() {}))
		}
		assert.NoError(t, errors.Join(d.Emit("page.render"), d.Post()))
	}
	for _, err := range []error{strict.Emit("page.rendr"), errorOf(strict.On("Page.Render", func() {})), errorOf(dispatch.Pipe(ctx, strict, "page.redner", 1))} {
		assert.ErrorIs(t, err, dispatch.ErrBadID)
		assert.ErrorContains(t, err, `did you mean "page.render"?`)
	}
	assert.ErrorIs(t, strict.Emit(7), dispatch.ErrBadID)

	err := errorOf(lenient.Call(ctx, "page.rendr"))
	assert.ErrorIs(t, err, dispatch.ErrNoHandler)
	assert.Equal(t, seam.Suggestion("page.render"), asError[seam.Suggestion](t, err))
	outsider := seam.WithVisible(ctx, func(string) bool { return false })
	for _, err := range []error{errorOf(lenient.Call(outsider, "page.rendr")), strict.EmitContext(outsider, "page.rendr"), errorOf(lenient.Call(ctx, "far"))} {
		assert.NotContains(t, err.Error(), "did you mean")
		assert.NotErrorIs(t, err, seam.Suggestion("page.render"))
	}
}
