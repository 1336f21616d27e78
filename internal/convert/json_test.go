package convert_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// throughTupleJSON returns what the other end of a wire gets for v.
func throughTupleJSON(t *testing.T, v any) any {
	t.Helper()
	data, err := json.Marshal(dispatch.Tuple{v})
	require.NoError(t, err)
	var back dispatch.Tuple
	require.NoError(t, json.Unmarshal(data, &back))
	require.Len(t, back, 1)
	return back[0]
}

func TestTupleRefusesToWriteWhatJSONWouldChange(t *testing.T) {
	for _, c := range []struct {
		why  string
		v    any
		kind error
		says string
	}{
		{"NaN", map[string]any{"a": math.NaN()}, dispatch.ErrValue, "tuple[1].a: JSON cannot hold NaN"},
		{"an infinity", float32(math.Inf(-1)), dispatch.ErrValue, "-Inf"},
		{"invalid UTF-8", secretText + "\xff", dispatch.ErrValue, "UTF-8"},
		{"invalid UTF-8 in a key", map[string]int{"\xff": 1}, dispatch.ErrValue, "UTF-8"},
		{"a year of five digits", time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC), dispatch.ErrValue, "RFC 3339"},
		{"a json.Number that smuggles JSON", json.Number(`1,"` + secretText + `"`), dispatch.ErrValue, "not a decimal number"},
		{"what has no plain form", func() {}, dispatch.ErrType, "tuple[1]: func()"},
		{"more levels than can be read", wrapped(100, nil, inList), dispatch.ErrLimit, "100 levels"},
		{"bytes are one of them", wrapped(99, []byte{1}, inList), dispatch.ErrLimit, "100 levels"},
	} {
		t.Run(c.why, func(t *testing.T) {
			data, err := dispatch.Tuple{0, c.v}.MarshalJSON()
			assert.Nil(t, data)
			require.ErrorContains(t, err, c.says)
			assertOnlyKind(t, err, c.kind)
			assertTidyMessage(t, err)
		})
	}
	assert.Equal(t, wrapped(99, int64(1), inList), throughTupleJSON(t, wrapped(98, []byte{1}, inList)))
}

func TestTupleKeepsAnInstantThatRFC3339WouldMove(t *testing.T) {
	at := time.Date(1900, 1, 1, 0, 0, 0, 0, time.FixedZone("Amsterdam", 19*60+32))
	checkConversions(t, dispatch.New(),
		becomes("as a value", throughTupleJSON(t, at), at.UTC()),
		becomes("as a key", throughTupleJSON(t, map[time.Time]int{at: 1}), map[time.Time]int{at.UTC(): 1}),
	)
}

func TestTupleReadsFilesAsPeopleSaveThem(t *testing.T) {
	for why, text := range map[string]string{
		"a byte-order mark":    "\ufeff[9007199254740993]",
		"CRLF and blank lines": "\r\n[\r\n\r\n\t9007199254740993\r\n]\r\n\r\n",
	} {
		var tuple dispatch.Tuple
		require.NoError(t, tuple.UnmarshalJSON([]byte(text)), why)
		require.Len(t, tuple, 1)
		checkConversions(t, dispatch.New(), becomes(why, tuple[0], int64(9007199254740993)))
	}
}

func TestTupleRefusesToRead(t *testing.T) {
	for _, c := range []struct {
		why, text string
		kind      error
		says      string
	}{
		{"nothing", "", dispatch.ErrValue, "invalid JSON"},
		{"broken JSON", `["` + secretText + `",]`, dispatch.ErrValue, "at byte"},
		{"more after the array", "[] []", dispatch.ErrValue, "invalid JSON"},
		{"a lone value", `"` + secretText + `"`, dispatch.ErrType, "array"},
		{"an object", `{}`, dispatch.ErrType, "array"},
		{"a duplicate key", `[{"a": 1, "\u0061": 2}]`, dispatch.ErrValue, `"a" twice`},
		{"UTF-16", "\xff\xfe[\x00]\x00", dispatch.ErrValue, "UTF-16"},
		{"invalid UTF-8", "[\"\xff\"]", dispatch.ErrValue, "UTF-8"},
		{"half a character", `["\ud83d"]`, dispatch.ErrValue, "surrogate"},
		{"101 levels", strings.Repeat("[", 101) + strings.Repeat("]", 101), dispatch.ErrLimit, "100 levels"},
		{"a million levels", strings.Repeat("[", 1e6), dispatch.ErrLimit, "100 levels"},
	} {
		t.Run(c.why, func(t *testing.T) {
			tuple := dispatch.Tuple{"untouched"}
			err := tuple.UnmarshalJSON([]byte(c.text))
			require.ErrorContains(t, err, c.says)
			assertOnlyKind(t, err, c.kind)
			assertTidyMessage(t, err)
			assert.Equal(t, dispatch.Tuple{"untouched"}, tuple)
		})
	}
}

func TestTupleReadsIntoNewMemory(t *testing.T) {
	earlier := dispatch.Tuple{1, 2}
	tuple := earlier
	require.NoError(t, tuple.UnmarshalJSON([]byte("null")))
	assert.Equal(t, earlier, tuple, "null changes nothing")
	require.NoError(t, tuple.UnmarshalJSON([]byte("[true]")))
	assert.Equal(t, dispatch.Tuple{true}, tuple)
	assert.Equal(t, dispatch.Tuple{1, 2}, earlier)
}
