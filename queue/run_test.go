package queue_test

import (
	"bytes"
	"context"
	"errors"
	"log"
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/queue"
)

// finish closes the queue, and has workers deliver what is in it.
func (f *fixture) finish(workers int) {
	f.t.Helper()
	require.NoError(f.t, f.Close())
	require.NoError(f.t, f.Run(f.t.Context(), workers))
}

// A bubble fails if a goroutine outlives it, so this also shows that Close and
// the end of Run leave none.
func TestEveryAcceptedMessageIsDeliveredOnceAndInOrder(t *testing.T) {
	const producers, ids, each = 8, 6, 600
	for name, order := range map[string]func(a, b dispatch.Message) int{"FIFO": nil, "ordered": byNumber} {
		synctest.Test(t, func(t *testing.T) {
			var panics, reported atomic.Int32
			f := newFixture(t, queue.WithCapacity(64), queue.WithOrder(order),
				queue.WithErrorHandler(func(dispatch.Message, error) { reported.Add(1) }))

			// No lock: the race detector would see two workers on one id.
			var accepted, delivered [ids][producers][]int
			for id := range ids {
				f.on(id, func(n, producer int) {
					delivered[id][producer] = append(delivered[id][producer], n)
					if n%37 == 0 {
						panics.Add(1)
						panic("now and then")
					}
				})
			}
			run := start(func() error { return f.Run(t.Context(), 4) })
			var wg sync.WaitGroup
			for producer := range producers {
				wg.Go(func() {
					defer f.Close() // on the others, in mid-stream
					for n := range each {
						id := (n*n + producer) % ids
						if err := f.Enqueue(t.Context(), id, n, producer); err != nil {
							assert.ErrorIs(t, err, dispatch.ErrClosed)
							return
						}
						accepted[id][producer] = append(accepted[id][producer], n)
					}
				})
			}
			wg.Wait()
			require.NoError(t, <-run)
			assert.Equal(t, accepted, delivered, name)
			assert.Greater(t, panics.Load(), int32(each/37), name)
			assert.Equal(t, panics.Load(), reported.Load(), name)
		})
	}
}

func TestConsumersOfEveryKindShareTheMessages(t *testing.T) {
	const total = 2000
	f := newFixture(t, queue.WithCapacity(16), queue.WithOrder(byNumber))
	var seen [total]atomic.Int32
	f.on(dispatch.Pattern("id.*"), func(n int) { seen[n].Add(1) })
	ctx := t.Context()
	isOdd := func(m dispatch.Message) bool { return number(m)%2 == 1 }
	var wg sync.WaitGroup
	for _, consume := range []func(){
		func() { f.Process(ctx) },
		func() { f.ProcessOne(ctx) },
		func() { f.ProcessIf(ctx, isOdd) },
		func() { f.ProcessUntil(ctx, isOdd) },
		func() { f.Run(ctx, 2) },
		func() { f.Run(ctx, 1) },
		func() {
			if m, ok := f.Take(); ok {
				seen[number(m)].Add(1)
			}
		},
	} {
		wg.Go(func() {
			for f.Wait(ctx) == nil {
				consume()
				runtime.Gosched()
			}
		})
	}
	for i := range total {
		assert.NoError(t, f.Enqueue(ctx, []string{"id.a", "id.b", "id.c"}[i%3], i*7%total))
	}
	f.Close()
	wg.Wait()
	for n := range seen {
		require.EqualValues(t, 1, seen[n].Load(), "message %d", n)
	}
}

func TestAStuckIDHoldsUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		proceed := make(chan struct{})
		f.on("stuck", func() { <-proceed })
		f.send("stuck", 0, 0, 0)
		f.send("n", 1, 2)
		runs := []<-chan error{
			start(func() error { return f.Run(t.Context(), 1) }),
			start(func() error { return f.Run(t.Context(), math.MaxInt) }),
		}
		assert.Equal(t, []int{1, 2}, f.got)
		assert.Equal(t, 2, f.Len(), "the id has one worker among all Runs")
		f.Close()
		requireBlocked(t, runs[1])
		close(proceed)
		assert.NoError(t, errors.Join(<-runs[0], <-runs[1]))
		assert.Zero(t, f.Len())
	})
}

func TestByTypeHasALaneForEachKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		proceed := make(chan struct{})
		f.on(dispatch.ByType, func(string) { <-proceed })
		f.on(dispatch.ByType, func(n int) { f.got = append(f.got, n) })
		for _, arg := range []any{"a", "b", 1, 2} {
			require.NoError(t, f.TryEnqueue(dispatch.ByType, arg))
		}
		f.Close()
		run := start(func() error { return f.Run(t.Context(), 4) })
		assert.Equal(t, []int{1, 2}, f.got)
		assert.Equal(t, 1, f.Len())
		close(proceed)
		assert.NoError(t, <-run)
	})
}

func TestRunFinishesWhatItHasBegunAndLeavesTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		proceed := make(chan struct{})
		f.on("n", func() { <-proceed }, dispatch.Priority(1))
		f.send("n", 1, 2, 3)
		ctx, cancel := context.WithCancel(t.Context())
		run := start(func() error { return f.Run(ctx, 2) })
		cancel()
		requireBlocked(t, run)
		close(proceed)
		assert.ErrorIs(t, <-run, context.Canceled)
		assert.Equal(t, []int{1}, f.got)
		f.finish(1)
		assert.Equal(t, []int{1, 2, 3}, f.got)
	})
}

func TestTheWorkerLivesThroughAPanicAndGoexit(t *testing.T) {
	var failed []dispatch.Message
	var failures []error
	f := newFixture(t, queue.WithErrorHandler(func(m dispatch.Message, err error) {
		failed, failures = append(failed, m), append(failures, err)
		if len(failed) == 3 {
			runtime.Goexit()
		}
	}))
	f.on("panic", func() { panic("boom") })
	f.on("exit", runtime.Goexit)
	f.send("n", 1)
	f.send("panic", 2)
	f.send("n", 3)
	f.send("exit", 4)
	f.send("panic", 5)
	f.send("n", 6)
	f.finish(1)

	assert.Equal(t, []int{1, 3, 6}, f.got)
	require.Equal(t, []dispatch.Message{
		{ID: "panic", Args: dispatch.Tuple{2}},
		{ID: "exit", Args: dispatch.Tuple{4}},
		{ID: "panic", Args: dispatch.Tuple{5}},
	}, failed)
	assert.ErrorAs(t, failures[0], new(*dispatch.PanicError))
	assert.ErrorContains(t, failures[1], "runtime.Goexit")
}

func TestFailuresThatNobodyTakesAreLogged(t *testing.T) {
	var logged bytes.Buffer
	defer log.SetOutput(log.Writer())
	log.SetOutput(&logged) // where the default logger of package slog writes

	for want, onError := range map[string]func(dispatch.Message, error){
		"a delivery failed":              nil,
		"the error handler: panic: boom": func(dispatch.Message, error) { panic("boom") },
	} {
		logged.Reset()
		f := newFixture(t, queue.WithErrorHandler(onError))
		f.on("fail", func() error { return errors.New("disk full") })
		f.send("fail", 0)
		f.send("n", 1)
		f.finish(1)
		assert.Contains(t, logged.String(), want)
		assert.Contains(t, logged.String(), "disk full")
		assert.Equal(t, []int{1}, f.got)
	}
}

func TestDrainWaitsForTheErrorHandler(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		proceed := make(chan struct{})
		f := newFixture(t, queue.WithErrorHandler(func(dispatch.Message, error) { <-proceed }))
		require.NoError(t, f.TryEnqueue("n", "not a number"))
		f.Close()
		run := start(func() error { return f.Run(t.Context(), 1) })
		drain := start(func() error { return f.Drain(t.Context()) })
		requireBlocked(t, drain)
		close(proceed)
		assert.NoError(t, errors.Join(<-drain, <-run))
	})
}
