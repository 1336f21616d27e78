package jsonrpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync/atomic"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// exitGrace is how long a plugin may take to exit once its input is closed.
const exitGrace = 2 * patience

// A Plugin is a child process that handles some of a dispatcher's ids.
type Plugin struct {
	conn    *conn
	process *process
	scope   atomic.Pointer[dispatch.Scope] // nil until it is loaded

	gone chan struct{} // closed when the process has exited and its output has been read
	done chan struct{} // closed when its handlers have returned too
	err  error         // for Wait; valid once done
}

// Start runs cmd as a plugin, asks it which ids it handles, and loads those into
// d as the scope name. If [AllowListen] does not cover them all, Start fails.
// The plugin may call and emit what [AllowSend] names, at any time.
//
// A Call of one of its ids is a request, and has one result, even if that is an
// array or null. If the plugin answers with an error, that is an [*Error]. Any
// other dispatch is a notification, and does not wait for the plugin's handler.
//
// A plugin that exits or breaks the protocol loses its scope, and its pending
// calls fail with a [dispatch.ErrClosed] that says why. To load name again
// replaces the plugin, which is stopped once it has answered its pending calls.
// If Start fails, it leaves no process, and any earlier scope stays.
//
// ctx bounds the start alone, and handlers that the plugin calls see its
// values. cmd.Stdin and cmd.Stdout must be nil; a nil cmd.Stderr becomes
// os.Stderr. On Unix, unless cmd.SysProcAttr is set, the plugin gets a process
// group of its own, which is killed when the plugin ends.
func Start(ctx context.Context, d *dispatch.Dispatcher, name string, cmd *exec.Cmd, opts ...Option) (*Plugin, error) {
	s := &server{config: newConfig(opts), d: d}
	peer := "plugin " + show.Quote(name)
	if err := errors.Join(s.check(), ctx.Err()); err != nil {
		return nil, fmt.Errorf("jsonrpc: starting %s: %w", peer, err)
	}
	proc, err := startProcess(cmd)
	if err != nil {
		return nil, fmt.Errorf("jsonrpc: starting %s: %w", peer, err)
	}
	p := &Plugin{
		conn:    newConn(s, peer, proc.stdin, s.maxInFlight),
		process: proc,
		gone:    make(chan struct{}),
		done:    make(chan struct{}),
	}
	go p.conn.read(ctx, proc.stdout)
	go p.supervise()

	scope, err := p.conn.load(ctx, name)
	if err != nil {
		if !isClosed(proc.exited) {
			proc.kill()
		}
		p.Close()
		return nil, err
	}
	if p.scope.Store(scope); isClosed(p.gone) { // too early for supervise to see the scope
		scope.Close()
		<-p.conn.ended.Done()
		return nil, context.Cause(p.conn.ended)
	}
	context.AfterFunc(scope.Context(), p.retire)
	return p, nil
}

// Close removes the plugin's handlers, fails its pending calls with
// [dispatch.ErrClosed], and closes its input. If it has not exited after two
// seconds, it is killed. Close returns nil when the process is gone, and may be
// called from a handler; [Plugin.Wait] tells how it ended.
func (p *Plugin) Close() error {
	if scope := p.scope.Load(); scope != nil {
		scope.Close()
	}
	p.conn.end(p.conn.endf("has been closed"))
	<-p.gone
	return nil
}

// Wait waits until the plugin has ended, for whatever reason, and the handlers
// that it called have returned. The error is nil if it kept to the protocol and
// exited with status 0.
func (p *Plugin) Wait() error {
	<-p.done
	return p.err
}

// retire ends a plugin that has lost its scope, once it is idle. The first wait
// is for dispatches that have begun, and have yet to reach its handlers.
func (p *Plugin) retire() {
	for {
		select {
		case <-p.conn.ended.Done():
			return
		case <-time.After(patience):
			if p.conn.waiting.Load() == 0 {
				p.conn.end(p.conn.endf("has been replaced"))
			}
		}
	}
}

// supervise waits for the first sign of the plugin's end, and sees it through.
func (p *Plugin) supervise() {
	defer close(p.done)
	c, grace := p.conn, exitGrace
	hungUp := "closed its input"
	select {
	case <-c.ended.Done():
	case <-p.process.exited:
	case <-c.unwritable.Done():
	case <-c.drained:
		if hungUp = "closed its output"; c.violation() != nil {
			grace = 0
		}
	}
	asked := c.ended.Err() != nil
	killed := p.process.stop(grace)

	close(c.peerGone)
	select {
	case <-c.drained:
	case <-time.After(patience): // some other process holds the pipe
	}
	p.process.stdout.Close()
	<-c.drained

	switch state := p.process.cmd.ProcessState; {
	case c.violation() != nil:
		p.err = c.violation()
	case killed && asked:
		p.err = c.endf("did not exit within %v, and was killed", grace)
	case killed:
		p.err = c.endf("%s, and was killed", hungUp)
	case c.readErr == io.ErrUnexpectedEOF && state != nil && state.Success():
		p.err = c.endf("exited in the middle of a message")
	case state == nil || !state.Success():
		p.err = c.endf("has ended: %w", &exec.ExitError{ProcessState: state})
	}
	why := cmp.Or(p.err, c.endf("has exited"))

	// By the time that a call fails, the scope is gone.
	close(p.gone)
	if scope := p.scope.Load(); scope != nil {
		if !asked {
			c.log().Error("jsonrpc: a plugin has ended", "error", why)
		}
		scope.Close()
	}
	c.end(why)
	c.handlers.Wait()
}

// violation returns how the peer broke the protocol, or nil if its output
// merely ended. The conn must be drained.
func (c *conn) violation() error {
	if c.readErr == io.EOF || c.readErr == io.ErrUnexpectedEOF || errors.Is(c.readErr, os.ErrClosed) {
		return nil
	}
	return c.endf("broke the protocol: %w", c.readErr)
}
