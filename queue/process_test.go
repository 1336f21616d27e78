package queue_test

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/queue"
)

func TestProcessLeavesWhatComesLater(t *testing.T) {
	f := newFixture(t, queue.WithOrder(byNumber))
	f.on("n", func(n int) { f.send("n", n-1, n+1) })
	f.send("n", 10, 20)
	f.process(2)
	assert.Equal(t, []int{10, 20}, f.got, "9, 11 and 19 are ahead of 20, but came too late")
	assert.Equal(t, 4, f.Len())
}

func TestProcessGoesOnAfterFailures(t *testing.T) {
	f := newFixture(t)
	f.on("panic", func() { panic("boom") })
	f.on("fail", func() error { return errors.ErrUnsupported })
	f.send("n", 1)
	f.send("panic", 0)
	f.send("fail", 0)
	require.NoError(t, f.TryEnqueue("n", 2.5))
	require.NoError(t, f.TryEnqueue(dispatch.ByType, "unheard"))
	f.send("n", 3)

	n, err := f.Process(t.Context())
	assert.Equal(t, 6, n)
	assert.ErrorAs(t, err, new(*dispatch.PanicError))
	assert.ErrorIs(t, err, errors.ErrUnsupported)
	assert.ErrorIs(t, err, dispatch.ErrValue)
	assert.ErrorIs(t, err, dispatch.ErrNoHandler)
	assert.Equal(t, []int{1, 3}, f.got)

	f.send("fail", 0)
	ok, err := f.ProcessOne(t.Context())
	assert.True(t, ok)
	assert.ErrorIs(t, err, errors.ErrUnsupported)
}

func TestProcessChecksItsContextOnlyBetweenMessages(t *testing.T) {
	f := newFixture(t)
	ctx, cancel := context.WithCancel(t.Context())
	f.on("n", cancel, dispatch.Priority(1))
	f.send("n", 1, 2, 3)
	n, err := f.Process(ctx)
	assert.Equal(t, 1, n)
	assert.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, []int{1}, f.got, "the second handler of the first message has run")
	f.process(2)
}

func TestAContextEndsAPassThatSkipsEverything(t *testing.T) {
	f := newFixture(t)
	f.send("n", 1, 2, 3)
	ctx, cancel := context.WithCancel(t.Context())
	asked := 0
	_, err := f.ProcessIf(ctx, func(dispatch.Message) bool {
		asked++
		cancel()
		return false
	})
	assert.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, 1, asked)
}

func TestAPredicateCannotLoseOrChangeAMessage(t *testing.T) {
	f := newFixture(t)
	f.send("n", 1, 2, 3, 4)
	n, err := f.ProcessIf(t.Context(), func(m dispatch.Message) bool {
		n := number(m)
		m.Args[0] = 99
		if n == 3 {
			panic("boom")
		}
		return n == 2
	})
	assert.Equal(t, 1, n)
	assert.ErrorAs(t, err, new(*dispatch.PanicError))
	assert.EqualError(t, err, "queue: the predicate: panic: boom")
	f.process(3)
	assert.Equal(t, []int{2, 1, 3, 4}, f.got)
}

func TestAVerdictIsNotAppliedToAnotherMessage(t *testing.T) {
	f := newFixture(t)
	f.send("n", 1, 2)
	n, err := f.ProcessIf(t.Context(), func(m dispatch.Message) bool {
		if number(m) == 1 {
			f.ProcessOne(t.Context())
			f.send("n", 3)
		}
		return number(m) != 2
	})
	require.NoError(t, err)
	assert.Zero(t, n)
	assert.Equal(t, []int{1}, f.got)
}

func TestGoexitLeavesTheQueueWhole(t *testing.T) {
	exit := func(dispatch.Message) bool { runtime.Goexit(); return false }
	for name, c := range map[string]struct {
		process func(*fixture)
		left    int
	}{
		"Process":    {func(f *fixture) { f.Process(f.t.Context()) }, 1},
		"ProcessOne": {func(f *fixture) { f.ProcessOne(f.t.Context()) }, 1},
		"predicate":  {func(f *fixture) { f.ProcessIf(f.t.Context(), exit) }, 2},
	} {
		synctest.Test(t, func(t *testing.T) {
			f := newFixture(t)
			f.on("exit", runtime.Goexit)
			f.send("exit", 0)
			f.send("n", 1)
			go c.process(f)
			synctest.Wait()
			assert.Equal(t, c.left, f.Clear(), name)
			assert.NoError(t, f.Drain(t.Context()), name)
		})
	}
}
