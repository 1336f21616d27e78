// Package plainjson reads and writes plain values as JSON. It refuses what
// encoding/json would change in silence: large integers, duplicate keys and
// text that is not Unicode.
package plainjson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/dispatch/dispatch/internal/number"
	"github.com/dispatch/dispatch/internal/show"
)

// MaxDepth is how deep arrays and objects may nest, the outermost included.
const MaxDepth = 100

// ErrTooDeep is the error for JSON that nests deeper than MaxDepth.
var ErrTooDeep = errors.New("the JSON is nested more than 100 levels deep")

// Read returns the one JSON value in data, after any byte-order mark, as nil,
// bool, string, []any, map[string]any or a number. A number with a point or
// an exponent is a float64, any other an int64 or else a uint64, and one that
// is out of range a json.Number.
func Read(data []byte) (any, error) {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe")), bytes.HasPrefix(data, []byte("\xfe\xff")),
		len(data) >= 2 && (data[0] == 0) != (data[1] == 0):
		return nil, errors.New("the JSON is in UTF-16; save it as UTF-8")
	case !utf8.Valid(data):
		return nil, errors.New("the JSON is not valid UTF-8")
	case !json.Valid(data):
		return nil, syntaxError(data)
	}
	return ReadWellFormed(data)
}

// ReadWellFormed is Read for data that has passed utf8.Valid and json.Valid.
func ReadWellFormed(data []byte) (any, error) {
	r := reader{data: data}
	return r.value(0)
}

func syntaxError(data []byte) error {
	err := json.Unmarshal(data, new(json.RawMessage))
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return fmt.Errorf("invalid JSON: %w", err)
	}
	// encoding/json has a depth limit of its own, and reports it as bad syntax.
	if depthAt(data[:min(int(syntax.Offset), len(data))]) > MaxDepth {
		return ErrTooDeep
	}
	return fmt.Errorf("invalid JSON at byte %d: %w", syntax.Offset, err)
}

// depthAt returns the number of arrays and objects open at the end of prefix.
func depthAt(prefix []byte) (depth int) {
	inString := false
	for i := 0; i < len(prefix); i++ {
		switch c := prefix[i]; {
		case c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		}
	}
	return depth
}

// A reader walks JSON that is known to be well-formed.
type reader struct {
	data []byte
	pos  int
}

// peek returns the first byte of the next value or closing bracket.
func (r *reader) peek() byte {
	for {
		switch c := r.data[r.pos]; c {
		case ' ', '\t', '\r', '\n', ',', ':':
			r.pos++
		default:
			return c
		}
	}
}

func (r *reader) value(depth int) (any, error) {
	switch c := r.peek(); c {
	case '[', '{':
		if depth == MaxDepth {
			return nil, ErrTooDeep
		}
		r.pos++
		if c == '[' {
			return r.array(depth + 1)
		}
		return r.object(depth + 1)
	case '"':
		return r.text()
	case 't':
		r.pos += len("true")
		return true, nil
	case 'f':
		r.pos += len("false")
		return false, nil
	case 'n':
		r.pos += len("null")
		return nil, nil
	}
	return r.number(), nil
}

func (r *reader) array(depth int) (any, error) {
	items := []any{}
	for r.peek() != ']' {
		item, err := r.value(depth)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	r.pos++
	return items, nil
}

func (r *reader) object(depth int) (any, error) {
	entries := map[string]any{}
	for r.peek() != '}' {
		key, err := r.text()
		if err != nil {
			return nil, err
		}
		if _, seen := entries[key]; seen {
			return nil, fmt.Errorf("the JSON has the key %s twice in one object", show.Quote(key))
		}
		if entries[key], err = r.value(depth); err != nil {
			return nil, err
		}
	}
	r.pos++
	return entries, nil
}

func (r *reader) text() (s string, err error) {
	start, escaped := r.pos, false
	for r.pos++; r.data[r.pos] != '"'; r.pos++ {
		if r.data[r.pos] != '\\' {
			continue
		}
		escaped = true
		if first := r.codeUnit(r.pos); utf16.IsSurrogate(first) {
			if utf16.DecodeRune(first, r.codeUnit(r.pos+6)) == utf8.RuneError {
				return "", fmt.Errorf("the JSON has half a surrogate pair at byte %d", r.pos)
			}
			r.pos += 6
		}
		r.pos++
	}
	r.pos++
	if !escaped {
		return string(r.data[start+1 : r.pos-1]), nil
	}
	var unescaped string
	err = json.Unmarshal(r.data[start:r.pos], &unescaped)
	return unescaped, err
}

// codeUnit returns the value of the \uXXXX escape at pos, or 0 if none is there.
func (r *reader) codeUnit(pos int) rune {
	if !bytes.HasPrefix(r.data[pos:], []byte(`\u`)) {
		return 0
	}
	unit, _ := strconv.ParseUint(string(r.data[pos+2:pos+6]), 16, 16)
	return rune(unit)
}

func (r *reader) number() any {
	literal := r.data[r.pos:]
	if end := bytes.IndexAny(literal, " \t\r\n,]}"); end >= 0 {
		literal = literal[:end]
	}
	r.pos += len(literal)
	if !bytes.ContainsAny(literal, ".eE") {
		if i, err := strconv.ParseInt(string(literal), 10, 64); err == nil {
			return i
		}
		if u, err := strconv.ParseUint(string(literal), 10, 64); err == nil {
			return u
		}
	} else if d, loss := number.ParseDecimal(string(literal)); loss == number.None {
		if bits, loss := d.To(reflect.Float64); loss == number.None {
			return bits.Float(reflect.Float64)
		}
	}
	return json.Number(literal)
}
