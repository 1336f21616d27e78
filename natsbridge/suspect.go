package natsbridge

import (
	"cmp"
	"context"
	"slices"
	"time"
)

// A message that ends the process takes with it all that were running. They come
// back together, and would go on dying together until all were dead letters. So
// a message that may have done this, a suspect, runs alone.
//
// The server counts a message's deliveries, but does not say whether one was
// refused or lost. To run every redelivery alone would make ordinary retries
// crawl, so there are just two grounds for suspicion: the message has come more
// often than it has tries, which no refusal explains; or it comes for the third
// time or more while the worker is wary.

const (
	// spareDeliveries is how often a message may still run after its tries are
	// used up. One that kills each worker must not go round for ever.
	spareDeliveries = 3
	// maxAlone is how many AckWaits a suspect may have the worker to itself. One
	// that hangs must not stop the queue.
	maxAlone = 10
)

func (w *worker) tries() uint64 { return uint64(len(w.retries)) + 1 }

// isSpent reports whether j has had every delivery that it may run in.
func (w *worker) isSpent(j *job) bool { return j.NumDelivered > w.tries()+spareDeliveries }

func (w *worker) isSuspect(j *job) bool {
	return !w.isSpent(j) && (j.NumDelivered > w.tries() || j.NumDelivered > 2 && w.isWary())
}

// lookForCrash makes a new worker wary if it may be taking over from one that
// died, for as long as the claims of that one take to lapse and come back.
func (w *worker) lookForCrash() {
	if w.consumer.NumRedelivered > 1 {
		w.waryUntil = time.Now().Add(2*w.consumer.Config.AckWait + pullWait)
	}
}

func (w *worker) isWary() bool { return time.Now().Before(w.waryUntil) }

// runAlone runs the suspects one after another, once the other messages have
// finished or have had an AckWait to do so.
func (w *worker) runAlone(ctx context.Context, suspects []*job) {
	slices.SortFunc(suspects, func(a, b *job) int { return cmp.Compare(a.turn(), b.turn()) })
	for _, j := range suspects {
		w.awaitIdle(ctx, w.lastStart.Add(w.ackWait))
		w.confirmAcks() // or a crash would undo them
		if ctx.Err() != nil || w.reserve(ctx, 1) == 0 {
			w.claims.release(j)
			j.Nak() // if this is lost, it comes again after AckWait
			continue
		}
		limit := w.waryUntil
		if j.NumDelivered > w.tries() {
			limit = time.Now().Add(maxAlone * w.ackWait)
		}
		settled, cancel := context.WithDeadline(ctx, limit)
		j.settled = cancel
		w.crew.start(j)
		<-settled.Done()
	}
}

// turn orders the suspects of one pull. Any two change places from one delivery
// to the next, so that none is always behind the one that ends the process.
func (j *job) turn() int64 {
	if j.NumDelivered%2 == 0 {
		return -int64(j.Sequence.Stream)
	}
	return int64(j.Sequence.Stream)
}

// awaitIdle returns when no message is running, or at the deadline.
func (w *worker) awaitIdle(ctx context.Context, deadline time.Time) {
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	for len(w.slots) > 0 && ctx.Err() == nil {
		select {
		case <-w.finished:
		case <-ctx.Done():
		}
	}
}
