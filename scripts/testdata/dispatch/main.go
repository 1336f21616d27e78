// This program uses the root module alone.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/queue"
)

func main() {
	d := dispatch.New()
	q := queue.New(d)
	_, err := d.On("add", func(terms struct{ A, B int }) { fmt.Println("2 + 3 =", terms.A+terms.B) })
	err = errors.Join(err, q.TryEnqueue("add", map[string]any{"a": 2, "b": 3.0}))
	if _, failed := q.Process(context.Background()); failed != nil || err != nil {
		log.Fatal(err, failed)
	}
}
