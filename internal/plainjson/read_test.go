package plainjson_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch/internal/plainjson"
)

func TestRead(t *testing.T) {
	for _, c := range []struct {
		why, text string
		want      any
	}{
		{"literals, after a byte-order mark", "\ufeff [true,false ,null]\r\n", []any{true, false, nil}},
		{"one key in two objects", `{"a": {"a": []}, "": {}}`, map[string]any{"a": map[string]any{"a": []any{}}, "": map[string]any{}}},
		{"an integer", "-9223372036854775808", int64(math.MinInt64)},
		{"a large one", "9223372036854775808", uint64(1 << 63)},
		{"a larger one", "18446744073709551616", json.Number("18446744073709551616")},
		{"floats", "[1.0,1E2]", []any{1.0, 100.0}},
		{"floats out of range", "[1e400,1e-400]", []any{json.Number("1e400"), json.Number("1e-400")}},
		{"escapes", `"\"\u00e9\ud83d\ude00\\"`, `"é😀\`},
		{"an escaped backslash starts no escape", `"\\ud83d"`, `\ud83d`},
	} {
		got, err := plainjson.Read([]byte(c.text))
		require.NoError(t, err, c.why)
		assert.Equal(t, c.want, got, c.why)
	}
}

func TestReadNamesTheCause(t *testing.T) {
	for text, cause := range map[string]string{
		"":                                   "invalid JSON",
		"[1,]":                               "invalid JSON at byte",
		"\xff\xfe1\x00":                      "UTF-16",
		"\xfe\xff\x001":                      "UTF-16",
		"[\x00]\x00":                         "UTF-16",
		"\"\xff\"":                           "UTF-8",
		`[{"a":1,"a":1}]`:                    `"a" twice`,
		`{"\ud83d":1}`:                       "surrogate",
		`{"a":"\ude00"}`:                     "surrogate",
		`"\ud83d\u0041"`:                     "surrogate",
		`[[],"\"` + strings.Repeat("[", 200): "invalid JSON",
	} {
		_, err := plainjson.Read([]byte(text))
		assert.ErrorContains(t, err, cause, "%q", text)
	}
}

func TestReadStopsAtMaxDepth(t *testing.T) {
	for levels, want := range map[int]error{100: nil, 102: plainjson.ErrTooDeep, 20000: plainjson.ErrTooDeep} {
		_, err := plainjson.Read([]byte(strings.Repeat(`[{"a":`, levels/2) + "1" + strings.Repeat("}]", levels/2)))
		assert.Equal(t, want, err, "%d levels", levels)
	}
}
