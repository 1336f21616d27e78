package jsonrpc

import (
	"bufio"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
)

// readFrames returns the bodies in r, and the error that follows them.
func readFrames(r io.Reader, maxBytes int) (bodies []string, err error) {
	c, in := config{maxBytes: maxBytes}, bufio.NewReader(r)
	for {
		body, err := c.readFrame(in)
		if err != nil {
			return bodies, err
		}
		bodies = append(bodies, string(body))
	}
}

func TestFramesAsProgramsWriteThem(t *testing.T) {
	for _, stream := range []string{
		"Content-Length: 2\r\n\r\n{}",
		"Content-Length: 2\n\n{}\n",
		"Content-Length: 2\r\r\n\r\r\n{}\r\n", // text mode on Windows
		"\ufeffcontent-length:2\r\n\r\n{}",
		"Content-Type: application/vscode-jsonrpc; charset=utf-8\r\nContent-Length: 2\r\n\r\n{}",
	} {
		bodies, err := readFrames(iotest.OneByteReader(strings.NewReader(stream+stream)), 2)
		assert.Equal(t, []string{"{}", "{}"}, bodies, "%q", stream)
		assert.Equal(t, io.EOF, err, "%q", stream)
	}
}

func TestBadFramesNameTheirFault(t *testing.T) {
	for stream, want := range map[string]string{
		"debug: started\n":           `"debug: started" is not a Content-Length header`,
		"Loading…":                   `"Loading…" is not a Content-Length header`,
		"\x1b[2J\n":                  `"\x1b[2J" is not`,
		strings.Repeat("x", 5000):    "is not a Content-Length header",
		"Content-Length: -1\r\n\r\n": "is not a Content-Length header",
		"Content-Length: 1\r\nContent-Length: 2\r\n": "is not a Content-Length header",
		"\xff\xfeC\x00o\x00":                         "UTF-16",
		"Content-Type: text/plain\r\n\r\n":           "no Content-Length",
		strings.Repeat("\n", 5000):                   "longer than 1024 bytes",
		"Content-Length: 11\r\n\r\n":                 "larger than 10 bytes",
		"Content-Length: 99999999999999999999\n\n":   "larger than 10 bytes",
		"Content-Length: 3\r\n\r\n{}":                "unexpected EOF",
		"Content-Length: 3\r\n":                      "unexpected EOF",
		"Content-Le":                                 "unexpected EOF",
	} {
		bodies, err := readFrames(strings.NewReader(stream), 10)
		assert.Empty(t, bodies, "%q", stream)
		assert.ErrorContains(t, err, want, "%q", stream)
	}
}
