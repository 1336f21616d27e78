package script

import (
	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// These are the limits of dispatch.Plain, so that both directions agree.
const (
	maxLevels = 100
	maxValues = 1 << 22
)

// A Walk copies one tuple out of a script, within limits. The zero Walk is
// ready to use, for values that are only looked at.
type Walk struct {
	recipient
	// paired is told of each container and its copy, if it is set.
	paired func(identity, copy any)

	level   int
	deepest int // level reached within the present container
	values  int
	aside   int // values in second forms
	inAside bool
	large   map[any]copied
}

// copied is the copy of a container, with what it counts against the limits.
type copied struct {
	value          any
	levels, values int
}

// Smaller containers are cheaper to copy again than to remember.
const minLarge = 256

// Container returns what build makes of the container with the given identity.
// A large one is built once but counted each time it is met, so a few tables
// that unfold into billions of values are refused at once.
func (w *Walk) Container(identity any, build func() (any, *Fault)) (any, *Fault) {
	return w.container(identity, minLarge, build)
}

// Costly is Container for one that is built once, however small it is.
func (w *Walk) Costly(identity any, build func() (any, *Fault)) (any, *Fault) {
	return w.container(identity, 0, build)
}

// Aside returns the second form that build makes of a value. Second forms count
// against a limit of their own, so that they never make a first form fail.
func (w *Walk) Aside(build func() (any, *Fault)) (any, *Fault) {
	if w.inAside {
		return build()
	}
	deepest := w.deepest
	w.values, w.aside, w.inAside = w.aside, w.values, true
	defer func() { w.values, w.aside, w.inAside, w.deepest = w.aside, w.values, false, deepest }()
	return build()
}

// Replacement returns what build makes of a value that stands in for another. It
// counts as a level, since it may have a replacement in turn.
func (w *Walk) Replacement(build func() (any, *Fault)) (any, *Fault) {
	if f := w.count(1, 1); f != nil {
		return nil, f
	}
	w.level++
	defer func() { w.level-- }()
	return build()
}

func (w *Walk) container(identity any, minLarge int, build func() (any, *Fault)) (any, *Fault) {
	if c, ok := w.large[identity]; ok {
		return c.value, w.count(c.levels, c.values)
	}
	deepest, values := w.deepest, w.values
	w.deepest = w.level
	v, f := build()
	if f == nil && w.values-values >= minLarge {
		if w.large == nil {
			w.large = make(map[any]copied)
		}
		w.large[identity] = copied{v, w.deepest - w.level, w.values - values}
	}
	if f == nil && w.paired != nil {
		w.paired(identity, v)
	}
	w.deepest = max(w.deepest, deepest)
	return v, f
}

func (w *Walk) count(levels, values int) *Fault {
	switch {
	case w.level+levels > maxLevels:
		return Refuse(dispatch.ErrLimit, "the data is cyclic or more than %d levels deep", maxLevels)
	case values > maxValues-w.values:
		return Refuse(dispatch.ErrLimit, "the data holds more than %d values", maxValues)
	}
	w.deepest = max(w.deepest, w.level+levels)
	w.values += values
	return nil
}

// List returns a []any of n items.
func (w *Walk) List(n int64, item func(i int) (any, *Fault)) (any, *Fault) {
	n = min(max(n, 0), maxValues+1)
	f := w.count(1, int(n))
	if f != nil {
		return nil, f
	}
	w.level++
	defer func() { w.level-- }()
	items := make([]any, n)
	for i := range items {
		if items[i], f = item(i); f != nil {
			return nil, f.under(show.IndexStep(i))
		}
	}
	return items, nil
}

// Map returns a map[string]any in which keys[i] has value(i).
func (w *Walk) Map(keys []string, value func(i int) (any, *Fault)) (any, *Fault) {
	f := w.count(1, len(keys))
	if f != nil {
		return nil, f
	}
	w.level++
	defer func() { w.level-- }()
	entries := make(map[string]any, len(keys))
	for i, key := range keys {
		if entries[key], f = value(i); f == nil && len(entries) <= i {
			f = Refuse(dispatch.ErrValue, "this key and another become the same text")
		}
		if f != nil {
			return nil, f.under(show.KeyStep(key))
		}
	}
	return entries, nil
}
