package script

import (
	"container/heap"
	"context"
	"math"
	"runtime/debug"
	"sync"
	"time"

	"github.com/dispatch/dispatch"
)

const (
	maxTimers = 10_000
	// As in Node, no timer is due at once, so a chain of them lets others run.
	minDelay = time.Millisecond
	maxDelay = math.MaxInt64 / 2 // which is 146 years
)

// A Timer is what a script gives to setTimeout or host.after, and their like.
type Timer struct {
	Run     func() error // the callback, as one call into the script
	Seconds float64
	Repeats bool
}

// A timer is a Timer that has been set.
type timer struct {
	Timer
	id    int64
	ctx   context.Context // has the values of the call that set it
	due   time.Time
	index int // in the queue, or -1 while it runs
}

func (t *timer) delay() time.Duration {
	delay := t.Seconds * float64(time.Second)
	if !(delay > float64(minDelay)) { // NaN too
		return minDelay
	}
	return time.Duration(math.Round(min(delay, maxDelay)))
}

// timers holds those of one script. They share one alarm, which has a goroutine
// only while one of them is due.
type timers struct {
	mu      sync.Mutex
	pending map[int64]*timer // a timer stays here while it runs
	queue   timerQueue
	lastID  int64
	alarm   *time.Timer
	started bool          // the load has succeeded
	ringing bool          // the alarm's goroutine is there
	none    chan struct{} // closed when pending is empty; nil if nobody asked

	life context.Context // ends with the timers
	kill context.CancelFunc
	grace
}

// SetTimer returns the id of a new timer. Once the timers have ended, it never
// fires.
func (h *Host) SetTimer(spec Timer) (id int64, err error) {
	ts := &h.timers
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if len(ts.queue) >= maxTimers {
		return 0, Errorf(dispatch.ErrLimit, "the script has %d timers waiting, and may have no more", maxTimers)
	}
	ts.lastID++
	if h.timersAreOver() {
		return ts.lastID, nil
	}
	if ts.pending == nil {
		ts.pending = make(map[int64]*timer)
		context.AfterFunc(h.scope.Context(), ts.endWithScope)
	}
	t := &timer{Timer: spec, id: ts.lastID, ctx: context.WithoutCancel(h.Context())}
	t.due = time.Now().Add(t.delay())
	ts.pending[t.id] = t
	heap.Push(&ts.queue, t)
	h.setAlarm()
	return t.id, nil
}

// ClearTimer reports whether it has kept the timer id from firing, or from
// firing again.
func (h *Host) ClearTimer(id int64) bool {
	ts := &h.timers
	ts.mu.Lock()
	defer ts.mu.Unlock()
	t := ts.pending[id]
	if t == nil {
		return false
	}
	wouldFire := t.index >= 0 || t.Repeats
	if t.index >= 0 {
		heap.Remove(&ts.queue, t.index)
	}
	ts.forget(t)
	h.setAlarm()
	return wouldFire
}

func (h *Host) startTimers() {
	h.timers.mu.Lock()
	defer h.timers.mu.Unlock()
	h.timers.started = true
	h.setAlarm()
}

// setAlarm sets the alarm for the first timer. The lock is held.
func (h *Host) setAlarm() {
	switch ts := &h.timers; {
	case !ts.started || ts.ringing || !h.timersMayFire():
	case len(ts.queue) == 0:
		if ts.alarm != nil {
			ts.alarm.Stop()
		}
	case ts.alarm == nil:
		ts.alarm = time.AfterFunc(time.Until(ts.queue[0].due), h.ring)
	default:
		ts.alarm.Reset(time.Until(ts.queue[0].due))
	}
}

// ring fires the first timer if it is due, and sets the alarm again. A busy
// script delays a timer, and never loses it: its timeout begins with its turn.
func (h *Host) ring() {
	ts := &h.timers
	ts.mu.Lock()
	twice := ts.ringing
	ts.ringing = true
	ts.mu.Unlock()
	if twice {
		return
	}
	defer func() {
		ts.mu.Lock()
		defer ts.mu.Unlock()
		ts.ringing = false
		h.setAlarm()
	}()

	var failure error
	// The wait fails only if the timers have ended.
	_ = h.gate.whenIdle(ts.life, func() {
		if t := h.takeDue(); t != nil {
			defer ts.finish(t, time.Now())
			failure = h.fire(t)
		}
	})
	if failure != nil {
		h.d.Logger().Error("dispatch: a timer of a script failed", "script", h.name, "error", failure)
	}
}

func (h *Host) fire(t *timer) (err error) {
	// No dispatcher stands above a timer to contain a panic of the engine.
	defer func() {
		if p := recover(); p != nil {
			err = &dispatch.PanicError{Value: p, Stack: debug.Stack()}
		}
	}()
	if refusal := h.gate.occupy(t.ctx, newDeadline(t.ctx, h.timeout), &h.gate.idle, func(c *call) { err = h.outcome(c, t.Run()) }); refusal != nil {
		return refusal
	}
	return err
}

func (h *Host) takeDue() *timer {
	ts := &h.timers
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if !h.timersMayFire() || len(ts.queue) == 0 || time.Until(ts.queue[0].due) > 0 {
		return nil
	}
	return heap.Pop(&ts.queue).(*timer)
}

// finish sets t again, or forgets it. Rounds that were missed are not made up.
func (ts *timers) finish(t *timer, began time.Time) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if t.Repeats && ts.pending[t.id] == t {
		t.due = began.Add(t.delay())
		heap.Push(&ts.queue, t)
	} else {
		ts.forget(t)
	}
}

func (ts *timers) forget(t *timer) {
	delete(ts.pending, t.id)
	ts.announce()
}

func (ts *timers) end() {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	ts.kill()
	if ts.alarm != nil {
		ts.alarm.Stop()
	}
	clear(ts.pending)
	ts.queue = nil
	ts.announce()
}

func (ts *timers) announce() {
	if len(ts.pending) == 0 && ts.none != nil {
		close(ts.none)
		ts.none = nil
	}
}

// whenNoTimers returns a channel that is closed when no timer is pending, or nil
// if none is now. over says that there will never be another.
func (h *Host) whenNoTimers() (none <-chan struct{}, over bool) {
	ts := &h.timers
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if h.timersAreOver() {
		return nil, true
	}
	if len(ts.pending) > 0 && ts.none == nil {
		ts.none = make(chan struct{})
	}
	return ts.none, false
}

// A timerQueue is a heap. Timers that are due together fire in the order in
// which they were set.
type timerQueue []*timer

func (q timerQueue) Len() int { return len(q) }

func (q timerQueue) Less(i, j int) bool {
	return q[i].due.Before(q[j].due) || q[i].due.Equal(q[j].due) && q[i].id < q[j].id
}

func (q timerQueue) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].index, q[j].index = i, j
}

func (q *timerQueue) Push(x any) {
	t := x.(*timer)
	t.index = len(*q)
	*q = append(*q, t)
}

func (q *timerQueue) Pop() any {
	last := len(*q) - 1
	t := (*q)[last]
	(*q)[last], *q, t.index = nil, (*q)[:last], -1
	return t
}
