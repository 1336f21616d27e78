package jsonrpc

import (
	"bufio"
	"io"
	"os/exec"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch"
)

func readLines(stream string, maxBytes int) (bodies []string, err error) {
	c, in := config{maxBytes: maxBytes, lines: true}, bufio.NewReaderSize(iotest.HalfReader(strings.NewReader(stream)), 16)
	for {
		body, err := c.readFrame(in)
		if err != nil {
			return bodies, err
		}
		bodies = append(bodies, string(body))
	}
}

func TestLinesAsProgramsWriteThem(t *testing.T) {
	long := `["` + strings.Repeat("x", 96) + `"]`
	for _, stream := range []string{"{}\n" + long + "\n", "\ufeff{}\r\n" + long + "\r\n", "\n {} \r\r\n\n" + long} {
		bodies, err := readLines(stream, len(long))
		assert.Equal(t, []string{"{}", long}, bodies, "%q", stream)
		assert.Equal(t, io.EOF, err, "%q", stream)
	}
}

func TestBadLinesNameTheirFault(t *testing.T) {
	for stream, want := range map[string]string{
		"debug: started\n":      `"debug: started" is not a JSON-RPC message`,
		frameOf("{}"):           "leave out jsonrpc.WithLineFraming",
		"\xff\xfe{\x00}\x00\n":  "UTF-16",
		strings.Repeat("[", 31): "larger than 30 bytes",
		`{"id":`:                "unexpected EOF",
	} {
		bodies, err := readLines(stream, 30)
		assert.Empty(t, bodies, "%q", stream)
		assert.ErrorContains(t, err, want, "%q", stream)
	}
}

func TestGoPluginOverLines(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	start(t, d, child("worker", "lines"), WithLineFraming())
	text := strings.Repeat("a\r\n\u2028", 100_000)
	assert.Equal(t, text, call(t, d, "work.echo", text))
	assert.ErrorContains(t, <-callAsync(t.Context(), d, "work.print", "[INFO] hello\n"), `"[INFO] hello" is not a whole JSON-RPC message`)
}

func TestPythonPlugin(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	p := start(t, d, exec.Command(need(t, "python3"), "testdata/plugins/shout/main.py"), WithLineFraming())
	assert.Equal(t, "GRÜSS 🦊!", call(t, d, "shout", "grüß 🦊"))
	assert.NoError(t, p.Shutdown(t.Context()))
}

func TestWrongFramingGetsAHint(t *testing.T) {
	t.Parallel()
	python := need(t, "python3")
	for _, c := range []struct {
		name   string
		cmd    *exec.Cmd
		option Option
		want   string
	}{
		{"it crashes on the header", exec.Command(python, "testdata/plugins/shout/main.py"), Option{}, "use jsonrpc.WithLineFraming"},
		{"it skips the header", exec.Command(python, "-c", "import sys; sys.stdin.read()"), WithTimeout(time.Second), "use jsonrpc.WithLineFraming"},
		{"it refuses the header", exec.Command(python, "-c", `input(); print('{ "jsonrpc": "2.0" }')`), Option{}, "use jsonrpc.WithLineFraming"},
		{"it wants a header", child("greeter"), WithLineFraming(), "each message on one line"},
	} {
		c.cmd.Stderr = io.Discard
		_, err := Start(t.Context(), dispatch.New(), "p", c.cmd, c.option)
		assert.ErrorContains(t, err, c.want, c.name)
	}
}
