package natsbridge

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// slowestBeat is the longest that a worker is silent about a message, whatever
// its own AckWait, since another worker may set a shorter one. Every release
// keeps to it.
const slowestBeat = time.Second

// claims are the messages that a worker holds. The server hands one to another
// worker unless it hears of it within each AckWait.
type claims struct {
	mu   sync.Mutex
	jobs map[*job]struct{}
}

func (c *claims) add(j *job) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.jobs == nil {
		c.jobs = make(map[*job]struct{})
	}
	c.jobs[j] = struct{}{}
}

// release returns once nothing more will be said of j.
func (c *claims) release(j *job) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.jobs, j)
}

// keep renews the claims at each beat, until stop is called.
func (c *claims) keep(beat time.Duration) (stop func()) {
	stopped := make(chan struct{})
	var beating sync.WaitGroup
	beating.Go(func() {
		ticker := time.NewTicker(beat)
		defer ticker.Stop()
		for {
			select {
			case <-stopped:
				return
			case <-ticker.C:
				c.renew()
			}
		}
	})
	return func() {
		close(stopped)
		beating.Wait()
	}
}

func (c *claims) renew() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for j := range c.jobs {
		j.InProgress() // if this is lost, the worst is a second delivery
	}
}

const (
	// confirmEvery keeps the acknowledgements from running far ahead of the server.
	confirmEvery = 128
	// confirmTimeout bounds the wait for the server to confirm them.
	confirmTimeout = 5 * time.Second
)

// acks are the acknowledgements that a worker has sent.
type acks struct {
	count       atomic.Uint64
	unconfirmed atomic.Pointer[string] // the subject of a recent one, or nil
}

func (w *worker) ack(j *job) error {
	if err := j.Ack(); err != nil {
		return fmt.Errorf("its acknowledgement was not sent: %w", err)
	}
	w.acks.unconfirmed.Store(new(j.Reply))
	if w.acks.count.Add(1)%confirmEvery == 0 {
		w.confirmAcks()
	}
	return nil
}

// confirmAcks waits until the server has acted on the acknowledgements so far.
// It takes them in order, so to repeat one as a request vouches for all.
func (w *worker) confirmAcks() {
	subject := w.acks.unconfirmed.Swap(nil)
	if subject == nil || !w.nc.IsConnected() {
		return
	}
	if _, err := w.nc.Request(*subject, []byte("+ACK"), confirmTimeout); err != nil {
		w.log().Warn("natsbridge: acknowledgements were not confirmed, so their messages may come again", "queue", w.name, "error", err)
	}
}
