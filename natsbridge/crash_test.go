package natsbridge_test

import (
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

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
	doomed := startWorker(t, "doomed", w.ns.ClientURL(), done)
	await(total / 5)
	doomed.kill()
	require.NotContains(t, seen, 0, "the worker died holding this one")

	// The next worker is at work when the server goes, and must carry on.
	startWorker(t, "sound", w.ns.ClientURL(), done)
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

	operator := w.node()
	eventually(t, func() bool {
		workers, err := operator.js().Consumer(t.Context(), queueStream, "workers")
		return err == nil && workers.CachedInfo().NumPending == 0 && workers.CachedInfo().NumAckPending == 0
	})
	assert.Zero(t, operator.count(deadStream))
	// A server before 2.15.4 keeps a message for good if it stops between noting
	// its acknowledgement and removing it. It takes acknowledgements one at a time.
	eventually(t, func() bool { return operator.count(queueStream) <= 1 })
}

func TestOnlyTheMessagesThatEndTheProcessBecomeDeadLetters(t *testing.T) {
	for _, c := range []struct {
		retries int
		fatal   []int
	}{{0, []int{0}}, {0, []int{20, 50, 80}}, {3, []int{50}}} {
		t.Run(fmt.Sprint(c.retries, " retries ", c.fatal), func(t *testing.T) {
			const total = 100
			w := newWorld(t, jetStream)
			operator := w.node()
			q := operator.queue()
			for n := range total {
				require.NoError(t, q.Enqueue(t.Context(), "job", n, slices.Contains(c.fatal, n)))
			}

			done := make(chan int, 100*total)
			start := func() *process {
				return startWorker(t, "fragile", w.ns.ClientURL(), done, strconv.Itoa(c.retries))
			}
			worker, crashes := start(), 0
			for giveUp := time.After(3 * patience); operator.count(queueStream) > 0; {
				select {
				case <-worker.ended:
					worker, crashes = start(), crashes+1
				case <-time.After(20 * time.Millisecond):
				case <-giveUp:
					require.FailNow(t, "the queue is not empty")
				}
			}
			worker.kill()

			seen := make(map[int]bool)
			for len(done) > 0 {
				seen[<-done] = true
			}
			var buried []int
			for _, letter := range listLetters(t, q) {
				buried = append(buried, int(letter.Args[0].(int64)))
				assert.Contains(t, letter.Reason, "no worker saw the message through")
			}
			assert.ElementsMatch(t, c.fatal, buried)
			assert.Len(t, seen, total-len(c.fatal))
			assert.LessOrEqual(t, crashes, len(c.fatal)*(c.retries+4))
		})
	}
}
