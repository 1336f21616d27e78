package queue_test

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"runtime"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/queue"
)

// A fixture is a queue whose id "n" records the numbers that it is sent.
type fixture struct {
	*queue.Queue
	t   *testing.T
	d   *dispatch.Dispatcher
	got []int
}

func newFixture(t *testing.T, opts ...queue.Option) *fixture {
	f := &fixture{t: t, d: dispatch.New(dispatch.WithLogger(slog.New(slog.DiscardHandler)))}
	f.Queue = queue.New(f.d, opts...)
	f.on("n", func(n int) { f.got = append(f.got, n) })
	return f
}

func (f *fixture) on(id, fn any, opts ...dispatch.HandlerOption) {
	f.t.Helper()
	_, err := f.d.On(id, fn, opts...)
	require.NoError(f.t, err)
}

// send enqueues one message for each number.
func (f *fixture) send(id any, numbers ...int) {
	f.t.Helper()
	for _, n := range numbers {
		assert.NoError(f.t, f.TryEnqueue(id, n))
	}
}

// process expects Process to deliver want messages without a failure.
func (f *fixture) process(want int) {
	f.t.Helper()
	n, err := f.Process(f.t.Context())
	require.NoError(f.t, err)
	require.Equal(f.t, want, n)
}

func number(m dispatch.Message) int { return m.Args[0].(int) }

func byNumber(a, b dispatch.Message) int { return cmp.Compare(number(a), number(b)) }

// start runs fn on a goroutine of the bubble, until it returns or blocks.
func start(fn func() error) <-chan error {
	result := make(chan error, 1)
	go func() { result <- fn() }()
	synctest.Wait()
	return result
}

func requireBlocked(t *testing.T, result <-chan error) {
	t.Helper()
	synctest.Wait()
	require.Empty(t, result, "it has returned")
}

type key struct{}

func TestEnqueueCopiesTheTuple(t *testing.T) {
	for _, length := range []int{0, 1, 3, 4, 20} {
		f := newFixture(t)
		var kept [][]any
		f.on("any", dispatch.Func(func(_ context.Context, args ...any) ([]any, error) {
			kept = append(kept, args)
			return nil, nil
		}))
		args, want := make([]any, length), [][]any{}
		for round := range 3 { // the later rounds reuse the first one's storage
			for i := range args {
				args[i] = round*100 + i
			}
			want = append(want, append([]any{}, args...))
			require.NoError(t, f.Enqueue(t.Context(), "any", args...))
			clear(args)
			f.process(1)
		}
		for round := range want {
			assert.Equal(t, want[round], append([]any{}, kept[round]...))
		}
	}
}

func TestIDsAreTakenAsTheDispatcherTakesThem(t *testing.T) {
	f := newFixture(t)
	f.on([]int{1, 2}, func() { f.got = append(f.got, 12) })
	id := []int{1, 2}
	require.NoError(t, f.TryEnqueue(id))
	id[0] = 9
	m, _ := f.Peek()
	m.ID.([]int)[1] = 9
	f.process(1)
	assert.Equal(t, []int{12}, f.got, "a slice counts as it was when given")

	wrapped, err := dispatch.IDOf(3)
	require.NoError(t, err)
	for _, three := range []any{3.0, int8(3), wrapped} {
		require.NoError(t, f.TryEnqueue(three))
		m, _ = f.Take()
		assert.Equal(t, dispatch.Message{ID: 3}, m)
	}
}

func TestBadIDsAreRefusedAtOnce(t *testing.T) {
	f := newFixture(t)
	pattern, err := dispatch.IDOf(dispatch.Pattern("user.*"))
	require.NoError(t, err)
	for _, id := range []any{nil, func() {}, dispatch.AnyID{}, dispatch.Pattern("user.*"), pattern, t.Context()} {
		assert.ErrorIs(t, f.Enqueue(t.Context(), id), dispatch.ErrBadID)
		assert.ErrorIs(t, f.TryEnqueue(id), dispatch.ErrBadID)
	}
	assert.ErrorContains(t, f.TryEnqueue(t.Context(), "save"), "Enqueue(ctx, id")
	assert.Zero(t, f.Len())
}

