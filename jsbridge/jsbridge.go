// Package jsbridge lets JavaScript call the Go funcs of a
// [dispatch.Dispatcher], and handle its ids, with no binding code. The engine,
// goja, is embedded.
//
// Besides the language's built-ins, a script sees:
//
//	host.call(id, ...args)        // the result, an array of several, or undefined
//	host.emit(id, ...args)
//	host.post(...args)
//	host.pipe(id, value, ...args) // value, after each handler has had its turn
//	host.first(id, ...args)       // the first answer, or undefined
//	host.on(id, fn, options)      // returns a function that removes fn; an id with a * is a Pattern
//	host.on(fn, options)          // hears what is posted
//	host.stop()                   // makes the running handler the last of its dispatch
//	console.log(...values)
//	setTimeout, setInterval, clearTimeout, clearInterval, queueMicrotask
//
// The options of host.on may be left out. They are priority, once, before and
// after, as in {priority: 5, after: "seo"}. [WithGlobal] adds more globals.
//
// Each id must have been allowed, by [AllowSend] or [AllowListen].
//
// # Values
//
// Values are copied, and then converted by the dispatcher's rules: an object
// becomes a struct or a map, an array a slice, a Date a time.Time, and a
// function a Go func of any type. Go values arrive in their [dispatch.Plain]
// form, with a BigInt for an integer of 2^53 or more. What a handler returns is
// one result, an array too; undefined is none, and a promise stands for what it
// settles to. Under [dispatch.Pipe], a handler returns the new value, or edits
// its first argument and returns nothing.
//
// A Go error is an exception. An exception that is not caught is a Go error
// with the script's name and line, and wraps the Go error that it came from.
//
// # Concurrency
//
// Any goroutine may dispatch to a script, and the calls take turns. A Go handler
// that the script has called may call it back, so long as it stays on its
// goroutine, passes its context on, or uses a function that it was given.
//
// # Not a sandbox
//
// A script reaches no file, process, environment or network, and its loops end
// at the timeout. But the engine can neither cap memory nor interrupt its
// built-ins, so hostile code can stall or end the process. Run such code in a
// child process.
package jsbridge

import (
	"context"
	"io"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/plugins"
)

// A Script is a loaded script, with an engine of its own.
type Script struct{ host *script.Host }

// Load runs src, and then shows all the handlers that it added, at once. name
// is the script's file name in errors, and the name of its [dispatch.Scope]: to
// load a name again replaces the script, unless the new one fails.
//
// src is UTF-8 or UTF-16, of at most 16 MiB, and may begin with a #! line.
// ctx governs the load alone.
func Load(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte, opts ...Option) (*Script, error) {
	host, err := script.Start(ctx, d, name, src, script.Engine{Language: convert.JavaScript, Compile: compile}, script.Reveal(opts))
	if err != nil {
		return nil, err
	}
	return &Script{host}, nil
}

// Close removes the script's handlers, ends its timers, and returns nil. It does
// not wait for a call that is running. From then on, a function of the script
// that Go has kept fails with [dispatch.ErrClosed]. Closing a script that has
// been replaced leaves its successor alone.
func (s *Script) Close() error { return s.host.Close() }

// Shutdown is Close, and then waits until the calls that are running in the
// script have finished. Timers go on for as long as one of those calls waits for
// a promise. If ctx ends first, Shutdown ends the timers and returns the error of
// ctx. From a handler that the script has called, use Close, since Shutdown would
// wait for itself.
func (s *Script) Shutdown(ctx context.Context) error { return s.host.Shutdown(ctx) }

// Loader returns a loader for [plugins.Open] that runs plugins of one file whose
// name ends in .js, .mjs or .cjs. For imports and TypeScript, use the Loader of
// the module jsbridge/bundle in its place.
//
// Each plugin gets opts, may also use the ids that the folder allows, and finds
// its settings in the global named settings.
func Loader(opts ...Option) plugins.Loader {
	return script.Loader(Load, opts, ".js", ".mjs", ".cjs")
}

// An Option configures a script. The zero Option does nothing.
type Option script.Opaque

// AllowSend names the ids to which the script may dispatch: strings,
// [dispatch.Pattern]s, and [dispatch.ByType] for host.post. Several AllowSends
// add up. The default is nothing.
func AllowSend(ids ...any) Option { return Option(script.Hide(script.AllowSend(ids...))) }

// AllowListen names what the script may handle: strings, [dispatch.Pattern]s,
// and [dispatch.ByType] for host.on without an id. Several AllowListens add up.
// The default is nothing.
func AllowListen(ids ...any) Option { return Option(script.Hide(script.AllowListen(ids...))) }

// WithTimeout bounds the load and each call into the script, the wait for its
// turn included. Past the limit, which must be positive, the error is
// [context.DeadlineExceeded]. The default is 5 seconds.
func WithTimeout(limit time.Duration) Option { return Option(script.Hide(script.WithTimeout(limit))) }

// WithOutput sets where console.log writes, a line in each Write, with control
// characters escaped. A w that several scripts share must be safe for concurrent
// use. The default is os.Stderr, and nil discards.
func WithOutput(w io.Writer) Option { return Option(script.Hide(script.WithOutput(w))) }

// WithGlobal gives the script a global variable. Data, such as settings, is
// copied when the script loads. A [dispatch.Object] becomes an object with
// methods, and a func a function; the script needs no [AllowSend] to call them.
// A later WithGlobal of the same name replaces an earlier one.
func WithGlobal(name string, v any) Option { return Option(script.Hide(script.WithGlobal(name, v))) }
