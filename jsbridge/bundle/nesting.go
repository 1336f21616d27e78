package bundle

import (
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// esbuild has no limit on its recursion, and an overflow of Go's stack would end
// the process. The engine refuses a syntax tree that is 10,000 deep, so the limit
// here leaves room for the estimate to be too high.
const (
	maxNesting    = 20_000
	bracketWeight = 2 // a bracket takes esbuild more stack than an operator
	operators     = ".!~-?=<"
)

// checkNesting estimates the depth of the syntax tree, from the brackets that are
// open and the operators that are chained within each. It takes a regular
// expression for code and the whole of a template for text, so it is rough.
func checkNesting(name, text string) error {
	starts, depth := []int{0}, 0 // starts has the depth just inside each open bracket
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"' || c == '\'' || c == '`' || c == '/':
			i += lengthOfText(text[i:]) - 1
		case c == ',' || c == ';' || c == '\n' && !continuesStatement(text[i+1:]):
			depth = starts[len(starts)-1]
		case c == '(' || c == '[' || c == '{':
			depth += bracketWeight
			starts = append(starts, depth)
		case (c == ')' || c == ']' || c == '}') && len(starts) > 1:
			starts, depth = starts[:len(starts)-1], starts[len(starts)-1]-bracketWeight
			if c != '}' {
				depth++ // as in f()()()
			}
		case strings.IndexByte(operators, c) >= 0:
			depth++
		}
		if depth > maxNesting {
			return &script.Error{
				File: name, Line: 1 + strings.Count(text[:i], "\n"),
				Message: "the source is nested too deep", Cause: dispatch.ErrLimit,
			}
		}
	}
	return nil
}

// continuesStatement reports whether the line at the start of text begins with an
// operator. Any other may be a new statement, even with no semicolon before it.
func continuesStatement(text string) bool {
	text = strings.TrimLeft(text, " \t")
	return text != "" && strings.IndexByte(operators, text[0]) >= 0
}

// lengthOfText returns the length of the string, template or comment at the start
// of code, without a line end that follows it. It is 1 for any other slash.
func lengthOfText(code string) int {
	start, end := 1, code[:1]
	switch {
	case strings.HasPrefix(code, "//"):
		line, _, _ := strings.Cut(code, "\n")
		return len(line)
	case strings.HasPrefix(code, "/*"):
		start, end = 2, "*/"
	case end == "/":
		return 1
	}
	for i := start; i < len(code); i++ {
		switch {
		case strings.HasPrefix(code[i:], end):
			return i + len(end)
		case code[i] == '\\' && end != "*/":
			i++
		case code[i] == '\n' && (end == `"` || end == "'"):
			return i // the quote was in a regular expression
		}
	}
	return len(code)
}
