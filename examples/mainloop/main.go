// Mainloop shows a program whose state belongs to one goroutine. Others enqueue
// messages, and the main loop processes them, the most urgent first.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/queue"
)

// A Kind is the id of a message, and its priority too.
type Kind int

const (
	Progress Kind = iota
	Key
	Alarm
)

func mostUrgentFirst(a, b dispatch.Message) int { return cmp.Compare(b.ID.(Kind), a.ID.(Kind)) }

// An editor needs no lock, for only the main loop calls its methods.
type editor struct {
	screen io.Writer
	text   string
}

func (e *editor) onKey(c rune) {
	e.text += string(c)
	fmt.Fprintf(e.screen, "key:      the text is %q\n", e.text)
}

func (e *editor) onAlarm(cause string) { fmt.Fprintf(e.screen, "alarm:    %s\n", cause) }

func (e *editor) onProgress(file string, percent int) {
	fmt.Fprintf(e.screen, "progress: %s %d%%\n", file, percent)
}

// The sources run on goroutines of their own.

func download(ctx context.Context, q *queue.Queue) error {
	return errors.Join(q.Enqueue(ctx, Progress, "font.ttf", 50), q.Enqueue(ctx, Progress, "font.ttf", 100))
}

func keyboard(ctx context.Context, q *queue.Queue) error {
	return errors.Join(q.Enqueue(ctx, Key, 'g'), q.Enqueue(ctx, Key, 'o'))
}

func battery(ctx context.Context, q *queue.Queue) error {
	return q.Enqueue(ctx, Alarm, "the battery is low")
}

// runSources closes q when all the sources have ended.
func runSources(ctx context.Context, q *queue.Queue, sources ...func(context.Context, *queue.Queue) error) (err error) {
	// Order shows only among messages that wait together. A real loop would
	// not be held for so long, and would take them as they come.
	release := q.Hold()
	defer release()
	defer q.Close()
	results := make(chan error)
	for _, source := range sources {
		go func() { results <- source(ctx, q) }()
	}
	for range sources {
		err = errors.Join(err, <-results)
	}
	return err
}

func run(ctx context.Context, screen io.Writer) error {
	d := dispatch.New()
	e := &editor{screen: screen}
	for kind, handler := range map[Kind]any{Progress: e.onProgress, Key: e.onKey, Alarm: e.onAlarm} {
		if _, err := d.On(kind, handler); err != nil {
			return err
		}
	}
	q := queue.New(d, queue.WithOrder(mostUrgentFirst))
	sourcesEnded := make(chan error, 1)
	go func() { sourcesEnded <- runSources(ctx, q, download, keyboard, battery) }()

	// One at a time, so that an alarm that has just come can overtake the rest.
	for q.Wait(ctx) == nil {
		if _, err := q.ProcessOne(ctx); err != nil {
			log.Print(err)
		}
	}
	return cmp.Or(<-sourcesEnded, ctx.Err())
}

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}
