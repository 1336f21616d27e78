package manual_test

import (
	"go/doc"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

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
			text := read(t, name)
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
