package natsbridge_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

// connect stands in for nats.Connect: it brings a server of its own.
func connect() (nc *nats.Conn, stop func()) {
	store := must(os.MkdirTemp("", "natsbridge"))
	ns := startServer(server.Options{JetStream: true, StoreDir: store})
	nc = must(nats.Connect(ns.ClientURL(), nats.Timeout(patience)))
	return nc, func() {
		nc.Close()
		ns.Shutdown()
		os.RemoveAll(store)
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func ExampleServe() {
	nc, stop := connect()
	defer stop()

	d := dispatch.New()
	d.On("math.add", func(a, b int) int { return a + b })
	s := must(natsbridge.Serve(d, nc, natsbridge.AllowSend(dispatch.Pattern("math.*"))))
	defer s.Close()

	// Any NATS client can call it.
	reply := must(nc.Request("dispatch.call.math.add", []byte(`[2, 3]`), time.Minute))
	fmt.Println(string(reply.Data))

	reply = must(nc.Request("dispatch.call.math.add", []byte(`[2, true]`), time.Minute))
	fmt.Println(reply.Header.Get("Nats-Service-Error-Code"), reply.Header.Get("Dispatch-Error-Kinds"))
	// Output:
	// [5]
	// 400 no-handler type
}

func ExampleMount() {
	nc, stop := connect()
	defer stop()

	// On one machine:
	worker := dispatch.New()
	worker.On("add", func(a, b int) int { return a + b })
	s := must(natsbridge.Serve(worker, nc, natsbridge.AllowSend("add")))
	defer s.Close()

	// On another:
	d := dispatch.New()
	must(natsbridge.Mount(d, nc, "add"))
	add := must(dispatch.Bind[func(a, b int) (int, error)](d, "add"))
	fmt.Println(add(2, 3))
	// Output: 5 <nil>
}

func ExampleMount_emit() {
	nc, stop := connect()
	defer stop()

	heard := make(chan string, 2)
	for range 2 {
		node := dispatch.New()
		node.On("cache.drop", func(key string) { heard <- key })
		s := must(natsbridge.Serve(node, nc, natsbridge.AllowSend("cache.drop")))
		defer s.Close()
	}

	d := dispatch.New()
	must(natsbridge.Mount(d, nc, "cache.drop"))
	d.Emit("cache.drop", "prices")
	fmt.Println(<-heard, <-heard)
	// Output: prices prices
}

func ExampleMount_pipe() {
	nc, stop := connect()
	defer stop()
	ctx := context.Background()

	worker := dispatch.New()
	worker.On("title", strings.ToUpper)
	s := must(natsbridge.Serve(worker, nc, natsbridge.AllowSend("title")))

	d := dispatch.New()
	d.On("title", strings.TrimSpace)
	must(natsbridge.Mount(d, nc, "title"))
	fmt.Println(dispatch.Pipe(ctx, d, "title", "  hello "))

	// With no node to serve it, the mount is passed over.
	s.Close()
	fmt.Println(dispatch.Pipe(ctx, d, "title", "  hello "))
	// Output:
	// HELLO <nil>
	// hello <nil>
}

func ExampleRemoteError() {
	nc, stop := connect()
	defer stop()

	worker := dispatch.New()
	worker.On("reserve", func(seats uint8) error { return errors.New("sold out") })
	s := must(natsbridge.Serve(worker, nc, natsbridge.AllowSend("reserve")))
	defer s.Close()

	d := dispatch.New()
	must(natsbridge.Mount(d, nc, "reserve"))
	for _, seats := range []int{2, 300} {
		_, err := d.Call(context.Background(), "reserve", seats)
		if remote, ok := errors.AsType[*natsbridge.RemoteError](err); ok {
			fmt.Println("it ran, and said:", remote.Message)
		} else if errors.Is(err, dispatch.ErrValue) {
			fmt.Println("it did not run:", seats, "does not fit")
		}
	}
	// Output:
	// it ran, and said: sold out
	// it did not run: 300 does not fit
}

func ExampleWithPrefix() {
	nc, stop := connect()
	defer stop()

	d := dispatch.New()
	d.On("say hello", func() string { return "hello" })
	s := must(natsbridge.Serve(d, nc, natsbridge.AllowSend("say hello"), natsbridge.WithPrefix("acme.staging")))
	defer s.Close()

	reply := must(nc.Request("acme.staging.call.say%20hello", nil, time.Minute))
	fmt.Println(string(reply.Data))
	// Output: ["hello"]
}

func ExampleWithTimeout() {
	nc, stop := connect()
	defer stop()

	worker := dispatch.New()
	worker.On("budget", func(ctx context.Context) time.Duration {
		deadline, _ := ctx.Deadline()
		return time.Until(deadline).Round(time.Hour)
	})
	s := must(natsbridge.Serve(worker, nc, natsbridge.AllowSend("budget")))
	defer s.Close()

	d := dispatch.New()
	must(natsbridge.Mount(d, nc, "budget", natsbridge.WithTimeout(time.Hour)))
	fmt.Println(dispatch.CallAs[time.Duration](context.Background(), d, "budget"))

	// A deadline of the caller's own comes first.
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Hour)
	defer cancel()
	fmt.Println(dispatch.CallAs[time.Duration](ctx, d, "budget"))
	// Output:
	// 1h0m0s <nil>
	// 3h0m0s <nil>
}

func ExampleWithConcurrency() {
	nc, stop := connect()
	defer stop()

	// One at a time, so the handler needs no lock.
	d, tickets := dispatch.New(), 0
	d.On("ticket", func() { tickets++ })
	s := must(natsbridge.Serve(d, nc, natsbridge.AllowSend("ticket"), natsbridge.WithConcurrency(1)))
	for range 100 {
		nc.Publish("dispatch.call.ticket", nil)
	}
	s.Close() // finishes what has arrived
	fmt.Println(tickets)
	// Output: 100
}

func ExampleOpenQueue() {
	nc, stop := connect()
	defer stop()
	ctx := context.Background()

	must(natsbridge.OpenQueue(ctx, nc, "mail",
		natsbridge.WithReplicas(1), // 3 on a cluster
		natsbridge.WithAckWait(10*time.Second),
	))

	// They are ordinary streams, for any tool to watch.
	js := must(jetstream.New(nc))
	for _, name := range []string{"dispatch_queue_mail", "dispatch_dead_mail"} {
		config := must(js.Stream(ctx, name)).CachedInfo().Config
		fmt.Println(config.Subjects, config.Retention, config.Replicas)
	}
	// Output:
	// [dispatch.queue.mail.>] WorkQueue 1
	// [dispatch.dead.mail.>] Limits 1
}

func ExampleQueue() {
	nc, stop := connect()
	defer stop()
	ctx, cancel := context.WithCancel(context.Background())

	q := must(natsbridge.OpenQueue(ctx, nc, "mail", natsbridge.AllowSend("mail.send")))
	fmt.Println("stored:", q.Enqueue(ctx, "mail.send", "ada@example.com"))

	// Later, or elsewhere:
	d := dispatch.New()
	d.On("mail.send", func(to string) {
		fmt.Println("sent to", to)
		cancel()
	})
	fmt.Println(q.Run(ctx, d))
	// Output:
	// stored: <nil>
	// sent to ada@example.com
	// context canceled
}

func ExampleWithRetries() {
	nc, stop := connect()
	defer stop()
	ctx, cancel := context.WithCancel(context.Background())

	d := dispatch.New()
	d.On("mail.send", func(to string) error { return errors.New("mailbox full") })
	q := must(natsbridge.OpenQueue(ctx, nc, "mail",
		natsbridge.AllowSend("mail.send"),
		natsbridge.WithRetries(10*time.Millisecond, 50*time.Millisecond),
		natsbridge.WithLogger(discard),
	))
	must(nc.Subscribe("dispatch.dead.mail.>", func(m *nats.Msg) {
		fmt.Println(m.Subject, string(m.Data))
		fmt.Println(m.Header.Get("Dispatch-Tries"), "tries:", m.Header.Get("Nats-Service-Error"))
		cancel()
	}))
	q.Enqueue(ctx, "mail.send", "ada@example.com")
	q.Run(ctx, d)
	// Output:
	// dispatch.dead.mail.mail.send {"version":1,"args":["ada@example.com"]}
	// 3 tries: mailbox full
}

func ExampleQueue_EnqueueWithKey() {
	nc, stop := connect()
	defer stop()
	ctx := context.Background()
	q := must(natsbridge.OpenQueue(ctx, nc, "mail"))

	// After a timeout it is safe to send again, with the same key.
	for range 3 {
		err := q.EnqueueWithKey(ctx, "welcome-ada", "mail.send", "ada@example.com")
		fmt.Println(err)
	}

	stream := must(must(jetstream.New(nc)).Stream(ctx, "dispatch_queue_mail"))
	fmt.Println("stored:", stream.CachedInfo().State.Msgs)
	// Output:
	// <nil>
	// <nil>
	// <nil>
	// stored: 1
}

// failTwoMails returns a queue that has two dead letters.
func failTwoMails(nc *nats.Conn) *natsbridge.Queue {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	q := must(natsbridge.OpenQueue(ctx, nc, "mail",
		natsbridge.AllowSend("mail.send"), natsbridge.WithRetries(0), natsbridge.WithLogger(discard)))
	d := dispatch.New()
	d.On("mail.send", func(to string) error { return errors.New("mailbox full") })
	buried := must(nc.SubscribeSync("dispatch.dead.mail.>"))
	go func() {
		defer cancel()
		for _, to := range []string{"ada@example.com", "bob@example.com"} {
			q.Enqueue(ctx, "mail.send", to)
			must(buried.NextMsg(time.Minute))
		}
	}()
	q.Run(ctx, d)
	return q
}

func ExampleQueue_DeadLetters() {
	nc, stop := connect()
	defer stop()
	ctx, q := context.Background(), failTwoMails(nc)

	for letter, err := range q.DeadLetters(ctx) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(letter.Sequence, letter.ID, letter.Args, letter.Tries, letter.Reason)
	}
	// Output:
	// 1 mail.send [ada@example.com] 2 mailbox full
	// 2 mail.send [bob@example.com] 2 mailbox full
}

