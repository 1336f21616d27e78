package jsonrpc

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/plugins"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

// sourceOf returns the Source of a plugin whose plugin.json is only in memory.
func sourceOf(dir, manifest string) plugins.Source {
	return plugins.Source{
		Name: "spell", Dir: dir, Entry: "spell/plugin.json", Listen: []any{everything},
		FS: fstest.MapFS{"spell/plugin.json": {Data: []byte(manifest)}, "spell/run": {}},
	}
}

func TestManifestAsEditorsSaveIt(t *testing.T) {
	const clean = "{\n  \"command\": [\"nöde\", \"🦊.js\"],\n\n  \"framing\": \"lines\"\n}\n"
	crlf := "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n")
	for _, saved := range []string{clean, crlf, inUTF16(binary.LittleEndian, crlf), inUTF16(binary.BigEndian, crlf), inUTF16(binary.LittleEndian, clean)} {
		m, err := readManifest(sourceOf("", saved).FS, "spell/plugin.json")
		require.NoError(t, err)
		assert.Equal(t, []string{"nöde", "🦊.js"}, m.command)
		assert.Equal(t, "lines", m.framing)
	}
}

func TestBadManifestGetsItsLine(t *testing.T) {
	for manifest, want := range map[string]string{
		"":                                 "1: the file is empty",
		"\n[]":                             "2: it must be an object",
		"{}":                               `1: it needs a "command"`,
		"{\r\n\"command\": [\"a\"],\r\n}":  "3: invalid JSON",
		"{\n// why\n\"command\": [\"a\"]}": "2: invalid JSON",
		"{\n\"command\": [\"a\n\"]}":       "2: invalid JSON",
		"{\n\"command\": [\n":              "2: invalid JSON: unexpected end",
		"{\n\"command\": \"node a.js\"}":   `2: "command" must be a list`,
		"{\n\"command\": []}":              `2: "command" must be a list`,
		"{\"command\": [\"a\",\n80]}":      `2: each word of "command" must be a string of text, and 80 is not`,
		"{\n\n\"command\": [\"caf\xe9\"]}": "3: the text is not valid UTF-8",
		"{\n\"comand\": []}":               `2: unknown key "comand"`,
		"{\n\"framing\": \"line\"}":        `2: "framing" must be "lines" or "headers", not "line"`,
		"{\n\"command\": [\"./absent\"]}":  "2: exec:",

		"{\"command\": [\"a\"],\n\"command\": [\"b\"]}":    `2: the key "command" is there twice`,
		inUTF16(binary.LittleEndian, "\ufeff{\n\n}") + "x": "3: the text is not valid UTF-16",
		strings.Repeat(" ", maxManifest+1):                 "1: the file is larger than",
	} {
		_, err := Loader().Load(t.Context(), dispatch.New(), sourceOf(t.TempDir(), manifest))
		assert.ErrorContains(t, err, "jsonrpc: spell/plugin.json:"+want)
	}
	_, err := Loader().Load(t.Context(), dispatch.New(), sourceOf(t.TempDir(), `{"command": ["run"]}`))
	assert.ErrorContains(t, err, `write "./run"`)
}

func TestLoaderRunsThePluginInItsFolderWithItsSettings(t *testing.T) {
	t.Setenv(roleVariable, "worker2")
	t.Setenv("GORACE", "atexit_sleep_ms=0")
	dir, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	dir = filepath.Join(dir, "mes plug-ins à moi")
	folder := filepath.Join(dir, "spell")
	require.NoError(t, os.MkdirAll(folder, 0o755))
	self, err := os.Executable()
	require.NoError(t, err)
	relative, err := filepath.Rel(folder, self)
	require.NoError(t, err)
	manifest, err := json.Marshal(map[string]any{"command": []string{relative, "lines"}, "framing": "lines"})
	require.NoError(t, err)

	entered := make(chan struct{})
	d := newDispatcher(t, funcs{"own": func() int { return 1 }, "hang": func(ctx context.Context) {
		close(entered)
		<-ctx.Done()
	}})
	src := sourceOf(dir, string(manifest))
	src.Send, src.Settings = []any{"hang"}, struct{ Langs []string }{[]string{"fr"}}
	ctx, cancel := context.WithCancel(t.Context())
	p, err := Loader(AllowSend("own")).Load(ctx, d, src)
	require.NoError(t, err)
	cancel()

	assert.Equal(t, folder, call(t, d, "work.dir"))
	assert.Equal(t, map[string]any{"Langs": []any{"fr"}}, call(t, d, "work.settings"))
	assert.EqualValues(t, 1, call(t, d, "work.call", "own"))

	pending := callAsync(t.Context(), d, "work.call", "hang")
	<-entered
	assert.ErrorIs(t, p.Shutdown(ctx), context.Canceled)
	assert.ErrorIs(t, <-pending, dispatch.ErrClosed, "nobody is left to call Close")
	assert.NoError(t, p.(interface{ Wait() error }).Wait())
}
