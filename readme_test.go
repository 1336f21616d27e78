package dispatch_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func readText(path string) string {
	return strings.ReplaceAll(string(must(os.ReadFile(path))), "\r\n", "\n")
}

func TestTheCodeInTheREADMEComesFromTheExamples(t *testing.T) {
	examples := strings.ReplaceAll(readText("example_test.go")+readText("examples/manual/readme/example_test.go"), "\n\t", "\n")
	blocks := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(readText("README.md"), -1)
	require.NotEmpty(t, blocks)
	for _, block := range blocks {
		assert.Contains(t, examples, block[1])
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages := must(filepath.Glob("docs/*.md"))
	require.NotEmpty(t, pages)
	for _, page := range pages {
		assert.Contains(t, readText("README.md"), "("+filepath.ToSlash(page)+")")
	}
	for _, page := range append(pages, "README.md") {
		for _, link := range regexp.MustCompile(`\]\(([\w./]+\.md)(?:#([\w-]+))?\)`).FindAllStringSubmatch(readText(page), -1) {
			target := filepath.Join(filepath.Dir(page), link[1])
			if assert.FileExists(t, target, page) && link[2] != "" {
				assert.Regexp(t, `(?im)^#+ `+strings.ReplaceAll(link[2], "-", `\W+`)+`$`, readText(target), page)
			}
		}
	}
}
