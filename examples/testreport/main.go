// Testreport sums up the output of go test -json: what failed and why, the
// slowest tests, and how many tests and subtests passed, failed and were skipped.
//
//	go test -json ./... | go run ./examples/testreport
//
// It decodes each line into a map and emits that under its Action. The handlers
// in report.go take structs, each with just the fields that it needs.
//
// The exit status is 1 if a test, a package or a build failed or did not finish,
// and 2 if the input could not be read or is something else altogether.
package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"log"
	"os"
	"unicode/utf8"

	"github.com/dispatch/dispatch"
)

func main() { os.Exit(run(os.Stdin, os.Stdout, os.Stderr)) }

func run(stdin io.Reader, stdout, stderr io.Writer) (status int) {
	warn := log.New(stderr, "testreport: ", 0)
	d := dispatch.New(dispatch.WithIgnoreUnknownKeys())
	r := newReport()
	if err := r.listen(d); err != nil {
		warn.Print(err)
		return 2
	}
	readErr := emitLines(d, stdin, warn)
	r.endOfInput()
	if err := errors.Join(readErr, r.write(stdout)); err != nil {
		warn.Print(err)
		return 2
	}
	if len(r.failures) > 0 {
		return 1
	}
	return 0
}

// emitLines emits each line of in, and warns of those that it cannot.
func emitLines(d *dispatch.Dispatcher, in io.Reader, warn *log.Logger) error {
	var number, good, bad int
	for line, err := range linesOf(in) {
		if number++; err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
		if len(line) == 0 {
			continue
		}
		if !utf8.Valid(line) {
			warn.Printf("line %d: not UTF-8, so some characters are shown as \ufffd", number)
		}
		if err := emitLine(d, line); err != nil {
			warn.Printf("line %d: %v", number, err)
			bad++
		} else {
			good++
		}
	}
	switch {
	case good > 0:
	case bad > 0:
		return errors.New("the input has no events, one to a line; was go test given -json?")
	default:
		warn.Print("the input is empty")
	}
	return nil
}

// linesOf yields the trimmed lines of in, of any length, and then any error.
func linesOf(in io.Reader) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		text := bufio.NewReader(asUTF8(in))
		for err := error(nil); err == nil; {
			var chunk []byte
			if chunk, err = text.ReadBytes('\n'); err != nil && err != io.EOF {
				yield(nil, err)
				return
			}
			// A lone CR ends a line too, and joined files have a
			// byte-order mark at each seam.
			for line := range bytes.SplitSeq(bytes.TrimRight(chunk, "\r\n"), []byte("\r")) {
				if !yield(bytes.Trim(line, "\ufeff \t"), nil) {
					return
				}
			}
		}
	}
}

func emitLine(d *dispatch.Dispatcher, line []byte) error {
	var event map[string]any
	if err := json.Unmarshal(line, &event); err != nil {
		return fmt.Errorf("not a JSON object: %s", excerpt(line))
	}
	action, _ := event["Action"].(string)
	if !d.Has(action) { // to Emit, that would be no error
		return fmt.Errorf("no known Action: %s", excerpt(line))
	}
	return d.Emit(action, event)
}
