package jsonrpc

import (
	"bufio"
	"context"
	"errors"
	"io"
	"math"
	"os"
	"os/exec"
	"runtime"
	"runtime/pprof"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// start runs cmd as the plugin "p", with everything allowed. When the test
// ends, its process must be gone.
func start(t *testing.T, d *dispatch.Dispatcher, cmd *exec.Cmd, opts ...Option) *Plugin {
	t.Helper()
	p, err := Start(t.Context(), d, "p", cmd, append([]Option{AllowSend(everything), AllowListen(everything), WithLogger(discard)}, opts...)...)
	require.NoError(t, err)
	t.Cleanup(func() {
		assert.NoError(t, p.Close())
		assert.NotNil(t, cmd.ProcessState)
	})
	return p
}

func call(t *testing.T, d *dispatch.Dispatcher, id string, args ...any) any {
	t.Helper()
	results, err := d.Call(t.Context(), id, args...)
	require.NoError(t, err)
	require.Len(t, results, 1)
	return results[0]
}

// callAsync returns a channel for the error of a call.
func callAsync(ctx context.Context, d *dispatch.Dispatcher, id string, args ...any) <-chan error {
	failed := make(chan error, 1)
	go func() {
		_, err := d.Call(ctx, id, args...)
		failed <- err
	}()
	return failed
}

// listen returns a channel that gets the tuples of id.
func listen(t *testing.T, d *dispatch.Dispatcher, id string) <-chan []any {
	heard := make(chan []any, 10_000)
	on(t, d, id, func(args ...any) { heard <- args })
	return heard
}

func TestPluginAnswersCalls(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	p := start(t, d, child("worker"))
	for _, v := range []any{nil, "é\n", int64(math.MinInt64), uint64(math.MaxUint64), 3.0, []any{true}, map[string]any{"a": 0.1}, strings.Repeat("x", 1<<20)} {
		assert.Equal(t, v, call(t, d, "work.echo", v))
	}
	assert.Equal(t, []any{int64(1), int64(2)}, call(t, d, "work.pair"))
	assert.False(t, d.Has("private"))
	assert.Equal(t, "p", d.Handlers()[0].Scope)

	require.NoError(t, p.Close())
	assert.NoError(t, p.Wait())
	assert.Empty(t, d.Handlers())
}

func TestPluginErrors(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	start(t, d, child("worker"), WithMaxBytes(1000))
	answer := func(id string, args ...any) *Error {
		failure, _ := errors.AsType[*Error](<-callAsync(t.Context(), d, id, args...))
		return failure
	}
	assert.Equal(t, &Error{Code: -32603, Message: "Internal error: the handler panicked"}, answer("work.panic"))
	assert.Equal(t, &Error{-32602, "Invalid params: argument 0: 300 overflows int8", []byte(`{"index":0,"path":""}`)}, answer("work.small", 300))
	assert.EqualError(t, answer("work.fail", "no\x1b[2J\nway"), `no\x1b[2J\nway`)
	assert.EqualError(t, answer("work.fail", ""), "JSON-RPC error -32000")

	assert.ErrorIs(t, d.Emit("work.echo", func() {}), dispatch.ErrType)
	assert.ErrorIs(t, d.Emit("work.echo", strings.Repeat("x", 1000)), dispatch.ErrLimit)
	assert.ErrorIs(t, d.Emit("work.heard.\xff"), dispatch.ErrBadID)
	assert.Equal(t, "alive", call(t, d, "work.echo", "alive"))
}

func TestPluginCallsBackWithinAllowSend(t *testing.T) {
	t.Parallel()
	type key struct{}
	d := newDispatcher(t, funcs{"who": func(ctx context.Context) any { return ctx.Value(key{}) }, "secret": func() { t.Error("the handler ran") }})
	on(t, d, "descend", func(ctx context.Context, n int) (int, error) {
		if n == 0 {
			return 0, nil
		}
		depth, err := dispatch.CallAs[int](ctx, d, "work.call", "descend", n-1)
		return depth + 1, err
	})
	ctx, cancel := context.WithCancel(context.WithValue(t.Context(), key{}, "p"))
	p, err := Start(ctx, d, "p", child("worker"), AllowListen(everything), AllowSend("who", "descend"))
	require.NoError(t, err)
	defer p.Close()
	cancel()

	assert.Equal(t, "p", call(t, d, "work.call", "who"))
	assert.Equal(t, 200, call(t, d, "descend", 200))
	assert.ErrorContains(t, <-callAsync(t.Context(), d, "work.call", "secret"), "Method not found")
	assert.ErrorContains(t, <-callAsync(t.Context(), d, "descend", math.MaxInt32), "more than 1000 calls in flight")
}

func TestNotificationMayCallBackAndBeCalled(t *testing.T) {
	t.Parallel()
	d := newDispatcher(t, funcs{"inner": func() string { return "done" }})
	result := make(chan string)
	on(t, d, "outer", func(ctx context.Context) {
		s, err := dispatch.CallAs[string](ctx, d, "work.call", "inner")
		assert.NoError(t, err)
		result <- s
	})
	start(t, d, child("worker"))
	require.NoError(t, d.Emit("work.emit", "outer"))
	assert.Equal(t, "done", <-result)
}

func TestBurstOfNotificationsArrivesWholeAndInOrder(t *testing.T) {
	t.Parallel()
	var got, want []int
	d := newDispatcher(t, funcs{"tick": func(i int) { got = append(got, i) }})
	p := start(t, d, child("worker"))
	call(t, d, "work.count", "tick", 3000)
	for i := range 3000 {
		want = append(want, i)
	}
	p.Close()
	require.NoError(t, p.Wait())
	assert.Equal(t, want, got)
}

func TestLastWordsOfAPluginAreDelivered(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	heard, gone := 0, make(chan struct{})
	on(t, d, "bye", func() {
		<-gone
		heard++
	})
	p := start(t, d, child("worker"), WithMaxInFlight(1))
	words := strings.Repeat(frameOf(notificationOf("bye", "[]")), 50)
	require.NoError(t, d.Emit("work.exit", words, 0))
	<-p.gone
	close(gone)
	assert.NoError(t, p.Wait())
	assert.Equal(t, 50, heard)
}

func TestOverlappingIDsSendOneNotification(t *testing.T) {
	t.Parallel()
	var heard []string
	d := newDispatcher(t, funcs{"heard": func(id string) { heard = append(heard, id) }})
	finished := listen(t, d, "finished")
	start(t, d, child("worker"))
	for _, id := range []string{"work.heard.own", "work.heard.other", "work.heard.*"} {
		require.NoError(t, d.Emit(id))
	}
	require.NoError(t, d.Emit("work.emit", "finished"))
	<-finished
	assert.Equal(t, []string{"work.heard.own", "work.heard.other", "work.heard.*"}, heard)
}

func TestCallsInFlightAreLimited(t *testing.T) {
	t.Parallel()
	entered, release := make(chan struct{}, 1003), make(chan struct{})
	d := newDispatcher(t, funcs{"block": func() {
		entered <- struct{}{}
		<-release
	}})
	refused := listen(t, d, "refused")
	start(t, d, child("worker"))
	flooded := callAsync(t.Context(), d, "work.flood", 1003)
	for range 3 {
		assert.Equal(t, []any{"Invalid Request: more than 1000 calls in flight (WithMaxInFlight raises the limit)"}, <-refused)
	}
	close(release)
	require.NoError(t, <-flooded)
	assert.Len(t, entered, 1000)
	assert.Nil(t, call(t, d, "work.call", "block"), "there is room again")
}

func TestGivingUpCancelsThePluginsHandler(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	waiting, canceled := listen(t, d, "waiting"), listen(t, d, "canceled")
	start(t, d, child("worker"))
	ctx, cancel := context.WithCancel(t.Context())
	failed := callAsync(ctx, d, "work.wait")
	<-waiting
	cancel()
	assert.ErrorIs(t, <-failed, context.Canceled)
	<-canceled
	assert.Equal(t, "alive", call(t, d, "work.echo", "alive"))
}

func TestDeadlineHoldsWhenThePluginStopsReading(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	p := start(t, d, child("deaf", `"result":{"ids":["sink","sink"],"later":true}`))
	for range 2 { // the first fills the pipe, and the second never gets its turn
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		assert.ErrorIs(t, <-callAsync(ctx, d, "sink", strings.Repeat("x", 1<<20)), context.DeadlineExceeded)
		cancel()
	}
	assert.Len(t, d.Handlers(), 1)
	p.Close()
	assert.EqualError(t, p.Wait(), `jsonrpc: plugin "p" did not exit within 2s, and was killed`)
}

func TestPluginThatClosesItsInputIsKilled(t *testing.T) {
	t.Parallel()
	d, cmd := dispatch.New(), child("unplugged", `"result":{"ids":["sink"]}`)
	own := new(syscall.SysProcAttr)
	cmd.SysProcAttr = own
	start(t, d, cmd)
	assert.ErrorContains(t, <-callAsync(t.Context(), d, "sink"), "closed its input, and was killed")
	assert.Same(t, own, cmd.SysProcAttr)
}

func TestMisbehavingPluginFailsItsCallsAndLosesItsScope(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, id string
		args     []any
		want     string
	}{
		{"a crash", "work.exit", []any{"", 3}, "has ended: exit status 3"},
		{"an exit", "work.exit", []any{"", 0}, "has exited"},
		{"half a message", "work.exit", []any{"Content-Length: 9\r\n\r\n{", 0}, "exited in the middle of a message"},
		{"a print before an exit", "work.exit", []any{"bye\n", 0}, `broke the protocol: "bye" is not a Content-Length header`},
		{"a print", "work.print", []any{"debug: hello"}, `broke the protocol: "debug: hello" is not a Content-Length header`},
		{"no JSON", "work.print", []any{frameOf("oops")}, "broke the protocol: invalid JSON"},
		{"no message", "work.print", []any{frameOf("42")}, "broke the protocol: a message has no method, result or error"},
		{"a made-up id", "work.print", []any{frameOf(`{"id":99}`)}, "broke the protocol: a response has the id 99"},
		{"a huge length", "work.print", []any{"Content-Length: 999999999999\r\n\r\n"}, "broke the protocol: the message is larger than 16777216 bytes"},
		{"closed output", "work.close", nil, "closed its output, and was killed"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			var log transcript
			d := dispatch.New()
			waiting := listen(t, d, "waiting")
			p := start(t, d, child("worker"), WithLogger(log.logger()))
			on(t, d, "hold", func(ctx context.Context) { d.Emit("waiting"); <-ctx.Done() })
			bystander := callAsync(t.Context(), d, "work.call", "hold")
			<-waiting

			for _, err := range []error{<-callAsync(t.Context(), d, c.id, c.args...), <-bystander} {
				assert.ErrorIs(t, err, dispatch.ErrClosed)
				assert.ErrorContains(t, err, `jsonrpc: plugin "p" `+c.want)
			}
			assert.False(t, d.Has(c.id))
			assert.Contains(t, log.String(), "a plugin has ended")
			assert.Equal(t, c.want == "has exited", p.Wait() == nil)
		})
	}
}

