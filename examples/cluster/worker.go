package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

// An Order is what a customer asks for.
type Order struct {
	Item string `json:"item"`
	Qty  int    `json:"qty"`
}

// A Quote is the price of an Order.
type Quote struct {
	Cents  int    `json:"cents"`
	Worker string `json:"worker"`
}

// A shop has the handlers. They know nothing of NATS.
type shop struct {
	name    string
	reports chan<- string
}

func (s shop) quote(o Order) (Quote, error) {
	if o.Item != "tea" {
		return Quote{}, errors.New("we sell only tea")
	}
	return Quote{350 * o.Qty, s.name}, nil
}

func (s shop) sale(percent int) {
	s.reports <- fmt.Sprintf("%s puts up a sign: %d%% off", s.name, percent)
}

func (s shop) ship(o Order) {
	s.reports <- fmt.Sprintf("%s ships %d of %s", s.name, o.Qty, o.Item)
}

// startWorker serves a shop, and runs the queue until ctx ends. stop waits for
// that.
func startWorker(ctx context.Context, name string, nc *nats.Conn, reports chan<- string) (stop func(), err error) {
	d, s := dispatch.New(), shop{name, reports}
	for id, fn := range map[string]any{"shop.quote": s.quote, "shop.sale": s.sale, "shop.ship": s.ship} {
		if _, err := d.On(id, fn); err != nil {
			return nil, err
		}
	}
	orders, err := natsbridge.OpenQueue(ctx, nc, "orders", prefix, natsbridge.AllowSend("shop.ship"))
	if err != nil {
		return nil, err
	}
	server, err := natsbridge.Serve(d, nc, prefix, natsbridge.AllowSend("shop.quote", "shop.sale"))
	if err != nil {
		return nil, err
	}
	var running sync.WaitGroup
	running.Go(func() {
		if err := orders.Run(ctx, d); ctx.Err() == nil {
			log.Print(err)
		}
	})
	return func() {
		if err := server.Close(); err != nil {
			log.Print(err)
		}
		running.Wait()
	}, nil
}
