// Package tutorial_test does what docs/tutorial.md tells its reader to do, and
// checks that each step prints what the page shows.
package tutorial_test

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	_ "github.com/dispatch/dispatch/jsbridge/bundle" // so that a change to the library outdates a cached pass
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func read(t *testing.T, name string) string {
	data, err := os.ReadFile(name)
	require.NoError(t, err)
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

// build returns the command that runs a step in a copy of its folder.
func build(t *testing.T, step string) *exec.Cmd {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(step)))
	program := filepath.Join(dir, "notes.exe")
	output, err := exec.Command("go", "build", "-o", program, "./"+step).CombinedOutput()
	require.NoError(t, err, "%s", output)
	cmd := exec.Command(program)
	cmd.Dir = dir
	return cmd
}

func run(t *testing.T, cmd *exec.Cmd, input string) string {
	cmd.Stdin = strings.NewReader(input)
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return strings.TrimSpace(string(output))
}

func TestOneHandler(t *testing.T) {
	assert.Equal(t, `saved "buy tea" with 0 stars
saved "call Ada" with 2 stars
dispatch: "note.saved": main.show (main.go:26): argument 0.stars: 2.5 has a fraction that int would lose`,
		run(t, build(t, "step1"), ""))
}

func TestAHook(t *testing.T) {
	assert.Equal(t, `saved "buy tea" with 0 stars`, run(t, build(t, "step2"), "  buy tea \n"))
}

func TestAPluginIsReloadedUnlessItIsBroken(t *testing.T) {
	cmd := build(t, "step3")
	stdin, err := cmd.StdinPipe()
	require.NoError(t, err)
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	log, err := os.Create(filepath.Join(cmd.Dir, "log"))
	require.NoError(t, err)
	defer log.Close()
	cmd.Stderr = log
	require.NoError(t, cmd.Start())
	defer func() { assert.NoError(t, errors.Join(stdin.Close(), cmd.Wait())) }()

	answers := bufio.NewReader(stdout)
	typeNote := func() string {
		fmt.Fprintln(stdin, "urgent: call Ada")
		answer, err := answers.ReadString('\n')
		assert.NoError(t, err)
		return strings.TrimSpace(answer)
	}
	plugin := filepath.Join(cmd.Dir, "plugins", "stars.ts")
	edit := func(from, to string) {
		require.NoError(t, os.WriteFile(plugin, []byte(strings.Replace(read(t, plugin), from, to, 1)), 0o666))
	}
	const patience, pause = time.Minute, 50 * time.Millisecond

	assert.Equal(t, `saved "urgent: call Ada" with 3 stars`, typeNote())

	edit("= 3", "= 5")
	const edited = `saved "urgent: call Ada" with 5 stars`
	require.Eventually(t, func() bool { return typeNote() == edited }, patience, pause)

	edit("\n})", "\n}")
	require.Eventually(t, func() bool { return strings.Contains(read(t, log.Name()), "stars.ts:") }, patience, pause)
	assert.Equal(t, edited, typeNote())
}

func TestAPluginCallsTheHost(t *testing.T) {
	cmd := build(t, "step4")
	assert.Equal(t, `saved "tea is ready!!" with 2 stars`, run(t, cmd, "tea is ready!!\n"))
	assert.Contains(t, read(t, filepath.Join(cmd.Dir, "plugins", "host.d.ts")), "Runs for each note before it is saved.")
}