func TestFailedStartLeavesNoProcessAndKeepsTheOldPlugin(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	start(t, d, child("worker"))
	before := d.Handlers()
	withStdout := child("mute")
	withStdout.Stdout = io.Discard
	var stderr transcript
	crashing := child("crash")
	crashing.Stderr = &stderr
	for _, c := range []struct {
		cmd    *exec.Cmd
		option Option
		want   string
	}{
		{exec.Command("./no such program"), Option{}, "no such program"},
		{withStdout, Option{}, "must be nil"},
		{child("mute"), AllowListen(dispatch.ByType), "ByType cannot be allowed"},
		{child("mute"), WithTimeout(time.Millisecond), `"rpc.handshake" within 1ms`},
		{crashing, Option{}, "exit status 3"},
		{child("deaf", `"error":{"code":-32600,"message":"what?"}`), Option{}, "refused rpc.handshake: what?"},
		{child("jrpc2", "aloof"), Option{}, "then dispatch.handshake failed"},
		{child("deaf", `"result":["a"]`), Option{}, `as in {"ids": ["greet"]}`},
		{child("deaf", `"result":{"id":["a"]}`), Option{}, `as in {"ids": ["greet"]}`},
		{child("deaf", `"result":{"ids":["a","b"]}`), AllowListen("a"), `may not handle "b": AllowListen does not cover it`},
		{child("deaf", `"result":{"ids":["a.**"]}`), AllowListen(dispatch.Pattern("a.*")), "AllowListen does not cover it"},
		{child("deaf", `"result":{"ids":["a*"]}`), AllowListen(everything), "whole word"},
		{child("deaf", `"result":{"ids":["rpc.discover"]}`), AllowListen(everything), "belongs to the protocol"},
	} {
		_, err := Start(t.Context(), d, "p", c.cmd, c.option)
		assert.ErrorContains(t, err, c.want)
		assert.True(t, c.cmd.Process == nil || c.cmd.ProcessState != nil, c.want)
	}
	assert.Contains(t, stderr.String(), "no config file")
	assert.Equal(t, before, d.Handlers())
	assert.Equal(t, "alive", call(t, d, "work.echo", "alive"))
}

