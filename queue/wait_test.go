package queue_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/queue"
)

func TestWaitEndsWithAMessageOrTheLastOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		wait := func() error { return f.Wait(t.Context()) }
		first, second := start(wait), start(wait)
		requireBlocked(t, first)
		f.send("n", 1)
		assert.NoError(t, <-first)
		assert.NoError(t, <-second)

		f.Close()
		assert.NoError(t, wait(), "closed, but not empty")
		f.process(1)
		assert.ErrorIs(t, wait(), dispatch.ErrClosed)
	})
}

func TestCloseWakesWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		waiter := start(func() error { return f.Wait(t.Context()) })
		f.Close()
		assert.ErrorIs(t, <-waiter, dispatch.ErrClosed)
	})
}

func TestWaitAndDrainEndWithTheirContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		for _, wait := range []func(context.Context) error{f.Wait, f.Drain} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			assert.ErrorIs(t, wait(ctx), context.DeadlineExceeded)
			cancel()
			f.send("n", 1)
		}
		assert.Empty(t, f.got, "Drain delivers nothing")
	})
}

func TestHoldLastsUntilTheLastRelease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		waiter := start(func() error { return f.Wait(t.Context()) })
		releaseA, releaseB := f.Hold(), f.Hold()
		f.send("n", 1)
		f.process(1) // Process is not held
		f.send("n", 2)
		f.Close()
		releaseA()
		releaseA()
		requireBlocked(t, waiter)
		releaseB()
		assert.NoError(t, <-waiter)
	})
}

func TestDrainWaitsForRunningMessagesAndWhatTheyEnqueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		require.NoError(t, f.Drain(t.Context()))
		proceed := make(chan struct{})
		f.on("slow", func(ctx context.Context) error {
			<-proceed
			return f.Enqueue(ctx, "n", 1)
		})
		f.send("slow", 0)
		go f.Process(t.Context())
		drain := start(func() error { return f.Drain(t.Context()) })
		require.Zero(t, f.Len())
		requireBlocked(t, drain)
		close(proceed)
		requireBlocked(t, drain)
		f.process(1)
		assert.NoError(t, <-drain)
	})
}

// In a bubble, time moves only while every goroutine is blocked, so a Drain
// that spun would never see the end of this test.
func TestDrainWhileOthersEnqueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const producers, each = 4, 50
		f := newFixture(t, queue.WithCapacity(4))
		var delivered [producers]atomic.Int32
		f.on("tick", func(producer int) {
			<-time.After(time.Millisecond)
			delivered[producer].Add(1)
		})
		run := start(func() error { return f.Run(t.Context(), 2) })
		var wg sync.WaitGroup
		for producer := range producers {
			wg.Go(func() {
				for sent := 1; sent <= each; sent++ {
					assert.NoError(t, f.Enqueue(t.Context(), "tick", producer))
					if sent%(producer+1) == 0 {
						assert.NoError(t, f.Drain(t.Context()))
						assert.EqualValues(t, sent, delivered[producer].Load())
					}
				}
			})
		}
		wg.Wait()
		f.Close()
		assert.NoError(t, <-run)
	})
}
