package natsbridge

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// Replay moves the dead letter with the given [DeadLetter.Sequence] back to the
// queue, where it starts with all its tries. It is removed only once the queue
// has it, so after an error it is safe to call Replay again.
//
// If there is no such letter, the error is [jetstream.ErrMsgNotFound]. If the
// letter has no ID, it is [dispatch.ErrBadID].
func (q *Queue) Replay(ctx context.Context, sequence uint64) error {
	if ctx == nil {
		return errNilContext
	}
	m, err := q.readDead(ctx, sequence)
	var r record
	if err == nil {
		r, err = q.recordOf(ctx, m)
	}
	if err == nil {
		err = q.replay(ctx, r)
	}
	if err != nil {
		return q.wrap(fmt.Errorf("dead letter %d: %w", sequence, err))
	}
	return nil
}

// ReplayAll replays the dead letters that the queue has now, and returns how many
// it moved. One that fails again in the meantime is not replayed twice.
//
// It stops at the first error, except that it passes over letters with no ID and
// reports them at the end, as [dispatch.ErrBadID].
func (q *Queue) ReplayAll(ctx context.Context) (moved int, err error) {
	var nameless int
	var failed error
	err = q.eachRecord(ctx, func(r record) bool {
		switch err := q.replay(ctx, r); {
		case err == nil:
			moved++
		case errors.Is(err, dispatch.ErrBadID):
			nameless++
		default:
			failed = fmt.Errorf("dead letter %d: %w", r.reason.Sequence, err)
		}
		return failed == nil
	})
	switch {
	case err != nil:
		return moved, q.wrap(err)
	case failed != nil:
		return moved, q.wrap(failed)
	case nameless > 0:
		return moved, q.wrap(fmt.Errorf("%w: left %s with no id", dispatch.ErrBadID, show.Count(nameless, "dead letter")))
	}
	return moved, nil
}

func (q *Queue) replay(ctx context.Context, r record) error {
	if _, err := idIn(r.body.Subject, q.deadRoot); err != nil {
		return err
	}
	m := &nats.Msg{Subject: q.queueRoot + strings.TrimPrefix(r.body.Subject, q.deadRoot), Data: r.body.Data}
	carryHeaders(m, r.body.Header)
	// The key lets the server drop a second replay, where there is room for it.
	if addHeader(m, jetstream.MsgIDHeader, "replay-"+placeID(r.body.Sequence, r.body.Time)); !q.fitsStream(m) {
		m.Header.Del(jetstream.MsgIDHeader)
	}
	if _, err := q.persist(ctx, q.messages, m); err != nil {
		return err
	}
	if err := q.removeDead(ctx, r.reason.Sequence); err != nil || r.body == r.reason {
		return err
	}
	return q.removeDead(ctx, r.body.Sequence)
}

func (q *Queue) removeDead(ctx context.Context, sequence uint64) error {
	ctx, cancel := q.withDeadline(ctx)
	defer cancel()
	err := q.dead.DeleteMsg(ctx, sequence)
	if err == nil {
		return nil
	}
	// Another replay may have been first, which the client's error does not tell.
	if _, again := q.readDead(ctx, sequence); errors.Is(again, jetstream.ErrMsgNotFound) {
		return nil
	}
	return fmt.Errorf("it is back in the queue, but was not removed: %w", explainSilence(q.nc, err))
}
