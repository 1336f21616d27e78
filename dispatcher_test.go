package dispatch_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"testing"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestZeroDispatcherIsReady(t *testing.T) {
	var d dispatch.Dispatcher
	assert.NoError(t, d.Emit("nobody listens", 1))
	assert.ErrorIs(t, d.Post(), dispatch.ErrNoHandler)
	called := false
	must(d.Register(func() { called = true }, dispatch.HandlerOption{}))
	assert.NoError(t, d.Post())
	assert.True(t, called)
	assert.Empty(t, dispatch.New(dispatch.Option{}).Handlers())
}

// A choice is handlers a, b, c… of the given types, and what a tuple makes of them.
type choice struct {
	why      string
	handlers []any // nil funcs, for their types
	args     []any
	want     string
	is       []error
}

// run tries the case twice, because the first dispatch builds the plan that the
// second finds.
func (c choice) run(t *testing.T, id any, send func(d *dispatch.Dispatcher, args ...any) error) {
	t.Run(c.why, func(t *testing.T) {
		r := newRecorder(t)
		for i, h := range c.handlers {
			r.on(id, spyOf(r, string(rune('a'+i)), reflect.TypeOf(h)))
		}
		for range 2 {
			err := send(r.Dispatcher, c.args...)
			assert.Equal(t, c.want, r.took())
			if c.is == nil {
				assert.NoError(t, err)
			}
			for _, kind := range c.is {
				assert.ErrorIs(t, err, kind)
			}
			if c.want != "" {
				assert.NotErrorIs(t, err, dispatch.ErrNoHandler, "a handler ran")
			}
		}
	})
}

func of[F any]() (none F) { return none }

func tuple(args ...any) []any { return args }

func are(kinds ...error) []error { return kinds }

func TestEmitChoosesHandlers(t *testing.T) {
	for _, c := range []choice{
		{"no handlers is no error", nil, tuple(1), "", nil},
		{"each takes a prefix", tuple(of[func()](), of[func(int)](), of[func(int, string)]()), tuple(1, "x"), "a; b 1; c 1 x", nil},
		{"each has its own conversion", tuple(of[func(int8)](), of[func(float32)]()), tuple(7), "a 7; b 7", nil},
		{"a misfit is another overload", tuple(of[func(int)](), of[func(string)]()), tuple("x"), "b x", nil},
		{"a prefix does not answer for a misfit", tuple(of[func()](), of[func(int)]()), tuple("a"), "a", are(dispatch.ErrType)},
		{"nor does a catch-all", tuple(of[func(int)](), of[func(...any)]()), tuple("a"), "b [a]", are(dispatch.ErrType)},
		{"nor does a Func", tuple(of[func(int, int)](), of[dispatch.Func]()), tuple(1), "b [1]", are(dispatch.ErrArity)},
		{"nobody fits by type", tuple(of[func(int)]()), tuple("a"), "", are(dispatch.ErrNoHandler, dispatch.ErrType)},
		{"nobody fits by number", tuple(of[func(int)]()), nil, "", are(dispatch.ErrNoHandler, dispatch.ErrArity)},
		{"a refusal is always reported", tuple(of[func(int8)](), of[func(int)]()), tuple(300), "b 300", are(dispatch.ErrValue)},
		{"a refusal after a call", tuple(of[func(int)](), of[func(int8)](), of[func(int16)]()), tuple(300), "a 300; c 300", are(dispatch.ErrValue)},
		{"nil is an error", tuple(of[func(error)]()), tuple(nil), "a <nil>", nil},
		{"nil is a pointer", tuple(of[func(*App)]()), tuple(nil), "a <nil>", nil},
		{"nil is no int", tuple(of[func(int)]()), tuple(nil), "", are(dispatch.ErrNoHandler, dispatch.ErrType)},
		{"nils stay in a variadic", tuple(of[func(string, ...any)]()), tuple("a", nil, nil), "a a [<nil> <nil>]", nil},
		{"a variadic converts", tuple(of[func(...int8)]()), tuple(1, 2.0), "a [1 2]", nil},
		{"a variadic may be empty", tuple(of[func(int, ...string)]()), tuple(1), "a 1 []", nil},
		{"a slice is one argument", tuple(of[func(...int)]()), tuple([]int{1}), "", are(dispatch.ErrNoHandler, dispatch.ErrType)},
		{"element types rule a slice out", tuple(of[func([]int)](), of[func([]string)]()), tuple([]string{"x"}), "b [x]", nil},
		{"an empty map fits a slice", tuple(of[func([]int)]()), tuple(map[string]any{}), "a []", nil},
		{"a filled one is a misfit", tuple(of[func([]int)](), of[func(map[string]int)]()), tuple(map[string]any{"k": 1}), "b map[k:1]", nil},
		{"and is reported as one", tuple(of[func([]int)]()), tuple(map[string]any{"k": 1}), "", are(dispatch.ErrNoHandler, dispatch.ErrType)},
		{"with an id, a name is no address", tuple(of[func(DeleteUser)]()), tuple("x"), "a x", nil},
		{"the context and the id are filled in", tuple(of[func(context.Context, dispatch.AnyID, int)]()), tuple(1), "a id 1", nil},
		{"a wide signature", tuple(of[func(a, b, c, d, e string, f [2]int)]()), tuple("1", "2", "3", "4", "5", [2]int{6, 7}), "a 1 2 3 4 5 [6 7]", nil},
	} {
		c.run(t, "id", func(d *dispatch.Dispatcher, args ...any) error { return d.Emit("id", args...) })
		c.run(t, "id", func(d *dispatch.Dispatcher, args ...any) error { return errorOf(d.Collect(ctx, "id", args...)) })
	}
}

