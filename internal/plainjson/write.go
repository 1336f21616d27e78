package plainjson

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dispatch/dispatch/internal/number"
	"github.com/dispatch/dispatch/internal/show"
)

// A Style settles the two points on which readers of JSON differ.
type Style uint8

const (
	// Lossless is for Read: a float has a point or an exponent, so that it
	// stays a float, and bytes are a list of numbers, so that they are no text.
	Lossless Style = iota
	// Customary is for code that expects what encoding/json writes.
	Customary
)

// A ValueError reports a value that JSON cannot hold.
type ValueError struct {
	Reason string
	steps  []string // from the value outward
}

// Path returns the way to the value, as in [0].items[2].
func (e *ValueError) Path() string {
	var path strings.Builder
	for _, step := range slices.Backward(e.steps) {
		path.WriteString(step)
	}
	return path.String()
}

func (e *ValueError) Error() string { return e.Path() + ": " + e.Reason }

// Append appends the JSON of the plain value v, with the keys of maps sorted.
// v may also hold json.Numbers, and must not be cyclic.
func Append(buf []byte, v any, style Style) ([]byte, *ValueError) {
	switch v := v.(type) {
	case nil:
		return append(buf, "null"...), nil
	case bool:
		return strconv.AppendBool(buf, v), nil
	case int64:
		return strconv.AppendInt(buf, v, 10), nil
	case uint64:
		return strconv.AppendUint(buf, v, 10), nil
	case *big.Int:
		return v.Append(buf, 10), nil
	case json.Number:
		text, loss := number.JSON(string(v))
		if loss != number.None {
			return nil, &ValueError{Reason: "the json.Number is not a decimal number of at most 10000 digits"}
		}
		return append(buf, text...), nil
	case float64:
		return appendFloat(buf, v, style)
	case string:
		return appendString(buf, v)
	case []byte:
		return appendBytes(buf, v, style), nil
	case time.Time:
		return appendTime(buf, v)
	case []any:
		return appendArray(buf, v, style)
	case map[string]any:
		return appendObject(buf, v, style)
	}
	return nil, &ValueError{Reason: fmt.Sprintf("%T is not a plain type", v)}
}

func appendFloat(buf []byte, f float64, style Style) ([]byte, *ValueError) {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return nil, &ValueError{Reason: fmt.Sprint("JSON cannot hold ", f)}
	}
	format := byte('f')
	if size := math.Abs(f); size != 0 && (size < 1e-6 || size >= 1e21) {
		format = 'e'
	}
	start := len(buf)
	buf = strconv.AppendFloat(buf, f, format, -1, 64)
	// From 2^53 the shortest digits, read as an integer, may be another number.
	if (style == Lossless || math.Abs(f) >= 1<<53) && !bytes.ContainsAny(buf[start:], ".e") {
		buf = append(buf, ".0"...)
	}
	return buf, nil
}

func appendString(buf []byte, s string) ([]byte, *ValueError) {
	if !utf8.ValidString(s) {
		return nil, &ValueError{Reason: "JSON cannot hold text that is not valid UTF-8"}
	}
	for _, c := range []byte(s) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' || c == '<' || c == '>' || c == '&' {
			quoted, _ := json.Marshal(s) // cannot fail for a string
			return append(buf, quoted...), nil
		}
	}
	return append(append(append(buf, '"'), s...), '"'), nil
}

func appendBytes(buf, data []byte, style Style) []byte {
	if style == Customary {
		return append(base64.StdEncoding.AppendEncode(append(buf, '"'), data), '"')
	}
	buf = append(buf, '[')
	for i, b := range data {
		buf = strconv.AppendUint(appendComma(buf, i), uint64(b), 10)
	}
	return append(buf, ']')
}

func appendTime(buf []byte, t time.Time) ([]byte, *ValueError) {
	if _, offset := t.Zone(); offset%60 != 0 {
		t = t.UTC() // RFC 3339 would drop the offset's seconds, and so move the instant
	}
	buf, err := t.AppendText(append(buf, '"'))
	if err != nil {
		return nil, &ValueError{Reason: "RFC 3339 cannot hold the time's year or zone"}
	}
	return append(buf, '"'), nil
}

func appendArray(buf []byte, items []any, style Style) (_ []byte, err *ValueError) {
	buf = append(buf, '[')
	for i, item := range items {
		if buf, err = Append(appendComma(buf, i), item, style); err != nil {
			err.steps = append(err.steps, show.IndexStep(i))
			return nil, err
		}
	}
	return append(buf, ']'), nil
}

func appendObject(buf []byte, entries map[string]any, style Style) (_ []byte, err *ValueError) {
	buf = append(buf, '{')
	for i, key := range slices.Sorted(maps.Keys(entries)) {
		if buf, err = appendString(appendComma(buf, i), key); err == nil {
			buf, err = Append(append(buf, ':'), entries[key], style)
		}
		if err != nil {
			err.steps = append(err.steps, show.KeyStep(key))
			return nil, err
		}
	}
	return append(buf, '}'), nil
}

func appendComma(buf []byte, index int) []byte {
	if index > 0 {
		return append(buf, ',')
	}
	return buf
}
