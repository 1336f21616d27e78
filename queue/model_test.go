package queue_test

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/queue"
)

// The messages of these tests are (priority, serial), and no two have one serial.
func serial(m dispatch.Message) int { return m.Args[1].(int) }

type predicate = func(dispatch.Message) bool

// A model is a queue done the obvious way: a slice that is sorted anew.
type model struct {
	messages []dispatch.Message
	capacity int
	order    func(a, b dispatch.Message) int
	closed   bool
	deliver  func(serial int)
}

func (q *model) TryEnqueue(id any, args ...any) error {
	if q.closed {
		return dispatch.ErrClosed
	}
	if len(q.messages) == q.capacity {
		return queue.ErrFull
	}
	q.messages = append(q.messages, dispatch.Message{ID: id, Args: args})
	if q.order != nil {
		slices.SortStableFunc(q.messages, q.order)
	}
	return nil
}

func (q *model) index(m dispatch.Message) int {
	return slices.IndexFunc(q.messages, func(other dispatch.Message) bool { return serial(other) == serial(m) })
}

func (q *model) remove(i int) { q.messages = slices.Delete(q.messages, i, i+1) }

func (q *model) process(chosen, stops predicate) (n int, _ error) {
	for _, m := range slices.Clone(q.messages) {
		if q.index(m) < 0 {
			continue
		}
		if stops(m) {
			break
		}
		if chosen(m) && q.index(m) >= 0 {
			q.remove(q.index(m))
			q.deliver(serial(m))
			n++
		}
	}
	return n, nil
}

func all(dispatch.Message) bool  { return true }
func none(dispatch.Message) bool { return false }

func (q *model) Process(context.Context) (int, error) { return q.process(all, none) }

func (q *model) ProcessIf(_ context.Context, p predicate) (int, error) { return q.process(p, none) }

func (q *model) ProcessUntil(_ context.Context, p predicate) (int, error) { return q.process(all, p) }

func (q *model) ProcessOne(context.Context) (bool, error) {
	m, ok := q.Take()
	if ok {
		q.deliver(serial(m))
	}
	return ok, nil
}

func (q *model) Peek() (dispatch.Message, bool) {
	if len(q.messages) == 0 {
		return dispatch.Message{}, false
	}
	return q.messages[0], true
}

func (q *model) Take() (dispatch.Message, bool) {
	m, ok := q.Peek()
	if ok {
		q.remove(0)
	}
	return m, ok
}

func (q *model) Len() int { return len(q.messages) }

func (q *model) Clear() int {
	n := len(q.messages)
	q.messages = nil
	return n
}

func (q *model) Close() error {
	q.closed = true
	return nil
}

// A subject is a queue or its model.
type subject interface {
	TryEnqueue(id any, args ...any) error
	Process(context.Context) (int, error)
	ProcessOne(context.Context) (bool, error)
	ProcessIf(context.Context, predicate) (int, error)
	ProcessUntil(context.Context, predicate) (int, error)
	Peek() (dispatch.Message, bool)
	Take() (dispatch.Message, bool)
	Len() int
	Clear() int
	Close() error
}

// A player makes random moves on a subject, also from inside its handlers and
// predicates, and writes down all that it sees.
type player struct {
	subject
	rng        *rand.Rand
	serial     int
	depth      int
	transcript []string
}

func (p *player) note(move string, seen any, more ...any) {
	p.transcript = append(p.transcript, fmt.Sprint(move, " ", seen, more))
}

func (p *player) move() {
	ctx := context.Background()
	var result, status any
	choice := p.rng.IntN(1000)
	switch {
	case choice < 750:
		p.serial++
		status = p.TryEnqueue("id", p.rng.IntN(6), p.serial)
	case choice < 790:
		result, status = p.Peek()
	case choice < 840:
		result, status = p.Take()
	case choice < 900:
		result, status = p.ProcessOne(ctx)
	case choice < 940:
		result, status = p.ProcessIf(ctx, p.decide)
	case choice < 980:
		result, status = p.ProcessUntil(ctx, p.decide)
	case choice < 992:
		result, status = p.Process(ctx)
	case choice < 999:
		result = p.Clear()
	default:
		status = p.Close()
	}
	p.note("move", choice, result, status, p.Len())
}

