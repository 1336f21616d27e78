package natsbridge

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// spareDeliveries is how often a message may still run after its tries are used
// up. The server counts deliveries, some of which are lost before they run; but
// a message that kills each worker must not go round for ever.
const spareDeliveries = 3

// ackTimeout bounds the wait for the server to confirm an acknowledgement.
const ackTimeout = 5 * time.Second

// settle runs m, and then acknowledges it, puts it off, or buries it. Whatever
// goes wrong, m stays in the queue until it has succeeded or is a dead letter.
func (w *worker) settle(ctx context.Context, m jetstream.Msg) error {
	meta, err := m.Metadata()
	if err != nil {
		return err
	}
	release := w.keepClaim(m)
	defer release()

	try, tries := meta.NumDelivered, uint64(len(w.retries))+1
	var f *failure
	var final bool
	if try > tries+spareDeliveries {
		f = newFailure(codeFailed, fmt.Sprintf("no worker saw the message through in %d deliveries", try-1))
	} else {
		f, final = w.deliver(ctx, m)
	}
	if f != nil {
		log := w.log().With("subject", show.Line(m.Subject(), 200), "try", try, "error", f.cause)
		if !final && try < tries {
			log.Warn("natsbridge: a queued message failed, and will be retried")
			release() // a later sign of life would replace the delay
			return m.NakWithDelay(w.retries[try-1])
		}
		log.Error("natsbridge: a queued message failed for good")
		if err := w.bury(ctx, m, meta, f); err != nil {
			return fmt.Errorf("storing its dead letter: %w", err)
		}
	}
	// Waiting for the server means that none of this is undone when Run returns.
	ctx, cancel := context.WithTimeout(ctx, ackTimeout)
	defer cancel()
	if err := m.DoubleAck(ctx); err != nil {
		return fmt.Errorf("its acknowledgement was not confirmed: %w", err)
	}
	return nil
}

// keepClaim tells the server that m is being worked on, until release returns.
func (w *worker) keepClaim(m jetstream.Msg) (release func()) {
	stop := make(chan struct{})
	var beating sync.WaitGroup
	beating.Go(func() {
		// Each second at least, since another worker may set a shorter AckWait.
		ticker := time.NewTicker(min(w.ackWait/4, time.Second))
		defer ticker.Stop()
		for {
			select {
			case <-stop:
				return
			case <-ticker.C:
				m.InProgress() // if this is lost, the worst is a second delivery
			}
		}
	})
	return sync.OnceFunc(func() {
		close(stop)
		beating.Wait()
	})
}

// deliver emits m. A failure is final if no worker could ever do better.
func (w *worker) deliver(ctx context.Context, m jetstream.Msg) (f *failure, final bool) {
	id, args, err := w.open(m.Subject(), m.Data())
	if err != nil {
		return malformed(err), !errors.Is(err, errNewerVersion)
	}
	if !w.allowed.Allows(id) {
		return newFailure(codeNoHandler, "AllowSend does not name the id", dispatch.ErrNoHandler), false
	}
	hadHandler := (*w.ids.Load())()[id]
	results, err := w.d.Collect(arrival{w.d, id}.mark(ctx), id, args...)
	if err != nil {
		f := describe(err)
		misfits := []error{dispatch.ErrArity, dispatch.ErrType, dispatch.ErrValue, dispatch.ErrLimit}
		return f, f.code == codeBadRequest && slices.ContainsFunc(f.kinds, func(kind error) bool { return slices.Contains(misfits, kind) })
	}
	// If the id had a handler throughout, then its When or some middleware has
	// declined the message, on purpose.
	if len(results) == 0 && !(hadHandler && ownIDs(w.d)[id]) {
		return newFailure(codeNoHandler, "no handler takes the message", dispatch.ErrNoHandler), false
	}
	return nil, false
}

// bury stores the dead letter of m. Its Nats-Msg-Id names m's place in the
// queue, so that the server drops a repeat that follows a lost acknowledgement.
func (w *worker) bury(ctx context.Context, m jetstream.Msg, meta *jetstream.MsgMetadata, why *failure) error {
	letter := w.deadLetter(m.Subject(), m.Data(), why, meta.NumDelivered, w.nc.MaxPayload())
	letter.Header.Set(jetstream.MsgIDHeader, fmt.Sprintf("%d-%d", meta.Sequence.Stream, meta.Timestamp.UnixNano()))
	if checkSize(w.nc, letter) != nil {
		// The body has fitted in a message before, so it does with no headers.
		sequence, err := w.persist(ctx, &nats.Msg{Subject: letter.Subject, Data: letter.Data})
		if err != nil {
			return err
		}
		letter.Header.Set(bodyHeader, strconv.FormatUint(sequence, 10))
		letter.Data = nil
	}
	_, err := w.persist(ctx, letter)
	return err
}
