// Package cache holds the tables that a dispatch reads without a lock.
package cache

import (
	"iter"
	"sync/atomic"
)

// A Table is a set of entries, found by hash. The zero Table is empty.
//
// Find may run at any time; the caller serializes the other methods. A Find
// that overlaps a write may miss an entry that is present, so a miss has to be
// confirmed under the writers' lock.
type Table[E any] struct {
	slots  atomic.Pointer[[]atomic.Pointer[E]] // open addressing, at most half full
	hashes []uint64                            // of the slots' entries; for writers only
	n      int
}

const minSlots = 8

// Find returns an entry that was added under hash and satisfies is, or nil.
// It may offer entries of other hashes too.
func (t *Table[E]) Find(hash uint64, is func(*E) bool) *E {
	if slots := t.slots.Load(); slots != nil {
		for s := *slots; ; hash++ {
			if e := s[hash&uint64(len(s)-1)].Load(); e == nil || is(e) {
				return e
			}
		}
	}
	return nil
}

// Add adds e under hash.
func (t *Table[E]) Add(hash uint64, e *E) {
	if t.n++; 2*t.n > len(t.hashes) {
		t.resize(max(minSlots, 2*len(t.hashes)))
	}
	place(*t.slots.Load(), t.hashes, hash, e)
}

// Delete removes e, which must have been added under hash.
func (t *Table[E]) Delete(hash uint64, e *E) {
	slots := *t.slots.Load()
	mask := uint64(len(slots) - 1)
	hole := hash & mask
	for slots[hole].Load() != e {
		hole = (hole + 1) & mask
	}
	// Close the hole with each later entry whose probe passes through it.
	for i := (hole + 1) & mask; slots[i].Load() != nil; i = (i + 1) & mask {
		if (i-t.hashes[i])&mask >= (i-hole)&mask {
			slots[hole].Store(slots[i].Load())
			t.hashes[hole] = t.hashes[i]
			hole = i
		}
	}
	slots[hole].Store(nil)
	if t.n--; len(slots) > minSlots && 8*t.n < len(slots) {
		t.resize(len(slots) / 2)
	}
}

// Clear removes all entries.
func (t *Table[E]) Clear() {
	t.slots.Store(nil)
	t.hashes, t.n = nil, 0
}

// All yields the entries with their hashes.
func (t *Table[E]) All() iter.Seq2[uint64, *E] {
	return func(yield func(uint64, *E) bool) {
		for i, hash := range t.hashes {
			if e := (*t.slots.Load())[i].Load(); e != nil && !yield(hash, e) {
				return
			}
		}
	}
}

func (t *Table[E]) resize(size int) {
	slots, hashes := make([]atomic.Pointer[E], size), make([]uint64, size)
	for hash, e := range t.All() {
		place(slots, hashes, hash, e)
	}
	t.slots.Store(&slots)
	t.hashes = hashes
}

func place[E any](slots []atomic.Pointer[E], hashes []uint64, hash uint64, e *E) {
	mask := uint64(len(slots) - 1)
	i := hash & mask
	for slots[i].Load() != nil {
		i = (i + 1) & mask
	}
	hashes[i] = hash
	slots[i].Store(e)
}
