package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func TestArgumentsAreJSONValuesWithSpacesBetween(t *testing.T) {
	args, err := parseArgs(`"a b"  9007199254740993	[1, 2.5] {"k": null}`)
	require.NoError(t, err)
	assert.Equal(t, dispatch.Tuple{"a b", int64(9007199254740993), []any{int64(1), 2.5}, map[string]any{"k": nil}}, args)

	for _, text := range []string{`010`, `1,5`, `2024-01-05`, `"a""b"`, `Ada`, `“Ada”`, `"open`, `1 ]`, "\"caf\xe9\""} {
		_, err := parseArgs(text)
		assert.Error(t, err, text)
	}
}

func TestOverlongLineIsRefused(t *testing.T) {
	err := console{}.read(t.Context(), strings.NewReader(strings.Repeat("x", maxBytes+1)))
	assert.EqualError(t, err, "a line is longer than 16 MiB")
}

// Words without quotes or brackets can be split at spaces, and judged one by one.
func FuzzParseArgs(f *testing.F) {
	for _, seed := range []string{"", "1 -2.5e3\ttrue null", "010", "1-2", "truefalse", "1, 2"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		args, err := parseArgs(text)
		if strings.ContainsAny(text, `"[{`) {
			return
		}
		words := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" \t\r\n", r) })
		for _, word := range words {
			if !json.Valid([]byte(word)) {
				require.Error(t, err)
				return
			}
		}
		require.NoError(t, err)
		var want dispatch.Tuple
		require.NoError(t, want.UnmarshalJSON([]byte("["+strings.Join(words, ",")+"]")))
		require.Equal(t, want, args)
	})
}
