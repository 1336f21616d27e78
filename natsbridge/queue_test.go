package natsbridge_test

import (
	"context"
	"errors"
	"io/fs"
	"math"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

const queueStream, deadStream = "dispatch_queue_jobs", "dispatch_dead_jobs"

var (
	twoQuickRetries = natsbridge.WithRetries(time.Millisecond, time.Millisecond)
	noRetries       = natsbridge.WithRetries()
)

// queue opens the queue "jobs", with every id allowed.
func (n *node) queue(opts ...natsbridge.Option) *natsbridge.Queue {
	q, err := natsbridge.OpenQueue(n.t.Context(), n.nc, "jobs", append([]natsbridge.Option{everything, quiet}, opts...)...)
	require.NoError(n.t, err)
	return q
}

// run runs q until stop is called, or the test ends.
func (n *node) run(q *natsbridge.Queue) (stop func()) {
	ctx, cancel := context.WithCancel(n.t.Context())
	var running sync.WaitGroup
	running.Go(func() { assert.ErrorIs(n.t, q.Run(ctx, n.Dispatcher), context.Canceled) })
	stop = func() {
		cancel()
		running.Wait()
	}
	n.t.Cleanup(stop)
	return stop
}

func (n *node) js() jetstream.JetStream {
	js, err := jetstream.New(n.nc, jetstream.WithDefaultTimeout(patience))
	require.NoError(n.t, err)
	return js
}

func (n *node) stream(name string) jetstream.Stream {
	stream, err := n.js().Stream(n.t.Context(), name)
	require.NoError(n.t, err)
	return stream
}

func (n *node) editStream(name string, edit func(*jetstream.StreamConfig)) {
	config := n.stream(name).CachedInfo().Config
	edit(&config)
	_, err := n.js().UpdateStream(n.t.Context(), config)
	require.NoError(n.t, err)
}

func (n *node) count(stream string) int { return int(n.stream(stream).CachedInfo().State.Msgs) }

// deadLetters returns them once the queue is empty.
func (n *node) deadLetters() (letters []*jetstream.RawStreamMsg) {
	n.t.Helper()
	eventually(n.t, func() bool { return n.count(queueStream) == 0 })
	dead := n.stream(deadStream)
	for i := range dead.CachedInfo().State.Msgs {
		letter, err := dead.GetMsg(n.t.Context(), i+1)
		require.NoError(n.t, err)
		letters = append(letters, letter)
	}
	return letters
}

func (n *node) onlyDeadLetter() *jetstream.RawStreamMsg {
	n.t.Helper()
	letters := n.deadLetters()
	require.Len(n.t, letters, 1)
	return letters[0]
}

func TestMessageStaysUntilItsHandlersSucceed(t *testing.T) {
	w := newWorld(t, jetStream)
	require.NoError(t, w.node().queue().Enqueue(t.Context(), "mail *", "ada", 3))
	worker := w.node()
	assert.Equal(t, 1, worker.count(queueStream), "it is stored when Enqueue returns")

	g := newGate(t)
	type key struct{}
	worker.on("mail *", func(ctx context.Context, to string, copies int8) error {
		g.pass()
		assert.Equal(t, []any{"ada", int8(3), "value"}, []any{to, copies, ctx.Value(key{})})
		return ctx.Err()
	})
	ctx, cancel := context.WithCancel(context.WithValue(t.Context(), key{}, "value"))
	q, ended := worker.queue(), make(chan error, 1)
	go func() { ended <- q.Run(ctx, worker.Dispatcher) }()

	receive(t, g.entered)
	cancel()
	assert.Never(t, func() bool { return len(ended) > 0 }, 1500*time.Millisecond, 10*time.Millisecond, "Run waits for the handler")
	assert.Equal(t, 1, worker.count(queueStream))
	g.open()
	assert.ErrorIs(t, receive(t, ended), context.Canceled)
	assert.Empty(t, worker.deadLetters())
}

func TestRetriesBackOffAndRunEveryHandler(t *testing.T) {
	w := newWorld(t, jetStream)
	var sound atomic.Int64
	tries := make(chan time.Time, 10)
	worker := w.node().on("job", func() { sound.Add(1) }).on("job", func() error {
		if tries <- time.Now(); len(tries) < 3 {
			return errors.New("not yet")
		}
		return nil
	})
	delays := []time.Duration{100 * time.Millisecond, 600 * time.Millisecond, time.Hour}
	q := worker.queue(natsbridge.WithRetries(delays...), natsbridge.WithAckWait(time.Hour))
	require.NoError(t, q.Enqueue(t.Context(), "job"))
	worker.run(q)

	assert.Empty(t, worker.deadLetters())
	require.Len(t, tries, 3)
	first, second, third := <-tries, <-tries, <-tries
	assert.GreaterOrEqual(t, second.Sub(first), delays[0])
	assert.GreaterOrEqual(t, third.Sub(second), delays[1])
	assert.EqualValues(t, 3, sound.Load())
}

func TestFailedMessagesBecomeDeadLetters(t *testing.T) {
	w := newWorld(t, jetStream)
	worker := w.node()
	worker.on("job.fail", func() error { return errors.New("sold out") }).
		on("job.panic", func() { panic("secret") }).
		on("job.nested", func() error { return worker.callErr("job.small", 300) }).
		on("job.nil", func() error { return (*fs.PathError)(nil) }).
		on("job.small", func(int8) {}).
		on("private", func() { t.Error("an id that is not allowed has run") }).
		on(dispatch.Pattern("job.any.*"), func(int) {}).
		mount("job.mounted")
	q, err := natsbridge.OpenQueue(t.Context(), worker.nc, "jobs", natsbridge.AllowSend(dispatch.Pattern("job.**")), twoQuickRetries, quiet)
	require.NoError(t, err)
	emits := worker.inbox("dispatch.emit.>")

	const v1 = `{"version":1,"args":`
	type outcome struct{ words, code, tries, reason string }
	cases := map[[2]string]outcome{
		{"job.fail", v1 + `[]}`}:       {"job.fail", "500", "3", "sold out"},
		{"job.panic", v1 + `[]}`}:      {"job.panic", "500", "3", "panicked"},
		{"job.nested", v1 + `[]}`}:     {"job.nested", "500", "3", "overflows"},
		{"job.nil", v1 + `[]}`}:        {"job.nil", "500", "3", "the handler failed"},
		{"job.absent", v1 + `[]}`}:     {"job.absent", "404", "3", "no handler"},
		{"job.mounted", v1 + `[]}`}:    {"job.mounted", "404", "3", "no handler"},
		{"job.any.a", v1 + `["x"]}`}:   {"job.any.a", "404", "3", "no handler"},
		{"private", v1 + `[]}`}:        {"private", "404", "3", "AllowSend"},
		{"job.small", `{"version":2}`}: {"job.small", "400", "3", "newer version"},
		{"job.small", v1 + `[300]}`}:   {"job.small", "400", "1", "300 overflows int8"},
		{"job.small", v1 + `["x"]}`}:   {"job.small", "400", "1", "cannot use string"},
		{"job.small", v1 + `[]}`}:      {"job.small", "400", "1", "number of values"},
		{"job.small", `not JSON`}:      {"job.small", "400", "1", "invalid JSON"},
		{"job.small", `[1]`}:           {"job.small", "400", "1", "not of the form"},
		{"job.%zz", v1 + `[]}`}:        {"%", "400", "1", "job.%zz"},
	}
	want := make(map[[2]string]outcome)
	for sent, c := range cases {
		// A dead letter must be stored even though its message had an id.
		_, err := worker.js().Publish(t.Context(), "dispatch.queue.jobs."+sent[0], []byte(sent[1]), jetstream.WithMsgID(sent[0]+sent[1]))
		require.NoError(t, err)
		want[[2]string{"dispatch.dead.jobs." + c.words, sent[1]}] = c
	}
	worker.run(q)

	letters := worker.deadLetters()
	assert.Len(t, letters, len(cases))
	for _, letter := range letters {
		c, ok := want[[2]string{letter.Subject, string(letter.Data)}]
		require.True(t, ok, "%s %s", letter.Subject, letter.Data)
		reason := letter.Header.Get("Nats-Service-Error")
		assert.Contains(t, reason, c.reason)
		assert.NotRegexp(t, `secret|\.go\b`, reason)
		assert.Equal(t, c.code, letter.Header.Get("Nats-Service-Error-Code"), reason)
		assert.Equal(t, c.tries, letter.Header.Get("Dispatch-Tries"), reason)
	}
	pending, _, _ := emits.Pending()
	assert.Zero(t, pending, "a mount passes no queued message on")
}

func TestDeclinedMessagesAreDone(t *testing.T) {
	w := newWorld(t, jetStream)
	ran := make(chan string, 10)
	note := func(id dispatch.AnyID) { ran <- id.String() }
	worker := w.node().on("filtered", note, dispatch.When(func() bool { return false })).on("vetoed", note).on(dispatch.Pattern("any.*"), note)
	worker.Use(func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
		if m.ID == "vetoed" {
			return nil
		}
		return next(ctx, m)
	})
	q := worker.queue(noRetries)
	for _, id := range []string{"filtered", "vetoed", "any.a"} {
		require.NoError(t, q.Enqueue(t.Context(), id))
	}
	worker.run(q)
	assert.Empty(t, worker.deadLetters())
	assert.Equal(t, "any.a", receive(t, ran))
	assert.Empty(t, ran)
}