func TestPostChoosesHandlers(t *testing.T) {
	for _, c := range []choice{
		{"the empty tuple", tuple(of[func(int)](), of[func()]()), nil, "b", nil},
		{"no prefixes", tuple(of[func()](), of[func(int)]()), tuple(1, 2), "", are(dispatch.ErrNoHandler, dispatch.ErrArity)},
		{"nobody is an error", nil, tuple(1), "", are(dispatch.ErrNoHandler)},
		{"the very type switches conversions off", tuple(of[func(int)](), of[func(float64)]()), tuple(2.0), "b 2", nil},
		{"2.5 is no int", tuple(of[func(int)](), of[func(float64)]()), tuple(2.5), "b 2.5", nil},
		{"all that take it as it is", tuple(of[func(any)](), of[func(fmt.Stringer)](), of[func(time.Duration)]()), tuple(time.Second), "a 1s; b 1s; c 1s", nil},
		{"a catch-all switches nobody off", tuple(of[func(any)](), of[func(int64)]()), tuple(1), "a 1; b 1", nil},
		{"nor when it comes last", tuple(of[func(int64)](), of[func(...any)]()), tuple(1), "a 1; b [1]", nil},
		{"all handlers of the best key", tuple(of[func(int64)](), of[func(float64)](), of[func(context.Context, int64) error]()), tuple(1), "a 1; c 1", nil},
		{"a tie runs neither", tuple(of[func(int64)](), of[func(int32)]()), tuple(1), "", are(dispatch.ErrAmbiguous)},
		{"a tie spares the catch-all", tuple(of[func(int64)](), of[func(int32)](), of[func(any)]()), tuple(1), "c 1", are(dispatch.ErrAmbiguous)},
		{"the values break a tie", tuple(of[func(int8)](), of[func(int16)]()), tuple(300), "b 300", nil},
		{"a refusal is passed over", tuple(of[func(int8)](), of[func(float64)]()), tuple(300), "b 300", nil},
		{"the last refusal is the error", tuple(of[func(int8)]()), tuple(300), "", are(dispatch.ErrValue)},
		{"fixed beats variadic", tuple(of[func(...int64)](), of[func(int64)]()), tuple(1), "b 1", nil},
		{"a name is an address", tuple(of[func(DeleteUser)]()), tuple("x"), "", are(dispatch.ErrNoHandler, dispatch.ErrType)},
		{"in both directions", tuple(of[func(string)]()), tuple(DeleteUser("x")), "", are(dispatch.ErrNoHandler)},
		{"and through a pointer", tuple(of[func(DeleteUser)]()), tuple(new("x")), "", are(dispatch.ErrNoHandler)},
		{"a pointer is followed", tuple(of[func(Click)]()), tuple(&Click{1, 2}), "a {1 2}", nil},
		{"writes are not lost", tuple(of[func(*Counter)]()), tuple(Counter{}), "", are(dispatch.ErrNoHandler)},
	} {
		c.run(t, dispatch.ByType, (*dispatch.Dispatcher).Post)
		c.run(t, dispatch.ByType, func(d *dispatch.Dispatcher, args ...any) error { return d.PostContext(ctx, args...) })
		c.run(t, dispatch.ByType, func(d *dispatch.Dispatcher, args ...any) error {
			return errorOf(d.Collect(ctx, dispatch.ByType, args...))
		})
	}
}

