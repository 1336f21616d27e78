package main

import (
	"bytes"
	"context"
	"encoding/json"
	"log"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

func init() {
	suites[70] = []row{{
		work:   "NATS: remote Call with two ints",
		peer:   "nats.Request, encoding/json at both ends",
		target: target{atMost: 1.3},
		setup:  func() (contestant, contestant, func()) { return natsContestants(natsAddByHand) },
	}, {
		work:   "NATS: remote Call, against the transport alone",
		peer:   "nats.Request of the same bytes, never parsed",
		target: target{atMost: 1.3},
		setup:  func() (contestant, contestant, func()) { return natsContestants(natsFixedBytes) },
	}}
}

const natsTimeout = 10 * time.Second

func startNATS(opts *server.Options) *server.Server {
	opts.Host, opts.Port, opts.NoLog, opts.NoSigs = "127.0.0.1", server.RANDOM_PORT, true, true
	ns := must(server.NewServer(opts))
	if ns.Start(); !ns.ReadyForConnections(natsTimeout) {
		log.Fatal("the NATS server did not start")
	}
	return ns
}

// natsContestants has both sides share one server on loopback, one connection
// for the caller and one for the worker.
func natsContestants(peer func(caller, worker *nats.Conn) (request func() bool)) (ours, theirs contestant, cleanup func()) {
	ns := startNATS(new(server.Options))
	caller, worker := must(nats.Connect(ns.ClientURL())), must(nats.Connect(ns.ClientURL()))
	request := peer(caller, worker)

	local, remote := dispatch.New(), dispatch.New()
	must(remote.On("add", func(a, b int) int { return a + b }))
	served := must(natsbridge.Serve(remote, worker, natsbridge.AllowSend("add")))
	must(natsbridge.Mount(local, caller, "add", natsbridge.WithTimeout(natsTimeout)))
	call := func() bool { return must(dispatch.CallAs[int](context.Background(), local, "add", 800, 600)) == 1400 }

	repeat := func(succeeds func() bool) contestant {
		return func(n int) (done int) {
			for range n {
				if succeeds() {
					done++
				}
			}
			return done
		}
	}
	return repeat(call), repeat(request), func() {
		check(served.Close())
		caller.Close()
		worker.Close()
		ns.Shutdown()
	}
}

// natsAddByHand is the service that one would write without a dispatcher.
func natsAddByHand(caller, worker *nats.Conn) func() bool {
	must(worker.QueueSubscribe("bare.add", "bare", func(m *nats.Msg) {
		var args [2]int
		check(json.Unmarshal(m.Data, &args))
		check(m.Respond(must(json.Marshal([1]int{args[0] + args[1]}))))
	}))
	return func() bool {
		var results [1]int
		reply := must(caller.Request("bare.add", must(json.Marshal([2]int{800, 600})), natsTimeout))
		check(json.Unmarshal(reply.Data, &results))
		return results[0] == 1400
	}
}

// natsFixedBytes is the floor: it moves the JSON and does nothing with it.
func natsFixedBytes(caller, worker *nats.Conn) func() bool {
	args, results := []byte("[800,600]"), []byte("[1400]")
	must(worker.QueueSubscribe("bare.add", "bare", func(m *nats.Msg) { check(m.Respond(results)) }))
	return func() bool { return bytes.Equal(must(caller.Request("bare.add", args, natsTimeout)).Data, results) }
}
