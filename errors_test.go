package dispatch_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestErrorsLeadToTheirFix(t *testing.T) {
	r := newRecorder(t)
	r.on("resize", func(int) {}, dispatch.Named("far"))
	r.on("resize", func(int, int) {}, dispatch.Named("near"))
	r.on("log", func() {})
	r.on("log", func(int, int) {}, dispatch.Named("pair"))
	r.on("fail", func() error { return io.EOF }, dispatch.Named("read"))
	r.register(func(*Counter) {}, dispatch.Named("count"))
	r.register(func(int8) {}, dispatch.Named("small"))
	r.register(func(int16) {}, dispatch.Named("medium"))
	for want, err := range map[string]error{
		`dispatch: "resize": no handler takes (string, int)
	near takes (int, int): argument 0: cannot use string as int (WithText would parse text)
	far takes (int): argument 0: cannot use string as int (WithText would parse text)`: r.Emit("resize", "wide", 1),
		`dispatch: no handler takes (dispatch_test.Counter)
	count takes (*dispatch_test.Counter): argument 0: cannot use dispatch_test.Counter as *dispatch_test.Counter (pass a pointer to it)
	small takes (int8): argument 0: cannot use dispatch_test.Counter as int8
	medium takes (int16): argument 0: cannot use dispatch_test.Counter as int16`: r.Post(Counter{}),
		`dispatch: "log": pair: takes (int, int): needs 2 arguments, got 1`:                                                  r.Emit("log", 1),
		`dispatch: "log": pair: argument 1: cannot use bool as int`:                                                          r.Emit("log", 1, true),
		`dispatch: "fail": read: EOF`:                                                                                        r.Emit("fail"),
		`dispatch: 7: no handler takes (): none is registered`:                                                               errorOf(r.Call(ctx, 7)),
		`dispatch: (int) is ambiguous: small takes (int8) and medium takes (int16) equally well; pass the very types of one`: r.Post(1),
	} {
		assert.Equal(t, want, withoutPlaces(fmt.Sprint(err)))
	}
}

func TestArgErrorSaysWhere(t *testing.T) {
	r := newRecorder(t)
	r.on("id", func(string, struct{ Items []struct{ Qty int8 } }) {}, dispatch.Named("create"))
	e := asError[*dispatch.ArgError](t, r.Emit("id", "x", map[string]any{"items": tuple(map[string]any{"qty": 300})}))
	assert.Equal(t,
		tuple("id", "create", 1, ".items[0].qty", reflect.TypeFor[int](), reflect.TypeFor[int8]()),
		tuple(e.Handler.ID, e.Handler.Name, e.Index, e.Path, e.From, e.To))
}

func TestANestedErrorIsTheHandlersFailure(t *testing.T) {
	r := newRecorder(t)
	r.on("outer", func() error { return errorOf(r.Call(ctx, "missing")) })
	err := r.Emit("outer")
	assert.Equal(t, "outer", asError[*dispatch.HandlerError](t, err).Handler.ID)
	assert.ErrorIs(t, err, dispatch.ErrNoHandler)
}

func TestMessagesAreShortAndKeepTextPrivate(t *testing.T) {
	r := newRecorder(t)
	long := strings.Repeat("long", 1000)
	wide := reflect.FuncOf(slices.Repeat([]reflect.Type{reflect.TypeFor[map[DeleteUser]Click]()}, 100), nil, false)
	for _, id := range tuple(long, dispatch.ByType) {
		for range 50 {
			r.on(id, spyOf(r, "h", wide), dispatch.Named(long))
		}
	}
	r.on("panic", func() { panic(long + "\nsecond line") })
	secrets := slices.Repeat(tuple("secret"), 10_000)
	for _, err := range are(r.Emit(long, secrets...), r.Post(secrets[:100]...), r.Emit("panic"), errorOf(r.On(long, 1))) {
		assert.Less(t, len(err.Error()), 1024)
		assert.NotContains(t, err.Error(), "secret")
	}
	assert.Regexp(t, `and \d+ more$`, r.Post().Error())
}

