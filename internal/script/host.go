package script

import (
	"context"
	"errors"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// A Host is the Go side of one script. The engine may use its methods only
// while it is running.
type Host struct {
	*Config
	d        *dispatch.Dispatcher
	scope    *dispatch.Scope
	name     string
	gate     *gate
	sendable map[string]any // ids that AllowSend has passed, boxed once
	printing chan struct{}  // holds a token during a write to output
}

// A script may make up any number of ids that match a Pattern.
const maxSendable = 1024

func newHost(d *dispatch.Dispatcher, scope *dispatch.Scope, name string, c *Config) *Host {
	return &Host{
		Config: c, d: d, scope: scope, name: name, gate: newGate(),
		sendable: make(map[string]any), printing: make(chan struct{}, 1),
	}
}

// Name returns the name of the script's own file.
func (h *Host) Name() string { return h.name }

// Context returns the context of the running call. The engine must stop when
// it ends.
func (h *Host) Context() context.Context { return h.gate.current.ctx }

// Call is host.call. The results are plain, and not the engine's to change.
func (h *Host) Call(name string, args []any) ([]any, error) {
	id, err := h.sendID(name)
	if err != nil {
		return nil, err
	}
	c := h.gate.stepOut()
	defer c.stepIn()
	results, err := h.d.Call(c.ctx, id, args...)
	if err != nil {
		return nil, err
	}
	return plainTuple(results, Results)
}

// Emit is host.emit.
func (h *Host) Emit(name string, args []any) error {
	id, err := h.sendID(name)
	if err != nil {
		return err
	}
	return h.emit(id, args)
}

// Post is host.post.
func (h *Host) Post(args []any) error {
	if !h.Send.AllowsByType() {
		return errors.New("host.post is not allowed: AllowSend does not have dispatch.ByType")
	}
	return h.emit(dispatch.ByType, args)
}

func (h *Host) emit(id any, args []any) error {
	c := h.gate.stepOut()
	defer c.stepIn()
	return h.d.EmitContext(c.ctx, id, args...)
}

func (h *Host) sendID(name string) (any, error) {
	id, ok := h.sendable[name]
	switch {
	case ok:
		return id, nil
	case isPattern(name):
		return nil, Errorf(dispatch.ErrBadID, "%s is a pattern, which only host.on takes", show.Quote(name))
	case !h.Send.Allows(name):
		return nil, notAllowed(name, "AllowSend")
	case len(h.sendable) == maxSendable:
		clear(h.sendable)
	}
	id = name
	h.sendable[name] = id
	return id, nil
}

func isPattern(name string) bool { return strings.Contains(name, "*") }

func notAllowed(name, option string) error {
	return errors.New(show.Quote(name) + " is not allowed: " + option + " does not cover it")
}

// ErrNeedID and ErrNeedFunction are for a script that misuses the host's funcs.
var (
	ErrNeedID       = Errorf(dispatch.ErrBadID, "the first argument must be the id, as a string")
	ErrNeedFunction = Errorf(dispatch.ErrBadHandler, "host.on needs a function as the handler")
)

// A Function runs a function of the script with plain arguments, which it must
// not change.
type Function func(args []any) (results []any, err error)

// On is Handle for a line of the script's own file. Released bridges call it.
func (h *Host) On(name string, fn Function, line int) (remove func() bool, err error) {
	return h.Handle(name, fn, Place{h.name, line})
}

// Register is HandlePosts for a line of the script's own file. Released bridges
// call it.
func (h *Host) Register(fn Function, line int) (remove func() bool, err error) {
	return h.HandlePosts(fn, Place{h.name, line})
}

// Handle is host.on, as called from the given place.
func (h *Host) Handle(name string, fn Function, at Place) (remove func() bool, err error) {
	if !isPattern(name) {
		if !h.Listen.Allows(name) {
			return nil, notAllowed(name, "AllowListen")
		}
		return h.add(name, fn, at)
	}
	pattern := dispatch.Pattern(name)
	if _, err := dispatch.IDOf(pattern); err != nil {
		return nil, err
	}
	if !h.Listen.AllowsPattern(pattern) {
		return nil, notAllowed(name, "AllowListen")
	}
	return h.add(pattern, fn, at)
}

// HandlePosts is host.on without an id.
func (h *Host) HandlePosts(fn Function, at Place) (remove func() bool, err error) {
	if !h.Listen.AllowsByType() {
		return nil, errors.New("host.on without an id is not allowed: AllowListen does not have dispatch.ByType")
	}
	return h.add(dispatch.ByType, fn, at)
}

// add steps out, as does remove, because both run the dispatcher's watchers.
func (h *Host) add(id any, fn Function, at Place) (remove func() bool, err error) {
	defer h.gate.stepOut().stepIn()
	handle, err := h.scope.On(id, seam.Handler{File: at.File, Line: at.Line, Func: func(ctx context.Context, args ...any) ([]any, error) {
		return h.invoke(ctx, nil, fn, args)
	}})
	if err != nil {
		return nil, err
	}
	return func() bool {
		defer h.gate.stepOut().stepIn()
		return handle.Remove()
	}, nil
}

// Callback returns fn as a value for Go, which may keep it until the script is
// closed or replaced.
func (h *Host) Callback(fn Function) dispatch.Func {
	origin := h.gate.current
	return func(ctx context.Context, args ...any) ([]any, error) {
		results, err := h.invoke(ctx, origin, func(args []any) ([]any, error) {
			// A dispatch that began before the end may still need it.
			if h.scope.Context().Err() != nil && h.gate.current.host.isIdle() {
				return nil, Errorf(dispatch.ErrClosed, "the script %s has been closed or replaced", show.Quote(h.name))
			}
			return fn(args)
		}, args)
		if err == nil && len(results) == 0 {
			return []any{nil}, nil // as both languages read a missing result
		}
		return results, err
	}
}

func (h *Host) invoke(ctx context.Context, origin *call, fn Function, args []any) (results []any, err error) {
	if args, err = plainTuple(args, Arguments); err != nil {
		return nil, err
	}
	err = h.run(ctx, origin, func() (err error) {
		results, err = fn(args)
		return err
	})
	if err != nil {
		return nil, err
	}
	return results, nil
}

// run runs f in the engine. If the context ends meanwhile, that is the error,
// whatever the script has caught or returned.
func (h *Host) run(ctx context.Context, origin *call, f func() error) (err error) {
	refusal := h.gate.enter(ctx, h.timeout, origin, func(c *call) {
		err = f()
		if ended := c.err(); ended != nil {
			err = h.stopped(ended, err)
		}
	})
	if refusal != nil {
		return &Error{File: h.name, Message: refusal.Error(), Cause: refusal}
	}
	return err
}

// stopped returns the error for a call whose context has ended. failure is what
// the engine made of that, and may know the line.
func (h *Host) stopped(ended, failure error) error {
	e := &Error{File: h.name, Message: "the script was stopped: " + ended.Error(), Cause: ended}
	if ended == context.DeadlineExceeded {
		e.Message += " (WithTimeout is " + h.timeout.String() + ")"
	}
	if at, ok := failure.(*Error); ok {
		e.File, e.Line = at.File, at.Line
	}
	return e
}
