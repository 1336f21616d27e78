package convert

import "reflect"

// An Edit is what a handler on the far side of a bridge made of Pipe's value.
// The bridge returns it as the handler's first result, and [Job.Merge] applies it.
type Edit struct {
	Via      Language
	Sent     any    // the plain form of the value, which nothing has changed since
	Returned any    // plain too
	Hints    *Hints // about Returned, or nil

	origins map[identity]identity // of the containers in Returned, in Sent
}

// A Language says what happens to a plain value on its way there and back,
// though nobody touches it. In each, a float that is whole may become an integer.
type Language uint8

const (
	// JavaScript cuts a time to milliseconds.
	JavaScript Language = iota
	// Lua makes text of times and bytes, drops nil entries, and has one {}.
	Lua
	// JSON makes text of times and lists of bytes, and its reader may round
	// integers to a float64.
	JSON
)

// Same notes that the map or list returned, within e.Returned, is a copy of the
// very object that was made from sent, within e.Sent.
func (e *Edit) Same(returned, sent any) {
	to, ok := containerIdentity(returned)
	from, alsoOK := containerIdentity(sent)
	if !ok || !alsoOK {
		return
	}
	if e.origins == nil {
		e.origins = make(map[identity]identity)
	}
	e.origins[to] = from
}

// containerIdentity returns false for an empty list, which shares its address
// with all others.
func containerIdentity(plain any) (identity, bool) {
	switch plain := plain.(type) {
	case []any:
		if len(plain) == 0 {
			return identity{}, false
		}
	case map[string]any, IntMap:
	default:
		return identity{}, false
	}
	return identityOf(reflect.ValueOf(plain))
}
