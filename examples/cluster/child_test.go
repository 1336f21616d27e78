package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsonrpc"
	"github.com/dispatch/dispatch/natsbridge"
)

// childEnv makes the test binary a plugin of the kind that it names.
const childEnv = "CLUSTER_TEST_CHILD"

func TestMain(m *testing.M) {
	switch os.Getenv(childEnv) {
	case "":
		m.Run()
	case "deaf":
		greetAndStopReading()
	case "protocol 1":
		shipEvenOrders(1)
	case "protocol 2":
		shipEvenOrders(2)
	}
}

func shipEvenOrders(protocol int) {
	d := dispatch.New()
	d.On("ship", func(n int) error {
		if n%2 == 1 {
			return errors.New("out of stock")
		}
		return nil
	})
	host, err := jsonrpc.Connect(d, os.Stdin, os.Stdout, jsonrpc.AllowSend("ship"), jsonrpc.WithProtocol(protocol),
		jsonrpc.WithLineFraming(), jsonrpc.WithLogger(slog.New(slog.DiscardHandler)))
	if err != nil {
		log.Fatal(err)
	}
	host.Serve(context.Background())
}

func greetAndStopReading() {
	var hello struct{ ID json.RawMessage }
	if err := json.NewDecoder(os.Stdin).Decode(&hello); err != nil {
		log.Fatal(err)
	}
	fmt.Printf(`{"jsonrpc":"2.0","id":%s,"result":{"ids":["ship"],"protocol":2}}`+"\n", hello.ID)
	time.Sleep(5 * time.Minute) // the host kills it sooner
}

// A logbook receives the lines of a logger.
type logbook chan string

func (b logbook) Write(line []byte) (int, error) {
	b <- string(line)
	return len(line), nil
}

// shipByChild puts four orders through a queue whose only handler is a child.
// It returns the reasons of the dead letters, by order, and the host's warnings.
func shipByChild(t *testing.T, kind string, timeout time.Duration) (reasons map[int64]string, warnings []string) {
	t.Parallel()
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), childEnv+"="+kind)
	book := make(logbook, 100)
	d := dispatch.New(dispatch.WithLogger(slog.New(slog.NewTextHandler(book, nil))))
	child, err := jsonrpc.Start(t.Context(), d, "shipper", cmd, jsonrpc.AllowListen("ship"), jsonrpc.WithLineFraming(), jsonrpc.WithTimeout(timeout))
	require.NoError(t, err)
	defer child.Close()

	nc := connect(t)
	q, err := natsbridge.OpenQueue(t.Context(), nc, "orders",
		natsbridge.AllowSend("ship"), natsbridge.WithRetries(time.Millisecond), natsbridge.WithLogger(slog.New(slog.DiscardHandler)))
	require.NoError(t, err)
	for n := range 4 {
		require.NoError(t, q.Enqueue(t.Context(), "ship", n))
	}
	work(t, q, d)
	awaitEmpty(t, nc, "dispatch_queue_orders")

	reasons = make(map[int64]string)
	for letter, err := range q.DeadLetters(t.Context()) {
		require.NoError(t, err)
		assert.Equal(t, 2, letter.Tries)
		reasons[letter.Args[0].(int64)] = letter.Reason
	}
	for len(book) > 0 {
		if line := <-book; strings.Contains(line, "durable queue") {
			warnings = append(warnings, line)
		}
	}
	return reasons, warnings
}

func awaitEmpty(t *testing.T, nc *nats.Conn, name string) {
	js, err := jetstream.New(nc)
	require.NoError(t, err)
	require.Eventually(t, func() bool {
		stream, err := js.Stream(t.Context(), name)
		return err == nil && stream.CachedInfo().State.Msgs == 0
	}, time.Minute, 10*time.Millisecond)
}

func TestQueueKeepsWhatAChildOfProtocol2Fails(t *testing.T) {
	reasons, warnings := shipByChild(t, "protocol 2", time.Minute)
	require.Len(t, reasons, 2)
	assert.Contains(t, reasons[1], "out of stock")
	assert.Contains(t, reasons[3], "out of stock")
	assert.Empty(t, warnings)
}

func TestQueueKeepsWhatAChildOfProtocol2NeverReads(t *testing.T) {
	reasons, warnings := shipByChild(t, "deaf", 4*time.Second)
	assert.Len(t, reasons, 4)
	assert.Empty(t, warnings)
}

func TestQueueWarnsOnceOfAChildThatItCannotWaitFor(t *testing.T) {
	reasons, warnings := shipByChild(t, "protocol 1", time.Minute)
	assert.Empty(t, reasons)
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], "protocol")
}
