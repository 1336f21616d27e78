package convert_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func TestConvertThroughPointers(t *testing.T) {
	type point struct{ X int }
	type loop *loop
	var cyclic any
	cyclic = &cyclic
	checkConversions(t, dispatch.New(),
		becomes("to what it points to", &point{1}, point{1}),
		becomes("and on from there", new(new(2.0)), 2),
		becomes("a pointer to an interface", new(any(2.0)), 2),
		becomes("to a fresh pointer", 2.0, new(2)),
		becomes("to two", 2.0, new(new(2))),
		becomes("an element may be a struct", []point{{1}}, []*point{{1}}),
		becomes("or a pointer, and nil stays nil", []*int{new(1), nil}, []*int8{new(int8(1)), nil}),
		neverBecomes[point]("nil points to nothing", (*point)(nil), dispatch.ErrValue, "", "nil *convert_test.point"),
		neverBecomes[[]int]("nor as an element", []*int{nil}, dispatch.ErrValue, "[0]"),
		neverBecomes[*int8]("the value must still survive", 300, dispatch.ErrValue, "", "overflows int8"),
		neverBecomes[*point]("writes to a copy of a struct would be lost", point{}, dispatch.ErrType, "", "pass a pointer"),
		neverBecomes[*int64]("so would those to a copy of a pointee", new(1), dispatch.ErrType, ""),
		neverBecomes[**int]("or of a pointer", new(1), dispatch.ErrType, ""),
		neverBecomes[*point]("or of a struct behind an interface", new(any(point{})), dispatch.ErrType, ""),
		neverBecomes[int]("a pointer to itself", cyclic, dispatch.ErrLimit, ""),
		neverBecomes[loop]("a type that points to itself", 1, dispatch.ErrLimit, ""),
	)
}

func TestConvertKeepsAPointerThatItFindsBehindAnother(t *testing.T) {
	inner := new(1)
	got, err := dispatch.Convert[*int](nil, &inner)
	require.NoError(t, err)
	assert.Same(t, inner, got)
}