func TestMessageThatJustMissesItsHandlerIsNotDone(t *testing.T) {
	w := newWorld(t, jetStream)
	worker := w.node()
	leaving, err := worker.On("leaving", func() {})
	require.NoError(t, err)
	worker.Use(func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
		if m.ID == "leaving" {
			leaving.Remove()
		} else {
			defer worker.on(m.ID, func() {})
		}
		return next(ctx, m)
	})
	q := worker.queue(noRetries, natsbridge.WithConcurrency(1))
	require.NoError(t, errors.Join(q.Enqueue(t.Context(), "leaving"), q.Enqueue(t.Context(), "coming")))
	worker.run(q)
	assert.Len(t, worker.deadLetters(), 2)
}

func TestSlowHandlersKeepTheirClaims(t *testing.T) {
	w := newWorld(t, jetStream)
	g := newGate(t)
	const ackWait = 3 * time.Second
	worker := w.node().on("job", g.pass)
	q := worker.queue(natsbridge.WithAckWait(ackWait), natsbridge.WithConcurrency(2))
	for range 5 {
		require.NoError(t, q.Enqueue(t.Context(), "job"))
	}
	stop := worker.run(q)
	receive(t, g.entered)
	receive(t, g.entered)
	// Three wait their turn for longer than a claim lasts, and two run that long.
	assert.Never(t, func() bool { return len(g.entered) > 0 }, ackWait+time.Second, 10*time.Millisecond)
	consumer, err := worker.js().Consumer(t.Context(), queueStream, "workers")
	require.NoError(t, err)
	assert.Equal(t, 2, consumer.CachedInfo().NumAckPending, "nothing is fetched ahead")

	// Had a claim lapsed, the server would hand its message out first.
	batch, err := consumer.FetchNoWait(1)
	require.NoError(t, err)
	m := receive(t, batch.Messages())
	meta, err := m.Metadata()
	require.NoError(t, errors.Join(err, m.DoubleAck(t.Context())))
	assert.EqualValues(t, 3, meta.Sequence.Stream)

	g.open()
	assert.Empty(t, worker.deadLetters())
	stop()
	assert.Len(t, g.entered, 2)
}

