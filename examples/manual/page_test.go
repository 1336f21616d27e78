// Package manual_test checks the README and the pages in docs. The folders
// beside it hold the code of those pages that needs a bridge.
package manual_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var repository = os.DirFS("../..")

func read(t *testing.T, name string) string {
	t.Helper()
	data, err := fs.ReadFile(repository, name)
	require.NoError(t, err)
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

type page struct {
	name   string
	prose  []string // every line of the page, with those of blocks left blank
	blocks []block
}

// A block is what stands between two fences.
type block struct {
	line     int
	language string
	code     string
}

func readPage(t *testing.T, name string) page {
	p := page{name: name, prose: strings.Split(read(t, name), "\n")}
	inBlock := false
	for i, line := range p.prose {
		language, isFence := strings.CutPrefix(strings.TrimSpace(line), "```")
		switch {
		case isFence && !inBlock:
			p.blocks = append(p.blocks, block{line: i + 1, language: language})
		case !isFence && inBlock:
			p.blocks[len(p.blocks)-1].code += line + "\n"
		case !isFence:
			continue
		}
		p.prose[i], inBlock = "", inBlock != isFence
	}
	require.False(t, inBlock, "%s: a block has no end", name)
	return p
}

// manual returns the README, and then the pages in docs.
func manual(t *testing.T) []page {
	names, err := fs.Glob(repository, "docs/*.md")
	require.NoError(t, err)
	require.NotEmpty(t, names)
	pages := []page{readPage(t, "README.md")}
	for _, name := range names {
		pages = append(pages, readPage(t, name))
	}
	return pages
}

// anchors returns the names by which GitHub links to the page's headings.
func (p page) anchors() (anchors []string) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, line := range p.prose {
		if strings.HasPrefix(line, "#") {
			heading := strings.ToLower(strings.TrimLeft(line, "# "))
			anchors = append(anchors, strings.ReplaceAll(punctuation.ReplaceAllString(heading, ""), " ", "-"))
		}
	}
	return anchors
}

func TestTheREADMEListsEveryPage(t *testing.T) {
	pages := manual(t)
	_, table, _ := strings.Cut(read(t, "README.md"), "\n## Manual\n")
	for _, p := range pages[1:] {
		assert.True(t, strings.Contains(table, "("+p.name+")"), "%s is not in the README's table", p.name)
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	links := regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`)
	for _, p := range manual(t) {
		for _, link := range links.FindAllStringSubmatch(strings.Join(p.prose, "\n"), -1) {
			target, anchor := p.name, link[2]
			if link[1] != "" {
				target = path.Join(path.Dir(p.name), link[1])
			}
			if _, err := fs.Stat(repository, target); assert.NoError(t, err, p.name) && anchor != "" {
				assert.Contains(t, readPage(t, target).anchors(), anchor, "%s links to %s", p.name, target)
			}
		}
	}
}

func TestTheExamplesThatAreNamedExist(t *testing.T) {
	for _, p := range manual(t) {
		for _, dir := range regexp.MustCompile(`\bexamples/[\w/-]*\w`).FindAllString(read(t, p.name), -1) {
			found, err := fs.Glob(repository, dir+"*") // a file has its extension
			require.NoError(t, err)
			assert.NotEmpty(t, found, "%s names %s", p.name, dir)
		}
	}
}

func TestProseIsWrappedAtOneWidth(t *testing.T) {
	const width, slack = 120, 20 // so that a small edit need not refill its paragraph
	unwrappable := regexp.MustCompile(`^\s*(\||#|\S*$)`)
	continuation := regexp.MustCompile(`^\s*([^\s|#]\S*)`)
	item := regexp.MustCompile(`^\s*([-*]|\d+\.) `)
	for _, p := range manual(t) {
		for i, line := range p.prose {
			if unwrappable.MatchString(line) {
				continue
			}
			n := utf8.RuneCountInString(line)
			assert.LessOrEqual(t, n, width, "%s:%d is too long", p.name, i+1)
			if i+1 == len(p.prose) || item.MatchString(p.prose[i+1]) {
				continue
			}
			if word := continuation.FindStringSubmatch(p.prose[i+1]); word != nil {
				assert.Greater(t, n+len(" "+word[1]), width-slack, "%s:%d ends too soon", p.name, i+1)
			}
		}
	}
}
