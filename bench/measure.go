package main

import (
	"fmt"
	"runtime"
	"slices"
	"time"
)

// A measurement is the medians of a row, for one piece of its work.
type measurement struct {
	ours, theirs float64 // nanoseconds
	// ratio is of our time to theirs. It is taken within each round, because a
	// shared machine changes its pace from one round to another.
	ratio  float64
	allocs float64 // ours
}

func (r row) measure(rounds int, turn time.Duration) (m measurement, err error) {
	ours, theirs, cleanup := r.setup()
	if cleanup != nil {
		defer cleanup()
	}
	sides := []*side{{run: ours}, {run: theirs}}
	var ratios []float64
	for round := range rounds {
		for i := range sides {
			// They take turns at going first, too.
			if err := sides[(i+round)%2].takeTurn(turn); err != nil {
				return m, fmt.Errorf("%s: %w", r.work, err)
			}
		}
		ratios = append(ratios, sides[0].times[round]/sides[1].times[round])
	}
	return measurement{median(sides[0].times), median(sides[1].times), median(ratios), median(sides[0].allocs)}, nil
}

// A side is a contestant with its record.
type side struct {
	run           contestant
	n             int // pieces of work in a turn
	times, allocs []float64
}

func (s *side) takeTurn(length time.Duration) error {
	if s.n == 0 {
		s.calibrate(length)
	}
	runtime.GC() // nobody pays for the other's garbage
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	done := s.run(s.n)
	elapsed := time.Since(start)
	runtime.ReadMemStats(&after)
	if done != s.n {
		return fmt.Errorf("the handlers saw %d of %d", done, s.n)
	}
	s.times = append(s.times, float64(elapsed)/float64(s.n))
	s.allocs = append(s.allocs, float64(after.Mallocs-before.Mallocs)/float64(s.n))
	return nil
}

func (s *side) calibrate(length time.Duration) {
	s.run(1) // the first call may build a plan or open a connection
	for s.n = 1; ; s.n *= 2 {
		start := time.Now()
		if s.run(s.n); time.Since(start) >= length*2/3 {
			return
		}
	}
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func (r row) format(m measurement) string {
	ratio, goal, met := fmt.Sprintf("%.2f× its time", m.ratio), "", ""
	reached := !r.target.noAllocs || m.allocs < 0.01
	switch t := r.target; {
	case t.timesFast > 0:
		ratio, goal = fmt.Sprintf("%.2f× as fast", 1/m.ratio), fmt.Sprintf("≥ %g", t.timesFast)
		reached = reached && 1/m.ratio >= t.timesFast
	case t.atMost > 0:
		goal = fmt.Sprintf("≤ %g", t.atMost)
		reached = reached && m.ratio <= t.atMost
	}
	if goal != "" {
		met = map[bool]string{true: "yes", false: "**no**"}[reached]
	}
	return fmt.Sprintf("| %s | %s | %.0f | %s | %s | %s | %s | %s |",
		r.work, formatTime(m.ours), m.allocs, r.peer, formatTime(m.theirs), ratio, goal, met)
}

func formatTime(ns float64) string {
	switch {
	case ns >= 1e6:
		return fmt.Sprintf("%.1f ms", ns/1e6)
	case ns >= 1e3:
		return fmt.Sprintf("%.1f µs", ns/1e3)
	}
	return fmt.Sprintf("%.1f ns", ns)
}
