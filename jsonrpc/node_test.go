package jsonrpc

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func TestNodePlugin(t *testing.T) {
	t.Parallel()
	_, noNode := exec.LookPath("node")
	_, noPackage := os.Stat("testdata/node/node_modules/vscode-jsonrpc")
	if err := errors.Join(noNode, noPackage); err != nil {
		giveUp := t.Skipf
		if os.Getenv("CI") == "true" {
			giveUp = t.Fatalf
		}
		giveUp("this test needs Node.js, and `npm ci` in jsonrpc/testdata/node: %v", err)
	}
	d := newDispatcher(t, funcs{
		"salutation": func() string { return "Grüß dich" },
		"price":      func(order struct{ Qty uint8 }) int { return 3 * int(order.Qty) },
	})
	log := listen(t, d, "log")
	first := start(t, d, exec.Command("node", "testdata/node/plugin.js"))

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

	start(t, d, exec.Command("node", "testdata/node/plugin.js"))
	err := <-callAsync(t.Context(), d, "debug")
	assert.ErrorIs(t, err, dispatch.ErrClosed)
	assert.ErrorContains(t, err, `"debug: got here" is not a Content-Length header`)
	assert.False(t, d.Has("greet"))
}
