// Package pattern matches ids of dotted words against patterns, in which *
// stands for one word and a last ** for one or more. An id that has an empty
// word matches no pattern.
package pattern

import (
	"cmp"
	"errors"
	"strings"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/cache"
)

const maxWords = 1000

// Check reports why pattern is malformed.
func Check(pattern string) error {
	if strings.Count(pattern, ".") >= maxWords {
		return errors.New("it has more than 1000 words")
	}
	for more := true; more; {
		var word string
		word, pattern, more = strings.Cut(pattern, ".")
		switch {
		case word == "":
			return errors.New("it has an empty word")
		case word == "**" && more:
			return errors.New("** must be the last word")
		case word != "*" && word != "**" && strings.Contains(word, "*"):
			return errors.New("* must be a whole word, between dots")
		}
	}
	return nil
}

func hasEmptyWord(id string) bool {
	return id == "" || id[0] == '.' || id[len(id)-1] == '.' || strings.Contains(id, "..")
}

// Match reports whether id matches the well-formed pattern.
func Match(pattern, id string) bool {
	if hasEmptyWord(id) {
		return false
	}
	for pattern != "**" {
		want, patternRest, patternGoesOn := strings.Cut(pattern, ".")
		word, idRest, idGoesOn := strings.Cut(id, ".")
		if want != word && want != "*" || patternGoesOn != idGoesOn {
			return false
		}
		if !idGoesOn {
			break
		}
		pattern, id = patternRest, idRest
	}
	return true
}

// A Tree holds a value for each of many well-formed patterns, and finds those
// that match an id without visiting the others. The zero Tree is empty.
//
// AppendMatches may run at any time; the caller serializes Set.
type Tree[V any] struct {
	word     string
	value    atomic.Pointer[V]
	one, all atomic.Pointer[Tree[V]] // the children for * and **
	words    cache.Table[Tree[V]]    // the other children
	children atomic.Int32            // in words
}

// Set sets the value of pattern. A nil value removes it.
func (t *Tree[V]) Set(pattern string, value *V) {
	if pattern == "" {
		t.value.Store(value)
		return
	}
	word, rest, _ := strings.Cut(pattern, ".")
	if word == "*" || word == "**" {
		link := &t.one
		if word == "**" {
			link = &t.all
		}
		child := cmp.Or(link.Load(), new(Tree[V]))
		if child.Set(rest, value); child.isEmpty() {
			child = nil
		}
		link.Store(child)
		return
	}
	child := t.child(word)
	if child == nil {
		child = &Tree[V]{word: word}
		t.words.Add(hashOf(word), child)
	}
	if child.Set(rest, value); child.isEmpty() {
		t.words.Delete(hashOf(word), child)
	}
	t.children.Store(int32(t.words.Len()))
}

func (t *Tree[V]) isEmpty() bool {
	return t.value.Load() == nil && t.one.Load() == nil && t.all.Load() == nil && t.children.Load() == 0
}

func hashOf(word string) uint64 { return cache.DigestString(word).Hash() }

func (t *Tree[V]) child(word string) *Tree[V] {
	return t.words.Get(hashOf(word), func(child *Tree[V]) bool { return child.word == word })
}

// AppendMatches appends the values of the patterns that match id. The same
// patterns always come in the same order.
func (t *Tree[V]) AppendMatches(values []*V, id string) []*V {
	if all := t.appendMatches(values, id); len(all) > len(values) && !hasEmptyWord(id) {
		return all
	}
	return values
}

func (t *Tree[V]) appendMatches(values []*V, id string) []*V {
	values = t.all.Load().appendValue(values)
	children := [2]*Tree[V]{t.one.Load()}
	hasWords := t.children.Load() > 0
	if children[0] == nil && !hasWords {
		return values
	}
	dot := strings.IndexByte(id, '.')
	if hasWords && dot >= 0 {
		children[1] = t.child(id[:dot])
	} else if hasWords {
		children[1] = t.child(id)
	}
	for _, child := range children {
		if dot < 0 {
			values = child.appendValue(values)
		} else if child != nil {
			values = child.appendMatches(values, id[dot+1:])
		}
	}
	return values
}

func (t *Tree[V]) appendValue(values []*V) []*V {
	if t != nil {
		if value := t.value.Load(); value != nil {
			return append(values, value)
		}
	}
	return values
}
