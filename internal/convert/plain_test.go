package convert_test

import (
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"math"
	"math/big"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// A funcMarshaler has its method on the pointer.
type funcMarshaler struct{ marshal func() ([]byte, error) }

func (m *funcMarshaler) MarshalJSON() ([]byte, error) { return m.marshal() }

// A minusIsZero has its own idea of zero, on the pointer.
type minusIsZero int

func (n *minusIsZero) IsZero() bool { return *n < 0 }

func TestPlainForms(t *testing.T) {
	type object = map[string]any
	type name string
	type level byte
	type Base struct{ ID int }
	type Other struct{ ID int }
	noon := time.Date(2024, 2, 29, 12, 0, 0, 0, time.FixedZone("", 3600))
	for _, c := range []struct {
		why      string
		from, to any
	}{
		{"nil", nil, nil},
		{"a nil pointer", (*int)(nil), nil},
		{"a nil pointer to a marshaler", (*funcMarshaler)(nil), nil},
		{"pointers are followed", new(new(true)), true},
		{"names are shed", name("a"), "a"},
		{"an integer is an int64", uint8(1), int64(1)},
		{"the greatest that fits", uint64(math.MaxInt64), int64(math.MaxInt64)},
		{"then a uint64", uint64(1 << 63), uint64(1 << 63)},
		{"a small big.Int", big.NewInt(-1), int64(-1)},
		{"a middling big.Int", bigPower(2, 63), uint64(1 << 63)},
		{"a large big.Int", *bigPower(2, 64), bigPower(2, 64)},
		{"a whole json.Number", json.Number("18446744073709551616"), bigPower(2, 64)},
		{"a json.Number with an exponent", json.Number("1e2"), 100.0},
		{"the zero json.Number", json.Number(""), int64(0)},
		{"a float stays one", float32(2), 2.0},
		{"an infinity", math.Inf(1), math.Inf(1)},
		{"a Duration is text", 90 * time.Second, "1m30s"},
		{"a time stays one", &noon, noon},
		{"bytes stay bytes", []byte("hi"), []byte("hi")},
		{"a list of enums is not bytes", []level{1}, []any{int64(1)}},
		{"an array", [1]byte{1}, []any{int64(1)}},
		{"a nil slice is empty", []int(nil), []any{}},
		{"so are nil bytes", []byte(nil), []byte{}},
		{"so is a nil map", map[string]int(nil), object{}},
		{"a Tuple keeps its bytes", dispatch.Tuple{[]byte{1}}, []any{[]byte{1}}},

		{"MarshalText", cardSuit(1), "hearts"},
		{"MarshalJSON keeps large integers", verbatimJSON{`{"n": [9007199254740993, 1.0]}`}, object{"n": []any{int64(1<<53 + 1), 1.0}}},
		{"a method on the pointer", funcMarshaler{func() ([]byte, error) { return []byte("1"), nil }}, int64(1)},
		{"of both, JSON", verbatimBoth{verbatimJSON{"1"}, "text"}, int64(1)},
		{"but text in the form that Convert reads", verbatimBoth{verbatimJSON{`"json"`}, "text"}, "text"},

		{"number keys", map[any]bool{-1: true, uint64(1 << 63): true, 1e6: true, json.Number("1.50"): true},
			object{"-1": true, "9223372036854775808": true, "1000000": true, "1.50": true}},
		{"keys with a text form", map[any]bool{cardSuit(0): true, time.Second: true, noon: true, verbatimJSON{`"a"`}: true},
			object{"clubs": true, "1s": true, "2024-02-29T12:00:00+01:00": true, "a": true}},

		{"json tags", struct {
			A int `json:"a"`
			B int `mapstructure:"b"`
			C int `json:"-"`
			//lint:ignore SA5008 encoding/json takes this for the name "-"
			D int `json:"-,"`
			e int
		}{1, 2, 3, 4, 5}, object{"a": int64(1), "b": int64(2), "-": int64(4)}},
		{"omitempty", struct {
			N int      `json:",omitempty"`
			L []int    `json:",omitempty"`
			P *int     `json:",omitempty"`
			S struct{} `json:",omitempty"`
		}{L: []int{}, P: new(0)}, object{"P": int64(0), "S": object{}}},
		{"omitzero", struct {
			T, U time.Time   `json:",omitzero"`
			L    []int       `json:",omitzero"`
			M, N minusIsZero `json:",omitzero"`
		}{U: time.Time{}.In(noon.Location()), L: []int{}, M: -1, N: 1}, object{"L": []any{}, "N": int64(1)}},
		{"embedded structs are flattened", struct{ *Base }{&Base{1}}, object{"ID": int64(1)}},
		{"a nil one has no fields", struct{ *Base }{}, object{}},
		{"equal claims cancel out", struct {
			Base
			Other
		}{}, object{}},
	} {
		t.Run(c.why, func(t *testing.T) {
			got, err := dispatch.Plain(c.from)
			require.NoError(t, err)
			assert.Equal(t, c.to, got)
		})
	}
}

func TestPlainRefusals(t *testing.T) {
	cyclicMap := map[string]any{}
	cyclicMap["a"] = cyclicMap
	cyclicTuple := dispatch.Tuple{nil}
	cyclicTuple[0] = &cyclicTuple
	cyclicStruct := &pairTree{}
	cyclicStruct.L = cyclicStruct
	var cyclicPointer any
	cyclicPointer = &cyclicPointer
	for _, c := range []struct {
		why  string
		from any
		kind error
		says string
	}{
		{"a func, with its path", map[string]any{"a": []any{struct{ F func() }{}}}, dispatch.ErrType, "value.a[0].F: func() has no plain form"},
		{"a channel", make(chan int), dispatch.ErrType, "chan int"},
		{"a complex number", 1i, dispatch.ErrType, "complex128"},
		{"hidden content is not an empty map", struct{ s string }{secretText}, dispatch.ErrType, "no exported fields"},
		{"a bool as a key", map[bool]int{true: 1}, dispatch.ErrType, "key of type bool"},
		{"a pointer as a key", map[*int]int{new(1): 1}, dispatch.ErrType, "key of type *int"},
		{"nil as a key", map[any]int{nil: 1}, dispatch.ErrType, "key of type nil"},
		{"NaN as a key", map[float64]int{math.NaN(): 1}, dispatch.ErrValue, "NaN"},
		{"a key whose marshaler fails", map[cardSuit]int{9: 1}, dispatch.ErrValue, "marshaler"},
		{"two keys with one spelling", map[any]int{1: 1, "1": 2}, dispatch.ErrValue, `the same text, "1"`},
		{"a json.Number that is none", json.Number(secretText), dispatch.ErrValue, "not a decimal number"},
		{"a json.Number beyond float64", json.Number("1e999"), dispatch.ErrValue, "overflows float64"},
		{"too many digits", bigPower(10, 10000), dispatch.ErrValue, "10000 digits"},
		{"a marshaler's error is not printed", funcMarshaler{func() ([]byte, error) { return nil, errors.New(secretText) }}, dispatch.ErrValue, "marshaler"},
		{"a marshaler's panic", funcMarshaler{}, dispatch.ErrValue, "marshaler"},
		{"a marshaler's broken JSON", verbatimJSON{"{"}, dispatch.ErrValue, "invalid JSON"},
		{"a marshaler's deep JSON", verbatimJSON{strings.Repeat("[", 101) + strings.Repeat("]", 101)}, dispatch.ErrLimit, "100 levels"},
		{"101 levels", wrapped(101, nil, inList), dispatch.ErrLimit, "100 levels"},
		{"too many values", make([]struct{}, 1<<22+1), dispatch.ErrLimit, "4194304 values"},
		{"a cyclic map", cyclicMap, dispatch.ErrLimit, "cyclic"},
		{"a cyclic Tuple", cyclicTuple, dispatch.ErrLimit, "cyclic"},
		{"a cyclic struct", cyclicStruct, dispatch.ErrLimit, "cyclic"},
		{"a cyclic pointer", cyclicPointer, dispatch.ErrLimit, "cyclic"},
	} {
		t.Run(c.why, func(t *testing.T) {
			got, err := dispatch.Plain(c.from)
			assert.Nil(t, got)
			require.ErrorContains(t, err, c.says)
			assertOnlyKind(t, err, c.kind)
			assertTidyMessage(t, err)
			assert.NotContains(t, err.Error(), "WithMax", "no option reaches Plain")
		})
	}
	assert.NoError(t, plainErr(wrapped(100, nil, inList)))
	assert.ErrorIs(t, plainErr(funcMarshaler{func() ([]byte, error) { return nil, io.EOF }}), io.EOF)
}

func TestPlainSharesNothingThatCanChange(t *testing.T) {
	data, n, list := []byte{1}, bigPower(2, 64), []any{true}
	got, err := dispatch.Plain([]any{data, n, list})
	require.NoError(t, err)

	data[0], list[0] = 0, false
	n.SetBit(n, 0, 1)
	assert.Equal(t, []any{[]byte{1}, bigPower(2, 64), []any{true}}, got)
}

func TestPlainThenConvertKeepsExportedData(t *testing.T) {
	type Audit struct {
		At    time.Time
		Until *time.Time
	}
	type everything struct {
		*Audit
		ID, Id  uint64
		Ratio   float32       `json:"ratio,omitempty"`
		Wait    time.Duration `mapstructure:"wait_for"`
		Big     *big.Int
		Exact   *big.Rat
		Number  json.Number
		Raw     json.RawMessage
		IP      net.IP
		Level   slog.Level
		Data    []byte
		Hash    [2]byte
		Decimal verbatimBoth
		Suits   map[cardSuit][]netip.Addr
		Scale   map[float32]map[int8]*everything
		Moments map[time.Time]time.Duration
	}
	at := time.Date(2024, 2, 29, 12, 0, 0, 1, time.UTC)
	want := everything{
		Audit: &Audit{at, &at}, ID: math.MaxUint64, Id: 1, Ratio: 0.1, Wait: math.MinInt64,
		Big: bigPower(-3, 101), Exact: big.NewRat(1, 3), Number: "1.5", Raw: json.RawMessage(`{"a":[1]}`),
		IP: net.IPv6loopback, Level: slog.LevelWarn + 1, Data: []byte{0, 255}, Hash: [2]byte{1, 2},
		Decimal: verbatimBoth{verbatimJSON: verbatimJSON{"1.5"}},
		Suits:   map[cardSuit][]netip.Addr{1: {netip.IPv6Loopback(), {}}},
		Scale:   map[float32]map[int8]*everything{0.1: {-1: nil}, 1e30: {}, 1 << 60: {}},
		Moments: map[time.Time]time.Duration{at: 1},
	}
	plain, err := dispatch.Plain(want)
	require.NoError(t, err)
	checkConversions(t, dispatch.New(),
		becomes("directly", plain, want),
		becomes("by way of JSON", throughTupleJSON(t, want), want),
	)
}
