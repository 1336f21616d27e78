package jsonrpc

import (
	"bytes"
	"encoding/json"
	"iter"
	"slices"
	"unicode/utf8"

	"github.com/dispatch/dispatch/internal/plainjson"
)

const (
	byteOrderMark = "\ufeff"
	jsonSpace     = " \t\r\n"
)

// checkJSON returns the one well-formed value in data, without a byte-order
// mark or space around it. The rest of this package relies on that form.
func checkJSON(data []byte) (json.RawMessage, error) {
	value := trimJSON(data)
	if utf8.Valid(value) && json.Valid(value) {
		return value, nil
	}
	_, err := plainjson.Read(data) // it names the cause
	return nil, err
}

func trimJSON(data []byte) []byte {
	return bytes.Trim(bytes.TrimPrefix(data, []byte(byteOrderMark)), jsonSpace)
}

// parts yields the elements of an array, or an object's keys and values in turn.
func parts(container json.RawMessage) iter.Seq[json.RawMessage] {
	return func(yield func(json.RawMessage) bool) {
		inner := container[1 : len(container)-1]
		start, depth, inString := 0, 0, false
		for i := 0; i < len(inner); i++ {
			switch c := inner[i]; {
			case c == '\\':
				i++
			case c == '"':
				inString = !inString
			case inString:
			case c == '[' || c == '{':
				depth++
			case c == ']' || c == '}':
				depth--
			case depth == 0 && (c == ',' || c == ':'):
				if !yield(bytes.Trim(inner[start:i], jsonSpace)) {
					return
				}
				start = i + 1
			}
		}
		if last := bytes.Trim(inner[start:], jsonSpace); len(last) > 0 {
			yield(last)
		}
	}
}

// members yields the keys of an object with their values, all as written.
func members(object json.RawMessage) iter.Seq2[json.RawMessage, json.RawMessage] {
	return func(yield func(key, value json.RawMessage) bool) {
		var key json.RawMessage
		for part := range parts(object) {
			if key == nil {
				key = part
			} else if yield(key, part) {
				key = nil
			} else {
				return
			}
		}
	}
}

// text returns the string that value spells, if it spells one.
func text(value json.RawMessage) (s string, ok bool) {
	if len(value) == 0 || value[0] != '"' {
		return "", false
	}
	if bytes.IndexByte(value, '\\') < 0 {
		return string(value[1 : len(value)-1]), true
	}
	v, err := plainjson.Read(value)
	s, _ = v.(string)
	return s, err == nil
}

func isAbsentOrNull(value json.RawMessage) bool { return value == nil || string(value) == "null" }

// arrayOf returns the array of the values.
func arrayOf(values ...json.RawMessage) json.RawMessage {
	pieces := []json.RawMessage{json.RawMessage("[")}
	for i, value := range values {
		if i > 0 {
			pieces = append(pieces, json.RawMessage(","))
		}
		pieces = append(pieces, value)
	}
	return slices.Concat(append(pieces, json.RawMessage("]"))...)
}

// offset returns where in data a slice of it begins.
func offset(data, part []byte) int { return cap(data) - cap(part) }
