package convert_test

import (
	"encoding/json"
	"errors"
	"math"
	"math/big"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch"
)

// A cardSuit is an enum that reads and writes text.
type cardSuit int

var cardSuits = []string{"clubs", "hearts"}

var errNoSuchSuit = errors.New("no such suit")

func (s cardSuit) MarshalText() ([]byte, error) {
	if int(s) >= len(cardSuits) {
		return nil, errNoSuchSuit
	}
	return []byte(cardSuits[s]), nil
}

func (s *cardSuit) UnmarshalText(text []byte) error {
	if *s = cardSuit(slices.Index(cardSuits, string(text))); *s < 0 {
		return errors.Join(errNoSuchSuit, errors.New(string(text)))
	}
	return nil
}

// A verbatimJSON holds the JSON that it was given, and gives it back.
type verbatimJSON struct{ json string }

func (v verbatimJSON) MarshalJSON() ([]byte, error) { return []byte(v.json), nil }

func (v *verbatimJSON) UnmarshalJSON(data []byte) error {
	if v.json = string(data); strings.Contains(v.json, secretText) {
		return errors.New(v.json)
	}
	return nil
}

// A verbatimBoth is like a decimal type: opaque, and it takes text and JSON.
type verbatimBoth struct {
	verbatimJSON
	text string
}

func (v verbatimBoth) MarshalText() ([]byte, error) { return []byte(v.text), nil }

func (v *verbatimBoth) UnmarshalText(text []byte) error {
	v.text = string(text)
	return nil
}

func TestConvertDurations(t *testing.T) {
	type seconds int
	checkConversions(t, dispatch.New(dispatch.WithText()),
		becomes("text with a unit", "1.5s", 1500*time.Millisecond),
		becomes("several terms", "-1h.5m010s1.µs", -(time.Hour+40*time.Second+time.Microsecond)),
		becomes("zero needs no unit", "0", time.Duration(0)),
		becomes("the least", "-9223372036854775808ns", time.Duration(math.MinInt64)),
		becomes("a long fraction is exact", "0.00000000000750000h", 27*time.Nanosecond),
		neverBecomes[time.Duration]("a bare number", 600, dispatch.ErrValue, "", "unit", `"600ms"`),
		neverBecomes[time.Duration]("a bare json.Number", json.Number("600"), dispatch.ErrValue, "", "unit"),
		neverBecomes[time.Duration]("a bare big.Int", big.NewInt(600), dispatch.ErrValue, "", "unit"),
		neverBecomes[time.Duration]("text without a unit", "600", dispatch.ErrValue, "", "unit"),
		neverBecomes[time.Duration]("other text", secretText, dispatch.ErrValue, ""),
		neverBecomes[time.Duration]("half a nanosecond", "1.5ns", dispatch.ErrValue, "", "fraction"),
		neverBecomes[time.Duration]("a sum that would wrap to zero", strings.Repeat("9223372036854775808ns", 2), dispatch.ErrValue, "", "overflows"),
		neverBecomes[time.Duration]("too many digits", "0."+strings.Repeat("0", 10000)+"s", dispatch.ErrValue, "", "10000 digits"),
		neverBecomes[time.Duration]("another named number", seconds(1), dispatch.ErrType, ""),
		neverBecomes[int64]("never to a plain number", time.Second, dispatch.ErrType, ""),
		neverBecomes[*big.Int]("nor to a long one", time.Second, dispatch.ErrType, ""),
		neverBecomes[verbatimJSON]("nor to a number in JSON", time.Second, dispatch.ErrType, ""),
	)
}

func TestConvertThroughUnmarshalText(t *testing.T) {
	checkConversions(t, dispatch.New(),
		becomes("a time", "2024-02-29T12:00:00Z", time.Date(2024, 2, 29, 12, 0, 0, 0, time.UTC)),
		becomes("an address, as a fresh pointer", "::1", new(netip.IPv6Loopback())),
		becomes("from behind a pointer", new("::1"), netip.IPv6Loopback()),
		becomes("an enum", "hearts", cardSuit(1)),
		becomes("an enum still takes numbers", 1.0, cardSuit(1)),
		becomes("010 is never 8", "010", big.NewInt(10)),
		neverBecomes[*big.Int]("nor is there hexadecimal", "0x10", dispatch.ErrValue, ""),
		neverBecomes[*big.Int]("spaces need the option", " 10", dispatch.ErrValue, "", "WithText"),
		neverBecomes[cardSuit]("the error quotes the text, so it is not printed", secretText, dispatch.ErrValue, "", "cardSuit"),
		neverBecomes[time.Time]("a bad time is told the form", secretText, dispatch.ErrValue, "", "RFC 3339"),
		neverBecomes[time.Time]("a map is never the zero time", map[string]any{"year": 2024}, dispatch.ErrType, ""),
		neverBecomes[time.Time]("not even an empty one", map[string]any{}, dispatch.ErrType, ""),
		neverBecomes[time.Time]("a number is no time", 1700000000, dispatch.ErrType, ""),
		neverBecomes[netip.Addr]("its like takes text alone too", map[string]any{}, dispatch.ErrType, ""),
	)
	_, err := dispatch.Convert[cardSuit](nil, "spades")
	assert.ErrorIs(t, err, errNoSuchSuit)
}

