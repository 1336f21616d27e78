package jsonrpc

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dispatch/dispatch/internal/show"
)

// patience is how long something that should be about to finish is waited for.
const patience = time.Second

// An inbox is the peer's requests and notifications, from when they are read
// until they have been served.
//
// Each request runs at once. Notifications run one after another, so that they
// keep their order. Neither kind waits for the other, since a handler may be
// waiting for the peer, and the peer for what it sent next.
type inbox struct {
	requests, notifications chan struct{} // a token for each
	handlers                sync.WaitGroup
	unanswered              sync.Map     // has a channel for each request or batch, closed once it has been answered
	cancels                 sync.Map     // the idKey of an unanswered call to its *context.CancelCauseFunc
	lastNotification        atomic.Value // a channel, closed once all notifications so far have been served

	// Closing peerGone lifts the limit on notifications: those that are left
	// to read are few, and must not be lost.
	peerGone chan struct{}
	drained  chan struct{} // closed when nothing more will be read
	readErr  error         // why; valid once drained

	stalled bool // only the reader uses it
}

func newInbox(maxRequests, maxNotifications int) inbox {
	return inbox{
		requests:      make(chan struct{}, maxRequests),
		notifications: make(chan struct{}, maxNotifications),
		peerGone:      make(chan struct{}),
		drained:       make(chan struct{}),
	}
}

// nextInLine returns a channel that is closed when the notifications so far
// have been served, and one to close when the next has been.
func (in *inbox) nextInLine() (previous <-chan struct{}, served chan<- struct{}) {
	next := make(chan struct{})
	if last, ok := in.lastNotification.Swap(next).(chan struct{}); ok {
		return last, next
	}
	noneYet := make(chan struct{})
	close(noneYet)
	return noneYet, next
}

// awaitServed waits until all that has been read so far has been served, or ctx
// ends.
func (in *inbox) awaitServed(ctx context.Context) {
	var all []chan struct{}
	for answered := range in.unanswered.Range {
		all = append(all, answered.(chan struct{}))
	}
	if last, ok := in.lastNotification.Load().(chan struct{}); ok {
		all = append(all, last)
	}
	for _, served := range all {
		select {
		case <-served:
		case <-ctx.Done():
		}
	}
}

func (c *conn) queueNotification(ctx context.Context, r request) {
	release, ok := c.roomForNotification()
	if c.stalled = !ok; c.stalled {
		c.lost(r, limitError(fmt.Sprintf("%s has more than %s in flight (WithMaxInFlight raises the limit)",
			c.peer, show.Count(cap(c.notifications), "notification"))))
		return
	}
	previous, served := c.nextInLine()
	c.handlers.Go(func() {
		defer close(served)
		defer release()
		<-previous
		c.serveNotification(ctx, r)
	})
}

// prepareNotification gives a notification that shares a batch with requests
// its place in line, and returns the func that serves it. The peer waits for
// the batch, so it leaves the line if that stands still while this side waits
// for the peer.
func (c *conn) prepareNotification(ctx context.Context, r request) (serve func() []byte) {
	previous, served := c.nextInLine()
	return func() []byte {
		for stalled := false; !stalled && !isClosed(previous); {
			select {
			case <-previous:
			case <-time.After(patience):
				stalled = c.waiting.Load() > 0
			}
		}
		c.serveNotification(ctx, r)
		c.handlers.Go(func() {
			<-previous
			close(served)
		})
		return nil
	}
}

func (c *conn) serveNotification(ctx context.Context, r request) {
	ctx, cancel := c.handlerContext(ctx)
	defer cancel(nil)
	c.emit(ctx, r)
}

// roomForNotification stops reading until there is room, which slows the peer
// down and loses nothing. It gives up only if the queue stands still while this
// side waits for the peer: the answer that would move it may be further on.
func (c *conn) roomForNotification() (release func(), ok bool) {
	release = func() { <-c.notifications }
	select {
	case c.notifications <- struct{}{}:
		return release, true
	default:
	}
	for stalled := c.stalled; !stalled || c.waiting.Load() == 0; stalled = true {
		select {
		case c.notifications <- struct{}{}:
			return release, true
		case <-c.peerGone:
			return func() {}, true
		case <-time.After(patience):
		}
	}
	return nil, false
}

// handlerContext returns a context that outlives the conn a little, so that
// what the peer sent last is still served.
func (c *conn) handlerContext(ctx context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(c.ended, func() {
		select {
		case <-time.After(patience):
			cancel(nil)
		case <-ctx.Done():
		}
	})
	return ctx, func(cause error) {
		stop()
		cancel(cause)
	}
}
