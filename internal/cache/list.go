package cache

import (
	"slices"
	"sync"
	"sync/atomic"
)

// A List holds a few values that are read far more often than they change. The
// zero List is empty.
type List[V any] struct {
	values atomic.Pointer[[]V]
	// serials tell two values apart that are alike, and let a remove func that is
	// kept hold nothing of its value.
	serials []uint64
	last    uint64
}

// All returns nil if there are none. The caller must not change the slice.
func (l *List[V]) All() []V {
	if values := l.values.Load(); values != nil {
		return *values
	}
	return nil
}

// Add appends v, and returns a func that removes it and reports whether it did.
// Each of the two runs under mu, and calls changed before it lets go.
func (l *List[V]) Add(mu sync.Locker, v V, changed func()) (remove func() bool) {
	mu.Lock()
	defer mu.Unlock()
	l.last++
	serial := l.last
	l.serials = append(l.serials, serial)
	l.values.Store(new(append(slices.Clip(l.All()), v)))
	changed()
	return func() bool {
		mu.Lock()
		defer mu.Unlock()
		i, found := slices.BinarySearch(l.serials, serial)
		if !found {
			return false
		}
		if l.serials = slices.Delete(l.serials, i, i+1); len(l.serials) == 0 {
			l.values.Store(nil)
		} else {
			l.values.Store(new(slices.Concat(l.All()[:i], l.All()[i+1:])))
		}
		changed()
		return true
	}
}