func TestConvertThroughUnmarshalJSON(t *testing.T) {
	type celsius float64
	cyclic := []any{nil}
	cyclic[0] = cyclic
	checkConversions(t, dispatch.New(),
		becomes("text", `a"`, verbatimJSON{`"a\""`}),
		becomes("a bool", true, verbatimJSON{`true`}),
		becomes("a whole float, as encoding/json writes it", 3.0, verbatimJSON{`3`}),
		becomes("every digit of a json.Number", json.Number("0.10000000000000000001"), verbatimJSON{`0.10000000000000000001`}),
		becomes("a big.Int", bigPower(2, 64), verbatimJSON{`18446744073709551616`}),
		becomes("a time", time.Unix(0, 0).UTC(), verbatimJSON{`"1970-01-01T00:00:00Z"`}),
		becomes("a map, with bytes in base64", map[string]any{"b": []byte("hi"), "a": nil}, verbatimJSON{`{"a":null,"b":"aGk="}`}),
		becomes("to a RawMessage", []int{1}, json.RawMessage(`[1]`)),
		becomes("a type that has both reads text as text", "1.5", verbatimBoth{text: "1.5"}),
		becomes("and other data as JSON", 1.5, verbatimBoth{verbatimJSON: verbatimJSON{"1.5"}}),
		becomes("a Tuple is a slice like any other", []int{1}, dispatch.Tuple{1}),
		neverBecomes[verbatimJSON]("its error is not printed", secretText, dispatch.ErrValue, "", "verbatimJSON"),
		neverBecomes[verbatimJSON]("a struct is not plain data", struct{ A int }{}, dispatch.ErrType, ""),
		neverBecomes[verbatimJSON]("nor is a named number", celsius(1), dispatch.ErrType, ""),
		neverBecomes[verbatimJSON]("a nil pointer is not null", (*big.Int)(nil), dispatch.ErrValue, ""),
		neverBecomes[verbatimJSON]("what has no plain form", []any{1, func() {}}, dispatch.ErrType, "[1]"),
		neverBecomes[verbatimJSON]("what JSON cannot hold", map[string]any{"a": []any{math.NaN()}}, dispatch.ErrValue, ".a[0]"),
		neverBecomes[verbatimJSON]("a cycle", cyclic, dispatch.ErrLimit, "", "WithMaxDepth"),
	)
}

func TestConvertWithText(t *testing.T) {
	type blob []byte
	checkConversions(t, dispatch.New(dispatch.WithText()),
		becomes("a leading zero is not octal", "01234", 1234),
		becomes("surrounding spaces", " -5\r\n", int8(-5)),
		becomes("a fraction", "+.5", 0.5),
		becomes("an exponent", "1e3", uint16(1000)),
		becomes("to a json.Number, in the syntax of JSON", "+01.50", json.Number("1.50")),
		becomes("with its exponent whole", "+1e999999", json.Number("1e999999")),
		becomes("true in any case", " tRUE ", true),
		becomes("false", "False", false),
		becomes("bytes", "hi", []byte("hi")),
		becomes("named bytes", "hi", blob("hi")),
		becomes("elements", []string{"1", "2"}, []int{1, 2}),
		neverBecomes[int]("empty text is not zero", "", dispatch.ErrValue, ""),
		neverBecomes[float64]("a comma", "1,5", dispatch.ErrValue, ""),
		neverBecomes[int]("hexadecimal", "0x10", dispatch.ErrValue, ""),
		neverBecomes[int]("underscores", "1_000", dispatch.ErrValue, ""),
		neverBecomes[float64]("NaN is no decimal", "NaN", dispatch.ErrValue, ""),
		neverBecomes[json.Number]("nor is other JSON", "true", dispatch.ErrValue, ""),
		neverBecomes[int]("the text is not shown", secretText, dispatch.ErrValue, ""),
		neverBecomes[int8]("not even if it is a number", "300", dispatch.ErrValue, "", "the text overflows int8"),
		neverBecomes[bool]("1 is not true", "1", dispatch.ErrValue, ""),
		neverBecomes[bool]("other text", secretText, dispatch.ErrValue, ""),
		neverBecomes[string]("a number is still no text", 1, dispatch.ErrType, ""),
		neverBecomes[[]rune]("text is no list", "hi", dispatch.ErrType, ""),
	)
	checkConversions(t, dispatch.New(),
		neverBecomes[int]("a number needs the option", "1", dispatch.ErrType, "", "WithText"),
		neverBecomes[bool]("so does a bool", "true", dispatch.ErrType, "", "WithText"),
		neverBecomes[[]byte]("so do bytes, which may be base64", "aGk=", dispatch.ErrType, "", "WithText"),
		neverBecomes[[]int]("so do elements", []string{"1"}, dispatch.ErrType, "", "WithText"),
		neverBecomes[struct{ N int }]("so do fields", map[string]any{"n": "1"}, dispatch.ErrType, ".n", "WithText"),
	)
}
