// Package script is the part of a script bridge that does not depend on the
// language: loading source, what a script may send and hear, who may enter its
// engine, and the limits on values that cross.
//
// An engine supplies a compiler and wraps the script's functions as
// [Function]s. It touches its own state only inside the main func given to
// [Start] or inside a Function, and there it has that state to itself.
package script

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
)

// A Compiler turns clean source into main, which makes an engine for h and runs
// the script's top level in it.
type Compiler func(name, src string) (main func(h *Host) error, err error)

// An Engine is what a bridge brings.
type Engine struct {
	Language convert.Language
	Compile  Compiler
}

// Start runs src as the setup of the scope name.
func Start(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte, engine Engine, opts []Option) (*Host, error) {
	if ctx == nil || d == nil {
		return nil, Errorf(dispatch.ErrValue, "dispatch: loading a script needs a context and a dispatcher, not nil")
	}
	var h *Host
	_, err := d.Load(name, func(scope *dispatch.Scope) error {
		config, err := Configure(opts)
		if err != nil {
			return err
		}
		file := cmp.Or(config.file, name)
		text, err := Decode(file, src)
		if err != nil {
			return err
		}
		limit := newDeadline(ctx, config.timeout)
		main, err := compileWithin(ctx, limit, engine.Compile, file, text)
		if err != nil {
			return err
		}
		h = newHost(d, scope, file, engine.Language, config)
		if refusal := h.gate.enter(ctx, limit, nil, func(c *call) { err = h.outcome(c, main(h)) }); refusal != nil {
			return Place{File: file}.blame(refusal)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	h.startTimers()
	return h, nil
}

// compileWithin gives up at the deadline. No compiler can be interrupted, and
// some take quadratic time, so one that is given up on finishes on its own.
func compileWithin(ctx context.Context, limit deadline, compile Compiler, name, src string) (func(*Host) error, error) {
	ctx, cancel := context.WithDeadline(ctx, limit.at)
	defer cancel()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var main func(*Host) error
	done := make(chan error, 1)
	go func() {
		var err error
		defer func() {
			if p := recover(); p != nil {
				err = fmt.Errorf("the compiler failed: %w", &dispatch.PanicError{Value: p, Stack: debug.Stack()})
			}
			done <- err
		}()
		main, err = compile(name, src)
	}()
	select {
	case err := <-done:
		return main, err
	case <-ctx.Done():
		return nil, Errorf(ctx.Err(), "compiling: %s", limit.explain(ctx.Err()))
	}
}
