package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"unicode/utf16"
)

// asUTF8 decodes in if it is UTF-16, which is what PowerShell's ">" writes.
func asUTF8(in io.Reader) io.Reader {
	r := bufio.NewReader(in)
	head, err := r.Peek(4)
	var order binary.ByteOrder
	switch {
	case err != nil:
		return io.MultiReader(bytes.NewReader(head), errorReader{err})
	case string(head) == "\xff\xfe\x00\x00", string(head) == "\x00\x00\xfe\xff":
		return errorReader{errors.New("the text is UTF-32; save it as UTF-8")}
	case string(head[:2]) == "\xff\xfe", head[0] != 0 && head[1] == 0:
		order = binary.LittleEndian
	case string(head[:2]) == "\xfe\xff", head[0] == 0 && head[1] != 0:
		order = binary.BigEndian
	default:
		return r
	}

	data, err := io.ReadAll(r)
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	text := utf16.Decode(units)
	if err == nil && (len(data)%2 != 0 || !slices.Equal(utf16.Encode(text), units)) {
		err = errors.New("the text is not valid UTF-16")
	}
	if err == nil {
		err = io.EOF
	}
	return io.MultiReader(bytes.NewReader([]byte(string(text))), errorReader{err})
}

// An errorReader has only an error to give.
type errorReader struct{ err error }

func (r errorReader) Read([]byte) (int, error) { return 0, r.err }

// excerpt returns both ends of a line that may be long, fit for a terminal.
func excerpt(line []byte) string {
	const end = 200
	text := []rune(string(line))
	if len(text) > 2*end {
		text = slices.Concat(text[:end], []rune("…"), text[len(text)-end:])
	}
	return printable(string(text))
}
