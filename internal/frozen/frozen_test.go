package frozen_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch/internal/frozen"
)

func freeze(t *testing.T, v any) any {
	t.Helper()
	snapshot, err := frozen.Freeze(v)
	require.NoError(t, err)
	return snapshot
}

func TestSnapshotsAreEqualForEqualContentAndThawToIt(t *testing.T) {
	type hidden struct {
		list  []string
		extra any
	}
	type key struct {
		a int
		b any
	}
	p, q, ch := new(1), new(1), make(chan int)
	values := func() []any {
		return []any{
			1, p, hidden{[]string{}, nil}, hidden{[]string{"a"}, map[int]int{1: 2}},
			[]byte("ab"), []int{}, []int{1, 2}, []int{2, 1}, [][]int{{1}, {2}}, [][]int{{1, 2}},
			[]any{nil}, [1]any{[]int{1}}, [0][]int{}, []*int{p},
			// Keys of every kind, so that a map's order depends on each comparison.
			map[any]int{
				nil: 0, -1: 1, 1: 2, uint(1): 3, uint(2): 4, 0.5: 5, 1.5: 6, 1i: 7, 2i: 8, 1 + 1i: 9, "a": 10, "b": 11,
				true: 12, false: 13, p: 14, q: 15, ch: 16, [1]int{1}: 17, [1]int{2}: 18,
				key{1, nil}: 19, key{1, true}: 20, key{1, false}: 21, key{2, true}: 22,
			},
		}
	}
	for range 20 {
		for i, a := range values() {
			snapshot := freeze(t, a)
			assert.Equal(t, a, frozen.Thaw(snapshot))
			for j, b := range values() {
				require.Equal(t, i == j, snapshot == freeze(t, b), "%v and %v", a, b)
			}
		}
	}
}

func TestFreezeLeavesAComparableValueAsItIs(t *testing.T) {
	v := struct{ A, B any }{1, [1]string{"a"}}
	assert.True(t, freeze(t, v) == any(v))
}

func TestFreezeRefusals(t *testing.T) {
	nested := func(levels int) (v any) {
		v = []any{}
		for range levels - 1 {
			v = []any{v}
		}
		return v
	}
	cyclic := map[int]any{}
	cyclic[0] = cyclic
	for _, c := range []struct {
		why  string
		v    any
		want error
	}{
		{"NaN as a key", map[float64]int{math.NaN(): 1}, frozen.ErrNaN},
		{"NaN beside an infinity", complex(math.Inf(1), math.NaN()), frozen.ErrNaN},
		{"a nil func in a field", struct{ F func() }{}, frozen.ErrFunc},
		{"a cycle", cyclic, frozen.ErrTooLarge},
		{"100 levels are fine", nested(100), nil},
		{"101 are not, even if the last is empty", nested(101), frozen.ErrTooLarge},
		{"too many values", make([]struct{}, math.MaxInt32), frozen.ErrTooLarge},
		{"bytes are one value", make([]byte, 2<<20), nil},
	} {
		_, err := frozen.Freeze(c.v)
		assert.Equal(t, c.want, err, c.why)
	}
}