type faultyError struct{}

func (*faultyError) Error() string { panic("boom") }

func TestPrintingAnErrorNeverPanics(t *testing.T) {
	r := newRecorder(t)
	r.on("id", func() error { return new(faultyError) })
	r.on("id", func() { panic(new(faultyError)) })
	cycle := map[string]any{}
	cycle["self"] = cycle
	r.on("id", func() { panic(cycle) })
	for _, err := range are(r.Emit("id"), new(dispatch.ArgError), new(dispatch.HandlerError), new(dispatch.PanicError)) {
		assert.NotEmpty(t, errors.Join(err).Error())
	}
}

var (
	places = regexp.MustCompile(` \(\w+\.go:\d+\)`)
	gaps   = regexp.MustCompile(`(\S)  +`)
)

// withoutPlaces drops what changes when a file is edited.
func withoutPlaces(text string) string {
	return gaps.ReplaceAllString(places.ReplaceAllString(text, ""), "$1  ")
}

func TestExplainEmit(t *testing.T) {
	r := newRecorder(t)
	r.on("id", spy[func(string)](r, "h"), dispatch.Named("misfit"))
	r.on("id", spy[func(int8)](r, "h"), dispatch.Named("narrow"))
	r.on("id", spy[func(int)](r, "h"), dispatch.Named("picky"), dispatch.When(func() bool { return false }))
	r.on("id", spy[func(float64, int)](r, "h"), dispatch.Named("wide"), dispatch.Defaults(1))
	r.on(dispatch.Pattern("*"), spy[func()](r, "h"), dispatch.Named("logger"), dispatch.Priority(1))
	r.Use(func(context.Context, dispatch.Message, nextFunc) error { panic("must not run") })
	assert.Equal(t, `Emit "id" (int)
  middleware runs first, and may change or veto this
  1  logger  ()  runs: drops 1 argument; priority 1
  2  wide  (float64, int)  runs: argument 0: int to float64; uses 1 default
  -  misfit  (string)  skipped: argument 0: cannot use int as string
  -  narrow  (int8)  skipped: argument 0: 300 overflows int8
  -  picky  (int)  skipped: its When says no
error: "id": narrow: argument 0: 300 overflows int8
Call would run wide
`, withoutPlaces(r.Explain("id", 300)))
	assert.Empty(t, r.took())
}

func TestExplainOtherOutcomes(t *testing.T) {
	r := newRecorder(t, dispatch.WithStopOnError())
	r.register(func(int8) {}, dispatch.Named("a"))
	r.register(func(int16) {}, dispatch.Named("b"))
	r.on("stop", func(int8) {})
	r.on("stop", func() {})
	require.NoError(t, r.Declare("declared", dispatch.KeyFor[func(int8)]()))
	for want, got := range map[string]string{
		"a  (int8)  skipped: ties with b":             r.Explain(dispatch.ByType, 1),
		"b  (int16)  skipped: another key fits":       r.Explain(dispatch.ByType, int8(1)),
		"skipped: the dispatch stops before it":       r.Explain("stop", 300),
		"no handlers\nCall would fail":                r.Explain("nobody"),
		"declared as (int8)":                          r.Explain("declared", 1),
		`error: "declared": argument 0: 300 overflow`: r.Explain("declared", 300),
		"nil is not an id":                            r.Explain(nil),
	} {
		assert.Contains(t, withoutPlaces(got), want)
	}
}

func TestNamesAndIDsStayText(t *testing.T) {
	r := newRecorder(t)
	const hostile = "a\x1b[2J\nb\tc"
	r.on(hostile, func(int) {}, dispatch.Named(hostile))
	for _, text := range []string{r.Explain(hostile, 1), r.Explain(hostile, "x"), r.Emit(hostile).Error()} {
		assert.NotContains(t, text, "\x1b")
		assert.NotContains(t, text, "\nb")
	}
}
