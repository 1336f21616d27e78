package jsbridge_test

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/internal/scripttest/typetest"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/jsbridge/internal/nodetest"
)

func ExampleTypes() {
	type Page struct {
		Title string `json:"title"`
	}
	d := dispatch.New()
	dispatch.Define[func(*Page)](d, "page.render", dispatch.About{
		Doc:    "Runs for each page before it is written.",
		Params: []string{"page"},
	})

	types, err := jsbridge.Types(d, jsbridge.AllowListen("page.render"))
	if err != nil {
		fmt.Println(err)
	}
	for line := range strings.Lines(string(types)) { // save them all as host.d.ts
		if line = strings.TrimSpace(line); strings.Contains(line, "page") && !strings.HasPrefix(line, "on") || strings.Contains(line, "title") {
			fmt.Println(line)
		}
	}
	// Output:
	// /** Runs for each page before it is written. */
	// "page.render": (page: Host.Page) => unknown;
	// title: string;
}

func bridged(d *dispatch.Dispatcher, opts []script.Option) (*dispatch.Dispatcher, []jsbridge.Option) {
	options := []jsbridge.Option{jsbridge.WithOutput(io.Discard)}
	for _, opt := range opts {
		options = append(options, jsbridge.Option(script.Hide(opt)))
	}
	return d, options
}

func typesFile(t *testing.T, name string) string {
	text, err := os.ReadFile(filepath.Join("testdata", "types", name))
	require.NoError(t, err)
	return string(text)
}

// typeCheck returns what tsc says of the files beside the host's types, by "file:line".
func typeCheck(t *testing.T, d *dispatch.Dispatcher, opts []jsbridge.Option, files map[string]string, args ...string) map[string]string {
	tsc, err := filepath.Abs("testdata/types/node_modules/typescript/bin/tsc")
	require.NoError(t, err)
	_, err = exec.LookPath("node")
	nodetest.Need(t, "Node.js", err)
	_, err = os.Stat(tsc)
	nodetest.Need(t, "`npm ci` in jsbridge/testdata/types", err)

	types, err := jsbridge.Types(d, opts...)
	require.NoError(t, err)
	files["host.d.ts"] = string(types)
	dir := t.TempDir()
	for name, text := range files {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	cmd := exec.CommandContext(t.Context(), "node", append([]string{tsc, "--pretty", "false", "--skipDefaultLibCheck"}, args...)...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()

	complaints, place := map[string]string{}, ""
	for line := range strings.Lines(string(out)) {
		if m := complaint.FindStringSubmatch(line); m != nil {
			place = m[1] + ":" + m[2]
		}
		complaints[place] += line
	}
	require.Equal(t, err == nil, len(complaints) == 0, "%v: %s", err, out)
	return complaints
}

var complaint = regexp.MustCompile(`^(\S+)\((\d+),\d+\): error`)

func TestTscAcceptsRightPluginsAndRejectsWrongOnes(t *testing.T) {
	t.Parallel()
	d, opts := bridged(typetest.Site(t))
	wrong := typesFile(t, "wrong.js")
	complaints := typeCheck(t, d, opts, map[string]string{
		"tsconfig.json": typesFile(t, "tsconfig.json"),
		"right.js":      typesFile(t, "right.js"),
		"typed.ts":      typesFile(t, "right.ts"),
		"wrong.js":      wrong,
		"typo.ts":       wrong,
	})
	for i, line := range strings.Split(wrong, "\n") {
		if _, says, ok := strings.Cut(strings.TrimSpace(line), " // "); ok {
			for _, file := range []string{"wrong.js:", "typo.ts:"} {
				place := file + strconv.Itoa(i+1)
				assert.Contains(t, complaints[place], says, line)
				delete(complaints, place)
			}
		}
	}
	assert.Empty(t, complaints)
}

func TestThePluginThatTscAcceptsRuns(t *testing.T) {
	d, opts := bridged(typetest.Site(t))
	s, err := jsbridge.Load(t.Context(), d, "right.js", []byte(typesFile(t, "right.js")), opts...)
	require.NoError(t, err)
	defer s.Close()
	page, err := dispatch.Pipe(t.Context(), d, "page.render", &typetest.Page{Title: "Home"})
	require.NoError(t, err)
	assert.Equal(t, []string{"home by nobody"}, page.Tags)
}

// With no configuration, tsc has ES5 and the DOM, which declares console too.
func TestAwkwardNamesStayTextUnderTscsDefaults(t *testing.T) {
	t.Parallel()
	d, opts := bridged(typetest.Odd(t))
	id, err := json.Marshal(typetest.AwkwardID)
	require.NoError(t, err)
	plugin := "host.emit(" + string(id) + ", 1, 2, 3, 4, 5)\n" +
		`host.on("names", (a, date, point) => host.emit("names", a, date, point, []))` + "\n" +
		"escaped\n"
	complaints := typeCheck(t, d, opts, map[string]string{"a.js": plugin}, "--checkJs", "--noEmit", "host.d.ts", "a.js")
	assert.Len(t, complaints, 1, complaints)
	assert.Contains(t, complaints["a.js:3"], "Cannot find name 'escaped'")
}

func TestTypesDeclareAllThatTheEngineAdds(t *testing.T) {
	t.Parallel()
	d, opts := bridged(typetest.Site(t))
	var names []string
	opts = append(opts, jsbridge.WithGlobal("report", func(found []string) { names = found }))
	s, err := jsbridge.Load(t.Context(), d, "names.js", []byte(`
		const within = name => Object.keys(globalThis[name]).map(key => name + "." + key)
		report([...Object.getOwnPropertyNames(globalThis), ...within("host"), ...within("console")])
	`), opts...)
	require.NoError(t, err)
	defer s.Close()
	require.Contains(t, names, "host.pipe")

	complaints := typeCheck(t, d, opts, map[string]string{"a.ts": strings.Join(names, ";\n")}, "--noEmit", "--lib", "esnext", "host.d.ts", "a.ts")
	for place, says := range complaints {
		assert.Contains(t, says, "GoError", place) // goja's own, which the bridge never throws
	}
}

func TestTypesRefuseABadOption(t *testing.T) {
	_, err := jsbridge.Types(dispatch.New(), jsbridge.AllowSend(1))
	assert.ErrorIs(t, err, dispatch.ErrBadID)
}
