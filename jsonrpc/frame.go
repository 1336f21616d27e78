package jsonrpc

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/dispatch/dispatch/internal/show"
)

// maxHeader bounds a header, with any blank lines before it.
const maxHeader = 1024

// frame returns msg as it goes on the stream, for one write. The JSON that this
// package writes has no line breaks.
func (c *config) frame(msg []byte) []byte {
	if c.lines {
		return append(msg, '\n')
	}
	return append(fmt.Appendf(make([]byte, 0, 32+len(msg)), "Content-Length: %d\r\n\r\n", len(msg)), msg...)
}

// readFrame returns the body of the next message, which by default is framed as
// in the language server protocol. The error is io.EOF between messages, and
// io.ErrUnexpectedEOF within one.
func (c *config) readFrame(r *bufio.Reader) ([]byte, error) {
	if c.lines {
		return c.readLine(r)
	}
	size, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	if size > uint64(c.maxBytes) {
		return nil, c.tooLarge()
	}
	body, err := io.ReadAll(io.LimitReader(r, int64(size)))
	if err == nil && len(body) < int(size) {
		err = io.ErrUnexpectedEOF
	}
	return body, err
}

// readHeader returns the Content-Length.
func readHeader(r *bufio.Reader) (size uint64, err error) {
	room, begun, sized := maxHeader, false, false
	for {
		line, err := readHeaderLine(r, &room)
		if err == io.EOF && (begun || line != "") {
			err = io.ErrUnexpectedEOF
		}
		name, value, isField := strings.Cut(line, ":")
		switch {
		case err != nil:
			return 0, err
		case line == "" && sized:
			return size, nil
		case line == "" && begun:
			return 0, errors.New("the header has no Content-Length")
		case line == "": // left by a print that ended the last body with a newline
		case isField && strings.EqualFold(name, "Content-Type"):
			begun = true
		case isField && strings.EqualFold(name, "Content-Length") && !sized:
			// Out of range, it is the largest size, and so too large.
			if size, err = strconv.ParseUint(strings.TrimSpace(value), 10, 64); errors.Is(err, strconv.ErrSyntax) {
				return 0, notAHeader(line)
			}
			begun, sized = true, true
		default:
			return 0, notAHeader(line)
		}
	}
}

// readHeaderLine takes a line from room, and returns it without a byte-order
// mark or surrounding space. It does not wait for the end of a line that can be
// no header.
func readHeaderLine(r *bufio.Reader, room *int) (string, error) {
	var raw []byte
	for *room > 0 {
		*room--
		c, err := r.ReadByte()
		if err != nil || c == '\n' {
			return trimLine(raw), err
		}
		if raw = append(raw, c); r.Buffered() == 0 && !mayBeHeader(raw) {
			return "", notAHeader(trimLine(raw))
		}
	}
	if !mayBeHeader(raw) {
		return "", notAHeader(trimLine(raw))
	}
	return "", fmt.Errorf("the header is longer than %d bytes", maxHeader)
}

func trimLine(raw []byte) string {
	return strings.Trim(strings.TrimPrefix(string(raw), byteOrderMark), jsonSpace)
}

func mayBeHeader(start []byte) bool {
	const common = "Content-"
	line := trimLine(start)
	n := min(len(line), len(common))
	return strings.EqualFold(line[:n], common[:n]) || strings.HasPrefix(byteOrderMark, string(start))
}

func notAHeader(line string) error {
	if strings.HasPrefix(strings.ReplaceAll(line, " ", ""), `{"`) {
		return fmt.Errorf("%s is not a Content-Length header; for one message to a line, use %s", show.Quote(line), lineFramingOption)
	}
	return strayOutput(line, "a Content-Length header")
}

// strayOutput returns the error for a line that is not what was expected.
func strayOutput(line, expected string) error {
	if len(line) > 3 && strings.Contains(line[:4], "\x00") {
		return errors.New("the output is in UTF-16; write it as UTF-8")
	}
	return fmt.Errorf("%s is not %s (anything but messages belongs on standard error)", show.Quote(line), expected)
}