func TestCallChoosesOneHandler(t *testing.T) {
	for _, c := range []choice{
		{"nobody is an error", nil, nil, "", are(dispatch.ErrNoHandler)},
		{"no prefixes", tuple(of[func(int)]()), tuple(1, 2), "", are(dispatch.ErrNoHandler, dispatch.ErrArity)},
		{"the first of one key", tuple(of[func(int)](), of[func(int) int]()), tuple(1), "a 1", nil},
		{"identical beats assignable", tuple(of[func(fmt.Stringer)](), of[func(time.Duration)]()), tuple(time.Second), "b 1s", nil},
		{"assignable beats the family", tuple(of[func(int)](), of[func(fmt.Stringer)]()), tuple(time.May), "b May", nil},
		{"the family beats another rule", tuple(of[func(float64)](), of[func(int64)]()), tuple(1), "b 1", nil},
		{"another rule beats any", tuple(of[func(any) int](), of[func(float64)]()), tuple(1), "b 1", nil},
		{"the sum decides", tuple(of[func(int64, int64)](), of[func(float64, int)]()), tuple(1, 2), "b 1 2", nil},
		{"fixed beats variadic", tuple(of[func(...int)](), of[func(int)]()), tuple(1), "b 1", nil},
		{"a Func comes last", tuple(of[dispatch.Func](), of[func(...any) int]()), tuple(1), "b [1]", nil},
		{"a tie of keys", tuple(of[func(int32)](), of[func(int64)]()), tuple(1), "", are(dispatch.ErrAmbiguous)},
		{"a refusal is passed over", tuple(of[func(int8)](), of[func(float32)]()), tuple(300), "b 300", nil},
		{"the best refusal is the error", tuple(of[func(uint8)](), of[func(time.Duration)]()), tuple(-1), "", are(dispatch.ErrValue)},
		{"an observer yields", tuple(of[func(...any)](), of[dispatch.Func]()), tuple(1), "b [1]", nil},
		{"an observer hides no refusal", tuple(of[func(...any)](), of[func(int8)]()), tuple(300), "", are(dispatch.ErrValue)},
		{"an observer serves if nothing fits", tuple(of[func(...any)](), of[func(int)]()), tuple("x"), "a [x]", nil},
	} {
		c.run(t, "id", func(d *dispatch.Dispatcher, args ...any) error { return errorOf(d.Call(ctx, "id", args...)) })
	}
}

