package cache

import (
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTableAgreesWithAMap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var table Table[int]
	want := make(map[int]*int)
	hash := func(key int) uint64 { return Mix(uint64(key/3), 0) } // every hash collides
	for step := range 50_000 {
		key := rng.IntN(300)
		found := table.Find(hash(key), func(e *int) bool { return *e == key })
		require.True(t, want[key] == found, "step %d", step)
		require.True(t, found == table.Check(hash(key), func(e *int) bool { return *e == key }), "step %d", step)
		switch growing := step/5000%2 == 0; {
		case found == nil && growing:
			want[key] = &key
			table.Add(hash(key), &key)
		case found != nil && (!growing || rng.IntN(4) == 0):
			delete(want, key)
			table.Delete(hash(key), found)
		}
	}
	assert.Len(t, table.hashes, minSlots, "it has shrunk")

	table.Add(1, new(1))
	table.Clear()
	assert.Nil(t, table.Find(1, func(*int) bool { return true }))
}

func TestDigestsTellValuesApart(t *testing.T) {
	type name string
	values := []any{0, uint(0), int8(0), -1, new(0), new(0), name("a"), 1.5, 2.5, 1i, true, false,
		[2]int{1, 2}, [2]int{2, 1}, [2]any{nil, "a"}, [2]any{nil, uint(1)}, struct{ P *int }{new(0)}, struct{ P *int }{}}
	for n := range MaxShort + 3 {
		values = append(values, strings.Repeat("\x00", n))
		for i := range n {
			values = append(values, strings.Repeat("\x00", i)+"a"+strings.Repeat("\x00", n-i-1))
		}
	}
	seen := make(map[Digest]any)
	for _, v := range values {
		d := DigestOf(v)
		require.NotContains(t, seen, d, "%#v and %#v", v, seen[d])
		seen[d] = v
		if s, ok := v.(string); ok {
			assert.Equal(t, d.Hash(), DigestOf(strings.Clone(s)).Hash())
			assert.Equal(t, len(s) <= MaxShort, d.IsWhole())
		}
	}
}

func TestMemoIsBounded(t *testing.T) {
	var memo Memo[int, int]
	for i := range 3 * memoSize {
		memo.Store(i, -i)
		v, ok := memo.Load(i)
		require.True(t, ok && v == -i)
	}
	_, ok := memo.Load(memoSize)
	assert.False(t, ok)
}

func TestGetNeverMissesWhileOthersAreDeleted(t *testing.T) {
	var table Table[int]
	entries := make([]*int, 3)
	for i := range entries {
		entries[i] = new(i)
		table.Add(0, entries[i])
	}
	var wanted atomic.Pointer[int]
	var mu sync.RWMutex // keeps the wanted entry from being deleted
	wanted.Store(entries[2])
	var reader sync.WaitGroup
	reader.Go(func() {
		for found := true; found; {
			mu.RLock()
			want := wanted.Load()
			found = want != nil && assert.Same(t, want, table.Get(0, func(e *int) bool { return e == want }))
			mu.RUnlock()
		}
	})
	for range 5000 { // each Delete moves the wanted one forward
		for _, e := range entries[:2] {
			table.Delete(0, e)
			table.Add(0, e)
		}
		entries = []*int{entries[2], entries[0], entries[1]}
		mu.Lock()
		wanted.Store(entries[2])
		mu.Unlock()
	}
	wanted.Store(nil)
	reader.Wait()
}

func TestAListTellsEqualValuesApart(t *testing.T) {
	var list List[string]
	var mu sync.Mutex
	changes := 0
	add := func(v string) func() bool { return list.Add(&mu, v, func() { changes++ }) }
	first, second, third := add("a"), add("b"), add("a")
	before := list.All()
	assert.Equal(t, []bool{true, false}, []bool{third(), third()})
	assert.Equal(t, []string{"a", "b"}, list.All())
	assert.True(t, first() && second())
	assert.Nil(t, list.All())
	assert.Equal(t, []string{"a", "b", "a"}, before)
	assert.Equal(t, 6, changes)
}

func TestHashTypesGoesByTypesInTheirOrder(t *testing.T) {
	assert.Equal(t, HashTypes(1, []any{1, "a"}), HashTypes(1, []any{2, "b"}))
	assert.NotEqual(t, HashTypes(1, []any{1, "a"}), HashTypes(1, []any{"a", 1}))
}
