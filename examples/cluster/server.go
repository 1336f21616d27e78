package main

import (
	"errors"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// startServer runs a NATS server on loopback, with a store that stop removes.
func startServer() (url string, stop func(), err error) {
	store, err := os.MkdirTemp("", "dispatch-cluster")
	if err != nil {
		return "", nil, err
	}
	ns, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT,
		JetStream: true, StoreDir: store,
		NoLog: true, NoSigs: true,
	})
	if err != nil {
		return "", nil, errors.Join(err, os.RemoveAll(store))
	}
	stop = func() {
		ns.Shutdown()
		os.RemoveAll(store)
	}
	if ns.Start(); !ns.ReadyForConnections(30 * time.Second) {
		stop()
		return "", nil, errors.New("the embedded NATS server did not start")
	}
	return ns.ClientURL(), stop, nil
}
