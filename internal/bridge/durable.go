package bridge

import "context"

type durableKey struct{}

// WithDurable marks the dispatch of a durable queue's worker, which takes a nil
// error to mean that the work is done and forgets the message.
func WithDurable(ctx context.Context) context.Context {
	return context.WithValue(ctx, durableKey{}, true)
}

// IsDurable reports whether ctx comes from WithDurable. A bridge that cannot
// wait for its handler should then warn that work may be lost.
func IsDurable(ctx context.Context) bool { return ctx.Value(durableKey{}) != nil }
