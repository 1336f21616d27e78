package jsonrpc

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

// readLine returns the next message of a stream that has one to a line. It
// skips blank lines, and its errors are those of [config.readFrame].
func (c *config) readLine(r *bufio.Reader) ([]byte, error) {
	var line []byte
	for {
		piece, err := r.ReadSlice('\n')
		line = append(line, piece...)
		if len(bytes.TrimSuffix(bytes.TrimSuffix(line, []byte("\n")), []byte("\r"))) > c.maxBytes {
			return nil, c.tooLarge()
		}
		if err == bufio.ErrBufferFull {
			continue
		}
		switch body := trimJSON(line); {
		case len(body) > 0 && body[0] != '{' && body[0] != '[':
			return nil, notAMessage(string(body))
		case len(body) > 0 && err == io.EOF && !json.Valid(body):
			return nil, io.ErrUnexpectedEOF
		case len(body) > 0 && (err == nil || err == io.EOF):
			return body, nil
		case err != nil:
			return nil, err
		}
		line = line[:0]
	}
}

func notAMessage(line string) error {
	if strings.HasPrefix(strings.ToLower(line), "content-") {
		return errors.New(`its messages have a Content-Length header, so leave out ` + lineFramingOption)
	}
	return strayOutput(line, "a JSON-RPC message")
}

const lineFramingOption = `jsonrpc.WithLineFraming ("framing": "lines" in a plugin.json)`

// withFramingHint adds the likeliest cause to the error of a handshake in which
// the plugin said nothing at all.
func (c *config) withFramingHint(err error) error {
	if c.lines {
		return fmt.Errorf("%w; if its standard error shows no other cause, check that it writes each message on one line, and flushes its output", err)
	}
	return fmt.Errorf("%w; if it reads and writes one message to a line, use %s", err, lineFramingOption)
}
