package jsonrpc

import (
	"context"
	"errors"
	"net/http/httptest"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// need returns the path of a program, which CI must have and others may lack.
func need(t *testing.T, program string, files ...string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	for _, file := range files {
		_, absent := os.Stat(file)
		err = errors.Join(err, absent)
	}
	if err != nil {
		giveUp := t.Skipf
		if os.Getenv("CI") == "true" {
			giveUp = t.Fatalf
		}
		giveUp("these tests need Python, Node.js, and `npm ci` in jsonrpc/testdata/node: %v", err)
	}
	return path
}

// node returns the command for a script in testdata/node.
func node(t *testing.T, script string, args ...string) *exec.Cmd {
	t.Helper()
	const packages = "testdata/node/node_modules/"
	path := need(t, "node", packages+"vscode-jsonrpc", packages+"jayson", packages+"json-rpc-2.0")
	return exec.Command(path, append([]string{"testdata/node/" + script}, args...)...)
}

func TestJaysonPlugin(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	start(t, d, node(t, "jayson.js"), WithLineFraming())
	assert.EqualValues(t, 5, call(t, d, "add", 2, 3))
	assert.NoError(t, d.Emit("save", "a.txt"))
	assert.ErrorContains(t, d.Emit("save", "full"), "disk full")
}

func TestNodePluginThatSendsBatches(t *testing.T) {
	t.Parallel()
	d := newDispatcher(t, funcs{"ping": func() string { return "pong" }, "wait": func(ctx context.Context) error {
		<-ctx.Done()
		return ctx.Err()
	}})
	ticks := listen(t, d, "tick")
	start(t, d, node(t, "batches.js"), WithLineFraming())

	const n = 2000
	call(t, d, "count", n)
	for i := range int64(n) {
		require.Equal(t, []any{i}, <-ticks)
	}
	assert.Equal(t, []any{int64(-32800), "pong"}, call(t, d, "cancel"))
}

func TestNodeClientsOverHTTP(t *testing.T) {
	t.Parallel()
	d := newDispatcher(t, funcs{
		"list": func(q struct{ Limit int }) int { return q.Limit },
		"ping": func() string { return "pong" },
		"buy":  func() error { return errSoldOut },
		"user": func() account { return account{ID: 1<<53 + 1} },
	})
	_, err := d.On("add", func(a, b int) int { return a + b }, dispatch.Defaults(1))
	require.NoError(t, err)
	server := httptest.NewServer(openHandler(d, WithQuotedFields(), WithMaxBytes(900_000))) // less than the batch's answers
	defer server.Close()
	cmd := node(t, "clients.js", server.URL)
	cmd.Stderr = os.Stderr
	seen, err := cmd.Output()
	require.NoError(t, err)
	const each = `{"list": [0, 0, 3], "ping": "pong", "buy": {"code": 4001, "data": {"left": 0}}, "id": "9007199254740993",
		"heavy": {"code": -32602, "data": {"index": 1, "path": ""}}, "required": [true, false], "batch": [1000, "1.3.2", -32603]}`
	assert.JSONEq(t, "["+each+","+each+"]", string(seen))
}

func TestNodePlugin(t *testing.T) {
	t.Parallel()
	d := newDispatcher(t, funcs{
		"salutation": func() string { return "Grüß dich" },
		"price":      func(order struct{ Qty uint8 }) int { return 3 * int(order.Qty) },
	})
	log := listen(t, d, "log")
	first := start(t, d, node(t, "plugin.js"))

	assert.Equal(t, "Grüß dich, Ada 🦊!", call(t, d, "greet", "Ada 🦊"))
	assert.Equal(t, int64(21), call(t, d, "order", 7))
	assert.Equal(t, map[string]any{"code": int64(-32602), "data": map[string]any{"index": int64(0), "path": ".qty"}}, call(t, d, "order", 300))
	failure, _ := errors.AsType[*Error](<-callAsync(t.Context(), d, "fail"))
	assert.Equal(t, &Error{42, "no luck", []byte(`{"retry":false}`)}, failure)

	require.NoError(t, d.Emit("user.created", "Ada", 36))
	assert.Equal(t, []any{"Ada is 36"}, <-log)

	ctx, cancel := context.WithCancel(t.Context())
	failed := callAsync(ctx, d, "wait")
	assert.Equal(t, []any{"waiting"}, <-log)
	cancel()
	assert.ErrorIs(t, <-failed, context.Canceled)
	assert.Equal(t, []any{"canceled"}, <-log)

	first.Close()
	assert.NoError(t, first.Wait(), "it exits when its input ends")

	start(t, d, node(t, "plugin.js"))
	err := <-callAsync(t.Context(), d, "debug")
	assert.ErrorIs(t, err, dispatch.ErrClosed)
	assert.ErrorContains(t, err, `"debug: got here" is not a Content-Length header`)
	assert.False(t, d.Has("greet"))
}
