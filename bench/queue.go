package main

import (
	"context"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/queue"
)

func init() {
	const peer = "buffered channel of closures"
	suites[40] = []row{
		{work: "Queue: enqueue 100, then Process", peer: peer, target: target{atMost: 2}, setup: queueInBatches},
		{work: "Queue: enqueue, with Run on another goroutine", peer: peer, target: target{atMost: 2}, setup: queueWithWorker},
	}
}

// queueBatch is how many messages wait at most, on either side.
const queueBatch = 100

// A queueApp counts the calls that came with the right values.
type queueApp struct{ resized int }

func queueResize(app *queueApp, width, height int) {
	if width == 800 && height == 600 {
		app.resized++
	}
}

func queueOfResizes() *queue.Queue {
	d := dispatch.New()
	must(d.On("resize", queueResize))
	return queue.New(d, queue.WithCapacity(queueBatch))
}

// queueInBatches is a main loop: one goroutine queues work, and then does it.
func queueInBatches() (ours, theirs contestant, cleanup func()) {
	ctx := context.Background()
	q := queueOfResizes()
	ours = func(n int) int {
		app := new(queueApp)
		for ; n > 0; n -= queueBatch {
			for range min(n, queueBatch) {
				check(q.Enqueue(ctx, "resize", app, 800, 600))
			}
			must(q.Process(ctx))
		}
		return app.resized
	}
	closures := make(chan func(), queueBatch)
	theirs = func(n int) int {
		app := new(queueApp)
		for ; n > 0; n -= queueBatch {
			for range min(n, queueBatch) {
				closures <- func() { queueResize(app, 800, 600) }
			}
			for len(closures) > 0 {
				(<-closures)()
			}
		}
		return app.resized
	}
	return ours, theirs, nil
}

// queueWithWorker has one goroutine queue the work while another does it.
func queueWithWorker() (ours, theirs contestant, cleanup func()) {
	ctx := context.Background()
	ours = func(n int) int {
		app, q := new(queueApp), queueOfResizes()
		go func() {
			defer q.Close()
			for range n {
				check(q.Enqueue(ctx, "resize", app, 800, 600))
			}
		}()
		check(q.Run(ctx, 1))
		return app.resized
	}
	theirs = func(n int) int {
		app, closures := new(queueApp), make(chan func(), queueBatch)
		go func() {
			defer close(closures)
			for range n {
				closures <- func() { queueResize(app, 800, 600) }
			}
		}()
		for call := range closures {
			call()
		}
		return app.resized
	}
	return ours, theirs, nil
}
