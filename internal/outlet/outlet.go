// Package outlet has a channel that can be closed while others still send to it.
package outlet

import (
	"context"
	"sync"
	"sync/atomic"
)

// HandlerName is the name of each handler that sends to an Outlet.
const HandlerName = "Subscribe"

// An Outlet takes values until its context ends. It is safe for concurrent use.
type Outlet[T any] struct {
	life    context.Context
	values  chan T
	sending sync.RWMutex
}

// New returns nil if no channel can have so large a buffer, or so small a one.
func New[T any](life context.Context, buffer int) (o *Outlet[T]) {
	defer func() { recover() }()
	return &Outlet[T]{life: life, values: make(chan T, buffer)}
}

// Values returns the channel.
func (o *Outlet[T]) Values() <-chan T { return o.values }

// Send waits until there is room for v or either context ends. Only the end of
// ctx is an error.
func (o *Outlet[T]) Send(ctx context.Context, v T) error {
	o.sending.RLock()
	defer o.sending.RUnlock()
	if o.life.Err() != nil { // and so the channel may be closed
		noteDrop(ctx)
		return nil
	}
	select {
	case o.values <- v:
		return nil
	default:
	}
	select {
	case o.values <- v:
	case <-o.life.Done():
		noteDrop(ctx)
	case <-ctx.Done():
		return ctx.Err()
	}
	return nil
}

type dropKey struct{}

// WatchDrops is for an emitter that must know whether its value arrived. dropped
// is set by any Send with the returned context whose Outlet has ended first.
func WatchDrops(ctx context.Context) (_ context.Context, dropped *atomic.Bool) {
	dropped = new(atomic.Bool)
	return context.WithValue(ctx, dropKey{}, dropped), dropped
}

func noteDrop(ctx context.Context) {
	if dropped, ok := ctx.Value(dropKey{}).(*atomic.Bool); ok {
		dropped.Store(true)
	}
}

// Close closes the channel, once no send is pending. The context must have ended.
func (o *Outlet[T]) Close() {
	o.sending.Lock()
	defer o.sending.Unlock()
	close(o.values)
}
