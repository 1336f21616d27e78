package script

import (
	"context"
	"slices"

	"github.com/dispatch/dispatch"
)

// This file serves the bridges that were released before Start, which a user
// may link with this version of the package.

// Load is Start for an engine that takes only plain values.
func Load(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte, compile Compiler, opts []Option) (*dispatch.Scope, error) {
	h, err := Start(ctx, d, name, src, Engine{Compile: compile}, append(slices.Clip(opts), func(c *Config) { c.plainOnly = true }))
	if err != nil {
		return nil, err
	}
	return h.scope, nil
}

// Call is host.call. The results are plain, and not the engine's to change.
func (h *Host) Call(name string, args []any) ([]any, error) {
	w := h.Walk(Target{Verb: Call, ID: name})
	return w.Send(args)
}

// Emit is host.emit.
func (h *Host) Emit(name string, args []any) error {
	w := h.Walk(Target{Verb: Emit, ID: name})
	_, err := w.Send(args)
	return err
}

// Post is host.post.
func (h *Host) Post(args []any) error {
	w := h.Walk(Target{Verb: Post})
	_, err := w.Send(args)
	return err
}

// On is Handle, without options, for a line of the script's own file.
func (h *Host) On(name string, fn Function, line int) (remove func() bool, err error) {
	return h.Handle(name, Handler{Function: fn, Place: Place{h.name, line}})
}

// Register is HandlePosts, without options, for a line of the script's own file.
func (h *Host) Register(fn Function, line int) (remove func() bool, err error) {
	return h.HandlePosts(Handler{Function: fn, Place: Place{h.name, line}})
}
