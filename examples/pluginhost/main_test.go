package main

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// TestMain lets the test binary be the host, and so the host's child too.
func TestMain(m *testing.M) {
	if os.Getenv("PLUGINHOST_TEST_MAIN") != "" {
		main()
		return
	}
	m.Run()
}

func pluginhost(t *testing.T, args ...string) *exec.Cmd {
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Env = append(os.Environ(), "PLUGINHOST_TEST_MAIN=1", "GORACE=atexit_sleep_ms=0")
	return cmd
}

// A session is a running host, with its output and its log in one stream.
type session struct {
	t     *testing.T
	cmd   *exec.Cmd
	in    io.WriteCloser
	lines chan string
}

func newSession(t *testing.T, args ...string) *session {
	s := &session{t: t, cmd: pluginhost(t, args...), lines: make(chan string, 1000)}
	var err error
	s.in, err = s.cmd.StdinPipe()
	require.NoError(t, err)
	out, err := s.cmd.StdoutPipe()
	require.NoError(t, err)
	s.cmd.Stderr = s.cmd.Stdout
	require.NoError(t, s.cmd.Start())
	t.Cleanup(func() { s.cmd.Wait() })
	go func() {
		defer close(s.lines)
		for lines := bufio.NewScanner(out); lines.Scan(); {
			s.lines <- lines.Text()
		}
	}()
	return s
}

// await returns the rest of the next line that contains want.
func (s *session) await(want string) string {
	s.t.Helper()
	var passed []string
	for timeout := time.After(30 * time.Second); ; {
		select {
		case line, open := <-s.lines:
			require.True(s.t, open, "the host ended without %q, after %q", want, passed)
			if _, rest, found := strings.Cut(line, want); found {
				return rest
			}
			passed = append(passed, line)
		case <-timeout:
			require.FailNow(s.t, "timeout", "no %q, after %q", want, passed)
		}
	}
}

func (s *session) ask(command, want string) {
	s.t.Helper()
	fmt.Fprintln(s.in, command)
	s.await(want)
}

// post calls greet over HTTP, under the given Host header.
func post(t *testing.T, url, host string) string {
	request, err := http.NewRequest("POST", url, strings.NewReader(`{"jsonrpc":"2.0","id":1,"method":"greet","params":["Web"]}`))
	require.NoError(t, err)
	request.Host = host
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return string(body)
}

func TestEndToEnd(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("plugins")))
	// As a careful editor does it, so that the host never sees half a file.
	save := func(name, src string) {
		draft := filepath.Join(dir, "."+name)
		require.NoError(t, os.WriteFile(draft, []byte(src), 0o600))
		require.NoError(t, os.Rename(draft, filepath.Join(dir, name)))
	}
	save("broken.lua", "this is not Lua")
	save("notes.txt", "nor is this")
	s := newSession(t, "-dir", dir, "-http", "0")
	s.await("skipped broken.lua")
	url := s.await("serving ")
	s.await("ready")

	s.ask(`greet "Ada"`, `"Hello from pluginhost, Ada!"`)
	s.ask(`badge "Ada"`, `"Ada#99a563"`) // JavaScript calls the child,
	fmt.Fprintln(s.in, `emit greeted "Ada"`)
	s.ask(`report "Ada"`, `"visits by Ada: 2"`) // and the child calls Lua
	s.ask(`list`, "visits     visits.lua")
	s.ask(`explain greet "Ada"`, "Call would run greet.js")
	s.ask(`help`, "explain ID ARGS")
	s.ask(`greet Ada`, "argument 0 is not a JSON value")
	assert.JSONEq(t, `{"jsonrpc":"2.0","id":1,"result":"Hello from pluginhost, Web!"}`, post(t, url, "localhost"))
	assert.Contains(t, post(t, url, "elsewhere.test"), "must be localhost")

	save("greet.js", `host.on("greet", (name) => "Hi, " + name)`)
	s.await("loaded greet.js")
	s.ask(`greet "Ada"`, `"Hi, Ada"`)
	s.ask(`badge "Ada"`, "no handler")

	save("greet.js", `host.on("greet", () => "half loaded"); throw new Error("oops\x1b[2J")`)
	assert.Contains(t, s.await("kept the old greet.js"), `oops\x1b[2J`)
	s.ask(`call greet "Ada"`, `"Hi, Ada"`)

	require.NoError(t, os.WriteFile(filepath.Join(dir, "broken.lua"), []byte(`host.on("pair", function() return 1, "b" end)`), 0o600))
	s.await("loaded broken.lua")
	s.ask(`pair`, `1,"b"`)

	require.NoError(t, os.Remove(filepath.Join(dir, "visits.lua")))
	s.await("unloaded visits.lua")
	s.ask(`report "Ada"`, "Method not found")

	s.ask(`crash`, `error: dispatch: "crash"`)
	s.ask(`hash "Ada"`, "no handler")
	s.ask(`greet "Ada"`, `"Hi, Ada"`)

	fmt.Fprintln(s.in, "quit")
	assert.NoError(t, s.cmd.Wait())
}

func TestSamplesRunFromTheRootOnCommandsAsTheyAreSaved(t *testing.T) {
	t.Parallel()
	const commands = "\ufeffgreet \"Zoë\"\r\n\r\n# a comment\r  visits\t\"Zoë\" "
	var wide []byte
	for _, unit := range utf16.Encode([]rune(commands)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, input := range []string{commands, string(wide)} {
		cmd := pluginhost(t)
		cmd.Dir, cmd.Stdin = "../..", strings.NewReader(input)
		out, err := cmd.Output()
		require.NoError(t, err)
		assert.Equal(t, "\"Hello from pluginhost, Zoë!\"\n1\n", string(out))
	}
}

func TestServerOutlivesItsInput(t *testing.T) {
	t.Parallel()
	s := newSession(t, "-http", "localhost:0")
	s.in.Close()
	url := s.await("serving ")
	s.await("ready")
	assert.Contains(t, post(t, url, ""), "Hello")
}

func TestBadFlagsNameTheirFault(t *testing.T) {
	t.Parallel()
	for want, args := range map[string][]string{
		"is not loopback":       {"-http", "0.0.0.0:0"},
		"the folder of scripts": {"-dir", "no such folder"},
		"no-such-program":       {"-plugin", "./no-such-program --flag"},
		"standard input":        {"greet"},
	} {
		out, err := pluginhost(t, args...).CombinedOutput()
		assert.Error(t, err)
		assert.Contains(t, string(out), want)
	}
}
