package dispatch_test

import (
	"encoding/json"
	"math"
	"math/big"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// Tuples wait in streams and files for later releases to read them. So a line of
// tuple-v1.jsonl never changes, and neither does what is read from it.
func TestTupleJSONVersion1(t *testing.T) {
	type tuple = dispatch.Tuple
	type object = map[string]any
	type order struct {
		ID   int `json:"order_id"`
		Addr netip.Addr
		Tags *[]string
		Note string `json:",omitempty"`
	}
	at := time.Date(2024, 2, 29, 12, 30, 0, 0, time.UTC)
	minusZero := math.Copysign(0, -1)
	cases := []struct {
		why           string
		written, read tuple
	}{
		{"the empty tuple", nil, tuple{}},
		{"nil and bools", tuple{nil, true, false}, tuple{nil, true, false}},
		{"integers are exact",
			tuple{uint8(0), -1, int64(1<<53 + 1), int64(math.MinInt64), uint64(math.MaxUint64)},
			tuple{int64(0), int64(-1), int64(1<<53 + 1), int64(math.MinInt64), uint64(math.MaxUint64)}},
		{"numbers out of range keep their digits",
			tuple{new(big.Int).Lsh(big.NewInt(1), 64), json.Number("-9223372036854775809"), json.Number("1e999"), json.Number("1e-999")},
			tuple{json.Number("18446744073709551616"), json.Number("-9223372036854775809"), json.Number("1e999"), json.Number("1e-999")}},
		{"a float has a point or an exponent",
			tuple{0.0, minusZero, 2.0, 0.1, float32(0.1), 1e-6, 1e-7, 1e20, 1e21, 5e-324},
			tuple{0.0, minusZero, 2.0, 0.1, float64(float32(0.1)), 1e-6, 1e-7, 1e20, 1e21, 5e-324}},
		{"text stays text, in a page too",
			tuple{"", "é😀", "\"\\\n\x00", "</script>&\u2028"},
			tuple{"", "é😀", "\"\\\n\x00", "</script>&\u2028"}},
		{"bytes are a list of numbers",
			tuple{[]byte{0, 255}, []byte(nil)},
			tuple{[]any{int64(0), int64(255)}, []any{}}},
		{"times and durations are text",
			tuple{at, at.Add(5).In(time.FixedZone("", 3600)), 90500 * time.Millisecond},
			tuple{"2024-02-29T12:30:00Z", "2024-02-29T13:30:00.000000005+01:00", "1m30.5s"}},
		{"containers, with keys sorted as text",
			tuple{[]int(nil), map[int]int(nil), [][]int{{1}, {2, 3}}, map[int]string{9: "a", 10: "b"}},
			tuple{[]any{}, object{}, []any{[]any{int64(1)}, []any{int64(2), int64(3)}}, object{"9": "a", "10": "b"}}},
		{"a struct, by its tags and marshalers",
			tuple{&order{ID: 7, Addr: netip.IPv6Loopback()}},
			tuple{object{"order_id": int64(7), "Addr": "::1", "Tags": nil}}},
	}
	golden, err := os.ReadFile("testdata/tuple-v1.jsonl")
	require.NoError(t, err)
	lines := strings.FieldsFunc(string(golden), func(r rune) bool { return r == '\r' || r == '\n' })
	require.Len(t, lines, len(cases))
	for i, c := range cases {
		t.Run(c.why, func(t *testing.T) {
			data, err := c.written.MarshalJSON()
			require.NoError(t, err)
			assert.Equal(t, lines[i], string(data))

			var read tuple
			require.NoError(t, read.UnmarshalJSON([]byte(lines[i])))
			assert.Equal(t, c.read, read)

			data, err = read.MarshalJSON()
			require.NoError(t, err)
			assert.Equal(t, lines[i], string(data), "a relay changes nothing")
		})
	}
}
