// This program calls a func through a NATS server of its own.
package main

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

func main() {
	ns := must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true}))
	if ns.Start(); !ns.ReadyForConnections(time.Minute) {
		log.Fatal("the server did not start")
	}
	nc := must(nats.Connect(ns.ClientURL()))

	worker, caller := dispatch.New(), dispatch.New()
	must(worker.On("add", func(a, b int) int { return a + b }))
	must(natsbridge.Serve(worker, nc, natsbridge.AllowSend("add")))
	must(natsbridge.Mount(caller, nc, "add"))
	fmt.Println("2 + 3 =", must(dispatch.CallAs[int](context.Background(), caller, "add", 2, 3)))
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