func TestMessagesThatWaitForARetryHoldUpNoOthers(t *testing.T) {
	w := newWorld(t, jetStream)
	done := make(chan bool, 1)
	worker := w.node().on("bad", func() error { return errors.New("no") }).on("good", func() { done <- true })
	q := worker.queue(natsbridge.WithRetries(time.Hour))
	for range 1200 { // more than the server's default MaxAckPending
		require.NoError(t, q.Enqueue(t.Context(), "bad"))
	}
	require.NoError(t, q.Enqueue(t.Context(), "good"))
	worker.run(q)
	assert.True(t, receive(t, done))
}

func TestLostDeliveriesAreForgivenButNotForEver(t *testing.T) {
	for lost, wantRuns := range map[int]int{3: 1, 4: 0} {
		t.Run(strconv.Itoa(lost), func(t *testing.T) {
			w := newWorld(t, jetStream)
			var runs atomic.Int64
			worker := w.node().on("job", func() { runs.Add(1) })
			q := worker.queue(noRetries)
			require.NoError(t, q.Enqueue(t.Context(), "job"))
			// Run must also put these settings right.
			consumer, err := worker.js().CreateConsumer(t.Context(), queueStream, jetstream.ConsumerConfig{
				Durable: "workers", MaxDeliver: 10, BackOff: []time.Duration{time.Hour},
			})
			require.NoError(t, err)
			for range lost {
				m, err := consumer.Next()
				require.NoError(t, err)
				require.NoError(t, m.Nak())
			}
			worker.run(q)
			letters := worker.deadLetters()
			assert.EqualValues(t, wantRuns, runs.Load())
			require.Len(t, letters, 1-wantRuns)
			for _, letter := range letters {
				assert.Contains(t, letter.Header.Get("Nats-Service-Error"), "in 4 deliveries")
			}
			info, err := consumer.Info(t.Context())
			require.NoError(t, err)
			assert.Equal(t, -1, info.Config.MaxDeliver)
			assert.Equal(t, 30*time.Second, info.Config.AckWait)
		})
	}
}

