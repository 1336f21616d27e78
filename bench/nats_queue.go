package main

import (
	"context"
	"encoding/json"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

func init() {
	suites[71] = []row{{
		work:   "NATS: durable queue, 5,000 messages of a backlog",
		peer:   "JetStream's Consume, encoding/json, Ack",
		target: target{timesFast: 0.8},
		setup:  durableContestants,
	}}
}

// durablePiece is ten times what either side fetches ahead, so that the start and
// the end of a turn count for little.
const durablePiece = 5000

// durableContestants gives each side a stream of the same kind on one server, and
// a consumer that runs throughout.
func durableContestants() (ours, theirs contestant, cleanup func()) {
	store := must(os.MkdirTemp("", "dispatch-bench"))
	ns := startNATS(&server.Options{JetStream: true, StoreDir: store})
	sender, worker := must(nats.Connect(ns.ClientURL())), must(nats.Connect(ns.ClientURL()))
	ctx, cancel := context.WithCancel(context.Background())

	q := must(natsbridge.OpenQueue(ctx, worker, "ours", natsbridge.AllowSend("resize")))
	ourBacklog, d := newBacklog(sender, "ours"), dispatch.New()
	must(d.On("resize", ourBacklog.resize))
	var running sync.WaitGroup
	running.Go(func() { q.Run(ctx, d) })

	must(natsbridge.OpenQueue(ctx, worker, "bare"))
	bareBacklog := newBacklog(sender, "bare")
	consumer := must(must(jetstream.New(worker)).CreateConsumer(ctx, "dispatch_queue_bare", jetstream.ConsumerConfig{Durable: "bare"}))
	consuming := must(consumer.Consume(func(m jetstream.Msg) {
		var body struct {
			Version int    `json:"version"`
			Args    [2]int `json:"args"`
		}
		check(json.Unmarshal(m.Data(), &body))
		bareBacklog.resize(body.Args[0], body.Args[1])
		// The last call may outlast consuming.Closed, and with it the connection.
		if err := m.Ack(); ctx.Err() == nil {
			check(err)
		}
	}))

	return ourBacklog.drain, bareBacklog.drain, func() {
		cancel()
		consuming.Stop()
		close(ourBacklog.permits)
		close(bareBacklog.permits)
		running.Wait()
		<-consuming.Closed()
		sender.Close()
		worker.Close()
		ns.Shutdown()
		check(os.RemoveAll(store))
	}
}

// A backlog is a stream whose handler runs only during its side's turns.
type backlog struct {
	js      jetstream.JetStream
	stream  jetstream.Stream
	subject string
	waiting int // messages in the stream

	permits     chan struct{}
	right, toGo atomic.Int64 // calls of this turn that had the right values, and that are yet to come
	turnOver    chan struct{}
}

func newBacklog(nc *nats.Conn, queue string) *backlog {
	js := must(jetstream.New(nc, jetstream.WithPublishAsyncMaxPending(2*durablePiece)))
	return &backlog{
		js: js, stream: must(js.Stream(context.Background(), "dispatch_queue_"+queue)), subject: "dispatch.queue." + queue + ".resize",
		permits: make(chan struct{}, 1<<30), turnOver: make(chan struct{}, 1),
	}
}

func (b *backlog) resize(width, height int) {
	<-b.permits
	if width == 800 && height == 600 {
		b.right.Add(1)
	}
	if b.toGo.Add(-1) == 0 {
		b.turnOver <- struct{}{}
	}
}

// drain lets n pieces through, and waits until the server has removed them.
func (b *backlog) drain(n int) (done int) {
	count := n * durablePiece
	if b.waiting < count+durablePiece {
		b.fill(12 * n) // once in 12 turns, which the medians pass over
	}
	b.right.Store(0)
	b.toGo.Store(int64(count))
	for range count {
		b.permits <- struct{}{}
	}
	<-b.turnOver
	for b.waiting -= count; int(must(b.stream.Info(context.Background())).State.Msgs) > b.waiting; {
		time.Sleep(200 * time.Microsecond)
	}
	return int(b.right.Load()) / durablePiece
}

func (b *backlog) fill(pieces int) {
	for range pieces {
		for range durablePiece {
			must(b.js.PublishAsync(b.subject, []byte(`{"version":1,"args":[800,600]}`)))
		}
		<-b.js.PublishAsyncComplete()
		b.waiting += durablePiece
	}
}
