package natsbridge_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

func (n *node) enqueue(q *natsbridge.Queue, count int, id string) {
	for i := range count {
		require.NoError(n.t, q.Enqueue(n.t.Context(), id, i))
	}
}

func (n *node) consumerInfo() *jetstream.ConsumerInfo {
	consumer, err := n.js().Consumer(n.t.Context(), queueStream, "workers")
	require.NoError(n.t, err)
	return consumer.CachedInfo()
}

// takeDeliveries takes the first count messages, as another worker would.
func (n *node) takeDeliveries(count int) (taken []jetstream.Msg) {
	batch, err := n.createConsumer().Fetch(count)
	require.NoError(n.t, err)
	for m := range batch.Messages() {
		taken = append(taken, m)
	}
	require.Len(n.t, taken, count)
	return taken
}

func (n *node) createConsumer() jetstream.Consumer {
	consumer, err := n.js().CreateConsumer(n.t.Context(), queueStream, jetstream.ConsumerConfig{Durable: "workers", AckWait: time.Hour})
	require.NoError(n.t, err)
	return consumer
}

func (n *node) refuse(taken []jetstream.Msg) {
	for _, m := range taken {
		_, err := n.nc.Request(m.Reply(), []byte("-NAK"), patience)
		assert.NoError(n.t, err)
	}
}

// loseDeliveries takes each of the first count messages that many times, as
// workers that died would have.
func (n *node) loseDeliveries(count, times int) {
	for range times {
		n.refuse(n.takeDeliveries(count))
	}
}

// observerCases say whether a message for "mail.send" has only an observer.
var observerCases = []struct {
	id, fn   any
	observes bool
}{
	{dispatch.Pattern("**"), func(dispatch.AnyID, ...any) {}, true},
	{dispatch.Pattern("**"), func(context.Context, dispatch.AnyID) error { return nil }, true},
	{dispatch.Pattern("**"), func(context.Context, ...any) ([]any, error) { return nil, nil }, true},
	{dispatch.Pattern("mail.*"), func(any) {}, true},
	{"mail.send", func(...any) {}, true},
	{"mail.send", func() {}, false},
	{"mail.send", func(any) bool { return true }, false},
	{"mail.send", func(context.Context, ...any) ([]any, error) { return nil, nil }, false},
	{dispatch.Pattern("mail.*"), func(context.Context, ...any) ([]any, error) { return nil, nil }, false},
	{dispatch.Pattern("**"), func(int) {}, false},
	{dispatch.Pattern("**"), func(...int) {}, false},
}

func TestIgnoredObserversAreAsNoHandler(t *testing.T) {
	for _, c := range observerCases {
		t.Run(fmt.Sprintf("%v %T", c.id, c.fn), func(t *testing.T) {
			worker := newWorld(t, jetStream).node().on(c.id, c.fn)
			q := worker.queue(twoQuickRetries, natsbridge.WithIgnoreObservers())
			worker.enqueue(q, 1, "mail.send")
			worker.run(q)
			if !c.observes {
				assert.Empty(t, worker.deadLetters())
				return
			}
			letter := worker.onlyDeadLetter()
			assert.Equal(t, "3", letter.Header.Get("Dispatch-Tries"))
			assert.Equal(t, "404", letter.Header.Get("Nats-Service-Error-Code"))
			assert.Contains(t, letter.Header.Get("Nats-Service-Error"), "observers")
		})
	}
}

func TestObserverDoesNotUndoAHandlersChoice(t *testing.T) {
	worker := newWorld(t, jetStream).node().on(dispatch.Pattern("**"), func(...any) {}).
		on("taken", func(int) {}).on("declined", func(int) {}, dispatch.When(func() bool { return false }))
	q := worker.queue(noRetries, natsbridge.WithIgnoreObservers())
	worker.enqueue(q, 1, "taken")
	worker.enqueue(q, 1, "declined")
	worker.run(q)
	assert.Empty(t, worker.deadLetters())
}

func TestMessageThatFallsBetweenTwoHandlersIsRetried(t *testing.T) {
	worker := newWorld(t, jetStream).node()
	var ran atomic.Int64
	job := func(int) { ran.Add(1) }
	first, err := worker.On("job", job)
	require.NoError(t, err)
	worker.Use(func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
		if first.Remove() { // as when a child crashes, and is started again
			defer worker.on("job", job)
		}
		return next(ctx, m)
	})
	q := worker.queue(twoQuickRetries)
	worker.enqueue(q, 1, "job")
	worker.run(q)
	assert.Empty(t, worker.deadLetters())
	assert.EqualValues(t, 1, ran.Load())
}