func TestANilOrDoneContextChangesNothing(t *testing.T) {
	f := newFixture(t)
	f.send("n", 1)
	done, cancel := context.WithCancel(t.Context())
	cancel()
	never := func(dispatch.Message) bool { return false }
	for ctx, want := range map[context.Context]error{nil: dispatch.ErrValue, done: context.Canceled} {
		assert.ErrorIs(t, f.Enqueue(ctx, "n", 2), want)
		assert.ErrorIs(t, f.Wait(ctx), want)
		assert.ErrorIs(t, f.Drain(ctx), want)
		assert.ErrorIs(t, f.Run(ctx, 1), want)
		_, err := f.Process(ctx)
		assert.ErrorIs(t, err, want)
		_, err = f.ProcessOne(ctx)
		assert.ErrorIs(t, err, want)
		_, err = f.ProcessUntil(ctx, never)
		assert.ErrorIs(t, err, want)
	}
	assert.Equal(t, 1, f.Len())
}

func TestBadArgumentsAreErrors(t *testing.T) {
	f := newFixture(t)
	f.send("n", 1)
	_, err := f.ProcessIf(t.Context(), nil)
	assert.ErrorIs(t, err, dispatch.ErrValue)
	_, err = f.ProcessUntil(t.Context(), nil)
	assert.ErrorIs(t, err, dispatch.ErrValue)
	assert.ErrorContains(t, f.Run(t.Context(), 0), "at least 1 worker")
	assert.Equal(t, 1, f.Len())
	assert.ErrorContains(t, queue.New(nil).TryEnqueue("n"), "no dispatcher")
}

func TestEmptyOptionsMeanTheDefaults(t *testing.T) {
	f := newFixture(t, queue.Option{}, queue.WithCapacity(-1), queue.WithOrder(nil), queue.WithErrorHandler(nil))
	f.send("n", 2, 1)
	f.process(2)
	assert.Equal(t, []int{2, 1}, f.got)
}

func TestPeekAndTakeReturnCopies(t *testing.T) {
	f := newFixture(t)
	f.send("n", 1, 2)
	taken, _ := f.Take()
	peeked, _ := f.Peek()
	peeked.Args[0] = 99
	f.send("n", 3)
	f.process(2)
	assert.Equal(t, []int{2, 3}, f.got)
	assert.Equal(t, dispatch.Message{ID: "n", Args: dispatch.Tuple{1}}, taken)
}

func TestEnqueueWaitsForRoom(t *testing.T) {
	makeRoom := map[string]func(*fixture){
		"Take":       func(f *fixture) { f.Take() },
		"Clear":      func(f *fixture) { f.Clear() },
		"Process":    func(f *fixture) { f.process(1) },
		"ProcessOne": func(f *fixture) { f.ProcessOne(f.t.Context()) },
	}
	for name, makeRoom := range makeRoom {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := newFixture(t, queue.WithCapacity(1))
				f.send("n", 0)
				assert.Equal(t, queue.ErrFull, f.TryEnqueue("n", 9))
				var waiting []<-chan error
				for n := 1; n <= 3; n++ {
					waiting = append(waiting, start(func() error { return f.Enqueue(t.Context(), "n", n) }))
				}
				for i, producer := range waiting {
					requireBlocked(t, producer)
					makeRoom(f)
					require.NoError(t, <-producer)
					m, _ := f.Peek()
					assert.Equal(t, i+1, number(m))
				}
			})
		})
	}
}

