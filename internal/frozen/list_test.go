package frozen_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch/internal/frozen"
)

func TestListsCompareItemByItem(t *testing.T) {
	assert.True(t, frozen.ListOf([]any{}) == frozen.List{})
	items := []any{}
	for n := range 20 {
		list := frozen.ListOf(items)
		assert.Equal(t, items, list.Items())
		assert.True(t, list == frozen.ListOf(slices.Clone(items)))
		assert.False(t, list == frozen.ListOf(append(items, nil)), "a nil item counts")
		for i := range items {
			changed := slices.Clone(items)
			changed[i] = "other"
			assert.False(t, list == frozen.ListOf(changed), "item %d of %d", i, n)
		}
		items = append(items, n)
	}
}
