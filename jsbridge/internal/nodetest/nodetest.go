// Package nodetest lets tests take Node.js as the reference for JavaScript.
package nodetest

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Need skips the test if err says that a tool is missing. In CI it fails it.
func Need(t *testing.T, what string, err error) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		require.NoError(t, err, "this test needs %s", what)
	} else if err != nil {
		t.Skipf("this test needs %s: %v", what, err)
	}
}

// Run returns what Node prints, given that input and those arguments. Without
// arguments, the input is the script.
func Run(t *testing.T, input string, args ...string) string {
	t.Helper()
	_, err := exec.LookPath("node")
	Need(t, "Node.js", err)
	var stderr strings.Builder
	node := exec.CommandContext(t.Context(), "node", args...)
	node.Stdin, node.Stderr = strings.NewReader(input), &stderr
	out, err := node.Output()
	require.NoError(t, err, stderr.String())
	return string(out)
}

// assertions keeps to one line, so that the lines of a file keep their numbers.
const assertions = `const failures = [];` +
	`function same(got, want) { if (JSON.stringify(got) !== JSON.stringify(want)) ` +
	`failures.push(new Error("got " + JSON.stringify(got) + ", want " + JSON.stringify(want)).stack) }` +
	`function throws(f, name) { let got; try { f() } catch (e) { got = e.name } same(got, name) }`

// Check runs the script at path with run, and then in Node, which proves that
// what it expects is right. The script calls same(got, want), which compares as
// JSON, and throws(f, nameOfTheError).
func Check(t *testing.T, path string, run func(src string) error) {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	src := assertions + string(text) + "\n" + `if (failures.length) throw failures.join("\n")`
	require.NoError(t, run(src))
	t.Run("in Node", func(t *testing.T) { Run(t, src) })
}