func TestAProducerThatGivesUpLeavesItsTurnToTheNext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, queue.WithCapacity(1))
		f.send("n", 0)
		enqueueWithin := func(limit time.Duration, n int) <-chan error {
			return start(func() error {
				ctx, cancel := context.WithTimeout(t.Context(), limit)
				defer cancel()
				return f.Enqueue(ctx, "n", n)
			})
		}
		first, second, third := enqueueWithin(time.Minute, 1), enqueueWithin(time.Second, 2), enqueueWithin(time.Hour, 3)
		assert.ErrorIs(t, <-second, context.DeadlineExceeded)
		requireBlocked(t, first)
		assert.ErrorIs(t, <-first, context.DeadlineExceeded)
		f.process(1)
		require.NoError(t, <-third)
		f.process(1)
		assert.Equal(t, []int{0, 3}, f.got)
	})
}

func TestCloseRefusesTheNewAndKeepsTheQueued(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, queue.WithCapacity(1))
		f.send("n", 1)
		enqueue := func() error { return f.Enqueue(t.Context(), "n", 2) }
		first, second := start(enqueue), start(enqueue)
		require.NoError(t, f.Close())
		require.NoError(t, f.Close())
		for _, err := range []error{<-first, <-second, enqueue(), f.TryEnqueue("n", 3)} {
			assert.ErrorIs(t, err, dispatch.ErrClosed)
		}
		f.process(1)
		assert.Equal(t, []int{1}, f.got)
	})
}

func TestAHandlerNeverWaitsForItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, queue.WithCapacity(1))
		f.on("fill", func(ctx context.Context) {
			assert.NoError(t, f.Enqueue(ctx, "n", 1))
			derived, cancel := context.WithCancel(context.WithValue(ctx, key{}, 1))
			defer cancel()
			for _, ctx := range []context.Context{ctx, derived} {
				assert.ErrorIs(t, f.Enqueue(ctx, "n", 2), queue.ErrFull)
				assert.ErrorContains(t, f.Drain(ctx), "the handler that calls it")
			}
			assert.ErrorIs(t, f.TryEnqueue("n", 3), queue.ErrFull)
		})
		f.send("fill", 0)
		f.process(1)
		f.process(1)
		assert.Equal(t, []int{1}, f.got)
	})
}

func TestTheHandlerOfAnotherQueueDoesWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newFixture(t, queue.WithCapacity(1)), newFixture(t)
		a.on("there", func(ctx context.Context) error { return b.Enqueue(context.WithValue(ctx, key{}, 1), "back") })
		b.on("back", func(ctx context.Context) error { return a.Enqueue(ctx, "n", 2) })
		a.send("there", 0)
		a.process(1)
		a.send("n", 1)
		back := start(func() error {
			_, err := b.Process(t.Context())
			return err
		})
		requireBlocked(t, back)
		a.process(1)
		assert.NoError(t, <-back)
	})
}

func TestHandlersSeeTheValuesOfAContextThatHasEnded(t *testing.T) {
	f := newFixture(t)
	f.on("request", func(ctx context.Context) {
		f.got = append(f.got, ctx.Value(key{}).(int))
		_, hasDeadline := ctx.Deadline()
		assert.False(t, hasDeadline)
		assert.Nil(t, ctx.Done())
		assert.NoError(t, context.Cause(ctx))
		child, cancel := context.WithCancel(ctx)
		assert.NoError(t, child.Err())
		cancel()
		assert.Equal(t, context.Canceled, context.Cause(child))
	})
	ctx, cancel := context.WithTimeout(context.WithValue(t.Context(), key{}, 7), time.Hour)
	require.NoError(t, f.Enqueue(ctx, "request"))
	cancel()
	f.process(1)
	assert.Equal(t, []int{7}, f.got)
}

// A depthProbe answers key{} with the depth of the stack, which grows with the
// contexts that are wrapped around it.
type depthProbe struct{ context.Context }

func (depthProbe) Value(k any) any {
	if k != (key{}) {
		return nil
	}
	return stackDepth()
}

func stackDepth() int { return runtime.Callers(0, make([]uintptr, 1000)) }

