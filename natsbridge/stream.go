package natsbridge

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ensureStream returns the stream of the subjects under root, which it creates
// if there is none.
func (q *Queue) ensureStream(ctx context.Context, root string, retention jetstream.RetentionPolicy) (jetstream.Stream, error) {
	name, subjects := streamOf(root), root+">"
	stream, err := insist(ctx, func(ctx context.Context) (jetstream.Stream, error) {
		if stream, err := q.js.Stream(ctx, name); !errors.Is(err, jetstream.ErrStreamNotFound) {
			return stream, err
		}
		return q.js.CreateStream(ctx, jetstream.StreamConfig{
			Name:      name,
			Subjects:  []string{subjects},
			Retention: retention,
			Storage:   jetstream.FileStorage,
			Replicas:  q.replicas,
			// Should it be given a limit, it refuses new messages and keeps the old.
			Discard: jetstream.DiscardNew,
		})
	})
	switch {
	case errors.Is(err, nats.ErrNoResponders):
		return nil, fmt.Errorf("the server does not have JetStream enabled: %w", err)
	case err != nil:
		return nil, fmt.Errorf("stream %s: %w", name, explainSilence(q.nc, err))
	case !slices.Contains(stream.CachedInfo().Config.Subjects, subjects):
		return nil, fmt.Errorf("the stream %s exists, but does not hold %s", name, subjects)
	}
	return stream, nil
}

// warnOfLoss logs a setting under which the server drops messages that it has
// confirmed. That may be what the operator wants, so it is no error.
func (q *Queue) warnOfLoss() {
	var why string
	config := q.messages.CachedInfo().Config
	switch {
	case config.MaxAge > 0:
		why = "it has a maximum age"
	case config.Discard == jetstream.DiscardOld && (config.MaxMsgs > 0 || config.MaxBytes > 0):
		why = "it discards old messages when it is full"
	case config.MaxMsgsPerSubject > 0 && !config.DiscardNewPerSubject:
		why = "it discards old messages when a subject is full"
	case config.Storage == jetstream.MemoryStorage:
		why = "it is kept in memory"
	default:
		return
	}
	q.log().Warn("natsbridge: the stream may drop messages that no worker has seen", "stream", config.Name, "why", why)
}

// persist stores m, and returns its sequence number in stream.
func (q *Queue) persist(ctx context.Context, stream jetstream.Stream, m *nats.Msg) (uint64, error) {
	if err := checkSendable(q.nc, m); err != nil {
		return 0, err
	}
	ctx, cancel := q.withDeadline(ctx)
	defer cancel()
	if err := q.checkInterest(ctx, stream.CachedInfo().Config); err != nil {
		return 0, err
	}
	ack, err := q.js.PublishMsg(ctx, m)
	if err != nil {
		return 0, explainSilence(q.nc, err)
	}
	return ack.Sequence, nil
}

// fitsStream reports whether m is within max_payload, and its headers within the
// 64 KiB that JetStream stores.
func (q *Queue) fitsStream(m *nats.Msg) bool {
	return checkSendable(q.nc, m) == nil && m.Size()-len(m.Subject)-len(m.Data) < 1<<16
}

// checkInterest refuses a stream that would confirm a message and not store it.
// OpenQueue cannot refuse it, since Run is what gives it a consumer.
func (q *Queue) checkInterest(ctx context.Context, opened jetstream.StreamConfig) error {
	if opened.Retention != jetstream.InterestPolicy {
		return nil
	}
	stream, err := q.js.Stream(ctx, opened.Name)
	if err != nil {
		return fmt.Errorf("stream %s: %w", opened.Name, explainSilence(q.nc, err))
	}
	if now := stream.CachedInfo(); now.Config.Retention == jetstream.InterestPolicy && now.State.Consumers == 0 {
		return fmt.Errorf("the stream %s has interest retention and no consumer, so it would not store the message; "+
			"give it a consumer first, as Run does, or another retention", opened.Name)
	}
	return nil
}

// errClusterNotReady matches the server's "JetStream system temporarily unavailable".
var errClusterNotReady = &jetstream.APIError{ErrorCode: 10008}

// insist repeats a request to JetStream until it has a lasting answer or ctx
// ends. A cluster that is electing a leader, as it does for a stream that
// another process has just made, may answer nothing at all.
func insist[T any](ctx context.Context, request func(context.Context) (T, error)) (T, error) {
	for wait := time.Second; ; wait = min(2*wait, 8*time.Second) {
		attempt, cancel := context.WithTimeout(ctx, wait)
		answer, err := request(attempt)
		passing := errors.Is(err, context.DeadlineExceeded) || errors.Is(err, errClusterNotReady) ||
			errors.Is(err, jetstream.ErrStreamNameAlreadyInUse)
		if passing {
			<-attempt.Done()
		}
		if cancel(); !passing || ctx.Err() != nil {
			return answer, err
		}
	}
}
