// Package shrink has a map that gives memory back as it empties, which the
// built-in map never does.
package shrink

import (
	"iter"
	"maps"
)

// A Map is a map from K to V. The zero Map is empty.
type Map[K comparable, V any] struct {
	entries map[K]V
	peak    int
}

// Len returns the number of entries.
func (m *Map[K, V]) Len() int { return len(m.entries) }

// Get returns the value of key, or the zero V.
func (m *Map[K, V]) Get(key K) V { return m.entries[key] }

// Keys yields the keys in no particular order.
func (m *Map[K, V]) Keys() iter.Seq[K] { return maps.Keys(m.entries) }

// Set sets the value of key.
func (m *Map[K, V]) Set(key K, value V) {
	if m.entries == nil {
		m.entries = make(map[K]V)
	}
	m.entries[key] = value
	m.peak = max(m.peak, len(m.entries))
}

// Delete removes key, in amortized constant time.
func (m *Map[K, V]) Delete(key K) {
	delete(m.entries, key)
	if n := len(m.entries); m.peak > 64 && n < m.peak/4 {
		smaller := make(map[K]V, n)
		maps.Copy(smaller, m.entries)
		m.entries, m.peak = smaller, n
	}
}
