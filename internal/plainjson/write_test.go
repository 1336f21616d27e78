package plainjson_test

import (
	"cmp"
	"encoding/json"
	"math"
	"math/big"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch/internal/plainjson"
)

func TestAppend(t *testing.T) {
	for _, c := range []struct {
		why                 string
		v                   any
		lossless, customary string // the second only where it differs
	}{
		{"scalars", []any{nil, true, int64(-1), uint64(1 << 63), big.NewInt(2)}, "[null,true,-1,9223372036854775808,2]", ""},
		{"a json.Number in the syntax of JSON", json.Number("+01.50"), "1.50", ""},
		{"a whole float", 2.0, "2.0", "2"},
		{"one whose digits are not its value", 0x1p60, "1152921504606847000.0", ""},
		{"floats with an exponent", []any{1e21, 1e-7}, "[1e+21,1e-07]", ""},
		{"bytes", []byte("hi"), "[104,105]", `"aGk="`},
		{"text", []any{"a", "é\"<"}, `["a","é\"\u003c"]`, ""},
		{"sorted keys", map[string]any{"b": nil, "a": []any{}}, `{"a":[],"b":null}`, ""},
		{"a zone with seconds", time.Unix(0, 0).In(time.FixedZone("", 61)), `"1970-01-01T00:00:00Z"`, ""},
	} {
		for style, want := range map[plainjson.Style]string{plainjson.Lossless: c.lossless, plainjson.Customary: cmp.Or(c.customary, c.lossless)} {
			got, err := plainjson.Append([]byte("1.5 "), c.v, style)
			require.Nil(t, err, c.why)
			assert.Equal(t, "1.5 "+want, string(got), c.why)
		}
	}
}

func TestAppendRefusesWithAPath(t *testing.T) {
	for why, v := range map[string]any{
		"NaN":           math.NaN(),
		"+Inf":          math.Inf(1),
		"UTF-8":         "\xff",
		"json.Number":   json.Number("[]"),
		"year":          time.Date(-1, 1, 1, 0, 0, 0, 0, time.UTC),
		"int is not a ": 1,
	} {
		_, err := plainjson.Append(nil, []any{nil, map[string]any{"a": v}}, plainjson.Lossless)
		require.NotNil(t, err, why)
		assert.Equal(t, "[1].a", err.Path())
		assert.Regexp(t, `^\[1\]\.a: `, err.Error())
		assert.Contains(t, err.Reason, why)
	}
}
