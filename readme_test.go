package dispatch_test

import (
	"go/doc"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These tests check the README and the pages in docs. They are in this module
// because go test notices changes only to the files under a test's own module.

var repository = os.DirFS(".")

func readText(t *testing.T, name string) string {
	t.Helper()
	data, err := fs.ReadFile(repository, name)
	require.NoError(t, err)
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

type manualPage struct {
	name   string
	prose  []string // every line of the page, with those of blocks left blank
	blocks []codeBlock
}

// A codeBlock is what stands between two fences.
type codeBlock struct {
	line     int
	language string
	code     string
}

func readPage(t *testing.T, name string) manualPage {
	p := manualPage{name: name, prose: strings.Split(readText(t, name), "\n")}
	inBlock := false
	for i, line := range p.prose {
		language, isFence := strings.CutPrefix(strings.TrimSpace(line), "```")
		switch {
		case isFence && !inBlock:
			p.blocks = append(p.blocks, codeBlock{line: i + 1, language: language})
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
func manual(t *testing.T) []manualPage {
	if _, err := fs.Stat(repository, "jsbridge"); err != nil {
		t.Skip("a download of this module lacks the nested ones, which the manual quotes")
	}
	names, err := fs.Glob(repository, "docs/*.md")
	require.NoError(t, err)
	require.NotEmpty(t, names)
	pages := []manualPage{readPage(t, "README.md")}
	for _, name := range names {
		pages = append(pages, readPage(t, name))
	}
	return pages
}

// anchors returns the names by which GitHub links to the page's headings.
func (p manualPage) anchors() (anchors []string) {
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
	_, table, _ := strings.Cut(readText(t, "README.md"), "\n## Manual\n")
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
		for _, dir := range regexp.MustCompile(`\bexamples/[\w/-]*\w`).FindAllString(readText(t, p.name), -1) {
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

// extensions are those of the files that a block of each language may come from.
// A Go test often has a script in a string.
var extensions = map[string][]string{
	"go":     {".go"},
	"js":     {".go", ".js", ".mjs", ".cjs"},
	"ts":     {".go", ".ts"},
	"lua":    {".go", ".lua"},
	"python": {".go", ".py"},
	"json":   {".go", ".json"},
}

// notCode are the other languages that a block may have.
var notCode = []string{"text", "sh"}

func TestAllCodeIsAnExcerptOfWhatATestRuns(t *testing.T) {
	sources := testedFiles(t)
	for _, p := range manual(t) {
		for _, b := range p.blocks {
			if p.name == "docs/tutorial.md" && b.language == "text" {
				b.language = "go" // its test expects each output
			}
			if slices.Contains(notCode, b.language) {
				continue
			}
			if extensions[b.language] == nil {
				t.Errorf("%s:%d: the language %q is unknown; output is \"text\"", p.name, b.line, b.language)
				continue
			}
			found := slices.ContainsFunc(extensions[b.language], func(ext string) bool {
				return slices.ContainsFunc(sources[ext], func(source string) bool { return isExcerpt(b.code, source) })
			})
			if !found {
				t.Errorf("%s:%d: no test runs this code:\n%s", p.name, b.line, b.code)
			}
		}
	}
}

func TestWhatCountsAsAnExcerpt(t *testing.T) {
	source := normalize("func f() {\n\ta()\n\n\tb()\n\trun(`c()`)\n\td()\n}\n")
	for code, want := range map[string]bool{
		"a()\nb()":         true,
		"a()\n// ...\nd()": true,
		"c()":              true,  // a string's whole content
		"a()\nd()":         false, // skips lines without saying so
		"d()\n// ...\na()": false,
		"a()\n// ...\na()": false,
		"f() {":            false, // part of a line
		"// ...":           false,
	} {
		assert.Equal(t, want, isExcerpt(code, source), "%q", code)
	}
}

func TestAnExampleWithoutOutputIsNotRun(t *testing.T) {
	source := withoutIdleExamples(t, "package p\nfunc ExampleA() { idle() }\nfunc ExampleB() {\nrun()\n// Output:\n}\n")
	assert.NotContains(t, source, "idle()")
	assert.Contains(t, source, "run()")
}

var gap = regexp.MustCompile(`(?m)^\s*(//|--|#) \.\.\.$`)

// isExcerpt reports whether source, which is normalized, has the lines of code.
// Those on the two sides of a gap may be any distance apart.
func isExcerpt(code, source string) (found bool) {
	for _, part := range gap.Split(code, -1) {
		if part = normalize(part); part == "\n" {
			continue
		}
		at := strings.Index(source, part)
		if at < 0 {
			return false
		}
		source, found = source[at+len(part)-1:], true
	}
	return found
}

// normalize drops indentation and blank lines, and puts a newline on both sides
// of each line. A backquote ends a line too, since it may enclose a script.
func normalize(code string) string {
	var b strings.Builder
	for line := range strings.FieldsFuncSeq(code, func(r rune) bool { return r == '\n' || r == '`' }) {
		if line = strings.TrimSpace(line); line != "" {
			b.WriteString("\n" + line)
		}
	}
	return b.String() + "\n"
}

// testedFiles returns, by extension, the normalized text of the tests, their
// testdata, and the example programs that have a test.
func testedFiles(t *testing.T) map[string][]string {
	sources := make(map[string][]string)
	require.NoError(t, fs.WalkDir(repository, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == ".git" || entry.Name() == "node_modules"):
			return fs.SkipDir
		case entry.Type().IsRegular() && isTested(name):
			text := readText(t, name)
			if strings.HasSuffix(name, "_test.go") {
				text = withoutIdleExamples(t, text)
			}
			sources[path.Ext(name)] = append(sources[path.Ext(name)], normalize(text))
		}
		return nil
	}))
	return sources
}

func isTested(name string) bool {
	if strings.HasSuffix(name, "_test.go") || strings.Contains("/"+name, "/testdata/") || strings.HasPrefix(name, "internal/scripttest/") {
		return true
	}
	for dir := path.Dir(name); strings.HasPrefix(dir, "examples/"); dir = path.Dir(dir) {
		if tests, _ := fs.Glob(repository, dir+"/*_test.go"); tests != nil {
			return true
		}
	}
	return false
}

// withoutIdleExamples cuts out the Examples that have no Output comment, which
// go test compiles but does not run.
func withoutIdleExamples(t *testing.T, source string) string {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "", source, parser.ParseComments)
	require.NoError(t, err)
	kept := source
	for _, example := range doc.Examples(file) {
		if example.Output == "" && !example.EmptyOutput {
			from, to := files.Position(example.Code.Pos()), files.Position(example.Code.End())
			kept = strings.Replace(kept, source[from.Offset:to.Offset], "", 1)
		}
	}
	return kept
}
