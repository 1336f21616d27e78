package convert_test

import (
	"math"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func TestConvertSlicesAndArrays(t *testing.T) {
	type tree []tree
	checkConversions(t, dispatch.New(),
		becomes("by element", []any{1, 2.0, uint8(3)}, []int{1, 2, 3}),
		becomes("to a slice of any", []int{1}, []any{1}),
		becomes("to an array of equal length", []int{1, 2}, [2]int{1, 2}),
		becomes("from an array", [2]int{1, 2}, []float64{1, 2}),
		becomes("between arrays", [1]int{1}, [1]int8{1}),
		becomes("an array of one pointer, which Go stores as that pointer", [1]*int{new(5)}, []*int{new(5)}),
		becomes("likewise of one map", [1]map[int]int{{1: 2}}, []map[int]int{{1: 2}}),
		becomes("a list of numbers to bytes", []any{int64(104), int64(105)}, []byte("hi")),
		becomes("nil stays nil", []any(nil), []int(nil)),
		becomes("empty stays empty", []any{}, []int{}),
		becomes("a recursive type", []any{[]any{}, nil}, tree{{}, nil}),
		becomes("Lua's {}", map[string]any{}, []int{}),
		neverBecomes[[]int]("a fraction in the list", []any{1, 2.5}, dispatch.ErrValue, "[1]"),
		neverBecomes[[]int]("a nil in the list", []any{1, nil}, dispatch.ErrType, "[1]"),
		neverBecomes[[]int]("types that rule it out, even with no elements", []string{}, dispatch.ErrType, ""),
		neverBecomes[[2]int]("too many for the array", []int{1, 2, 3}, dispatch.ErrValue, "", "needs 2 elements, not 3"),
		neverBecomes[[2]int]("too few for the array", []int{1}, dispatch.ErrValue, ""),
		neverBecomes[[2]int]("arrays of two lengths", [3]int{}, dispatch.ErrType, ""),
		neverBecomes[[]int]("one value is no list", 1, dispatch.ErrType, ""),
		neverBecomes[[]int]("a filled map is no list", map[string]any{"1": 1}, dispatch.ErrType, ""),
		neverBecomes[map[string]int]("an empty list is no map", []any{}, dispatch.ErrType, ""),
	)
}

func TestConvertMaps(t *testing.T) {
	type point struct{ X, Y int }
	checkConversions(t, dispatch.New(),
		becomes("by key and value", map[int]any{1: 2.0, 3: 4}, map[int8]int{1: 2, 3: 4}),
		becomes("entries share nothing", map[string]any{"a": []any{1}, "b": []any{2}}, map[string][]int{"a": {1}, "b": {2}}),
		becomes("a text key spells a number", map[string]any{"1": 1, "-2": 2}, map[int]int{1: 1, -2: 2}),
		becomes("also among keys of any type", map[any]any{"1.5": 1, 2: 2}, map[float64]int{1.5: 1, 2: 2}),
		becomes("a key is unmarshaled", map[string]int{"hearts": 1}, map[cardSuit]int{1: 1}),
		becomes("a key with a unit", map[string]int{"1s": 1}, map[time.Duration]int{time.Second: 1}),
		becomes("nil stays nil", map[string]any(nil), map[string]int(nil)),
		neverBecomes[map[string]int]("a value does not spell a number", map[string]string{}, dispatch.ErrType, "", "WithText"),
		neverBecomes[map[string]int]("a number key is no text", map[int]int{}, dispatch.ErrType, ""),
		neverBecomes[map[int]int]("a key that is no number", map[string]int{"x": 1}, dispatch.ErrValue, ".x", "as a key"),
		neverBecomes[map[int8]int]("a key out of range", map[int]int{300: 1}, dispatch.ErrValue, "[300]", "overflows"),
		neverBecomes[map[int]int]("a nil key", map[any]int{nil: 1}, dispatch.ErrType, "[nil]"),
		neverBecomes[map[int]int]("two spellings of one key", map[string]int{"1": 1, "01": 2}, dispatch.ErrValue, "", "two keys", "int, 1"),
		neverBecomes[map[float32]int]("two keys rounded into one", map[float64]int{1: 1, math.Nextafter(1, 2): 2}, dispatch.ErrValue, ""),
		neverBecomes[map[string]int8]("an odd key is quoted", map[string]int{"a b\n": 300}, dispatch.ErrValue, `["a b\n"]`),
		neverBecomes[map[point]int8]("a struct as a key", map[point]int{{1, 2}: 300}, dispatch.ErrValue, "[{1 2}]"),
		neverBecomes[map[[1]any]int]("a key that cannot be hashed", map[*[][]int]int{{{1}}: 1}, dispatch.ErrValue,
			"[a value of type *[][]int]", "cannot be compared"),
	)
}

func TestConvertReportsTheSameKeyInAnyOrderOfIteration(t *testing.T) {
	m := map[string]any{"a": 1}
	for i := range 20 {
		m["b"+strconv.Itoa(i)] = 300
	}
	for range 50 {
		_, err := dispatch.Convert[map[string]int8](nil, m)
		require.EqualError(t, err, "dispatch: value.b0: 300 overflows int8")
	}
}

func TestConversionOfAFilledMapToASliceIsAnotherOverload(t *testing.T) {
	var d dispatch.Dispatcher
	var ran []string
	for _, fn := range []any{
		func([]int) { ran = append(ran, "list") },
		func(map[string]int) { ran = append(ran, "map") },
	} {
		_, err := d.On("id", fn)
		require.NoError(t, err)
	}
	assert.NoError(t, d.Emit("id", map[string]any{"a": 1}))
	assert.Equal(t, []string{"map"}, ran)
}