func TestCallPutsPriorityBeforeFit(t *testing.T) {
	r := newRecorder(t)
	r.on("id", func(int) string { return "identical" })
	r.on("id", func(float64) string { return "urgent" }, dispatch.Priority(1))
	r.on("id", spy[func(any)](r, "observer"), dispatch.Priority(2))
	r.on(dispatch.Pattern("*"), spy[func(int) string](r, "pattern"), dispatch.Priority(3))
	assert.Equal(t, tuple("urgent"), must(r.Call(ctx, "id", 1)))
	assert.ErrorIs(t, errorOf(r.Call(ctx, "other", 1)), dispatch.ErrNoHandler)
	assert.Empty(t, r.took())
}

func TestResults(t *testing.T) {
	app := &App{"x"}
	for _, c := range []struct {
		why  string
		fn   any
		want []any
		is   error
	}{
		{"none", func() {}, nil, nil},
		{"several", func() (int8, string, float32, *App, Click) { return -1, "s", 1.5, app, Click{1, 2} }, tuple(int8(-1), "s", float32(1.5), app, Click{1, 2}), nil},
		{"a nil error is no value", func() (int, error) { return 1, nil }, tuple(1), nil},
		{"an error is the failure", func() (int, error) { return 1, io.EOF }, nil, io.EOF},
		{"but only the last", func() (error, error) { return io.EOF, nil }, tuple(io.EOF), nil},
		{"a nil pointer to an error type is success", func() *MyError { return nil }, nil, nil},
		{"ErrStop keeps the values", func() (int, error) { return 1, dispatch.ErrStop }, tuple(1), nil},
		{"a wrapped ErrStop is a failure", func() error { return fmt.Errorf("%w", dispatch.ErrStop) }, nil, dispatch.ErrStop},
		{"a Func's are spread", dispatch.Func(func(context.Context, ...any) ([]any, error) { return tuple(1, nil), nil }), tuple(1, nil), nil},
		{"an array needs reflect", func() ([3]int, error) { return [3]int{1, 2, 3}, nil }, tuple([3]int{1, 2, 3}), nil},
	} {
		r := newRecorder(t)
		r.on("plain", c.fn)
		r.on("checked", c.fn, dispatch.When(func() bool { return true }))
		for _, call := range []func() ([]any, error){
			func() ([]any, error) { return r.Call(ctx, "plain") },
			func() ([]any, error) { return r.Call(ctx, "checked") },
			func() ([]any, error) { return r.Apply(ctx, c.fn) },
		} {
			values, err := call()
			assert.Equal(t, c.want, values, c.why)
			assert.ErrorIs(t, err, c.is, c.why)
		}
		assert.ErrorIs(t, r.Emit("plain"), c.is, c.why)
	}
}

func TestAnErrorTypeOfTheUsersIsTheFailure(t *testing.T) {
	type coded interface {
		error
		Is(error) bool
	}
	r, failure := newRecorder(t), &MyError{7}
	r.on("pointer", func() *MyError { return failure })
	r.on("interface", func() (int, coded) { return 1, nil })
	r.on("typed nil", func() error { return (*MyError)(nil) })
	assert.Same(t, failure, asError[*dispatch.HandlerError](t, r.Emit("pointer")).Err)
	assert.Equal(t, tuple(1), must(r.Call(ctx, "interface")))
	assert.Error(t, r.Emit("typed nil"), "as in Go, it is not a nil error")
}

func TestCollectKeepsFailuresOutOfTheResults(t *testing.T) {
	r := newRecorder(t)
	r.on("id", func(n int) int { return n + 1 }, dispatch.Named("first"))
	r.on("id", func(int) (int, error) { return 0, io.EOF })
	r.on("id", func() {}, dispatch.Named("third"))
	results, err := r.Collect(ctx, "id", 1)
	assert.ErrorIs(t, err, io.EOF)
	require.Len(t, results, 2)
	assert.Equal(t, tuple("first", tuple(2)), tuple(results[0].Handler.Name, results[0].Values))
	assert.Equal(t, "third", results[1].Handler.Name)
	assert.Empty(t, results[1].Values)
}

