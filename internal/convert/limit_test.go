package convert_test

import (
	"encoding/json"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

type (
	listTree []listTree
	mapTree  map[string]mapTree
	pairTree struct{ L, R *pairTree }
)

// wrapped returns v inside n applications of wrap.
func wrapped(n int, v any, wrap func(any) any) any {
	for range n {
		v = wrap(v)
	}
	return v
}

func inList(v any) any      { return []any{v} }
func inMap(v any) any       { return map[string]any{"L": v} }
func twiceInList(v any) any { return []any{v, v} }
func twiceInMap(v any) any  { return map[string]any{"L": v, "R": v} }

// bytesAllocatedBy stands in for the time that run takes, which a busy machine
// would distort.
func bytesAllocatedBy(run func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func convertErr[T any](d *dispatch.Dispatcher, v any) error {
	_, err := dispatch.Convert[T](d, v)
	return err
}

func plainErr(v any) error {
	_, err := dispatch.Plain(v)
	return err
}

func TestConvertStopsAtTheDepthLimit(t *testing.T) {
	for option, limit := range map[int]int{-1: 100, 0: 100, 1: 1, 300: 300} {
		d := dispatch.New(dispatch.WithMaxDepth(option))
		assert.NoError(t, convertErr[listTree](d, wrapped(limit, nil, inList)))
		assert.NoError(t, convertErr[mapTree](d, wrapped(limit, nil, inMap)))
		assert.NoError(t, convertErr[*pairTree](d, wrapped(limit, nil, inMap)), "a pointer is no level")
		says := []string{"more than " + strconv.Itoa(limit) + " levels", "WithMaxDepth"}
		checkConversions(t, d,
			neverBecomes[listTree]("slices", wrapped(limit+1, nil, inList), dispatch.ErrLimit, "", says...),
			neverBecomes[mapTree]("maps", wrapped(limit+1, nil, inMap), dispatch.ErrLimit, "", says...),
			neverBecomes[pairTree]("structs", wrapped(limit+1, nil, inMap), dispatch.ErrLimit, "", says...),
		)
	}
}

func TestConvertCountsDepthAndNotSiblings(t *testing.T) {
	siblings := make([]any, 1000)
	for i := range siblings {
		siblings[i] = map[string]any{"a": new([]any{1})}
	}
	assert.NoError(t, convertErr[[]map[string][]int](nil, siblings))
	assert.NoError(t, convertErr[[]struct{ A []int }](nil, siblings))
	assert.NoError(t, plainErr(siblings))
}

func TestConvertMeetsACycleBeforeTheStackOverflows(t *testing.T) {
	cyclic := []any{nil}
	cyclic[0] = cyclic
	err := convertErr[listTree](dispatch.New(dispatch.WithMaxDepth(1<<30)), cyclic)
	assert.ErrorIs(t, err, dispatch.ErrLimit)
	assert.ErrorContains(t, err, "50000 levels")
	assertTidyMessage(t, err)
}

func TestConvertStopsAtTheValueLimit(t *testing.T) {
	says := []string{"more than 4 values", "WithMaxValues"}
	d := dispatch.New(dispatch.WithMaxValues(4))
	checkConversions(t, d,
		becomes("at the limit", []any{[]int8{1}, []int8{2}}, [][]int{{1}, {2}}),
		becomes("bytes are one value", []any{[]byte("abcde")}, [][]int{{97, 98, 99, 100, 101}}),
		becomes("what is passed as it is does not count", []any{make([]int, 5)}, [][]int{make([]int, 5)}),
		neverBecomes[[][]int]("all levels add up", []any{[]int8{1}, []int8{2, 3}}, dispatch.ErrLimit, "", says...),
		neverBecomes[map[int8]int]("entries count", map[int]int{1: 1, 2: 2, 3: 3, 4: 4, 5: 5}, dispatch.ErrLimit, "", says...),
		neverBecomes[[]pairTree]("fields count", []any{twiceInMap(nil), inMap(nil)}, dispatch.ErrLimit, "", says...),
		neverBecomes[[]verbatimJSON]("so does JSON", []any{[]int{1, 2}, []int{3}}, dispatch.ErrLimit, "", says...),
	)
	checkConversions(t, dispatch.New(),
		neverBecomes[[]any]("the default", make([]struct{}, 1<<22+1), dispatch.ErrLimit, "", "4194304"),
	)

	calls := 0
	for range 2 {
		_, err := d.On("id", func(a, b []int) { calls++ })
		require.NoError(t, err)
	}
	assert.NoError(t, d.Emit("id", []any{1, 2}, []any{3, 4}), "each handler has its own count")
	assert.ErrorIs(t, d.Emit("id", []any{1, 2}, []any{3, 4, 5}), dispatch.ErrLimit, "its arguments share it")
	assert.Equal(t, 2, calls)
}

func TestDataThatSharesItsPartsIsRefusedAtOnce(t *testing.T) {
	lists, maps := wrapped(40, nil, twiceInList), wrapped(40, nil, twiceInMap)
	var pointers *pairTree
	for range 40 {
		pointers = &pairTree{pointers, pointers}
	}
	row := make([]int8, 3000)
	grid := make([]any, 3000)
	for i := range grid {
		grid[i] = row
	}
	for why, run := range map[string]func() error{
		"slices":                  func() error { return convertErr[listTree](nil, lists) },
		"maps":                    func() error { return convertErr[mapTree](nil, maps) },
		"structs":                 func() error { return convertErr[pairTree](nil, maps) },
		"wide and shallow":        func() error { return convertErr[[][]int](nil, grid) },
		"to JSON":                 func() error { return convertErr[verbatimJSON](nil, maps) },
		"Plain of slices":         func() error { return plainErr(lists) },
		"Plain of maps":           func() error { return plainErr(maps) },
		"Plain of pointers":       func() error { return plainErr(pointers) },
		"a Tuple's JSON":          func() error { _, err := dispatch.Tuple{lists}.MarshalJSON(); return err },
		"on the way to a handler": func() error { _, err := emitAs[listTree](t, dispatch.New(), lists); return err },
	} {
		t.Run(why, func(t *testing.T) {
			var err error
			spent := bytesAllocatedBy(func() { err = run() })
			assert.ErrorIs(t, err, dispatch.ErrLimit)
			assert.ErrorContains(t, err, "more than 4194304 values")
			assert.Less(t, spent, uint64(2<<20), "a walk up to the limit takes over 30 MiB")
		})
	}
}

func TestDataThatSharesItsPartsConvertsUpToTheLimit(t *testing.T) {
	type node struct {
		L, R *node
		N    int
	}
	const leaves, values = 1 << 8, 2*(1<<8-1) + 1<<8
	data := wrapped(8, map[string]any{"N": "abc"}, twiceInMap)
	calls := 0
	length := dispatch.WithRule(func(s string) (int, error) { calls++; return len(s), nil })

	got, err := dispatch.Convert[node](dispatch.New(length, dispatch.WithMaxValues(values)), data)
	require.NoError(t, err)
	assert.Equal(t, leaves, calls, "a rule runs once for each value")
	assert.Equal(t, 3, got.R.R.R.R.R.R.R.R.N)
	assert.NotSame(t, got.L, got.R)

	assert.ErrorIs(t, convertErr[node](dispatch.New(length, dispatch.WithMaxValues(values-1)), data), dispatch.ErrLimit)
}

func TestSlicesOfOneArrayAreCountedByTheirOwnLengths(t *testing.T) {
	all := make([]int8, 1000)
	data := []any{all, all, all[:1], all[:1]}
	assert.NoError(t, convertErr[[][]int](dispatch.New(dispatch.WithMaxValues(2006)), data))
}

func TestWorkOnValuesGrowsWithTheirSize(t *testing.T) {
	list := func(n int, item func(i int) any) []any {
		items := make([]any, n)
		for i := range items {
			items[i] = item(i)
		}
		return items
	}
	records := func(n int) any {
		return list(n, func(i int) any { return map[string]any{"user_id": json.Number(strconv.Itoa(i))} })
	}
	entries := func(n int) any {
		m := make(map[string]any)
		for i := range n {
			m[strconv.Itoa(i)] = 300
		}
		return m
	}
	deep := func(n int) any { return wrapped(n, 0.5, inList) }
	lenient := dispatch.New(dispatch.WithIgnoreUnknownKeys(), dispatch.WithMaxDepth(10000))
	for _, c := range []struct {
		why  string
		make func(n int) any
		run  func(v any) error
		want error
	}{
		{"records", records, func(v any) error { return convertErr[[]struct{ UserID int }](nil, v) }, nil},
		{"entries", entries, func(v any) error { return convertErr[map[int]int](nil, v) }, nil},
		{"entries that all fail", entries, func(v any) error { return convertErr[map[int]int8](nil, v) }, dispatch.ErrValue},
		{"unknown keys", entries, func(v any) error { return convertErr[pairTree](lenient, v) }, nil},
		{"a fault deep down", deep, func(v any) error { return convertErr[listTree](lenient, v) }, dispatch.ErrType},
		{"a fault deep down in JSON", func(n int) any { return wrapped(n, "\xff", inList) },
			func(v any) error { return convertErr[verbatimJSON](lenient, v) }, dispatch.ErrValue},
		{"Plain", records, plainErr, nil},
		{"writing JSON", records, func(v any) error { _, err := dispatch.Tuple{v}.MarshalJSON(); return err }, nil},
		{"reading JSON", func(n int) any { return []byte("[" + strings.Repeat(`{"a\n":1.5},`, n) + "0]") },
			func(v any) error { return new(dispatch.Tuple).UnmarshalJSON(v.([]byte)) }, nil},
		{"an id", records, func(v any) error { _, err := dispatch.IDOf(v); return err }, nil},
	} {
		t.Run(c.why, func(t *testing.T) {
			cost := func(n int) uint64 {
				v := c.make(n)
				return bytesAllocatedBy(func() { assert.ErrorIs(t, c.run(v), c.want) })
			}
			const noise = 64 << 10
			assert.Less(t, cost(5000), 20*cost(500)+noise, "ten times the data")
		})
	}
}
