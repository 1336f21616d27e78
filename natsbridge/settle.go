package natsbridge

import (
	"fmt"
	"maps"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatch/dispatch/internal/show"
)

// settle runs j, and then acknowledges it, puts it off, or buries it. Whatever
// goes wrong, it stays in the queue until it has succeeded or is a dead letter.
func (w *worker) settle(j *job) error {
	defer w.claims.release(j)
	try := j.NumDelivered
	var f *failure
	var final bool
	if w.isSpent(j) {
		f = newFailure(codeFailed, fmt.Sprintf("no worker saw the message through in %d deliveries", try-1))
	} else {
		f, final = w.deliver(j)
	}
	if f != nil {
		log := w.log().With("subject", show.Line(j.Subject, 200), "try", try, "error", f.cause)
		if !final && try < w.tries() {
			log.Warn("natsbridge: a queued message failed, and will be retried")
			w.claims.release(j) // a later sign of life would replace the delay
			return j.NakWithDelay(w.retries[try-1])
		}
		log.Error("natsbridge: a queued message failed for good")
		if err := w.bury(j, f); err != nil {
			return fmt.Errorf("storing its dead letter: %w", err)
		}
	}
	return w.ack(j)
}

// bury stores the dead letter of j. Its Nats-Msg-Id names j's place in the
// queue, so that the server drops a repeat that follows a lost acknowledgement.
func (w *worker) bury(j *job, why *failure) error {
	letter := w.deadLetter(j.Subject, j.Data, why, j.NumDelivered, w.nc.MaxPayload())
	letter.Header.Set(jetstream.MsgIDHeader, placeID(j.Sequence.Stream, j.Timestamp))
	ownHeaders := maps.Clone(letter.Header)
	if carryHeaders(letter, j.Header); !w.fitsStream(letter) {
		// These two have fitted in a message before, so they do without the reason.
		body := &nats.Msg{Subject: letter.Subject, Data: letter.Data}
		carryHeaders(body, j.Header)
		sequence, err := w.persist(w.base, w.dead, body)
		if err != nil {
			return err
		}
		letter.Header, letter.Data = ownHeaders, nil
		letter.Header.Set(bodyHeader, strconv.FormatUint(sequence, 10))
	}
	_, err := w.persist(w.base, w.dead, letter)
	return err
}
