package dispatch_test

import (
	"context"
	"regexp"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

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
