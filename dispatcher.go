package dispatch

import (
	"context"
	"log/slog"

	"github.com/dispatch/dispatch/internal/convert"
)

// A Dispatcher holds handlers and delivers tuples to them. The zero value is
// ready to use, with the default options. It is safe for concurrent use, also
// from its own handlers, and must not be copied.
type Dispatcher struct {
	routes     routeCache
	middleware hooks[Middleware]
	watchers   hooks[func()]
	registry
	conv        convert.Converter
	stopOnError bool
	logger      *slog.Logger
}

// New returns a Dispatcher with the given options.
func New(opts ...Option) *Dispatcher {
	d := new(Dispatcher)
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(d)
		}
	}
	return d
}

// Register adds fn as a handler of the tuples that its parameters can take.
// It is On([ByType], fn, opts...).
func (d *Dispatcher) Register(fn any, opts ...HandlerOption) (*Handle, error) {
	return d.On(ByType, fn, opts...)
}

// On adds fn as a handler of id, which is any value that [IDOf] accepts.
//
// fn is any func. A leading context.Context parameter, and then an [AnyID], are
// filled in by the dispatcher. A last result that is an error is the handler's
// failure, and not one of its values.
//
// The error is [ErrBadID] or [ErrBadHandler].
func (d *Dispatcher) On(id, fn any, opts ...HandlerOption) (*Handle, error) {
	return d.add(nil, id, fn, opts)
}

// Post delivers args to the handlers that were added with Register.
//
// Every handler that takes the whole tuple as it is runs. If none of those has
// the very types of the arguments, the handlers of the best key among those
// that need a conversion run too. If no handler takes the tuple, the error is
// [ErrNoHandler].
func (d *Dispatcher) Post(args ...any) error {
	return d.emit(noContext, ByType, args)
}

// PostContext is Post with a context for the handlers. Once ctx is done no
// further handler runs, and its error is returned.
func (d *Dispatcher) PostContext(ctx context.Context, args ...any) error {
	return d.EmitContext(ctx, ByType, args...)
}

// Emit delivers args to every handler of id that they fit, converting them for
// each. A handler may take a prefix of args, or nothing. One that does not fit
// counts as another overload, and is an error only if no other handler of the
// id, catch-alls aside, takes the whole tuple. An id with no handlers is not
// an error.
//
// A failure does not keep the remaining handlers from running; all failures
// come back joined.
func (d *Dispatcher) Emit(id any, args ...any) error {
	return d.emit(noContext, id, args)
}

// EmitContext is Emit with a context for the handlers. Once ctx is done no
// further handler runs, and its error is returned.
func (d *Dispatcher) EmitContext(ctx context.Context, id any, args ...any) error {
	if ctx == nil {
		return errNilContext
	}
	if ctx.Err() != nil {
		return d.dispatch(ctx, id, args, nil) // middleware sees it, and a bad id is reported
	}
	return d.emit(ctx, id, args)
}

// Call runs the one handler of id that takes the whole tuple best, among those
// of the highest priority, and returns its results. If there is none the error
// is [ErrNoHandler], and if two keys tie it is [ErrAmbiguous].
func (d *Dispatcher) Call(ctx context.Context, id any, args ...any) ([]any, error) {
	if ctx == nil {
		return nil, errNilContext
	}
	out := outcome{call: true}
	if err := d.dispatch(ctx, id, args, &out); err != nil {
		return nil, err
	}
	return out.values, nil
}

// A Result is what one handler returned.
type Result struct {
	Handler HandlerInfo
	Values  []any
}

// Collect is EmitContext that also returns, in order, the results of the
// handlers that succeeded. Those that failed are in the error alone.
func (d *Dispatcher) Collect(ctx context.Context, id any, args ...any) ([]Result, error) {
	if ctx == nil {
		return nil, errNilContext
	}
	var out outcome
	err := d.dispatch(ctx, id, args, &out)
	return out.results, err
}

// Apply is Call of a func that is not registered. It has no id, so middleware
// does not see it, and an AnyID parameter gets the zero AnyID.
func (d *Dispatcher) Apply(ctx context.Context, fn any, args ...any) ([]any, error) {
	if ctx == nil {
		return nil, errNilContext
	}
	h, err := d.newHandler(nil, AnyID{}, fn, nil)
	if err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	out := outcome{call: true}
	r := &route{d: d, handlers: []*handler{h}}
	if err := r.newPlan(modeCall, args).run(ctx, args, &out); err != nil {
		return nil, err
	}
	return out.values, nil
}

// noContext stands for context.Background inside the package. Being nil, it
// costs nothing to check between handlers.
var noContext context.Context

var errNilContext = newReason(ErrValue, "dispatch: the context is nil; pass context.Background()")

func orBackground(ctx context.Context) context.Context {
	if ctx == nil {
		return context.Background()
	}
	return ctx
}

// An outcome receives what a dispatch yields besides its error.
// Emit and Post have a nil one.
type outcome struct {
	call    bool
	values  []any        // of a Call
	from    *HandlerInfo // who returned them
	results []Result     // of a Collect
	trace   *trace       // of an Explain
}

// dispatch is the way in for every tuple. Nothing below it lets args escape,
// so the caller's slice stays on its stack.
func (d *Dispatcher) dispatch(ctx context.Context, id any, args []any, out *outcome) error {
	if chain := d.middleware.list(); chain != nil {
		return d.intercept(orBackground(ctx), chain, id, args, out)
	}
	return d.deliver(ctx, id, args, out)
}

// deliver resolves the id, finds the plan and runs it.
func (d *Dispatcher) deliver(ctx context.Context, id any, args []any, out *outcome) error {
	r, err := d.route(id)
	if err != nil {
		return err
	}
	if isDone(ctx) {
		return ctx.Err()
	}
	return r.plan(out != nil && out.call, args).run(ctx, args, out)
}

// Logger returns the logger given to [WithLogger], or else slog.Default().
func (d *Dispatcher) Logger() *slog.Logger {
	if d.logger == nil {
		return slog.Default()
	}
	return d.logger
}

// logPanic logs a recovered panic, because callers often drop Emit's error.
// It returns err, which wraps p.
func (d *Dispatcher) logPanic(p *PanicError, err error) error {
	d.Logger().Error("dispatch: recovered from a panic", "error", err, "stack", string(p.Stack))
	return err
}
