package bridge

import (
	"maps"
	"slices"

	"github.com/dispatch/dispatch"
)

// Names returns the string ids on the list, sorted.
func (a *AllowList) Names() []string { return slices.Sorted(maps.Keys(a.names)) }

// Patterns returns the Patterns on the list, sorted, each once.
func (a *AllowList) Patterns() []dispatch.Pattern {
	return slices.Compact(slices.Sorted(slices.Values(a.patterns)))
}
