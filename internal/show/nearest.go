package show

import (
	"slices"
	"unicode"
)

// Nearest returns the known word that typed is most likely a misspelling of, and
// of several the least. Case does not count. A word must satisfy usable, which is
// asked only about near ones.
func Nearest(typed string, known []string, usable func(string) bool) (best string, ok bool) {
	const longest = 200 // bytes; nobody has typed a longer word
	if len(typed) > longest {
		return "", false
	}
	a := appendLower(nil, typed)
	var b []rune
	limit := min(2, (len(a)+1)/3)
	for _, word := range known {
		if len(word) > 2*longest {
			continue
		}
		if b = appendLower(b[:0], word); !isWithin(a, b, limit) || !usable(word) {
			continue
		}
		if !ok || word < best {
			best, ok = word, true
		}
		for limit > 0 && isWithin(a, b, limit-1) {
			best, limit = word, limit-1
		}
	}
	return best, ok
}

func appendLower(runes []rune, s string) []rune {
	for _, r := range s {
		runes = append(runes, unicode.ToLower(r))
	}
	return runes
}

// isWithin reports whether a becomes b if at most so many letters are added,
// dropped, changed or swapped with the next.
func isWithin(a, b []rune, edits int) bool {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	switch {
	case len(a) == 0 || len(b) == 0:
		return len(a)+len(b) <= edits
	case edits == 0, len(a) > len(b)+edits, len(b) > len(a)+edits:
		return false
	}
	edits--
	return isWithin(a[1:], b[1:], edits) || isWithin(a[1:], b, edits) || isWithin(a, b[1:], edits) ||
		len(a) > 1 && len(b) > 1 && slices.Equal(a[:2], []rune{b[1], b[0]}) && isWithin(a[2:], b[2:], edits)
}
