package bridge

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch"
)

func TestDepthTravelsWithTheContext(t *testing.T) {
	outer := WithDepth(t.Context(), 3)
	inner := WithDepth(outer, 4)
	assert.Equal(t, []int{0, 3, 4}, []int{Depth(t.Context()), Depth(outer), Depth(inner)})
	assert.ErrorIs(t, ErrTooDeep, dispatch.ErrLimit)
}
