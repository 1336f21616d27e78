package bridge

import (
	"maps"
	"slices"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// Names returns the string ids on the list, sorted.
func (a *AllowList) Names() []string { return slices.Sorted(maps.Keys(a.names)) }

// Patterns returns the Patterns on the list, sorted, each once.
func (a *AllowList) Patterns() []dispatch.Pattern {
	return slices.Compact(slices.Sorted(slices.Values(a.patterns)))
}

// Hint returns the end of a message that refuses name. If name looks like a
// misspelling of an allowed id, which is on the list or defined in d, it suggests
// that id. Otherwise it is empty.
func (a *AllowList) Hint(d *dispatch.Dispatcher, name string) string {
	known := a.Names()
	for _, definition := range d.Definitions() {
		if id, ok := definition.ID.(string); ok {
			known = append(known, id)
		}
	}
	if id, ok := show.Nearest(name, known, a.Allows); ok {
		return "; " + seam.Suggestion(id).Error()
	}
	return ""
}
