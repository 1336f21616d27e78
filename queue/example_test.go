package queue_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"sync/atomic"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/queue"
)

func Example() {
	ctx := context.Background()
	d := dispatch.New()
	d.On("resize", func(width, height int) { fmt.Println("now", width, "by", height) })
	d.Register(func(text string) { fmt.Println("typed", text) })

	q := queue.New(d)
	q.Enqueue(ctx, "resize", 800, 600)
	q.Enqueue(ctx, dispatch.ByType, "hello")
	fmt.Println(q.Len(), "queued")

	fmt.Println(q.Process(ctx))
	// Output:
	// 2 queued
	// now 800 by 600
	// typed hello
	// 2 <nil>
}

// printing returns a queue with a message for each number, whose handler
// prints it.
func printing(numbers ...int) *queue.Queue {
	d := dispatch.New()
	d.On("print", func(n int) { fmt.Println("delivered", n) })
	q := queue.New(d)
	for _, n := range numbers {
		q.TryEnqueue("print", n)
	}
	return q
}

func ExampleWithCapacity() {
	q := queue.New(dispatch.New(), queue.WithCapacity(2))
	for frame := range 3 {
		if err := q.TryEnqueue("draw", frame); errors.Is(err, queue.ErrFull) {
			fmt.Println("dropped frame", frame)
		}
	}
	// Output: dropped frame 2
}

func ExampleWithOrder() {
	d := dispatch.New()
	d.On("task", func(urgency int, name string) { fmt.Println(urgency, name) })
	q := queue.New(d, queue.WithOrder(func(a, b dispatch.Message) int {
		return cmp.Compare(b.Args[0].(int), a.Args[0].(int)) // the most urgent first
	}))
	q.TryEnqueue("task", 1, "sweep")
	q.TryEnqueue("task", 1, "dust")
	q.TryEnqueue("task", 9, "put out the fire")
	q.Process(context.Background())
	// Output:
	// 9 put out the fire
	// 1 sweep
	// 1 dust
}

func ExampleWithErrorHandler() {
	d := dispatch.New()
	d.On("mail", func(to string) error { return errors.New("mailbox full") })
	q := queue.New(d, queue.WithErrorHandler(func(m dispatch.Message, err error) {
		if failure, ok := errors.AsType[*dispatch.HandlerError](err); ok {
			fmt.Println(m.ID, m.Args, "failed:", failure.Err)
		}
	}))
	q.TryEnqueue("mail", "ada@example.com")
	q.Close()
	q.Run(context.Background(), 1)
	// Output: mail [ada@example.com] failed: mailbox full
}

// A message outlives the request that enqueued it, and keeps its values.
func ExampleQueue_Enqueue() {
	type userKey struct{}
	d := dispatch.New()
	d.On("audit", func(ctx context.Context, action string) {
		fmt.Println(ctx.Value(userKey{}), action, ctx.Err())
	})
	q := queue.New(d)

	request, end := context.WithCancel(context.WithValue(context.Background(), userKey{}, "ada"))
	q.Enqueue(request, "audit", "logged in")
	end()

	q.Process(context.Background())
	// Output: ada logged in <nil>
}

func ExampleQueue_ProcessOne() {
	q := printing(1)
	fmt.Println(q.ProcessOne(context.Background()))
	fmt.Println(q.ProcessOne(context.Background()))
	// Output:
	// delivered 1
	// true <nil>
	// false <nil>
}

func ExampleQueue_ProcessIf() {
	q := printing(1, 2, 3, 4)
	q.ProcessIf(context.Background(), func(m dispatch.Message) bool { return m.Args[0].(int)%2 == 0 })
	fmt.Println(q.Len(), "left")
	// Output:
	// delivered 2
	// delivered 4
	// 2 left
}

func ExampleQueue_ProcessUntil() {
	q := printing(10, 20, 30, 15)
	const now = 25
	q.ProcessUntil(context.Background(), func(m dispatch.Message) bool { return m.Args[0].(int) > now })
	fmt.Println(q.Peek())
	// Output:
	// delivered 10
	// delivered 20
	// {print [30]} true
}

func ExampleQueue_Take() {
	q := printing(1, 2, 3)
	fmt.Println(q.Peek())
	fmt.Println(q.Take())
	fmt.Println(q.Clear(), "cleared")
	_, ok := q.Take()
	fmt.Println(ok)
	// Output:
	// {print [1]} true
	// {print [1]} true
	// 2 cleared
	// false
}

// A loop that sleeps while there is nothing to do, and ends after Close.
func ExampleQueue_Wait() {
	ctx := context.Background()
	q := printing()
	go func() {
		defer q.Close()
		q.Enqueue(ctx, "print", 1)
		q.Enqueue(ctx, "print", 2)
	}()
	for q.Wait(ctx) == nil {
		if _, err := q.Process(ctx); err != nil {
			log.Print(err)
		}
	}
	// Output:
	// delivered 1
	// delivered 2
}

func ExampleQueue_Hold() {
	q := printing()
	go func() {
		release := q.Hold()
		defer release()
		for n := range 100 {
			q.TryEnqueue("print", n)
		}
	}()
	q.Wait(context.Background())
	fmt.Println("woken for", q.Len())
	// Output: woken for 100
}

// The two ids run side by side, and each in order.
func ExampleQueue_Run() {
	ctx := context.Background()
	d := dispatch.New()
	var left, right []int // no lock, since one id never has two workers
	d.On("left", func(n int) { left = append(left, n) })
	d.On("right", func(n int) { right = append(right, n) })

	q := queue.New(d)
	go func() {
		defer q.Close()
		for n := range 4 {
			q.Enqueue(ctx, "left", n)
			q.Enqueue(ctx, "right", -n)
		}
	}()
	err := q.Run(ctx, 4)
	fmt.Println(left, right, err)
	// Output: [0 1 2 3] [0 -1 -2 -3] <nil>
}

// Drain also waits for the messages that handlers enqueue.
func ExampleQueue_Drain() {
	ctx := context.Background()
	d := dispatch.New()
	q := queue.New(d)
	defer q.Close()
	var visited atomic.Int32
	d.On("visit", func(ctx context.Context, depth int) error {
		visited.Add(1)
		if depth == 0 {
			return nil
		}
		return errors.Join(q.Enqueue(ctx, "visit", depth-1), q.Enqueue(ctx, "visit", depth-1))
	})
	go q.Run(ctx, 1)

	q.Enqueue(ctx, "visit", 3)
	q.Drain(ctx)
	fmt.Println(visited.Load(), "visited")
	// Output: 15 visited
}

func ExampleQueue_Close() {
	ctx := context.Background()
	q := printing(1)
	q.Close()
	fmt.Println(q.Enqueue(ctx, "print", 2))
	q.Process(ctx)
	fmt.Println(q.Wait(ctx))
	// Output:
	// dispatch: closed
	// delivered 1
	// dispatch: closed
}
