package natsbridge_test

import (
	"context"
	"flag"
	"fmt"
	"net"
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

var clusterMessages = flag.Int("messages", 600, "how many messages the test on a cluster sends")

// A member is one server of a cluster, in a process of its own.
type member struct {
	*process
	url string
}

// startCluster returns three servers by name.
func startCluster(t *testing.T) map[string]member {
	// A clustered server must be given a route. The first gets one that never
	// answers, and the others get one to it, so that all can choose their ports.
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { silent.Close() })
	members, route := make(map[string]member), "nats://"+silent.Addr().String()
	for i, name := range []string{"a", "b", "c"} {
		lines := make(chan string, 2)
		p := startProcess(t, "server", []string{name, t.TempDir(), route}, func(line string) { lines <- line })
		members[name] = member{p, receive(t, lines)}
		if own := receive(t, lines); i == 0 {
			route = own
		}
	}
	return members
}

// settles is eventually for a cluster, which may answer nothing while it elects. If
// a leader dies before it has removed a finished message, the next sweep does that,
// up to 150 seconds later.
func settles(t *testing.T, holds func(ctx context.Context) bool) {
	t.Helper()
	require.Eventually(t, func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		return holds(ctx)
	}, 150*time.Second+patience, 100*time.Millisecond)
}

// ask repeats a request until the cluster answers it.
func ask[T any](t *testing.T, request func(context.Context) (T, error)) (answer T) {
	t.Helper()
	settles(t, func(ctx context.Context) bool {
		var err error
		answer, err = request(ctx)
		return err == nil
	})
	return answer
}

func openOnCluster(t *testing.T, members map[string]member, opts ...natsbridge.Option) (*nats.Conn, jetstream.JetStream, *natsbridge.Queue) {
	nc, err := nats.Connect(members["a"].url+","+members["b"].url+","+members["c"].url, reconnectAtOnce...)
	require.NoError(t, err)
	t.Cleanup(nc.Close)
	js, err := jetstream.New(nc)
	require.NoError(t, err)
	return nc, js, ask(t, func(ctx context.Context) (*natsbridge.Queue, error) {
		return natsbridge.OpenQueue(ctx, nc, "jobs", append(opts, natsbridge.WithReplicas(3))...)
	})
}

func TestNoneIsLostWhenAWorkerAndTheLeaderOfThreeAreKilled(t *testing.T) {
	t.Parallel()
	total, members := *clusterMessages, startCluster(t)
	nc, js, q := openOnCluster(t, members, natsbridge.WithTimeout(2*time.Second))

	done, seen, runs := make(chan int, 10*total), make(map[int]bool), 0
	await := func(count int) {
		for ; len(seen) < count; runs++ {
			seen[receive(t, done)] = true
		}
	}
	var sending sync.WaitGroup
	var repeats atomic.Int64
	ctx, cancel := context.WithCancel(t.Context())
	defer sending.Wait()
	defer cancel()
	send := func(from, to int) {
		const senders = 20
		for s := range senders {
			sending.Go(func() {
				for n := from + s; n < to; n += senders {
					for ctx.Err() == nil && q.EnqueueWithKey(ctx, strconv.Itoa(n), "job", n) != nil {
						repeats.Add(1)
						time.Sleep(50 * time.Millisecond)
					}
				}
			})
		}
	}

	send(0, total/3)
	doomed := startWorker(t, "doomed", members["a"].url, done)
	await(total / 5)

	// One server is to lead both the stream and the consumer.
	var leader string
	settles(t, func(ctx context.Context) bool {
		stream, err := js.Stream(ctx, queueStream)
		if err != nil {
			return false
		}
		require.Len(t, stream.CachedInfo().Cluster.Replicas, 2)
		leader = stream.CachedInfo().Cluster.Leader
		consumer, err := stream.Consumer(ctx, "workers")
		if err == nil && leader != "" && consumer.CachedInfo().Cluster.Leader == leader {
			return true
		}
		nc.RequestWithContext(ctx, "$JS.API.CONSUMER.LEADER.STEPDOWN."+queueStream+".workers", fmt.Appendf(nil, `{"placement":{"preferred":%q}}`, leader))
		return false
	})
	doomed.kill()
	require.NotContains(t, seen, 0, "the worker died holding this one")

	// The leader dies in the midst of sending, under a worker that is its client.
	startWorker(t, "sound", members[leader].url, done)
	for await(total / 5); !seen[0]; {
		await(len(seen) + 1)
	}
	send(total/3, total*2/3)
	await(total * 2 / 5)
	send(total*2/3, total)
	members[leader].kill()
	doneBefore := len(seen) + len(done)

	await(total)
	sending.Wait()
	var stored uint64
	settles(t, func(ctx context.Context) bool {
		stream, err := js.Stream(ctx, queueStream)
		if err != nil {
			return false
		}
		stored = stream.CachedInfo().State.LastSeq
		return stream.CachedInfo().State.Msgs == 0
	})
	dead := ask(t, func(ctx context.Context) (jetstream.Stream, error) { return js.Stream(ctx, deadStream) })
	assert.Zero(t, dead.CachedInfo().State.Msgs)
	assert.EqualValues(t, total, stored, "each key was stored once")
	t.Logf("%d of %d done, %d of them before the kill; %d ran twice; %d sends were repeated",
		len(seen), total, doneBefore, runs+len(done)-total, repeats.Load())
}

// A cluster sends the status that ends a pull ahead of the pull's messages. Each
// one that the worker missed would cost a try, and wait for AckWait.
func TestEveryDeliveryOfAClusterReachesItsHandler(t *testing.T) {
	t.Parallel()
	const total = 600
	nc, js, q := openOnCluster(t, startCluster(t), everything, quiet, natsbridge.WithAckWait(3*time.Second))
	for n := range total {
		// The first half fills pulls by their count, and the rest by their bytes.
		text := strings.Repeat("x", n/(total/2)*30<<10)
		settles(t, func(ctx context.Context) bool { return q.EnqueueWithKey(ctx, strconv.Itoa(n), "job", n, text) == nil })
	}

	done := make(chan int, 100*total)
	worker := &node{dispatch.New(), t, nc}
	worker.on("job", func(n int) { done <- n }).run(q)
	for seen := make(map[int]bool); len(seen) < total; {
		seen[receive(t, done)] = true
	}
	consumer := ask(t, func(ctx context.Context) (jetstream.Consumer, error) { return js.Consumer(ctx, queueStream, "workers") })
	// There is room for a pull or two that a stalled machine lets expire.
	assert.Less(t, int(consumer.CachedInfo().Delivered.Consumer), total*3/2)
}
