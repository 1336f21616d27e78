package show

import "strings"

// Footnote returns the first line of doc, to end a message with.
func Footnote(doc string) string {
	line, _, _ := strings.Cut(strings.TrimSpace(doc), "\n")
	if line == "" {
		return ""
	}
	return "\n\t" + Line(strings.TrimSpace(line), 200)
}
