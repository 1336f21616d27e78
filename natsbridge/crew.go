package natsbridge

import "sync"

// A crew runs jobs as if each had a goroutine of its own: none waits for another
// to finish. But a run of quick jobs shares one, which spares each the growing of
// a stack and lets their acknowledgements leave in one write.
//
// The invariant is that while a job waits, one member has been called and is
// yet to take a job.
type crew struct {
	run     func(*job)
	call    chan struct{} // to the members that have nothing to do
	stop    chan struct{}
	members sync.WaitGroup

	mu      sync.Mutex
	waiting []*job
	called  bool
}

func newCrew(run func(*job)) *crew {
	return &crew{run: run, call: make(chan struct{}), stop: make(chan struct{})}
}

func (c *crew) start(j *job) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.waiting = append(c.waiting, j)
	c.callMember()
}

// callMember restores the invariant. The caller holds mu.
func (c *crew) callMember() {
	if c.called || len(c.waiting) == 0 {
		return
	}
	c.called = true
	select {
	case c.call <- struct{}{}:
	default:
		c.members.Go(c.serve)
	}
}

func (c *crew) serve() {
	for {
		for j := c.take(true); j != nil; j = c.take(false) {
			c.run(j)
		}
		select {
		case <-c.call:
		case <-c.stop:
			return
		}
	}
}

// take returns the next job, or nil.
func (c *crew) take(wasCalled bool) (j *job) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if wasCalled {
		c.called = false
	}
	if len(c.waiting) > 0 {
		j, c.waiting[0] = c.waiting[0], nil
		c.waiting = c.waiting[1:]
		c.callMember()
	}
	return j
}

// dismiss waits for all the jobs. None may be started after it.
func (c *crew) dismiss() {
	close(c.stop)
	c.members.Wait()
}
