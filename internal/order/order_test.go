package order

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestALineAgreesWithASlice(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var line Line
	var want []*Position
	for range 3000 {
		p := new(Position)
		switch i := rng.IntN(min(len(want), 3) + 1); rng.IntN(8) { // near the front, to use up the labels
		case 0:
			line.Insert(p, nil)
			want = append(want, p)
		case 1:
			line.Insert(p, line.Front())
			want = slices.Insert(want, 0, p)
		case 2:
			if i < len(want) {
				want[i].Remove()
				want = slices.Delete(want, i, i+1)
			}
		default:
			if i < len(want) {
				line.Insert(p, want[i].Previous())
				want = slices.Insert(want, i, p)
			}
		}
		for i := 1; i < min(len(want), 50); i++ {
			require.Negative(t, line.Compare(want[i-1], want[i]))
		}
	}
	assert.True(t, slices.IsSortedFunc(want, line.Compare))
}

func TestAShelfKeepsItsNamesInOrder(t *testing.T) {
	var line Line
	shelf := line.NewShelf(new(sync.Mutex))
	for _, name := range []string{"b", "c", "a", "b"} {
		shelf.Reserve(name)
	}
	assert.True(t, slices.IsSortedFunc([]*Position{line.Reserved("a"), line.Reserved("b"), line.Reserved("c")}, line.Compare))
	shelf.Release("b")
	assert.Nil(t, line.Reserved("b"))
	shelf.Close()
	shelf.Close()
	shelf.Reserve("a")
	assert.Nil(t, line.Reserved("a"))
	assert.Same(t, line.Front(), line.Front().Previous(), "nothing is left")
}

func TestMergeAgreesWithSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		all := rng.Perm(rng.IntN(20))
		cut := rng.IntN(len(all) + 1)
		old, added := slices.Sorted(slices.Values(all[:cut])), slices.Sorted(slices.Values(all[cut:]))
		want := append(slices.DeleteFunc(slices.Clone(old), func(n int) bool { return n%3 == 0 }), added...)
		slices.Sort(want)
		require.True(t, slices.Equal(want, Merge(old, added, func(n *int) bool { return *n%3 != 0 }, cmp.Compare)))
	}
}

// An edge says that one item must precede another.
type edge struct{ from, to int }

func reaches(edges []edge, from, to, steps int) bool {
	return steps > 0 && slices.ContainsFunc(edges, func(e edge) bool { return e.from == from && (e.to == to || reaches(edges, e.to, to, steps-1)) })
}

func TestRandomWishesAreGrantedOrShownToBeALoop(t *testing.T) {
	for seed := range uint64(2000) {
		rng := rand.New(rand.NewPCG(seed, 1))
		var g Graph[int]
		var items []int
		var edges []edge
		moves, n := map[int]bool{}, 2+rng.IntN(7)
		for item := range n {
			card, wished := Card{Name: strconv.Itoa(item)}, slices.Clone(edges)
			for range max(0, rng.IntN(5)-2) {
				if other := rng.IntN(n); other != item && rng.IntN(2) == 0 {
					card.Before, wished = append(card.Before, strconv.Itoa(other)), append(wished, edge{item, other})
				} else if other != item {
					card.After, wished = append(card.After, strconv.Itoa(other)), append(wished, edge{other, item})
				}
			}
			present := slices.DeleteFunc(slices.Clone(wished), func(e edge) bool {
				return e.from != item && !slices.Contains(items, e.from) || e.to != item && !slices.Contains(items, e.to)
			})
			g.Add(item, card)
			loop := g.Loop(item, func(int) bool { return true })
			require.Equal(t, reaches(present, item, item, n), loop != nil, "seed %d", seed)
			for i := 1; i < len(loop); i++ {
				require.Contains(t, present, edge{loop[i-1], loop[i]}, "seed %d", seed)
			}
			if loop != nil {
				g.Remove(item)
			} else {
				items, moves[item], edges = append(items, item), len(wished) > len(edges), wished
			}
		}

		edges = slices.DeleteFunc(edges, func(e edge) bool { return !slices.Contains(items, e.from) || !slices.Contains(items, e.to) })
		sorted := g.Sort(items)
		require.ElementsMatch(t, items, sorted)
		for _, e := range edges {
			require.Less(t, slices.Index(sorted, e.from), slices.Index(sorted, e.to), "seed %d", seed)
		}
		require.Equal(t, sorted, g.Sort(sorted), "seed %d: an order that grants the wishes stays", seed)
		still := slices.DeleteFunc(slices.Clone(sorted), func(item int) bool { return moves[item] })
		forced := slices.ContainsFunc(still, func(a int) bool {
			return slices.ContainsFunc(still, func(b int) bool { return a > b && reaches(edges, a, b, n) })
		})
		require.Equal(t, !forced, slices.IsSorted(still), "seed %d: %v keep their order if they can", seed, still)

		for _, item := range items {
			g.Remove(item)
		}
		require.Zero(t, g.nodes.Len()+g.names.Len())
	}
}

func TestALongLoopIsFoundFromEitherSide(t *testing.T) {
	var g Graph[int]
	const n = 100
	for i := range n {
		g.Add(i, Card{Owner: strconv.Itoa(i), Wishes: *(*Wishes)(nil).With(nil, []string{strconv.Itoa((i + 1) % n)})})
	}
	assert.Len(t, g.Loop(0, func(int) bool { return true }), n+1)
	assert.Nil(t, g.Loop(0, func(i int) bool { return i != n/2 }))
}

func TestASuccessorFollowsItsForerunnerOrElseItsFellows(t *testing.T) {
	var start, old, a, b Position
	s := NewSuccession[string](&start)
	s.Retire("a", &old)
	next := func(kind string, want *Position, isForerunner bool) {
		t.Helper()
		got, ok := s.Next(kind)
		assert.True(t, got == want && ok == isForerunner)
	}
	next("b", &start, false)
	s.Placed("b", &b)
	next("a", &old, true)
	s.Placed("a", &a)
	next("a", &a, false)
	next("b", &b, false)
	next("c", &a, false)
}
