package pattern_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch/internal/pattern"
)

func TestCheckSaysWhatIsWrong(t *testing.T) {
	longest := strings.Repeat("a.", 999) + "a"
	for _, p := range []string{"a", "*", "**", "*.a.**", longest} {
		assert.NoError(t, pattern.Check(p))
	}
	for p, why := range map[string]string{
		"": "empty word", ".a": "empty word", "a.": "empty word", "a..b": "empty word",
		"**.a": "last word", "a*": "whole word", "***": "whole word", longest + ".a": "1000 words",
	} {
		assert.ErrorContains(t, pattern.Check(p), why, "%q", p)
	}
}

func TestMatchAndTreeAgree(t *testing.T) {
	patterns := []string{"a", "*", "**", "a.b", "a.*", "*.b", "a.**", "a.*.c"}
	var tree pattern.Tree[string]
	for _, p := range patterns {
		tree.Set(p, &p)
	}
	for id, want := range map[string][]string{
		"a":     {"a", "*", "**"},
		"a.b":   {"**", "a.b", "a.*", "*.b", "a.**"},
		"a.b.c": {"**", "a.**", "a.*.c"},
		"b.a":   {"**"},
		// A star in an id is a word like any other, and is heard once.
		"a.*":  {"**", "a.*", "a.**"},
		"a.**": {"**", "a.*", "a.**"},
		// An empty word is none.
		"": nil, ".b": nil, "a.": nil, "a..c": nil, "a.b.": nil,
	} {
		var matched, found []string
		for _, p := range patterns {
			if pattern.Match(p, id) {
				matched = append(matched, p)
			}
		}
		for _, p := range tree.AppendMatches(nil, id) {
			found = append(found, *p)
		}
		assert.Equal(t, want, matched, "%q", id)
		assert.ElementsMatch(t, want, found, "%q", id)
	}
}

func TestTreeRemovesOnePatternAtATime(t *testing.T) {
	var tree pattern.Tree[int]
	short, long := new(1), new(2)
	tree.Set("a", short)
	tree.Set("a.**", long)

	tree.Set("a", nil)
	tree.Set("never.set", nil)
	assert.Empty(t, tree.AppendMatches(nil, "a"))
	assert.Equal(t, []*int{long}, tree.AppendMatches(nil, "a.b"))

	tree.Set("a.**", nil)
	assert.Empty(t, tree.AppendMatches(nil, "a.b"))
}
