package main

import (
	"bufio"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// progress matches the lines that only say which test is speaking.
var progress = regexp.MustCompile(`^=== (RUN|PAUSE|CONT|NAME) `)

func (r *report) write(out io.Writer) error {
	w := bufio.NewWriter(out)
	for _, f := range r.failures {
		fmt.Fprintln(w, printable(f.title))
		for line := range strings.Lines(f.output) {
			if !progress.MatchString(line) {
				fmt.Fprintf(w, "    %s\n", printable(strings.TrimRight(line, "\r\n")))
			}
		}
		fmt.Fprintln(w)
	}
	if slowest := r.slowest(5); len(slowest) > 0 {
		fmt.Fprintln(w, "Slowest tests")
		for _, e := range slowest {
			fmt.Fprintf(w, "%8.2fs  %s\n", e.Elapsed, printable(e.String()))
		}
		fmt.Fprintln(w)
	}
	fmt.Fprintf(w, "%d passed, %d failed, %d skipped\n", r.passed, r.failed, r.skipped)
	return w.Flush()
}

// printable escapes what a terminal would obey instead of showing, tabs aside.
func printable(line string) string {
	var b strings.Builder
	for _, c := range line {
		if c != '\t' && unicode.In(c, unicode.Cc, unicode.Bidi_Control) {
			b.WriteString(strings.Trim(strconv.QuoteRune(c), "'"))
		} else {
			b.WriteRune(c)
		}
	}
	return b.String()
}
