package occupancy

import (
	"math"
	"sync/atomic"
)

// A Path is the scopes of a plan, from the one that a dispatch leaves behind last
// to the one that it leaves behind first.
type Path []stop

type stop struct {
	count *Count
	last  int // the step beyond which it is not needed
}

// Prepend returns p with a scope that is needed up to the step last, unless c is
// nil or in p already. The caller makes one Path at a time, and gives each its
// own serial.
func (p Path) Prepend(c *Count, last int, serial uint64) Path {
	if c == nil || c.listedIn == serial {
		return p
	}
	c.listedIn = serial
	return append(p, stop{c, last})
}

// A Visit is one dispatch on its way along a Path. It announces itself to all the
// scopes, enters each for its handlers, and withdraws from those that it has
// passed. So a handler that hangs holds up no scope that it has no business with.
type Visit struct {
	ahead  Path
	inside *Count
}

// Begin returns false, and leaves nothing to end, if a scope has been replaced.
func (v *Visit) Begin(p Path) (inTime bool) {
	v.ahead, inTime = p, true
	for _, s := range p {
		inTime = s.count.word.Add(coming)&replaced == 0 && inTime
	}
	if !inTime {
		v.End()
	}
	return inTime
}

// MoveTo leaves the present scope for that of step, which is nil for a handler
// without one, and withdraws from those that are needed no more. A handler may be
// called only if it is found alive after this.
func (v *Visit) MoveTo(c *Count, step int) {
	if c != v.inside {
		v.inside.Leave()
		v.inside = c
		if n := len(v.ahead) - 1; n >= 0 && v.ahead[n] == (stop{c, step}) {
			v.ahead = v.ahead[:n]
			c.word.Add(1<<64 + inside - coming) // enters and withdraws at once
			return
		}
		c.Enter()
	}
	for n := len(v.ahead) - 1; n >= 0 && v.ahead[n].last < step; n-- {
		v.ahead[n].count.add(-coming)
		v.ahead = v.ahead[:n]
	}
}

// Commit withdraws from all scopes, and stays inside the present one.
func (v *Visit) Commit() { v.MoveTo(v.inside, math.MaxInt) }

// End may be called more than once.
func (v *Visit) End() { v.MoveTo(nil, math.MaxInt) }

// A Pass lets one call through, for as long as its holder waits for it. It can be
// used again, so each use has a number. The zero Pass is ready.
type Pass struct{ state atomic.Uint64 } // the use, plus a phase

const (
	unused = iota
	running
	abandoned
	phases
)

// Issue returns the number of the present use.
func (p *Pass) Issue() (use uint64) { return p.state.Load() }

// Start reports whether the call may be made. If so, Finish must follow.
func (p *Pass) Start(use uint64) bool { return p.state.CompareAndSwap(use+unused, use+running) }

// Finish ends the call, which was to a handler of the scope c, and with it the use.
func (p *Pass) Finish(use uint64, c *Count) {
	if !p.state.CompareAndSwap(use+running, use+phases) {
		c.Leave()
	}
}

// Revoke is for the holder, who is inside c, when it waits no longer. A call that
// is still running then stays inside c by itself, and p must not be used again.
func (p *Pass) Revoke(use uint64, c *Count) (wasUsed, isRunning bool) {
	for {
		switch state := p.state.Load(); state {
		case use + phases:
			return true, false
		case use + unused:
			if p.state.CompareAndSwap(state, use+phases) {
				return false, false
			}
		default: // running
			if c.Enter(); p.state.CompareAndSwap(state, use+abandoned) {
				return true, true
			}
			c.Leave()
		}
	}
}