func TestEachIDThatOnlyObserversTakeGetsOneWarning(t *testing.T) {
	book, logger := newLogbook()
	worker := newWorld(t, jetStream).node().on(dispatch.Pattern("**"), func(...any) {}).on("handled", func(int) {})
	q := worker.queue(logger)
	for _, id := range []string{"one", "handled", "two"} {
		worker.enqueue(q, 20, id)
	}
	stop := worker.run(q)
	assert.Empty(t, worker.deadLetters())
	stop()
	require.Len(t, book, 2)
	lines := <-book + <-book
	assert.Equal(t, 2, strings.Count(lines, "WithIgnoreObservers()"))
	assert.Contains(t, lines, "id=one")
	assert.Contains(t, lines, "id=two")
}

func TestBacklogOfLargeMessagesDoesNotOverrunTheConnection(t *testing.T) {
	const total = 128
	// A pull of them all would be 14 times max_pending.
	w := newWorld(t, jetStream, func(o *server.Options) { o.MaxPayload, o.MaxPending = 100<<10, 800<<10 })
	text := strings.Repeat("x", 90<<10)
	var done atomic.Int64
	worker := w.node().on("job", func(got string) {
		if got == text {
			done.Add(1)
		}
	})
	q := worker.queue(noRetries)
	for range total {
		require.NoError(t, q.Enqueue(t.Context(), "job", text))
	}
	worker.run(q)
	assert.Empty(t, worker.deadLetters())
	assert.EqualValues(t, total, done.Load())
	assert.Zero(t, w.ns.NumSlowConsumers())
}

func TestMessageThatIsLargerThanAPullIsDelivered(t *testing.T) {
	w := newWorld(t, jetStream, maxPayload(4<<20))
	sizes := make(chan int, 10)
	worker := w.node().on("job", func(text string) { sizes <- len(text) })
	q, want := worker.queue(natsbridge.WithConcurrency(4)), []int{1, 2 << 20, 2, 3 << 20, 3}
	for _, size := range want {
		require.NoError(t, q.Enqueue(t.Context(), "job", strings.Repeat("x", size)))
	}
	worker.run(q)
	var got []int
	for range want {
		got = append(got, receive(t, sizes))
	}
	assert.ElementsMatch(t, want, got)
}

func TestServersLimitsOnPullsAreKeptTo(t *testing.T) {
	for _, limit := range []int{1, 100} {
		t.Run(fmt.Sprint(limit), func(t *testing.T) {
			w := newWorld(t, jetStream, func(o *server.Options) {
				o.JetStreamLimits = server.JSLimitOpts{MaxRequestBatch: limit, MaxAckPending: 50}
			})
			g := newGate(t)
			book, logger := newLogbook()
			worker := w.node().on("job", g.pass)
			q := worker.queue(logger)
			worker.enqueue(q, 200, "job")
			worker.run(q)
			for range 128 { // the limit is on a pull, not on how many run
				receive(t, g.entered)
			}
			g.open()
			assert.Empty(t, worker.deadLetters())
			assert.Empty(t, book)
		})
	}
}

func TestLimitsPutOnTheRunningConsumerAreUndone(t *testing.T) {
	worker := newWorld(t, jetStream).node().on("job", func() {})
	q := worker.queue()
	worker.enqueue(q, 1, "job")
	worker.run(q)
	require.Empty(t, worker.deadLetters())

	config := worker.consumerInfo().Config
	config.MaxRequestExpires = 10 * time.Millisecond
	_, err := worker.js().UpdateConsumer(t.Context(), queueStream, config)
	require.NoError(t, err)
	worker.enqueue(q, 300, "job")
	assert.Empty(t, worker.deadLetters())
}

func TestShorterAckWaitOfASecondWorkerTakesNoMessageFromTheFirst(t *testing.T) {
	w := newWorld(t, jetStream)
	g := newGate(t)
	first := w.node().on("job", g.pass)
	q := first.queue(natsbridge.WithAckWait(time.Minute))
	first.enqueue(q, 1, "job")
	first.run(q)
	receive(t, g.entered)

	second := w.node().on("job", g.pass)
	second.run(second.queue(natsbridge.WithAckWait(200 * time.Millisecond)))
	eventually(t, func() bool { return first.consumerInfo().Config.AckWait < time.Minute })
	assert.Never(t, func() bool { return len(g.entered) > 0 }, 4*time.Second, 10*time.Millisecond)
	assert.Equal(t, 3*time.Second, first.consumerInfo().Config.AckWait)
	g.open()
	assert.Empty(t, first.deadLetters())
}