func TestPassingAContextOnDoesNotLengthenIt(t *testing.T) {
	a, b := newFixture(t), newFixture(t)
	for name, ring := range map[string][]*fixture{"one queue": {a}, "two queues": {a, b}} {
		var depths []int
		for i, f := range ring {
			f.on(name, func(ctx context.Context) error {
				depths = append(depths, ctx.Value(key{}).(int)-stackDepth())
				return ring[(i+1)%len(ring)].Enqueue(ctx, name)
			})
		}
		require.NoError(t, a.Enqueue(depthProbe{context.Background()}, name))
		for hop := range 50 {
			ring[hop%len(ring)].process(1)
		}
		assert.Equal(t, depths[0], depths[49], name)
		a.Clear()
	}
}

func TestAMessageThatBreaksTheOrderIsRefused(t *testing.T) {
	f := newFixture(t, queue.WithOrder(func(a, b dispatch.Message) int {
		if number(a)*number(b) == 6 {
			panic(errors.ErrUnsupported)
		}
		return byNumber(a, b)
	}))
	var panicked *dispatch.PanicError
	require.ErrorAs(t, f.TryEnqueue("n", "not a number"), &panicked, "even by an empty queue")
	assert.Contains(t, string(panicked.Stack), "queue_test.number")
	f.send("n", 2)
	assert.ErrorIs(t, f.Enqueue(t.Context(), "n", 3), errors.ErrUnsupported)
	f.send("n", 1)
	f.process(2)
	assert.Equal(t, []int{1, 2}, f.got)
}

func TestOrderTakesLogarithmicallyManyComparisons(t *testing.T) {
	const n = 1 << 12
	for name, nth := range map[string]func(int) int{
		"rising":    func(i int) int { return i },
		"falling":   func(i int) int { return -i },
		"scattered": func(i int) int { return i * 1237 % n },
	} {
		comparisons := 0
		f := newFixture(t, queue.WithOrder(func(a, b dispatch.Message) int {
			comparisons++
			return byNumber(a, b)
		}))
		for i := range n {
			f.send("n", nth(i))
		}
		f.process(n)
		assert.IsIncreasing(t, f.got, name)
		assert.Less(t, comparisons, 100*n, name) // about 20n; a list would take 2,000n
	}
}

func TestDeliveredValuesAreNotKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		stuck := make(chan struct{})
		f.on("stuck", func() { <-stuck })
		f.send("stuck", 0)
		var values []weak.Pointer[[64]byte]
		for range 1000 {
			value := new([64]byte)
			values = append(values, weak.Make(value))
			require.NoError(t, f.TryEnqueue("unheard", value))
		}
		f.Close()
		run := start(func() error { return f.Run(t.Context(), 2) })
		runtime.GC()
		for _, value := range values {
			require.Nil(t, value.Value())
		}
		close(stuck)
		assert.NoError(t, <-run)
	})
}

func TestMemoryFollowsUse(t *testing.T) {
	heap := func() int64 {
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := heap()
	f := newFixture(t)
	f.send("n", 0)
	ctx, cancel := context.WithCancel(t.Context())
	f.on("n", cancel)
	require.ErrorIs(t, f.Run(ctx, 1), context.Canceled) // from now on, messages are kept by id too
	for id := range 30_000 {
		f.send(id, 0)
	}
	assert.Greater(t, heap()-before, int64(4<<20))
	f.Clear()
	assert.Less(t, heap()-before, int64(512<<10))
	runtime.KeepAlive(f)
}

func TestEnqueueDoesNotAllocate(t *testing.T) {
	f := newFixture(t)
	const runs = 100
	for range runs + 1 {
		f.send("n", 0)
	}
	f.process(runs + 1)
	assert.Zero(t, testing.AllocsPerRun(runs, func() { f.Enqueue(context.Background(), "resize", f, 800, 600) }))
	assert.Equal(t, runs+1, f.Len())
}
