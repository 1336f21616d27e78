package natsbridge

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// A DeadLetter is a queued message that the workers have given up. It stays in
// a stream of its own until it is replayed or removed.
type DeadLetter struct {
	Sequence uint64         // its number in that stream, for [Queue.Replay]
	ID       string         // empty if the message's subject spelled none
	Args     dispatch.Tuple // nil if this release cannot read Body
	Body     []byte         // the message as it was stored
	Reason   string         // why the last try failed, on one line
	Tries    int            // how often it was delivered
	Time     time.Time      // when it was given up
}

// placeID names a stored message. The time tells apart two streams of one name.
func placeID(sequence uint64, stored time.Time) string {
	return fmt.Sprintf("%d-%d", sequence, stored.UnixNano())
}

// DeadLetters returns the dead letters that the queue has when the loop begins,
// the oldest first. It reads them one at a time, and ends after an error. The
// loop may replay them as it goes.
func (q *Queue) DeadLetters(ctx context.Context) iter.Seq2[DeadLetter, error] {
	return func(yield func(DeadLetter, error) bool) {
		if err := q.eachRecord(ctx, func(r record) bool { return yield(q.letterOf(r), nil) }); err != nil {
			yield(DeadLetter{}, q.wrap(err))
		}
	}
}

// A record is a dead letter as it is stored. Its two parts are one message,
// unless that would have been too large.
type record struct{ reason, body *jetstream.RawStreamMsg }

func (q *Queue) letterOf(r record) DeadLetter {
	letter := DeadLetter{Sequence: r.reason.Sequence, Body: r.body.Data, Reason: "no reason was stored", Time: r.reason.Time}
	if reason := r.reason.Header.Get(errorHeader); reason != "" {
		letter.Reason = show.Line(reason, maxMessage)
	}
	// What cannot be read stays zero: it may be why the message is here.
	letter.ID, _ = idIn(r.body.Subject, q.deadRoot)
	letter.Args, _ = openBody(r.body.Data)
	letter.Tries, _ = strconv.Atoi(r.reason.Header.Get(triesHeader))
	return letter
}

// eachRecord calls visit for the present dead letters, until it returns false.
func (q *Queue) eachRecord(ctx context.Context, visit func(record) bool) error {
	if ctx == nil {
		return errNilContext
	}
	last, err := q.lastDead(ctx)
	if err != nil {
		return err
	}
	// A body waits here for its reason. One whose worker died between the two
	// never gets it, and is a letter by itself at the end.
	bodies := make(map[uint64]bool)
	for next := uint64(1); next <= last; {
		m, err := q.readDead(ctx, next, jetstream.WithGetMsgSubject(q.deadRoot+">"))
		if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && m.Sequence > last {
			break
		} else if err != nil {
			return err
		}
		if next = m.Sequence + 1; m.Header.Get(errorHeader) == "" {
			bodies[m.Sequence] = true
			continue
		}
		switch r, err := q.recordOf(ctx, m); {
		case errors.Is(err, jetstream.ErrMsgNotFound): // its body has been removed
		case err != nil:
			return err
		default:
			if delete(bodies, r.body.Sequence); !visit(r) {
				return nil
			}
		}
	}
	for _, sequence := range slices.Sorted(maps.Keys(bodies)) {
		switch m, err := q.readDead(ctx, sequence); {
		case errors.Is(err, jetstream.ErrMsgNotFound):
		case err != nil:
			return err
		case !visit(record{m, m}):
			return nil
		}
	}
	return nil
}

// recordOf returns the record whose reason is m.
func (q *Queue) recordOf(ctx context.Context, m *jetstream.RawStreamMsg) (record, error) {
	sequence, err := strconv.ParseUint(m.Header.Get(bodyHeader), 10, 64)
	if err != nil {
		return record{m, m}, nil
	}
	body, err := q.readDead(ctx, sequence)
	return record{m, body}, err
}

func (q *Queue) lastDead(ctx context.Context) (uint64, error) {
	ctx, cancel := q.withDeadline(ctx)
	defer cancel()
	stream, err := q.js.Stream(ctx, streamOf(q.deadRoot))
	if err != nil {
		return 0, explainSilence(q.nc, err)
	}
	return stream.CachedInfo().State.LastSeq, nil
}

func (q *Queue) readDead(ctx context.Context, sequence uint64, opts ...jetstream.GetMsgOpt) (*jetstream.RawStreamMsg, error) {
	if sequence == 0 { // the server would call that a bad request
		return nil, jetstream.ErrMsgNotFound
	}
	ctx, cancel := q.withDeadline(ctx)
	defer cancel()
	m, err := q.dead.GetMsg(ctx, sequence, opts...)
	return m, explainSilence(q.nc, err)
}
