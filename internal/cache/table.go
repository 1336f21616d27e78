// Package cache holds the tables that a dispatch reads without a lock.
package cache

import (
	"iter"
	"runtime"
	"sync/atomic"
)

// A Table is a set of entries, found by hash. The zero Table is empty.
//
// Find and Get may run at any time; the caller serializes the other methods.
type Table[E any] struct {
	slots  atomic.Pointer[[]atomic.Pointer[E]] // open addressing, at most half full
	hashes []uint64                            // of the slots' entries; for writers only
	n      int32
	moves  atomic.Uint32 // odd while Delete moves entries
}

const minSlots = 8

// Find returns an entry that was added under hash and satisfies is, or nil.
// It may offer entries of other hashes too. If it overlaps a Delete, it may miss
// an entry that is present.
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

// Get is Find that never misses an entry which is present throughout.
func (t *Table[E]) Get(hash uint64, is func(*E) bool) *E {
	for {
		moves := t.moves.Load()
		if e := t.Find(hash, is); e != nil || moves%2 == 0 && moves == t.moves.Load() {
			return e
		}
		runtime.Gosched()
	}
}

// Check is Get for a writer. It offers no entry of another hash, each of which
// would be a miss in the processor's cache once the table is large.
func (t *Table[E]) Check(hash uint64, is func(*E) bool) *E {
	if slots := t.slots.Load(); slots != nil {
		mask := uint64(len(*slots) - 1)
		for i := hash & mask; ; i = (i + 1) & mask {
			if e := (*slots)[i].Load(); e == nil || t.hashes[i] == hash && is(e) {
				return e
			}
		}
	}
	return nil
}

// Len returns the number of entries.
func (t *Table[E]) Len() int { return int(t.n) }

// Add adds e under hash.
func (t *Table[E]) Add(hash uint64, e *E) {
	if t.n++; 2*t.Len() > len(t.hashes) {
		t.resize(max(minSlots, 2*len(t.hashes)))
	}
	place(*t.slots.Load(), t.hashes, hash, e)
}

// Delete removes e, which must have been added under hash.
func (t *Table[E]) Delete(hash uint64, e *E) {
	slots := *t.slots.Load()
	mask, hole := uint64(len(slots)-1), locate(slots, hash, e)
	if slots[(hole+1)&mask].Load() != nil {
		t.moves.Add(1)
		defer t.moves.Add(1)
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
	if t.n--; len(slots) > minSlots && 8*t.Len() < len(slots) {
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
	i := locate(slots, hash, nil)
	hashes[i] = hash
	slots[i].Store(e)
}

// locate returns the first slot on the probe for hash that holds e.
func locate[E any](slots []atomic.Pointer[E], hash uint64, e *E) uint64 {
	mask := uint64(len(slots) - 1)
	i := hash & mask
	for slots[i].Load() != e {
		i = (i + 1) & mask
	}
	return i
}