func TestReplacedPluginFinishesItsCalls(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	entered := make(chan struct{})
	on(t, d, "slow", func() {
		close(entered)
		<-time.After(patience * 3 / 2) // past the first check whether it is idle
	})
	old := start(t, d, child("worker"))
	pending := callAsync(t.Context(), d, "work.call", "slow")
	<-entered
	successor := child("worker")
	start(t, d, successor)

	assert.NoError(t, <-pending)
	assert.NoError(t, old.Wait())
	assert.NoError(t, old.Close())
	assert.EqualValues(t, successor.Process.Pid, call(t, d, "work.pid"))
}

func TestCloseFromAHandlerFailsPendingCalls(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	p := start(t, d, child("worker"))
	on(t, d, "quit", p.Close)
	err := <-callAsync(t.Context(), d, "work.call", "quit")
	assert.ErrorIs(t, err, dispatch.ErrClosed)
	assert.ErrorContains(t, err, "has been closed")
	assert.NoError(t, p.Wait())
}

func TestPluginsOwnChildrenEndWithIt(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no process groups")
	}
	t.Parallel()
	held, stderr, err := os.Pipe()
	require.NoError(t, err)
	defer held.Close()
	d, cmd := dispatch.New(), child("worker")
	cmd.Stderr = stderr
	start(t, d, cmd)
	stderr.Close()

	call(t, d, "work.spawn")
	assert.ErrorContains(t, <-callAsync(t.Context(), d, "work.exit", "", 3), "exit status 3")
	held.SetReadDeadline(time.Now().Add(30 * time.Second))
	_, err = io.ReadAll(held)
	assert.NoError(t, err, "the pipe ends when its last holder does")
}

