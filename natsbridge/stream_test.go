package natsbridge_test

import (
	"context"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

// createStream makes one of the queue's streams, as an operator might.
func (n *node) createStream(name string, config jetstream.StreamConfig) {
	config.Name, config.Subjects = name, []string{strings.ReplaceAll(name, "_", ".") + ".>"}
	_, err := n.js().CreateStream(n.t.Context(), config)
	require.NoError(n.t, err)
}

func TestEnqueueThatIsRepeatedThroughAnOutageStoresOneCopy(t *testing.T) {
	w := newWorld(t, jetStream)
	n := w.node()
	q := n.queue()
	w.stop()
	eventually(t, n.nc.IsReconnecting)
	for range 5 {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		err := q.EnqueueWithKey(ctx, "order 17", "job", 17)
		cancel()
		require.ErrorIs(t, err, context.DeadlineExceeded)
		assert.ErrorContains(t, err, "not connected")
	}
	w.start()
	require.NoError(t, q.EnqueueWithKey(t.Context(), "order 17", "job", 17))
	assert.Equal(t, 1, n.count(queueStream))
	stored, err := n.stream(queueStream).GetMsg(t.Context(), 1)
	require.NoError(t, err)
	assert.Equal(t, nats.Header{"Nats-Msg-Id": {"order 17"}}, stored.Header)

	require.NoError(t, q.EnqueueWithKey(t.Context(), "order 18", "job", 17))
	assert.Equal(t, 2, n.count(queueStream))
}

func TestKeyOfARefusedMessageIsNotUsedUp(t *testing.T) {
	n := newWorld(t, jetStream).node()
	q := n.queue()
	n.editStream(queueStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = 1 })
	require.NoError(t, q.Enqueue(t.Context(), "job"))
	require.Error(t, q.EnqueueWithKey(t.Context(), "k", "job"))
	n.editStream(queueStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = -1 })
	require.NoError(t, q.EnqueueWithKey(t.Context(), "k", "job"))
	assert.Equal(t, 2, n.count(queueStream))
}

func TestKeyThatWouldNotArriveAsItIsIsRefused(t *testing.T) {
	n := newWorld(t, jetStream).node()
	q := n.queue()
	for _, key := range []string{"", " a", "a ", "a\t", "a\r\nNats-Rollup: all", strings.Repeat("k", 1025)} {
		assert.ErrorIs(t, q.EnqueueWithKey(t.Context(), key, "job"), dispatch.ErrValue, "%q", key)
	}
	keys := []string{"a", "A", "a b", "a  b", "é", "\xff", "\xfe", "Nats-Msg-Id: a", strings.Repeat("k", 1024)}
	for _, key := range keys {
		assert.NoError(t, q.EnqueueWithKey(t.Context(), key, "job"), "%q", key)
	}
	assert.Equal(t, len(keys), n.count(queueStream))
}

func TestStreamWithInterestRetentionStoresOrFails(t *testing.T) {
	done := make(chan bool, 1)
	worker := newWorld(t, jetStream).node().on("job", func() { done <- true })
	worker.createStream(queueStream, jetstream.StreamConfig{Retention: jetstream.InterestPolicy})
	q := worker.queue()
	assert.ErrorContains(t, q.Enqueue(t.Context(), "job"), "interest retention and no consumer")

	stop := worker.run(q)
	eventually(t, func() bool { return q.Enqueue(t.Context(), "job") == nil })
	receive(t, done)
	stop()
	require.NoError(t, q.Enqueue(t.Context(), "job"), "the consumer outlives its workers")
	assert.Equal(t, 1, worker.count(queueStream))

	require.NoError(t, worker.js().DeleteConsumer(t.Context(), queueStream, "workers"))
	assert.Error(t, q.Enqueue(t.Context(), "job"))
}

func TestMessageStaysIfTheDeadStreamWouldDropItsLetter(t *testing.T) {
	book, logger := newLogbook()
	worker := newWorld(t, jetStream).node()
	worker.createStream(deadStream, jetstream.StreamConfig{Retention: jetstream.InterestPolicy})
	q := worker.queue(noRetries, logger)
	worker.enqueue(q, 1, "absent")
	stop := worker.run(q)
	book.await(t, "interest retention")
	stop()
	assert.Equal(t, 1, worker.count(queueStream))
}

func TestStreamThatMayDropMessagesGetsAWarning(t *testing.T) {
	for want, config := range map[string]jetstream.StreamConfig{
		"maximum age":       {MaxAge: time.Hour},
		"when it is full":   {MaxMsgs: 10},
		"a subject is full": {MaxMsgsPerSubject: 10, Discard: jetstream.DiscardNew},
		"in memory":         {Storage: jetstream.MemoryStorage},
		"":                  {MaxMsgs: 10, Discard: jetstream.DiscardNew},
	} {
		t.Run(want, func(t *testing.T) {
			book, logger := newLogbook()
			n := newWorld(t, jetStream).node()
			n.createStream(queueStream, config)
			if n.queue(logger); want == "" {
				assert.Empty(t, book)
			} else if assert.Len(t, book, 1) {
				assert.Contains(t, <-book, want)
			}
		})
	}
}