func TestApply(t *testing.T) {
	r := newRecorder(t, dispatch.WithText())
	assert.Equal(t, tuple(int8(4)), must(r.Apply(ctx, func(n int8) int8 { return n + 1 }, "3")))
	assert.ErrorIs(t, errorOf(r.Apply(ctx, func(int8) {}, 300)), dispatch.ErrValue)
	assert.ErrorIs(t, errorOf(r.Apply(ctx, func() {}, 1)), dispatch.ErrArity)
	assert.ErrorIs(t, errorOf(r.Apply(ctx, 42)), dispatch.ErrBadHandler)
	assert.Empty(t, r.Handlers())
}

func TestBadHandlersAreRefused(t *testing.T) {
	r := newRecorder(t)
	for _, fn := range tuple(nil, 42, "f", of[func()](), new(func())) {
		assert.ErrorIs(t, errorOf(r.On("id", fn)), dispatch.ErrBadHandler, "%T", fn)
	}
	assert.False(t, r.Has("id"))
}

func TestBadIDsAreRefusedEverywhere(t *testing.T) {
	r := newRecorder(t)
	for _, id := range tuple(nil, dispatch.AnyID{}, func() {}, ctx, dispatch.Pattern("a.**.b")) {
		assert.ErrorIs(t, errorOf(r.On(id, func() {})), dispatch.ErrBadID)
		assert.ErrorIs(t, r.Emit(id), dispatch.ErrBadID)
		assert.ErrorIs(t, errorOf(r.Call(ctx, id)), dispatch.ErrBadID)
		assert.ErrorIs(t, r.Declare(id, dispatch.Key{}), dispatch.ErrBadID)
		assert.False(t, r.Has(id))
	}
	r.on(dispatch.Pattern("a.*"), func() {})
	assert.ErrorIs(t, r.Emit(dispatch.Pattern("a.*")), dispatch.ErrBadID)
	assert.ErrorContains(t, r.Emit(ctx, "save"), "EmitContext")
}

func TestANilContextIsAnError(t *testing.T) {
	r := newRecorder(t)
	r.on("id", spy[func(int) int](r, "h"))
	var none context.Context
	event, event2 := new(dispatch.Event[int]), new(dispatch.Event2[int, int])
	for _, err := range are(
		r.EmitContext(none, "id", 1), r.PostContext(none), errorOf(r.Call(none, "id", 1)),
		errorOf(r.Collect(none, "id", 1)), errorOf(r.Apply(none, func() {})),
		errorOf(dispatch.CallAs[int](none, r.Dispatcher, "id", 1)), event.EmitContext(none, 1), event2.EmitContext(none, 1, 2),
	) {
		assert.ErrorIs(t, err, dispatch.ErrValue)
	}
	assert.Empty(t, r.took())
}

func TestTheContextReachesEveryKindOfHandler(t *testing.T) {
	type key struct{}
	r := newRecorder(t)
	handlers := tuple(
		func(ctx context.Context, _ int) { r.note("registers", ctx.Value(key{})) },
		func(ctx context.Context, _ ...int) { r.note("variadic", ctx.Value(key{})) },
		func(ctx context.Context, _ *int) { r.note("converted", ctx.Value(key{})) },
		func(ctx context.Context, _ ...any) ([]any, error) { r.note("func", ctx.Value(key{})); return nil, nil },
	)
	for id, fn := range handlers {
		r.on(id, fn)
		for range 2 {
			require.NoError(t, r.EmitContext(context.WithValue(ctx, key{}, "v"), id, 1))
			assert.Regexp(t, " v$", r.took())
			require.NoError(t, r.Emit(id, 1))
			assert.Regexp(t, " <nil>$", r.took())
		}
	}
}

