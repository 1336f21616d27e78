package jsonrpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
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

	shutdown sync.Once // begins the one orderly end, by Shutdown or by retire

	idle chan struct{} // closed when the scope has ended, and no dispatch can reach it
	gone chan struct{} // closed when the process has exited and its output has been read
	done chan struct{} // closed when its handlers have returned too
	err  error         // for Wait; valid once done
}

// Start runs cmd as a plugin, asks it which ids it handles, and loads those into
// d as the scope name. If [AllowListen] does not cover them all, Start fails.
// The plugin may call and emit what [AllowSend] names, at any time.
//
// A Call of one of its ids is a request, and has one result, even if that is an
// array or null. Pipe and First are requests too, and null is no answer. If the
// plugin answers with an error, that is an [*Error]. An Emit waits for a plugin
// that speaks protocol 2, and gets its error. For any other it is a
// notification, and does not wait for the plugin's handler.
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
	s := &server{config: newConfig(opts), d: d, role: asHost}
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
		idle:    make(chan struct{}),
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
	scope.Defer(func() error {
		close(p.idle)
		return nil
	})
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

// Shutdown is Close for a plugin that should finish its work. It removes the
// handlers, lets the calls that are running in either direction finish, and only
// then closes the plugin's input. It returns what [Plugin.Wait] does, or nil if
// the plugin had ended before.
//
// If ctx ends first, Shutdown returns its error, and the plugin goes on shutting
// down; Close ends it sooner. From a handler that the plugin has called, use
// Close, since Shutdown would wait for that handler.
func (p *Plugin) Shutdown(ctx context.Context) error {
	endedBefore := isClosed(p.gone)
	p.shutdown.Do(func() {
		go func() {
			p.awaitIdle()
			bounded, cancel := context.WithTimeout(p.conn.ended, p.conn.timeout) // as the plugin's calls have no limit here
			defer cancel()
			p.conn.awaitServed(bounded)
			p.conn.end(p.conn.endf("has been shut down"))
		}()
	})
	p.scope.Load().Close()
	select {
	case <-p.done:
	case <-ctx.Done():
		if !isClosed(p.done) {
			return ctx.Err()
		}
	}
	if endedBefore {
		return nil
	}
	return p.err
}

// Wait waits until the plugin has ended, for whatever reason, and the handlers
// that it called have returned. The error is nil if it kept to the protocol and
// exited with status 0.
func (p *Plugin) Wait() error {
	<-p.done
	return p.err
}

// retire ends a plugin that has lost its scope, once it is idle. The first wait
// is for the handlers of its last notifications, which may want to call back.
func (p *Plugin) retire() {
	select {
	case <-p.conn.ended.Done():
	case <-time.After(patience):
		p.awaitIdle()
		p.shutdown.Do(func() { p.conn.end(p.conn.endf("has been replaced")) })
	}
}

func (p *Plugin) awaitIdle() {
	select {
	case <-p.idle:
	case <-p.conn.ended.Done():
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

var errViolation = errors.New("broke the protocol")

// violation returns how the peer broke the protocol, or nil if its output
// merely ended. The conn must be drained.
func (c *conn) violation() error {
	if c.readErr == io.EOF || c.readErr == io.ErrUnexpectedEOF || errors.Is(c.readErr, os.ErrClosed) {
		return nil
	}
	return c.endf("%w: %w", errViolation, c.readErr)
}
