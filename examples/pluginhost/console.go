package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/textfile"
)

const help = `ID ARGS          call an id, as in: greet "Ada"
call ID ARGS     the same, for an id that is named like a command
emit ID ARGS     run every handler of an id
explain ID ARGS  show who would run, and why
list             show all handlers
quit
ARGS are JSON values with spaces between them. A line that starts with # is skipped.
`

// maxBytes bounds a line and a script.
const maxBytes = 16 << 20

var errQuit = errors.New("quit")

// A console runs typed commands.
type console struct {
	d   *dispatch.Dispatcher
	out io.Writer
}

// read runs each line of r. A command that fails is reported, and the next runs.
func (c console) read(ctx context.Context, r io.Reader) error {
	lines := bufio.NewScanner(textfile.NewReader(r))
	lines.Buffer(nil, maxBytes)
	lines.Split(scanLines)
	for lines.Scan() {
		if err := c.run(ctx, lines.Text()); err == errQuit {
			return err
		} else if err != nil {
			report("error", err)
		}
	}
	if lines.Err() == bufio.ErrTooLong {
		return fmt.Errorf("a line is longer than %d MiB", maxBytes>>20)
	}
	return lines.Err()
}

// scanLines is bufio.ScanLines for any line end. CRLF adds a blank line.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	advance, line, err = bufio.ScanLines(data, atEOF)
	if end := bytes.IndexByte(data[:cmp.Or(advance, len(data))], '\r'); end >= 0 {
		return end + 1, data[:end], nil
	}
	return advance, line, err
}

func (c console) run(ctx context.Context, line string) error {
	verb, rest := cutWord(line)
	switch {
	case verb == "" || verb[0] == '#':
		return nil
	case verb == "call" || verb == "emit" || verb == "explain":
		return c.dispatch(ctx, verb, rest)
	case rest != "":
	case verb == "quit":
		return errQuit
	case verb == "list":
		return c.list()
	case verb == "help":
		_, err := io.WriteString(c.out, help)
		return err
	}
	return c.dispatch(ctx, "call", line)
}

func (c console) dispatch(ctx context.Context, verb, operands string) error {
	id, rest := cutWord(operands)
	if id == "" {
		return fmt.Errorf("%s needs an id", verb)
	}
	args, err := parseArgs(rest)
	if err != nil {
		return err
	}
	switch verb {
	case "emit":
		return c.d.EmitContext(ctx, id, args...)
	case "explain":
		_, err := io.WriteString(c.out, c.d.Explain(id, args...))
		return err
	}
	results, err := c.d.Call(ctx, id, args...)
	if err != nil || len(results) == 0 {
		return err
	}
	list, err := dispatch.Tuple(results).MarshalJSON()
	if err == nil {
		_, err = fmt.Fprintln(c.out, printable(string(list[1:len(list)-1])))
	}
	return err
}

func (c console) list() error {
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	handlers := c.d.Handlers()
	slices.SortStableFunc(handlers, func(a, b dispatch.HandlerInfo) int { return cmp.Compare(fmt.Sprint(a.ID), fmt.Sprint(b.ID)) })
	for _, h := range handlers {
		fmt.Fprintf(table, "%s\t%s\n", printable(fmt.Sprint(h.ID)), printable(cmp.Or(h.Scope, "host")))
	}
	return table.Flush()
}

func cutWord(s string) (word, rest string) {
	s = strings.TrimSpace(s)
	if end := strings.IndexFunc(s, unicode.IsSpace); end >= 0 {
		return s[:end], strings.TrimSpace(s[end:])
	}
	return s, ""
}

// parseArgs reads JSON values. It insists on the space between them, or else
// 010 would be two numbers.
func parseArgs(text string) (args dispatch.Tuple, err error) {
	var values []string
	for dec := json.NewDecoder(strings.NewReader(text)); ; {
		var value json.RawMessage
		err := dec.Decode(&value)
		if err == io.EOF {
			break
		}
		if rest := text[dec.InputOffset():]; err != nil || rest != "" && !unicode.IsSpace(rune(rest[0])) {
			return nil, fmt.Errorf(`argument %d is not a JSON value such as "text", 1.5, true or [1, 2]`, len(values))
		}
		values = append(values, string(value))
	}
	err = args.UnmarshalJSON([]byte("[" + strings.Join(values, ",") + "]"))
	return args, err
}

// printable keeps what a plugin wrote from controlling the terminal.
func printable(s string) string { return show.Line(s, math.MaxInt) }

// report logs err, whose message may have several lines.
func report(what string, err error) {
	lines := strings.Split(err.Error(), "\n")
	for i, line := range lines {
		lines[i] = printable(strings.TrimSpace(line))
	}
	log.Print(what, ": ", strings.Join(lines, "\n\t"))
}
