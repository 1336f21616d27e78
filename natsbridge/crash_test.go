package natsbridge_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

// workerEnv makes the test binary a worker of the server at its URL.
const workerEnv = "NATSBRIDGE_TEST_WORKER"

func TestMain(m *testing.M) {
	if url := os.Getenv(workerEnv); url != "" {
		log.Fatal(workAsProcess(url, os.Args[1] == "doomed"))
	}
	m.Run()
}

// workAsProcess prints the number of each job that it has done. A doomed worker
// never finishes some, so that it is sure to die holding claims.
func workAsProcess(url string, doomed bool) error {
	go func() {
		io.Copy(io.Discard, os.Stdin) // ends with the test's process
		os.Exit(1)
	}()
	nc, err := nats.Connect(url, reconnectAtOnce...)
	if err != nil {
		return err
	}
	d := dispatch.New()
	d.On("job", func(n int) error {
		if doomed && n%100 == 0 {
			select {}
		}
		_, err := fmt.Println(n)
		return err
	})
	q, err := natsbridge.OpenQueue(context.Background(), nc, "jobs", everything, quiet, natsbridge.WithAckWait(3*time.Second))
	if err != nil {
		return err
	}
	return q.Run(context.Background(), d)
}

// startWorker returns a func that kills the process, and has read all that it
// printed when it returns.
func startWorker(w *world, role string, done chan<- int) (kill func()) {
	self, err := os.Executable()
	require.NoError(w, err)
	cmd := exec.Command(self, role)
	cmd.Env, cmd.Stderr = append(os.Environ(), workerEnv+"="+w.ns.ClientURL()), os.Stderr
	_, err = cmd.StdinPipe()
	require.NoError(w, err)
	stdout, err := cmd.StdoutPipe()
	require.NoError(w, err)
	require.NoError(w, cmd.Start())
	var reading sync.WaitGroup
	reading.Go(func() {
		for lines := bufio.NewScanner(stdout); lines.Scan(); {
			n, err := strconv.Atoi(lines.Text())
			assert.NoError(w, err)
			done <- n
		}
	})
	kill = sync.OnceFunc(func() {
		cmd.Process.Kill()
		reading.Wait()
		cmd.Wait()
	})
	w.Cleanup(kill)
	return kill
}

func TestNoneOf10000IsLostToAKilledWorkerAndARestartedServer(t *testing.T) {
	const total, producers = 10_000, 50
	w := newWorld(t, jetStream)
	producer := w.node()
	q := producer.queue()
	var enqueueing sync.WaitGroup
	for p := range producers {
		enqueueing.Go(func() {
			for n := p; n < total; n += producers {
				assert.NoError(t, q.Enqueue(t.Context(), "job", n))
			}
		})
	}
	enqueueing.Wait()

	done, seen := make(chan int, 10*total), make(map[int]bool)
	await := func(count int) {
		for len(seen) < count {
			seen[receive(t, done)] = true
		}
	}
	kill := startWorker(w, "doomed", done)
	await(total / 5)
	kill()
	require.NotContains(t, seen, 0, "the worker died holding this one")

	// The next worker is at work when the server goes, and must carry on.
	startWorker(w, "sound", done)
	for n := 1; n%100 != 0; { // the first never finished such a job
		n = receive(t, done)
		seen[n] = true
	}
	w.stop()
	w.start()

	await(total)
	for n := range total {
		require.True(t, seen[n], "job %d", n)
	}
	assert.Empty(t, w.node().deadLetters())
}
