// Package pattern matches ids of dotted words against patterns, in which *
// stands for one word and a last ** for one or more. An id that has an empty
// word matches no pattern.
package pattern

import (
	"errors"
	"strings"

	"github.com/dispatch/dispatch/internal/shrink"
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
type Tree[V any] struct {
	value    *V
	children shrink.Map[string, *Tree[V]]
}

// Set sets the value of pattern. A nil value removes it.
func (t *Tree[V]) Set(pattern string, value *V) {
	if pattern == "" {
		t.value = value
		return
	}
	word, rest, _ := strings.Cut(pattern, ".")
	child := t.children.Get(word)
	if child == nil {
		child = new(Tree[V])
		t.children.Set(word, child)
	}
	child.Set(rest, value)
	if child.value == nil && child.children.Len() == 0 {
		t.children.Delete(word)
	}
}

// AppendMatches appends the values of the patterns that match id.
func (t *Tree[V]) AppendMatches(values []*V, id string) []*V {
	if hasEmptyWord(id) {
		return values
	}
	return t.appendMatches(values, id)
}

func (t *Tree[V]) appendMatches(values []*V, id string) []*V {
	if all := t.children.Get("**"); all != nil {
		values = append(values, all.value)
	}
	word, rest, more := strings.Cut(id, ".")
	children := [2]*Tree[V]{t.children.Get("*")}
	if word != "*" && word != "**" { // in an id these are only text
		children[1] = t.children.Get(word)
	}
	for _, child := range children {
		switch {
		case child == nil:
		case more:
			values = child.appendMatches(values, rest)
		case child.value != nil:
			values = append(values, child.value)
		}
	}
	return values
}