func (p *player) maybeMove() {
	if p.depth < 3 && p.rng.IntN(3) == 0 {
		p.depth++
		p.move()
		p.depth--
	}
}

func (p *player) handle(serial int) {
	p.note("handle", serial)
	p.maybeMove()
}

func (p *player) decide(m dispatch.Message) bool {
	p.note("decide", m)
	p.maybeMove()
	return p.rng.IntN(4) == 0
}

// newModel returns a model, and the options for a queue like it.
func newModel(seed uint64) (*model, []queue.Option) {
	m := &model{capacity: []int{3, 20, 200}[seed%3]}
	if seed%2 == 1 {
		m.order = byNumber
	}
	return m, []queue.Option{queue.WithCapacity(m.capacity), queue.WithOrder(m.order)}
}

func TestTheQueueBehavesAsItsModel(t *testing.T) {
	for seed := range uint64(36) {
		m, opts := newModel(seed)
		f := newFixture(t, opts...)
		want := &player{subject: m, rng: rand.New(rand.NewPCG(seed, 0))}
		got := &player{subject: f, rng: rand.New(rand.NewPCG(seed, 0))}
		m.deliver = want.handle
		f.on("id", func(_, serial int) { got.handle(serial) })
		for move := range 300 {
			want.transcript, got.transcript = nil, nil
			want.move()
			got.move()
			require.Equal(t, want.transcript, got.transcript, "seed %d, move %d", seed, move)
		}
	}
}

// Here each handler blocks until the test ends it, so that after every move the
// set of running messages is settled, and can be compared with the model's.
func TestRunBehavesAsItsModel(t *testing.T) {
	for seed := range uint64(24) {
		synctest.Test(t, func(t *testing.T) { playRun(t, seed) })
	}
}

func playRun(t *testing.T, seed uint64) {
	const ids = 12
	rng := rand.New(rand.NewPCG(seed, 1))
	workers := 1 + rng.IntN(5)
	m, opts := newModel(seed)
	f := newFixture(t, opts...)

	var mu sync.Mutex
	running := map[int]chan struct{}{} // by serial
	for id := range ids {
		f.on(id, func(_, serial int) {
			end := make(chan struct{})
			mu.Lock()
			running[serial] = end
			mu.Unlock()
			<-end
		})
	}
	busy := map[int]any{} // the model's: ids by serial
	var releases []func()
	var run <-chan error

	for move := 0; !m.closed || m.Len()+len(busy) > 0; move++ {
		switch choice := rng.IntN(100); {
		case move == 30: // so that Run meets a backlog
			run = start(func() error { return f.Run(t.Context(), workers) })
		case move == 250:
			require.Equal(t, m.Close(), f.Close())
		case choice < 50:
			id, priority := min(rng.IntN(ids), rng.IntN(ids)), rng.IntN(6)
			require.Equal(t, m.TryEnqueue(id, priority, move), f.TryEnqueue(id, priority, move))
		case choice < 55:
			want, _ := m.Take()
			got, _ := f.Take()
			require.Equal(t, want, got)
		case choice < 56 && move < 100:
			require.Equal(t, m.Clear(), f.Clear())
		case choice < 58:
			releases = append(releases, f.Hold())
		case choice < 70 && len(releases) > 0:
			releases[0]()
			releases = releases[1:]
		case len(busy) > 0:
			chosen := slices.Sorted(maps.Keys(busy))[rng.IntN(len(busy))]
			end := running[chosen]
			delete(busy, chosen)
			delete(running, chosen)
			close(end)
		}
		for _, next := range slices.Clone(m.messages) {
			isBusy := slices.Contains(slices.Collect(maps.Values(busy)), next.ID)
			if run != nil && len(releases) == 0 && len(busy) < workers && !isBusy {
				busy[serial(next)] = next.ID
				m.remove(m.index(next))
			}
		}
		synctest.Wait()
		require.Equal(t, slices.Sorted(maps.Keys(busy)), slices.Sorted(maps.Keys(running)), "seed %d, move %d", seed, move)
		require.Equal(t, m.Len(), f.Len())
	}
	require.NoError(t, <-run)
}
