// Cluster runs two workers and a caller, each with a dispatcher and a NATS
// connection of its own, as they would have on three machines.
//
//	go run ./examples/cluster [-creds file] [url]
//
// Without a URL it starts a server on loopback. One that is given must have
// JetStream enabled, and keeps the two streams of the example's queue.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

// prefix keeps the example apart from whatever else uses the server.
var prefix = natsbridge.WithPrefix("example")

func main() {
	creds := flag.String("creds", "", "credentials `file` for the server")
	flag.Parse()
	log.SetFlags(0)
	if flag.NArg() > 1 {
		log.Fatal("usage: cluster [-creds file] [url]")
	}
	var opts []nats.Option
	if *creds != "" {
		opts = append(opts, nats.UserCredentials(*creds))
	}
	if err := run(os.Stdout, flag.Arg(0), opts...); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer, url string, opts ...nats.Option) error {
	if url == "" {
		embedded, stop, err := startServer()
		if err != nil {
			return err
		}
		defer stop()
		url = embedded
	}
	var conns [3]*nats.Conn
	for i := range conns {
		nc, err := nats.Connect(url, opts...)
		if err != nil {
			return err
		}
		defer nc.Close()
		conns[i] = nc
	}

	// The workers report here, so that the caller can print it all in order.
	reports := make(chan string, 16)
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	for i, name := range []string{"north", "south"} {
		stop, err := startWorker(ctx, name, conns[i], reports)
		if err != nil {
			return err
		}
		defer stop()
		defer cancel() // first, so that the workers wind down together
	}
	return call(ctx, conns[2], out, reports)
}

// call is the caller. Past the mounts, its calls and emits read as local ones.
func call(ctx context.Context, nc *nats.Conn, out io.Writer, reports <-chan string) error {
	d := dispatch.New()
	for _, id := range []string{"shop.quote", "shop.sale", "shop.refund"} {
		if _, err := natsbridge.Mount(d, nc, id, prefix); err != nil {
			return err
		}
	}
	printReports := func(n int) error {
		for range n {
			select {
			case report := <-reports:
				fmt.Fprintln(out, "  "+report)
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	}

	fmt.Fprintln(out, "One worker takes each call:")
	quote, err := dispatch.Bind[func(context.Context, Order) (Quote, error)](d, "shop.quote")
	if err != nil {
		return err
	}
	for qty := 1; qty <= 4; qty++ {
		q, err := quote(ctx, Order{"tea", qty})
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "  %d of tea cost %d cents, says %s\n", qty, q.Cents, q.Worker)
	}

	fmt.Fprintln(out, "Errors keep their meaning:")
	_, err = quote(ctx, Order{"coffee", 1})
	fmt.Fprintln(out, "  coffee:", classify(err))
	_, err = d.Call(ctx, "shop.quote", map[string]any{"item": "tea", "qty": 2.5})
	fmt.Fprintln(out, "  2.5 of tea:", classify(err))
	_, err = d.Call(ctx, "shop.refund")
	fmt.Fprintln(out, "  a refund:", classify(err))

	fmt.Fprintln(out, "Every worker hears an emit:")
	if err := d.EmitContext(ctx, "shop.sale", 20); err != nil {
		return err
	}
	if err := printReports(2); err != nil {
		return err
	}

	fmt.Fprintln(out, "A queued message is stored until a worker has seen to it:")
	orders, err := natsbridge.OpenQueue(ctx, nc, "orders", prefix)
	if err != nil {
		return err
	}
	if err := orders.Enqueue(ctx, "shop.ship", Order{"tea", 3}); err != nil {
		return err
	}
	return printReports(1)
}

func classify(err error) string {
	remote, ran := errors.AsType[*natsbridge.RemoteError](err)
	switch {
	case ran:
		return "the handler failed: " + remote.Message
	case errors.Is(err, dispatch.ErrValue):
		return "a value was refused"
	case errors.Is(err, dispatch.ErrNoHandler):
		return "nobody handles that"
	}
	return fmt.Sprint(err)
}
