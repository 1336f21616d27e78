package shrink

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestMapKeepsItsEntriesAsItShrinks(t *testing.T) {
	var m Map[int, int]
	assert.Zero(t, m.Get(1))
	for i := range 1000 {
		m.Set(i, -i)
	}
	for i := 3; i < 1000; i++ {
		m.Delete(i)
	}
	assert.Equal(t, []int{0, 1, 2}, slices.Sorted(m.Keys()))
	assert.Equal(t, 3, m.Len())
	assert.Equal(t, -2, m.Get(2))
	assert.LessOrEqual(t, m.peak, 64, "the large map has been replaced")
}
