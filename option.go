package dispatch

import "log/slog"

// An Option configures a [Dispatcher]. The zero Option does nothing.
type Option struct{ apply func(*Dispatcher) }

// WithStopOnError ends a dispatch at its first failure.
func WithStopOnError() Option { return Option{func(d *Dispatcher) { d.stopOnError = true }} }

// WithLogger sets where recovered panics are logged, and failures that have no
// caller to return to. The default is slog.Default().
func WithLogger(l *slog.Logger) Option { return Option{func(d *Dispatcher) { d.logger = l }} }