func TestPluginOfAnotherGoLibrary(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	start(t, d, child("jrpc2", methodHandshake))
	assert.Equal(t, "ADA", call(t, d, "upper", "ada"))
}

func TestNoGoroutineIsLeft(t *testing.T) {
	d := dispatch.New()
	for _, last := range []string{"work.echo", "work.print"} {
		p := start(t, d, child("worker"))
		<-callAsync(t.Context(), d, last, "rubbish")
		p.Close()
		p.Wait()
	}
	assert.EventuallyWithT(t, func(t *assert.CollectT) {
		var stacks strings.Builder
		pprof.Lookup("goroutine").WriteTo(&stacks, 1)
		assert.NotContains(t, stacks.String(), "jsonrpc.(*")
		assert.NotContains(t, stacks.String(), "jsonrpc.startProcess")
	}, 10*time.Second, 10*time.Millisecond)
}

func TestAnswerThatComesAfterCloseDoesNotCount(t *testing.T) {
	for range 100 {
		sent, out := io.Pipe()
		c := newConn(&server{config: newConfig(nil), d: dispatch.New(), role: asHost}, "the plugin", out, 1)
		pending := make(chan error)
		go func() {
			_, err := c.call(t.Context(), "work", nil)
			pending <- err
		}()
		_, err := c.readFrame(bufio.NewReader(sent))
		require.NoError(t, err)

		c.end(c.endf("has been closed"))
		require.NoError(t, c.receive(t.Context(), []byte(errorOf("1", -32000, "my input has ended"))))
		require.ErrorIs(t, <-pending, dispatch.ErrClosed)
	}
}
