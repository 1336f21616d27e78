package dispatch

import (
	"context"
	"log/slog"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/reason"
)

// A Dispatcher holds handlers and delivers tuples to them. The zero value is
// ready to use, with the default options. It is safe for concurrent use, also
// from its own handlers, and must not be copied.
type Dispatcher struct {
	middleware cache.List[Middleware]
	wrappers   cache.List[Wrapper]
	watchers   cache.List[func()]
	registry
	conv         binding.Binder
	stopOnError  bool
	declaredOnly bool
	logger       *slog.Logger
}

// An Option configures a [Dispatcher]. The zero Option does nothing.
type Option struct{ apply func(*Dispatcher) }

// WithStopOnError ends a dispatch at its first failure.
func WithStopOnError() Option { return Option{func(d *Dispatcher) { d.stopOnError = true }} }

// WithLogger sets where recovered panics are logged, and failures that have no
// caller to return to. The default is slog.Default().
func WithLogger(l *slog.Logger) Option { return Option{func(d *Dispatcher) { d.logger = l }} }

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

// Register adds fn as a handler that [Dispatcher.Post] finds by the types of its
// parameters. It is On([ByType], fn, opts...).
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

// Post delivers args to the handlers that were added with Register, and finds
// them by the types of args.
//
// Post(1.0) runs every func(float64) and every func(any), because they need no
// conversion. If no handler has exactly the types of the arguments, it also runs
// those that need the smallest conversion: each func(float32), say, but then no
// func(int). If no handler can take all of args, the error is [ErrNoHandler].
func (d *Dispatcher) Post(args ...any) error {
	return d.emit(noContext, ByType, args)
}

// PostContext is Post with a context for the handlers. Once ctx is done no
// further handler runs, and its error is returned.
func (d *Dispatcher) PostContext(ctx context.Context, args ...any) error {
	return d.EmitContext(ctx, ByType, args...)
}

// Emit runs the handlers of id with args, which are converted for each of them.
// A handler may have fewer parameters than there are arguments, and then gets
// the first ones. An id with no handlers is not an error.
//
// Emit(id, "a") skips a func(int). That is no error if the id also has a
// func(string), for then the two are overloads. It is an error if no handler of
// the id took all the arguments, other than one whose parameters are all any.
//
// A failure does not keep the remaining handlers from running; all failures
// come back joined.
func (d *Dispatcher) Emit(id any, args ...any) error {
	return d.emit(noContext, id, args)
}

// EmitContext is Emit with a context for the handlers. Once ctx is done no
// further handler runs, and its error is returned.
func (d *Dispatcher) EmitContext(ctx context.Context, id any, args ...any) error {
	if ctx == nil || ctx.Err() != nil {
		dl := delivery{d: d, ctx: ctx}
		return dl.dispatch(id, args) // middleware sees it, and a bad id is reported
	}
	return d.emit(ctx, id, args)
}

// EmitParallel is EmitContext that runs each handler on a goroutine of its own,
// and waits for them all. It first converts the arguments, asks [When] and
// claims [Once] for one handler after another, as Emit would.
//
// No handler stops another: [ErrStop] and [WithStopOnError] have no effect. The
// failures are joined in the order in which Emit would have run the handlers.
func (d *Dispatcher) EmitParallel(ctx context.Context, id any, args ...any) error {
	dl := delivery{d: d, ctx: ctx, kind: kindParallel}
	return dl.dispatch(id, args)
}

// Call runs one handler of id, and returns its results. Of the handlers that can
// take all of args, it picks by priority, then by the smallest conversion, and
// then by the order of registration.
//
// If there is none the error is [ErrNoHandler]. If two with different parameters
// are equally good, it is [ErrAmbiguous].
func (d *Dispatcher) Call(ctx context.Context, id any, args ...any) ([]any, error) {
	dl := delivery{d: d, ctx: ctx, kind: kindCall}
	if err := dl.dispatch(id, args); err != nil {
		return nil, err
	}
	return dl.reply.All, nil
}

// A Result is what one handler returned.
type Result struct {
	Handler HandlerInfo
	Values  []any
}

// Collect is EmitContext that also returns, in order, the results of the
// handlers that succeeded. Those that failed are in the error alone.
func (d *Dispatcher) Collect(ctx context.Context, id any, args ...any) ([]Result, error) {
	dl := delivery{d: d, ctx: ctx, kind: kindCollect}
	err := dl.dispatch(id, args)
	return dl.collected, err
}

// Apply is Call of a func that is not registered. It has no id, so neither
// middleware nor a [Wrapper] sees it, and an AnyID parameter gets the zero AnyID.
func (d *Dispatcher) Apply(ctx context.Context, fn any, args ...any) ([]any, error) {
	if ctx == nil {
		return nil, errNilContext
	}
	dl := delivery{d: d, ctx: ctx, kind: kindCall}
	if err := dl.apply(fn, args); err != nil {
		return nil, err
	}
	return dl.reply.All, nil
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

// noContext stands for context.Background inside the package. Being nil, it
// costs nothing to check between handlers.
var noContext context.Context

var errNilContext = reason.New(ErrValue, "dispatch: the context is nil; pass context.Background()")

func orBackground(ctx context.Context) context.Context {
	if ctx == nil {
		return context.Background()
	}
	return ctx
}

func isDone(ctx context.Context) bool { return ctx != nil && ctx.Err() != nil }
