package cache

import (
	"sync"
	"sync/atomic"
)

// A Memo remembers results that can be computed again. It forgets them all
// when it has too many, so keys from outside cannot make it grow. The zero
// Memo is empty, and it is safe for concurrent use.
type Memo[K comparable, V any] struct {
	values sync.Map
	stores atomic.Uint32
}

const memoSize = 2048

// Load returns the value remembered for key.
func (m *Memo[K, V]) Load(key K) (value V, ok bool) {
	v, ok := m.values.Load(key)
	if ok {
		value = v.(V)
	}
	return value, ok
}

// Store remembers value for key.
func (m *Memo[K, V]) Store(key K, value V) {
	if m.stores.Add(1)%memoSize == 0 {
		m.values.Clear()
	}
	m.values.Store(key, value)
}