func TestDeadLetterOfAMessageAtThePayloadLimit(t *testing.T) {
	w := newWorld(t, jetStream, maxPayload(4000))
	worker := w.node().on("job", func() error { return errors.New(strings.Repeat("no", 5000)) })
	q := worker.queue(noRetries)
	text := strings.Repeat("x", 4000-len(`{"version":1,"args":[""]}`))
	err := q.Enqueue(t.Context(), "job", text+"x")
	assert.ErrorIs(t, err, dispatch.ErrLimit)
	assert.Regexp(t, `has 4001 bytes.* is 4000`, err.Error())
	require.NoError(t, q.Enqueue(t.Context(), "job", text))
	worker.run(q)

	letters := worker.deadLetters()
	require.Len(t, letters, 2)
	assert.Equal(t, `{"version":1,"args":["`+text+`"]}`, string(letters[0].Data))
	assert.Equal(t, "1", letters[1].Header.Get("Dispatch-Body-Sequence"))
	assert.Contains(t, letters[1].Header.Get("Nats-Service-Error"), "nonono")
}

func TestMessageStaysWhileItsDeadLetterCannotBeStored(t *testing.T) {
	w := newWorld(t, jetStream)
	book, logger := newLogbook()
	worker := w.node()
	q := worker.queue(noRetries, logger, natsbridge.WithAckWait(time.Second))
	worker.editStream(deadStream, func(c *jetstream.StreamConfig) { c.MaxMsgSize = 1 })
	require.NoError(t, q.Enqueue(t.Context(), "absent", 1))
	worker.run(q)

	book.await(t, "storing its dead letter")
	assert.Equal(t, 1, worker.count(queueStream))
	worker.editStream(deadStream, func(c *jetstream.StreamConfig) { c.MaxMsgSize = -1 })
	assert.Equal(t, `{"version":1,"args":[1]}`, string(worker.onlyDeadLetter().Data))
}

func TestAnyClientCanReplayADeadLetter(t *testing.T) {
	w := newWorld(t, jetStream)
	worker := w.node()
	q := worker.queue(noRetries)
	require.NoError(t, q.Enqueue(t.Context(), "late job", 7))
	worker.run(q)
	letter := worker.onlyDeadLetter()

	got := make(chan int, 1)
	worker.on("late job", func(n int) { got <- n })
	_, err := worker.js().Publish(t.Context(), strings.Replace(letter.Subject, ".dead.", ".queue.", 1), letter.Data)
	require.NoError(t, err)
	assert.Equal(t, 7, receive(t, got))
}

func TestFullQueueRefusesAndKeepsItsSettings(t *testing.T) {
	w := newWorld(t, jetStream)
	n := w.node()
	n.queue()
	n.editStream(queueStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = 1 })
	q := n.queue()
	assert.NoError(t, q.Enqueue(t.Context(), "job"))
	assert.ErrorContains(t, q.Enqueue(t.Context(), "job"), "maximum messages")
}

