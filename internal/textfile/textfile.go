// Package textfile reads text in the encodings that editors and shells save.
package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

// ErrBadUTF16 is the error for UTF-16 that is cut short or has half a
// surrogate pair.
var ErrBadUTF16 = errors.New("the text is not valid UTF-16")

var errUTF32 = errors.New("the text is UTF-32; save it as UTF-8")

// NewReader returns the text of r as UTF-8 without a byte-order mark. It knows
// UTF-16 by its mark or by a first character in ASCII, refuses UTF-32 that has
// a mark, and passes all else on as it is, line ends included.
//
// It reads the first bytes of r at once.
func NewReader(r io.Reader) io.Reader {
	src := bufio.NewReader(&stickyReader{r: r})
	head, _ := src.Peek(2) // an error comes again with the next read
	switch string(head) {
	case "\xef\xbb":
		head, _ = src.Peek(3)
	case "\xff\xfe", "\x00\x00":
		if mark, _ := src.Peek(4); string(mark) == "\xff\xfe\x00\x00" || string(mark) == "\x00\x00\xfe\xff" {
			return &stickyReader{err: errUTF32}
		}
		head, _ = src.Peek(2) // the longer Peek may have moved the buffer
	}
	switch {
	case len(head) < 2:
	case string(head) == "\ufeff":
		src.Discard(3)
	case string(head) == "\xff\xfe":
		src.Discard(2)
		fallthrough
	case head[0] != 0 && head[1] == 0:
		return &utf16Reader{src: src, order: binary.LittleEndian}
	case string(head) == "\xfe\xff":
		src.Discard(2)
		fallthrough
	case head[0] == 0 && head[1] != 0:
		return &utf16Reader{src: src, order: binary.BigEndian}
	}
	return src
}

// A stickyReader repeats the first error of r, which a Peek would use up.
type stickyReader struct {
	r   io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, _ error) {
	if s.err == nil {
		n, s.err = s.r.Read(p)
	}
	return n, s.err
}

type utf16Reader struct {
	src     *bufio.Reader
	order   binary.ByteOrder
	decoded bytes.Buffer
	err     error
}

func (r *utf16Reader) Read(p []byte) (int, error) {
	// Once there is something to return, do not wait for more input.
	for r.err == nil && r.decoded.Len() < len(p) && (r.decoded.Len() == 0 || r.src.Buffered() >= 4) {
		var c rune
		if c, r.err = r.readRune(); r.err == nil {
			r.decoded.WriteRune(c)
		}
	}
	if r.decoded.Len() > 0 {
		return r.decoded.Read(p)
	}
	return 0, r.err
}

func (r *utf16Reader) readRune() (rune, error) {
	first, err := r.readUnit()
	if err != nil || !utf16.IsSurrogate(first) {
		return first, err
	}
	second, err := r.readUnit()
	if err != nil && err != io.EOF {
		return 0, err
	}
	if c := utf16.DecodeRune(first, second); c != utf8.RuneError {
		return c, nil
	}
	return 0, ErrBadUTF16
}

func (r *utf16Reader) readUnit() (rune, error) {
	unit, err := r.src.Peek(2)
	switch {
	case err == io.EOF && len(unit) == 1:
		return 0, ErrBadUTF16
	case err != nil:
		return 0, err
	}
	r.src.Discard(2)
	return rune(r.order.Uint16(unit)), nil
}
