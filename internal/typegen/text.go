package typegen

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/dispatch/dispatch/internal/show"
)

// Ids, names and docs come from Go as text, and must not become code or tags.

var (
	notInIdentifier = regexp.MustCompile(`[^A-Za-z0-9_]+`)
	importPath      = regexp.MustCompile(`[^\[\], *]*/|·\d+`)
	lineBreak       = regexp.MustCompile(`\r\n|[\r\n\x{85}\x{2028}\x{2029}]`)
)

// identifier returns name with only what both languages allow in one. It may
// be empty.
func identifier(name string) string {
	id := strings.Trim(notInIdentifier.ReplaceAllString(name, " "), " ")
	if id != "" && id[0] <= '9' {
		id = "_" + id
	}
	return strings.ReplaceAll(id, " ", "_")
}

func isIdentifier(name string) bool { return name != "" && identifier(name) == name }

// typeName joins the words of name, each with a capital: "page.save" is PageSave.
func typeName(name string) string {
	var joined strings.Builder
	for word := range strings.FieldsSeq(notInIdentifier.ReplaceAllString(name, " ")) {
		joined.WriteString(strings.ToUpper(word[:1]) + word[1:])
	}
	return identifier(joined.String())
}

// withoutPackages shortens the import paths in the name of a generic type.
func withoutPackages(name string) string { return importPath.ReplaceAllString(name, "") }

// commentLines returns text as printable lines in which no tag begins.
func commentLines(text string) []string {
	text = strings.TrimSpace(strings.ReplaceAll(text, "\t", "    "))
	if text == "" {
		return nil
	}
	lines := lineBreak.Split(text, -1)
	for i, line := range lines {
		const longestEscape = len(`\U00000000`)
		lines[i] = strings.ReplaceAll(show.Line(line, longestEscape*len(line)), "@", `\@`)
	}
	return lines
}

// A page is a file that is being written.
type page struct {
	bytes.Buffer
	indent string
}

func (p *page) line(format string, args ...any) {
	p.WriteString(strings.TrimRight(p.indent+fmt.Sprintf(format, args...), " ") + "\n")
}