func TestWorkerThatIsAloneMayShortenAckWait(t *testing.T) {
	worker := newWorld(t, jetStream).node()
	q := worker.queue(natsbridge.WithAckWait(200 * time.Millisecond))
	worker.createConsumer()
	worker.run(q)
	eventually(t, func() bool { return worker.consumerInfo().Config.AckWait == 200*time.Millisecond })
}

// An overlap counts the handlers that run at one time.
type overlap struct {
	mu        sync.Mutex
	now, most int
}

func (o *overlap) handle() {
	o.mu.Lock()
	o.now++
	o.most = max(o.most, o.now)
	o.mu.Unlock()
	time.Sleep(2 * time.Millisecond) // for others to come in, if they can
	o.mu.Lock()
	o.now--
	o.mu.Unlock()
}

func TestMessagesThatWorkersDiedWithRunAlone(t *testing.T) {
	for name, c := range map[string]struct {
		lost    int
		retries natsbridge.Option
	}{"past their tries": {1, noRetries}, "twice before the worker started": {2, natsbridge.Option{}}} {
		t.Run(name, func(t *testing.T) {
			var o overlap
			worker := newWorld(t, jetStream).node().on("job", o.handle)
			q := worker.queue(c.retries)
			worker.enqueue(q, 30, "job")
			worker.loseDeliveries(30, c.lost)
			stop := worker.run(q)
			assert.Empty(t, worker.deadLetters())
			stop()
			assert.Equal(t, 1, o.most)
		})
	}
}

func TestRetriesOfOtherWorkersRunTogether(t *testing.T) {
	const total = 20
	w := newWorld(t, jetStream)
	g := newGate(t)
	var tries [total]atomic.Int64
	for range 2 {
		worker := w.node().on("job", func(n int) error {
			if tries[n].Add(1) < 4 {
				return errors.New("not yet")
			}
			g.pass()
			return nil
		})
		worker.run(worker.queue(natsbridge.WithRetries(0, 0, 0), natsbridge.WithAckWait(time.Hour)))
	}
	sender := w.node()
	eventually(t, func() bool {
		consumer, err := sender.js().Consumer(t.Context(), queueStream, "workers")
		return err == nil && consumer.CachedInfo().NumWaiting == 2
	})
	sender.enqueue(sender.queue(), total, "job")
	for range total {
		receive(t, g.entered)
	}
	g.open()
	assert.Empty(t, sender.deadLetters())
}

func TestSuspectThatHangsDoesNotStopTheQueue(t *testing.T) {
	g, done := newGate(t), make(chan bool, 10)
	worker := newWorld(t, jetStream).node().on("hang", g.pass).on("job", func() { done <- true })
	q := worker.queue(noRetries, natsbridge.WithAckWait(300*time.Millisecond))
	worker.enqueue(q, 1, "hang")
	worker.loseDeliveries(1, 1)
	worker.enqueue(q, 1, "job")
	worker.run(q)
	receive(t, g.entered)
	assert.True(t, receive(t, done))
	g.open()
}

func TestSuspectsThatHaveNotStartedGoBackWhenRunEnds(t *testing.T) {
	const suspects = 3
	ctx, cancel := context.WithCancel(t.Context())
	w := newWorld(t, jetStream)
	first := w.node()
	opts := []natsbridge.Option{noRetries, natsbridge.WithAckWait(time.Hour)}
	q := first.queue(opts...)
	first.enqueue(q, suspects, "suspect")
	held := first.takeDeliveries(suspects)

	// The pull that follows a healthy message asks for many, and gets them all.
	first.on("suspect", cancel).on("healthy", func() { first.refuse(held) }).enqueue(q, 1, "healthy")
	require.ErrorIs(t, q.Run(ctx, first.Dispatcher), context.Canceled)
	require.Equal(t, suspects-1, first.count(queueStream))

	second := w.node().on("suspect", func() {})
	second.run(second.queue(opts...))
	assert.Empty(t, second.deadLetters(), "they need not wait out the hour")
}

func TestRunReturnsWithItsAcknowledgementsConfirmed(t *testing.T) {
	const total = 300
	ctx, cancel := context.WithCancel(t.Context())
	var done atomic.Int64
	worker := newWorld(t, jetStream).node().on("job", func() {
		if done.Add(1) == total/2 {
			cancel()
		}
	})
	q := worker.queue()
	worker.enqueue(q, total, "job")
	require.ErrorIs(t, q.Run(ctx, worker.Dispatcher), context.Canceled)
	assert.EqualValues(t, total-done.Load(), worker.count(queueStream))
}