func TestRunOutlivesItsConsumerButNotItsConnection(t *testing.T) {
	w := newWorld(t, jetStream)
	done := make(chan bool, 10)
	worker := w.node().on("job", func() { done <- true })
	q, ended := worker.queue(), make(chan error, 1)
	go func() { ended <- q.Run(t.Context(), worker.Dispatcher) }()

	require.NoError(t, q.Enqueue(t.Context(), "job"))
	receive(t, done)
	require.Empty(t, worker.deadLetters())
	require.NoError(t, worker.js().DeleteConsumer(t.Context(), queueStream, "workers"))
	require.NoError(t, q.Enqueue(t.Context(), "job"))
	receive(t, done)

	worker.nc.Close()
	assert.ErrorIs(t, receive(t, ended), nats.ErrConnectionClosed)
	assert.ErrorIs(t, q.Run(t.Context(), worker.Dispatcher), nats.ErrConnectionClosed)
}

func TestEnqueueFailsWhileTheServerIsAway(t *testing.T) {
	w := newWorld(t, jetStream)
	q := w.node().queue(natsbridge.WithTimeout(time.Hour))
	w.stop()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	assert.Error(t, q.Enqueue(ctx, "job"))
}

func TestUnusableQueueIsAnError(t *testing.T) {
	w := newWorld(t, jetStream)
	n := w.node()
	openErr := func(name string, opts ...natsbridge.Option) error {
		_, err := natsbridge.OpenQueue(t.Context(), n.nc, name, opts...)
		return err
	}
	for _, name := range []string{"", "a.b", "a b", ">", "a/b"} {
		assert.ErrorContains(t, openErr(name), "name")
	}
	assert.ErrorContains(t, openErr("a", natsbridge.WithRetries(time.Second, -1)), "WithRetries")
	assert.ErrorContains(t, openErr("a", natsbridge.WithAckWait(30)), "WithAckWait")
	assert.ErrorContains(t, openErr("a", natsbridge.WithReplicas(0)), "WithReplicas")
	assert.ErrorContains(t, openErr("a", natsbridge.WithReplicas(3)), "replicas")
	require.NoError(t, openErr("a", natsbridge.WithPrefix("x.y")))
	assert.ErrorContains(t, openErr("a", natsbridge.WithPrefix("x_y")), "does not hold")

	q, err := natsbridge.OpenQueue(t.Context(), n.nc, "jobs")
	require.NoError(t, err)
	assert.ErrorContains(t, q.Run(t.Context(), n.Dispatcher), "AllowSend")
	assert.ErrorContains(t, q.Run(t.Context(), nil), "dispatcher is nil")
	assert.ErrorIs(t, q.Enqueue(t.Context(), strings.Repeat("x", 5000)), dispatch.ErrBadID)
	assert.ErrorIs(t, q.Enqueue(t.Context(), "job", math.NaN()), dispatch.ErrValue)

	var none context.Context
	_, err = natsbridge.OpenQueue(none, n.nc, "jobs")
	for _, err := range []error{err, q.Enqueue(none, "job"), q.Run(none, n.Dispatcher)} {
		assert.ErrorContains(t, err, "context is nil")
	}
	assert.Zero(t, n.count(queueStream))
}

func TestOpenQueueOutwaitsAnElection(t *testing.T) {
	// A server without JetStream leaves its API to the test.
	n := newWorld(t).node()
	asked := 0
	_, err := n.nc.Subscribe("$JS.API.STREAM.INFO.*", func(m *nats.Msg) {
		switch asked++; asked {
		case 1: // no leader, no answer
		case 2:
			m.Respond([]byte(`{"error":{"code":503,"err_code":10008}}`))
		default:
			m.Respond([]byte(`{"config":{"subjects":["dispatch.dead.jobs.>","dispatch.queue.jobs.>"]}}`))
		}
	})
	require.NoError(t, err)
	_, err = natsbridge.OpenQueue(t.Context(), n.nc, "jobs")
	assert.NoError(t, err)
}

func TestQueueNeedsJetStream(t *testing.T) {
	_, err := natsbridge.OpenQueue(t.Context(), newWorld(t).connect(), "jobs")
	assert.ErrorContains(t, err, "JetStream enabled")
}
