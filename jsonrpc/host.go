package jsonrpc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync/atomic"

	"github.com/dispatch/dispatch"
)

// A Host is the program that started this one with [Start]. Its methods may be
// called from any goroutine, and all but Serve also from a handler.
type Host struct {
	conn   *conn
	in     io.Reader
	served atomic.Bool
}

// Connect makes this program a plugin of the host at the other end of in and
// out, which are os.Stdin and os.Stdout. Nothing else may use them, so print to
// os.Stderr. The host may call and emit the ids of d that [AllowSend] names.
//
// Nothing is read before [Host.Serve], so handlers that use the Host can be
// added in between. The error is for an unusable option: a [dispatch.ErrBadID]
// for an id, and a [dispatch.ErrValue] for a protocol.
func Connect(d *dispatch.Dispatcher, in io.Reader, out io.Writer, opts ...Option) (*Host, error) {
	s := &server{config: newConfig(opts), d: d, role: asPlugin}
	if err := s.check(); err != nil {
		return nil, fmt.Errorf("jsonrpc: %w", err)
	}
	// How many calls to make at a time is for the host to decide.
	return &Host{conn: newConn(s, "the host", out, math.MaxInt), in: in}, nil
}

// Serve tells the host which allowed ids and Patterns have handlers now, and
// serves them with the values of ctx. It may be called once.
//
// When the host closes the input, Serve returns nil as soon as all that it has
// read has been served; a handler's context then ends within a second. If ctx
// ends or a stream fails first, Serve returns the error at once, and leaves a
// read of the input pending.
func (h *Host) Serve(ctx context.Context) error {
	if h.served.Swap(true) {
		return errors.New("jsonrpc: Serve has already been called")
	}
	c := h.conn
	defer c.end(c.endf("is no longer served"))
	if c.speaksProtocol2() {
		defer c.d.Wrap(noteStop).Remove()
	}
	go c.read(ctx, readerUntil{c.ended, h.in})
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-c.unwritable.Done():
		return c.endf("cannot be written to: %w", context.Cause(c.unwritable))
	case <-c.drained:
	}
	if c.readErr != io.EOF {
		return c.endf("cannot be read: %w", c.readErr)
	}

	c.end(c.endf("has hung up"))
	served := make(chan struct{})
	go func() {
		c.handlers.Wait()
		close(served)
	}()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-served:
		return nil
	}
}

// A readerUntil drops what it reads once its context has ended.
type readerUntil struct {
	ctx context.Context
	r   io.Reader
}

func (r readerUntil) Read(p []byte) (int, error) {
	n, err := r.r.Read(p)
	if r.ctx.Err() != nil {
		return 0, r.ctx.Err()
	}
	return n, err
}

// Call calls id in the host, and returns the result as plain data, for
// [dispatch.Convert] to give a type: nil for no result, and a []any for several.
// It needs Serve to be running. If the host answers with an error, that is an
// [*Error].
func (h *Host) Call(ctx context.Context, id string, args ...any) (any, error) {
	return h.conn.call(ctx, id, args)
}

// Emit emits id in the host. It returns when the message has been written, and
// does not hear how the handlers fare.
func (h *Host) Emit(ctx context.Context, id string, args ...any) error {
	return h.conn.notify(ctx, id, args)
}

// Pipe passes v through the host's handlers of id, as [dispatch.Pipe] does, and
// returns what comes out. Its result and its error are as for [Host.Call].
func (h *Host) Pipe(ctx context.Context, id string, v any, args ...any) (any, error) {
	return h.conn.call(ctx, methodPipe, append([]any{id, v}, args...))
}

// First returns the first answer of the host's handlers of id, as
// [dispatch.First] does, or nil if none answers. Its result and its error are as
// for [Host.Call].
func (h *Host) First(ctx context.Context, id string, args ...any) (any, error) {
	return h.conn.call(ctx, methodFirst, append([]any{id}, args...))
}

// Settings returns the settings that the host's folder of plugins has for this
// one, as plain data, or nil if it has none. They come with the handshake, so
// they are there when the first handler is called.
func (h *Host) Settings() any {
	if settings := h.conn.hostsSettings.Load(); settings != nil {
		return *settings
	}
	return nil
}
