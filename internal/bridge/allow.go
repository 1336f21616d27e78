// Package bridge holds what every bridge to the outside needs: the lists of
// allowed ids, a plugin's handler options, the bound on nesting, and the form in
// which an error may leave the process. It uses the public API of package
// dispatch alone.
package bridge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatch/dispatch"
)

// An AllowList is the ids given to AllowSend or AllowListen. The zero
// AllowList allows nothing.
type AllowList struct {
	names    map[string]bool
	patterns []dispatch.Pattern
	byType   bool
	err      error
}

// Add allows ids, which are strings, Patterns or ByType. option names the
// caller for Err.
func (a *AllowList) Add(option string, ids ...any) {
	for _, raw := range ids {
		id, err := dispatch.IDOf(raw)
		switch v := id.Value().(type) {
		case string:
			if a.names == nil {
				a.names = make(map[string]bool)
			}
			a.names[v] = true
		case dispatch.Pattern:
			a.patterns = append(a.patterns, v)
		default:
			if v == dispatch.ByType {
				a.byType = true
			} else if err == nil {
				err = fmt.Errorf("%w: need a string or a dispatch.Pattern, not %T", dispatch.ErrBadID, raw)
			}
		}
		if err != nil && a.err == nil {
			a.err = fmt.Errorf("%s: %w", option, err)
		}
	}
}

// Err returns an ErrBadID for the first id that Add could not use.
func (a *AllowList) Err() error { return a.err }

// AllowsByType reports whether ByType is on the list.
func (a *AllowList) AllowsByType() bool { return a.byType }

// Allows reports whether the list has id, or a Pattern that matches it.
func (a *AllowList) Allows(id string) bool {
	return a.names[id] || slices.ContainsFunc(a.patterns, func(p dispatch.Pattern) bool { return p.Match(id) })
}

// AllowsPattern reports whether one Pattern on the list matches every id that
// the well-formed p does.
func (a *AllowList) AllowsPattern(p dispatch.Pattern) bool {
	if !strings.Contains(string(p), "*") {
		return a.Allows(string(p))
	}
	return slices.ContainsFunc(a.patterns, func(allowed dispatch.Pattern) bool {
		// As an id, p's wildcards are words that only a wildcard matches.
		// But * must not pass for **.
		endless := func(p dispatch.Pattern) bool { return strings.HasSuffix(string(p), "**") }
		return allowed.Match(string(p)) && (endless(allowed) || !endless(p))
	})
}