func TestErrorsBeforeTheFirstConnectSaySo(t *testing.T) {
	t.Parallel()
	// This listener hangs up on everyone, as a proxy does whose server is not up.
	down, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer down.Close()
	go func() {
		for conn, err := down.Accept(); err == nil; conn, err = down.Accept() {
			conn.Close()
		}
	}()
	nc, err := nats.Connect(down.Addr().String(), nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1))
	require.NoError(t, err)
	defer nc.Close()

	n := (&node{dispatch.New(), t, nc}).mount("f")
	_, err = natsbridge.OpenQueue(t.Context(), nc, "jobs", natsbridge.WithTimeout(20*time.Millisecond))
	for _, err := range []error{n.Emit("f"), n.callErr("f"), err} {
		assert.ErrorContains(t, err, "not connected")
	}
	assert.ErrorIs(t, n.Emit("f"), nats.ErrDisconnected)
	nc.Close()
	assert.ErrorIs(t, n.Emit("f"), nats.ErrConnectionClosed)
}

// withRoles gives the server a user for each role in the manual's table.
func withRoles(o *server.Options) {
	open := []string{
		"$JS.API.STREAM.INFO." + queueStream, "$JS.API.STREAM.INFO." + deadStream,
		"$JS.API.STREAM.CREATE." + queueStream, "$JS.API.STREAM.CREATE." + deadStream,
	}
	inbox, served := []string{"_INBOX.>"}, []string{"dispatch.call.add", "dispatch.emit.add"}
	for name, may := range map[string]struct{ publish, subscribe []string }{
		"node":     {inbox, served},
		"caller":   {served, inbox},
		"producer": {append([]string{"dispatch.queue.jobs.>"}, open...), inbox},
		"worker": {append([]string{
			"$JS.API.CONSUMER.CREATE." + queueStream + ".workers", "$JS.API.CONSUMER.MSG.NEXT." + queueStream + ".workers",
			"$JS.ACK.>", "dispatch.dead.jobs.>",
		}, open...), inbox},
		"operator": {append([]string{
			"$JS.API.STREAM.MSG.GET." + deadStream, "$JS.API.STREAM.MSG.DELETE." + deadStream, "dispatch.queue.jobs.>",
		}, open...), inbox},
	} {
		o.Users = append(o.Users, &server.User{Username: name, Password: "pw", Permissions: &server.Permissions{
			Publish:   &server.SubjectPermission{Allow: may.publish},
			Subscribe: &server.SubjectPermission{Allow: may.subscribe},
		}})
	}
}

func TestDocumentedPermissionsSuffice(t *testing.T) {
	for _, retention := range []jetstream.RetentionPolicy{jetstream.WorkQueuePolicy, jetstream.InterestPolicy} {
		t.Run(retention.String(), func(t *testing.T) {
			w := newWorld(t, jetStream, withRoles, func(o *server.Options) { o.JetStreamLimits.MaxRequestBatch = 10 })
			var nodes []*node
			as := func(role string) *node {
				nodes = append(nodes, w.node(nats.UserInfo(role, "pw")))
				return nodes[len(nodes)-1]
			}
			as("node").on("add", add).serve(natsbridge.AllowSend("add"), tenants)
			caller := as("caller").mount("add", tenants)
			require.NoError(t, caller.callErr("add", 1, 2))
			require.NoError(t, caller.Emit("add", 1, 2))

			producer := as("producer")
			if retention == jetstream.InterestPolicy {
				producer.createStream(queueStream, jetstream.StreamConfig{Retention: retention})
			}
			// The second worker finds the consumer with other settings than its own.
			var stops []func()
			for _, ackWait := range []time.Duration{time.Minute, 2 * time.Second} {
				worker := as("worker").on("job", func() {})
				stops = append(stops, worker.run(worker.queue(twoQuickRetries, tenants, natsbridge.WithAckWait(ackWait))))
			}
			q := producer.queue(tenants)
			eventually(t, func() bool { return q.EnqueueWithKey(t.Context(), "k", "absent") == nil })
			producer.enqueue(q, 300, "job")
			eventually(t, func() bool { return producer.count(queueStream) == 0 })
			for _, stop := range stops {
				stop()
			}

			operator := as("operator").queue()
			letters := listLetters(t, operator)
			require.Len(t, letters, 1)
			assert.Equal(t, 3, letters[0].Tries)
			require.NoError(t, operator.Replay(t.Context(), letters[0].Sequence))
			for _, n := range nodes {
				require.NoError(t, n.nc.Flush())
				assert.NoError(t, n.nc.LastError(), n.nc.Opts.User)
			}
		})
	}
}

func TestTimeoutNamesAMissingPermission(t *testing.T) {
	q := newWorld(t, jetStream, withRoles).node(nats.UserInfo("producer", "pw")).queue()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
	defer cancel()
	assert.ErrorContains(t, q.Replay(ctx, 1), "$JS.API.STREAM.MSG.GET."+deadStream)
}
