package main

import (
	"log"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOutput(t *testing.T) {
	var out, logged strings.Builder
	defer log.SetOutput(log.Writer())
	log.SetOutput(&logged) // where the default logger of package slog writes
	require.NoError(t, run(&out))

	// Line numbers change with any edit.
	got := regexp.MustCompile(`plugins\.go:\d+`).ReplaceAllString(out.String(), "plugins.go")
	assert.Equal(t, `loaded title
refused: loading "spell": dispatch: "document.status": typos (plugins.go): it takes (string), but the id is declared as (*main.Document, int): argument 0: cannot use *main.Document as string
loaded tidy

a plugin failed: dispatch: "document.beforeSave": heading (plugins.go): panic: runtime error: index out of range [1] with length 1
saved note.txt: "buy more tea\n"
status from tidy: [3 words]

loaded title
saved note.txt: "BUY MORE TEA\n"
status from tidy: [3 words]

Emit "document.beforeSave" (*main.Document)
  declared as (*main.Document), which the arguments become first
  1  heading (plugins.go)  (*main.Document)  runs: as is; of "title"
  2  trim (plugins.go)     (*main.Document)  runs: as is; of "tidy"
Call would run heading (plugins.go)
`, got)
	assert.Equal(t, 1, strings.Count(logged.String(), "recovered from a panic"))
}
