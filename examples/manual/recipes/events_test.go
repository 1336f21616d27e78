package recipes_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/queue"
)

func Example_slowSubscriber() {
	d := dispatch.New()
	q := queue.New(d, queue.WithCapacity(1000))
	d.On("order.placed", func(order int) error { return q.TryEnqueue("order.mail", order) })
	d.On("order.mail", func(order int) { fmt.Println("mailed", order) }) // the slow one
	go q.Run(ctx, 1)
	defer q.Close()

	d.Emit("order.placed", 1) // does not wait for the mail
	d.Emit("order.placed", 2)
	q.Drain(ctx)
	// Output:
	// mailed 1
	// mailed 2
}

func Example_waitForOneEvent() {
	d := dispatch.New()
	startServer := func() { d.Emit("listening", 8080) }

	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel() // removes the subscription
	ports, _ := dispatch.Subscribe[int](ctx, d, "listening", 1)
	go startServer()

	if port, ok := <-ports; ok {
		fmt.Println("listening on", port)
	} else {
		fmt.Println("gave up:", ctx.Err())
	}
	// Output: listening on 8080
}

func Example_lastEvent() {
	d := dispatch.New()
	painted := make(chan string)
	paint := func(theme string) { painted <- theme }

	var last atomic.Pointer[string]
	d.On("theme.last", last.Load)
	setTheme := func(theme string) error {
		last.Store(&theme)
		return d.Emit("theme.changed", theme)
	}
	setTheme("dark")

	script, _ := jsbridge.Load(ctx, d, "sidebar", []byte(`
		host.on("theme.changed", theme => { paint(theme) })
		setTimeout(() => { paint(host.call("theme.last") ?? "light") })
	`), jsbridge.AllowListen("theme.changed"), jsbridge.AllowSend("theme.last"), jsbridge.WithGlobal("paint", paint))
	defer script.Close()
	fmt.Println(<-painted)
	go setTheme("sepia")
	fmt.Println(<-painted)
	// Output:
	// dark
	// sepia
}
