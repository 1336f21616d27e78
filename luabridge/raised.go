package luabridge

import (
	"slices"
	"strings"
	"unsafe"
	"weak"

	lua "github.com/yuin/gopher-lua"
)

// raisedErrors has the Go errors that the script was given as text. Scripts
// expect a string, which has no room for the error itself, so the engine knows it
// again by its text if the script lets it through or raises it anew.
//
// An error is kept for as long as the script holds its string. The latest ones
// are kept anyway, since a script may hold only a longer string made from one.
type raisedErrors struct {
	all     []raised
	sweepAt int
}

type raised struct {
	text string
	err  error
	held weak.Pointer[byte] // to the script's string, which is a copy of text
}

const keptErrors = 256

// add returns the string for the script: place and then text.
func (r *raisedErrors) add(place lua.LString, text string, err error) lua.LString {
	if len(r.all) >= max(r.sweepAt, 2*keptErrors) {
		older := len(r.all) - keptErrors
		held := slices.DeleteFunc(r.all[:older:older], func(e raised) bool { return e.held.Value() == nil })
		r.all = append(slices.Clip(held), r.all[older:]...)
		r.sweepAt = 2 * len(r.all)
	}
	given := strings.Clone(string(place) + text)
	if text != "" {
		r.all = append(r.all, raised{text, err, weak.Make(unsafe.StringData(given))})
	}
	return lua.LString(given)
}

// find returns the error whose text is in message, or nil. Of several it takes
// the longest, as "item 1" is in "item 12" too, and then the latest.
func (r *raisedErrors) find(message string) error {
	var best raised
	for _, e := range slices.Backward(r.all) {
		if len(e.text) > len(best.text) && strings.Contains(message, e.text) {
			best = e
		}
	}
	return best.err
}