func ExampleDeadLetter() {
	nc, stop := connect()
	defer stop()
	ctx, q := context.Background(), failTwoMails(nc)

	// Replay only the mail for Bob.
	for letter, err := range q.DeadLetters(ctx) {
		if err != nil {
			log.Fatal(err)
		}
		if slices.Contains(letter.Args, "bob@example.com") {
			fmt.Println(string(letter.Body), q.Replay(ctx, letter.Sequence))
		}
	}
	// Output: {"version":1,"args":["bob@example.com"]} <nil>
}

func ExampleQueue_Replay() {
	nc, stop := connect()
	defer stop()
	ctx, q := context.Background(), failTwoMails(nc)

	fmt.Println(q.Replay(ctx, 2))
	fmt.Println("it is gone:", errors.Is(q.Replay(ctx, 2), jetstream.ErrMsgNotFound))
	// Output:
	// <nil>
	// it is gone: true
}

func ExampleQueue_ReplayAll() {
	nc, stop := connect()
	defer stop()
	ctx, q := context.Background(), failTwoMails(nc)

	moved, err := q.ReplayAll(ctx)
	fmt.Println(moved, err)
	// Output: 2 <nil>
}

func ExampleWithIgnoreObservers() {
	nc, stop := connect()
	defer stop()
	ctx, cancel := context.WithCancel(context.Background())

	d := dispatch.New()
	d.On(dispatch.Pattern("**"), func(id dispatch.AnyID, args ...any) { fmt.Println("saw", id, args) })
	q := must(natsbridge.OpenQueue(ctx, nc, "mail",
		natsbridge.AllowSend("mail.send"),
		natsbridge.WithIgnoreObservers(),
		natsbridge.WithRetries(time.Millisecond),
		natsbridge.WithLogger(discard),
	))
	must(nc.Subscribe("dispatch.dead.mail.>", func(m *nats.Msg) {
		fmt.Println(m.Header.Get("Nats-Service-Error"))
		cancel()
	}))
	q.Enqueue(ctx, "mail.send", "ada@example.com")
	q.Run(ctx, d)
	// Output:
	// saw mail.send [ada@example.com]
	// saw mail.send [ada@example.com]
	// no handler takes the message, apart from observers
}

func ExampleWithHeaders() {
	nc, stop := connect()
	defer stop()

	type userKey struct{}
	users := natsbridge.WithHeaders(
		func(ctx context.Context, h http.Header) {
			if user, ok := ctx.Value(userKey{}).(string); ok {
				h.Set("User", user)
			}
		},
		func(ctx context.Context, h http.Header) context.Context {
			return context.WithValue(ctx, userKey{}, h.Get("User"))
		},
	)

	worker := dispatch.New()
	worker.On("whoami", func(ctx context.Context) any { return ctx.Value(userKey{}) })
	s := must(natsbridge.Serve(worker, nc, natsbridge.AllowSend("whoami"), users))
	defer s.Close()

	d := dispatch.New()
	must(natsbridge.Mount(d, nc, "whoami", users))
	ctx := context.WithValue(context.Background(), userKey{}, "ada")
	fmt.Println(dispatch.CallAs[string](ctx, d, "whoami"))
	// Output: ada <nil>
}
