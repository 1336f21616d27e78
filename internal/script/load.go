// Package script is the part of a script bridge that does not depend on the
// language: loading source, what a script may send and hear, who may enter its
// engine, and the limits on values that cross.
//
// An engine supplies a compiler and wraps the script's functions as
// [Function]s. It touches its own state only inside the main func given to
// [Load] or inside a Function, and there it has that state to itself.
package script

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"

	"github.com/dispatch/dispatch"
)

// A Compiler turns clean source into main, which makes an engine for h and runs
// the script's top level in it.
type Compiler func(name, src string) (main func(h *Host) error, err error)

// Load runs src as the setup of the scope name.
func Load(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte, compile Compiler, opts []Option) (*dispatch.Scope, error) {
	if ctx == nil || d == nil {
		return nil, Errorf(dispatch.ErrValue, "dispatch: loading a script needs a context and a dispatcher, not nil")
	}
	return d.Load(name, func(scope *dispatch.Scope) error {
		config, err := Configure(opts)
		if err != nil {
			return err
		}
		file := cmp.Or(config.file, name)
		text, err := Decode(file, src)
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(ctx, config.timeout)
		defer cancel()
		main, err := compileWithin(ctx, compile, file, text)
		if err != nil {
			return err
		}
		h := newHost(d, scope, file, config)
		return h.run(ctx, nil, func() error { return main(h) })
	})
}

// compileWithin gives up when ctx ends. No compiler can be interrupted, and
// some take quadratic time, so one that is given up on finishes on its own.
func compileWithin(ctx context.Context, compile Compiler, name, src string) (func(*Host) error, error) {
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
		return nil, fmt.Errorf("compiling: %w", ctx.Err())
	}
}
