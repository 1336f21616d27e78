package natsbridge_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

func listLetters(t *testing.T, q *natsbridge.Queue) (letters []natsbridge.DeadLetter) {
	t.Helper()
	for letter, err := range q.DeadLetters(t.Context()) {
		require.NoError(t, err)
		letters = append(letters, letter)
	}
	return letters
}

// buryAll runs q until it is empty.
func (n *node) buryAll(q *natsbridge.Queue) {
	stop := n.run(q)
	eventually(n.t, func() bool { return n.count(queueStream) == 0 })
	stop()
}

func TestDeadLettersAreListedWithTheirReasons(t *testing.T) {
	worker := newWorld(t, jetStream).node().on("say hi", func(int8) error { return errors.New("sold\nout") })
	q := worker.queue(noRetries, natsbridge.WithConcurrency(1))
	assert.Empty(t, listLetters(t, q))
	require.NoError(t, errors.Join(q.Enqueue(t.Context(), "say hi", 1), q.Enqueue(t.Context(), "say hi", 300)))
	_, err := worker.js().Publish(t.Context(), "dispatch.queue.jobs.%zz", []byte("junk"))
	require.NoError(t, err)
	worker.buryAll(q)

	letters := listLetters(t, q)
	require.Len(t, letters, 3)
	assert.WithinDuration(t, time.Now(), letters[0].Time, time.Hour)
	assert.Equal(t, natsbridge.DeadLetter{
		Sequence: 1, ID: "say hi", Args: dispatch.Tuple{int64(1)}, Body: []byte(`{"version":1,"args":[1]}`),
		Reason: `sold\nout`, Tries: 1, Time: letters[0].Time,
	}, letters[0])
	assert.Contains(t, letters[1].Reason, "300 overflows int8")
	assert.Equal(t, []any{"", dispatch.Tuple(nil), "junk"}, []any{letters[2].ID, letters[2].Args, string(letters[2].Body)})

	for letter := range q.DeadLetters(t.Context()) {
		assert.EqualValues(t, 1, letter.Sequence)
		break
	}

	assert.ErrorIs(t, q.Replay(t.Context(), 3), dispatch.ErrBadID)
	moved, err := q.ReplayAll(t.Context())
	assert.Equal(t, 2, moved)
	assert.ErrorIs(t, err, dispatch.ErrBadID)
	assert.Equal(t, letters[2:], listLetters(t, q))
}

func TestReplayMovesOneLetterOnce(t *testing.T) {
	worker := newWorld(t, jetStream).node()
	q := worker.queue(noRetries, natsbridge.WithConcurrency(1))
	worker.enqueue(q, 3, "job")
	worker.buryAll(q)

	var replaying sync.WaitGroup
	for range 8 {
		replaying.Go(func() {
			if err := q.Replay(t.Context(), 2); err != nil {
				assert.ErrorIs(t, err, jetstream.ErrMsgNotFound)
			}
		})
	}
	replaying.Wait()
	assert.Equal(t, 1, worker.count(queueStream))
	for _, sequence := range []uint64{0, 2, 4} {
		assert.ErrorIs(t, q.Replay(t.Context(), sequence), jetstream.ErrMsgNotFound)
	}
	letters := listLetters(t, q)
	require.Len(t, letters, 2)
	assert.EqualValues(t, 3, letters[1].Sequence)

	got := make(chan int, 1)
	worker.on("job", func(n int) { got <- n }).run(q)
	assert.Equal(t, 1, receive(t, got))
}

func TestReplayAllEndsThoughTheLettersFailAgain(t *testing.T) {
	const total = 50
	worker := newWorld(t, jetStream).node()
	q := worker.queue(noRetries)
	worker.enqueue(q, total, "absent")
	worker.run(q)
	for range 2 {
		eventually(t, func() bool { return worker.count(queueStream) == 0 })
		moved, err := q.ReplayAll(t.Context())
		require.NoError(t, err)
		assert.Equal(t, total, moved)
	}
	eventually(t, func() bool { return worker.count(queueStream) == 0 })
	assert.Len(t, listLetters(t, q), total)
}

func TestLetterStaysIfItsReplayFails(t *testing.T) {
	worker := newWorld(t, jetStream).node()
	q := worker.queue(noRetries)
	worker.enqueue(q, 3, "absent")
	worker.buryAll(q)

	worker.editStream(queueStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = 1 })
	moved, err := q.ReplayAll(t.Context())
	assert.Equal(t, 1, moved)
	assert.ErrorContains(t, err, "dead letter 2")
	assert.Len(t, listLetters(t, q), 2)

	worker.editStream(queueStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = -1 })
	worker.editStream(deadStream, func(c *jetstream.StreamConfig) { c.DenyDelete = true })
	for range 2 {
		assert.ErrorContains(t, q.Replay(t.Context(), 2), "was not removed")
	}
	assert.Equal(t, 2, worker.count(queueStream))
}

func TestLetterAtThePayloadLimitIsReplayedWithItsContext(t *testing.T) {
	worker := newWorld(t, jetStream, maxPayload(4000)).node()
	q := worker.queue(noRetries, tenants)
	text := strings.Repeat("x", 4000-len(`{"version":1,"args":[""]}`+"NATS/1.0\r\ntenant: acme\r\n\r\n"))
	ctx := withTenant(t.Context(), "acme")
	require.ErrorIs(t, q.Enqueue(ctx, "job", text+"x"), dispatch.ErrLimit)
	require.NoError(t, q.Enqueue(ctx, "job", text))
	worker.buryAll(q)

	letters := listLetters(t, q)
	require.Len(t, letters, 1)
	assert.Contains(t, letters[0].Reason, "no handler")
	require.NoError(t, q.Replay(t.Context(), letters[0].Sequence))
	assert.Zero(t, worker.count(deadStream))
	got := make(chan string, 1)
	worker.on("job", func(ctx context.Context, text string) { got <- tenantOf(ctx) + text }).run(q)
	assert.Equal(t, "acme"+text, receive(t, got))
}

func TestMessageWithHeadersAtTheirLimitGetsItsLetter(t *testing.T) {
	worker := newWorld(t, jetStream).node()
	q := worker.queue(noRetries, tenants)
	name := strings.Repeat("x", 1<<16-1-len("NATS/1.0\r\ntenant: \r\n\r\n"))
	require.Error(t, q.Enqueue(withTenant(t.Context(), name+"x"), "absent"))
	require.NoError(t, q.Enqueue(withTenant(t.Context(), name), "absent"))
	worker.buryAll(q)
	moved, err := q.ReplayAll(t.Context())
	require.NoError(t, err)
	assert.Equal(t, 1, moved)
}

func TestListingEndsWithItsError(t *testing.T) {
	n := newWorld(t, jetStream).node()
	q := n.queue()
	require.NoError(t, n.js().DeleteStream(t.Context(), deadStream))
	var none context.Context
	for ctx, want := range map[context.Context]string{none: "context is nil", t.Context(): "stream not found"} {
		var errs []error
		for _, err := range q.DeadLetters(ctx) {
			errs = append(errs, err)
		}
		_, err := q.ReplayAll(ctx)
		require.Len(t, errs, 1)
		for _, err := range []error{errs[0], err, q.Replay(ctx, 1)} {
			assert.ErrorContains(t, err, want)
		}
	}
}