func TestIsCall(t *testing.T) {
	r := newRecorder(t)
	r.on("inner", func(ctx context.Context, _ ...any) ([]any, error) {
		r.note("inner", dispatch.IsCall(ctx))
		return nil, nil
	})
	r.on("outer", func(ctx context.Context, id dispatch.AnyID, _ ...any) ([]any, error) {
		r.note(id.String(), dispatch.IsCall(ctx))
		return nil, r.EmitContext(ctx, "inner")
	})
	must(r.Call(ctx, "outer"))
	assert.Equal(t, "outer true; inner false", r.took())
	must(r.Collect(ctx, "outer"))
	assert.Equal(t, "outer false; inner false", r.took())
}

func TestIDsOfEveryKindFindTheirOwnHandlers(t *testing.T) {
	type color int
	type size int
	type name string
	ids := tuple(color(1), size(1), 1, -1, uint64(1<<64-1), 1.5, true, "", "1", "\x001", name("1"), new(App), new(App), Click{1, 2},
		"seven b", "sixteen bytes ok", "sixteen bytes ok!", "aaaa", "aaaaa", "long enough A and the same", "long enough B and the same",
		[]string{"a", "b"}, []string{"a b"}, map[string]int{"a": 1})
	r := newRecorder(t)
	for i, id := range ids {
		r.on(id, func() { r.note("h", i) })
	}
	for range 2 {
		for i, id := range ids {
			require.NoError(t, errors.Join(r.Emit(id), r.Emit(must(dispatch.IDOf(id)))))
			assert.Equal(t, fmt.Sprintf("h %d; h %[1]d", i), r.took(), "%#v", id)
		}
		require.NoError(t, errors.Join(r.Emit(1.0), r.Emit(uint8(1)), r.Emit([]string{"a", "b"})))
		assert.Equal(t, "h 2; h 2; h 21", r.took())
	}
}

func TestPatternsShareTheOrderOfTheID(t *testing.T) {
	r := newRecorder(t)
	r.on("user.new", spy[func()](r, "own"))
	require.NoError(t, r.Emit("user.new"))
	assert.Equal(t, "own", r.took())

	pattern := r.on(dispatch.Pattern("user.*"), spy[func(dispatch.AnyID)](r, "pattern"))
	r.on("user.new", spy[func()](r, "later"))
	r.on(dispatch.Pattern("**"), spy[func()](r, "urgent"), dispatch.Priority(1))
	r.on(dispatch.Pattern("user.**"), spy[func(int)](r, "misfit"))
	require.NoError(t, r.Emit("user.new"), "a Pattern's misfit is not reported")
	assert.Equal(t, "urgent; own; pattern user.new; later", r.took())

	pattern.Remove()
	require.NoError(t, errors.Join(r.Emit("user.old"), r.Emit(DeleteUser("user.old"))))
	assert.Equal(t, "urgent", r.took())
}

func TestAHandlerThatDoesNotFitRefusesNoValue(t *testing.T) {
	r := newRecorder(t, dispatch.WithStopOnError())
	r.on("move", func(steps, speed int) {})
	args := []any{2.5, map[string]any{"x": 1}}
	for _, err := range []error{r.Emit("move", args...), errorOf(r.Call(ctx, "move", args...))} {
		assert.ErrorIs(t, err, dispatch.ErrNoHandler)
		assertOnlyKind(t, err, dispatch.ErrType)
	}
	r.on("move", spy[func()](r, "observer"))
	assertOnlyKind(t, r.Emit("move", args...), dispatch.ErrType)
	assert.Equal(t, "observer", r.took())

	r.on("fail", func(code int, cause error) {})
	assertOnlyKind(t, r.Emit("fail", 2.5, "disk full"), dispatch.ErrValue)
}

func TestAPatternDoesNotAnswerForAMisfit(t *testing.T) {
	r := newRecorder(t)
	r.on("a", func(int) {})
	r.on(dispatch.Pattern("*"), spy[func(string)](r, "pattern"))
	assert.ErrorIs(t, r.Emit("a", "x"), dispatch.ErrType)
	assert.Equal(t, "pattern x", r.took())
}
