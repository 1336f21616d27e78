package repair

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/dop251/goja"
)

// JavaScript keeps a character such as an emoji as two units, called surrogates,
// and a pattern without the flag u matches them one by one. goja's matcher,
// regexp2, keeps the classes and the literal text of a pattern in tables whose
// keys are UTF-8, where every surrogate becomes U+FFFD. So it takes
// [\udc00-\udfff] for [\ud800-\udbff], and one emoji for another.
//
// The repair moves all surrogates into classes, and gives each class a key of its
// own by adding a private-use character, which a lookahead rules out again. Each
// class gets 32 more of them, since regexp2 turns a small class back into text.
const (
	surrogateClass = `(?![\ue000-\ue01f\u%04[2]x])[%[1]s\ue000-\ue01f\u%04[2]x]`
	firstKey       = 0xe021
	maxClasses     = 0xf8ff - firstKey
)

// A mended pattern begins with a group that is matched zero times, and holds the
// pattern as it was written, in hexadecimal.
const writtenOpen, writtenClose = "(?:as_written_", "){0}"

// mendPattern returns a pattern that goja matches as the language matches the one
// given, and false if the one given needs no change.
func mendPattern(pattern []uint16, unicode bool) (string, bool) {
	m := &mender{rest: escapeSurrogates(pattern), unicode: unicode, keys: make(map[string]int)}
	var out strings.Builder
	for m.rest != "" {
		if name := groupName.FindString(m.rest); name != "" {
			out.WriteString(m.take(len(name)))
		} else if m.rest[0] == '[' {
			out.WriteString(m.class())
		} else if a := m.atom(); a.isSurrogate {
			out.WriteString("(?:" + m.surrogates(a.text) + ")")
		} else {
			out.WriteString(a.text)
		}
	}
	if !m.changed || len(m.keys) > maxClasses {
		return "", false
	}
	written, _ := binary.Append(nil, binary.BigEndian, pattern)
	return writtenOpen + hex.EncodeToString(written) + writtenClose + out.String(), true
}

// asWritten returns the pattern that source was made of, and whether mendPattern
// has made it.
func asWritten(source goja.Value) (goja.String, bool) {
	digits, mended := strings.CutPrefix(source.String(), writtenOpen)
	if !mended {
		return source.(goja.String), false
	}
	digits, _, _ = strings.Cut(digits, writtenClose)
	written, _ := hex.DecodeString(digits)
	units := make([]uint16, len(written)/2)
	for i := range units {
		units[i] = binary.BigEndian.Uint16(written[2*i:])
	}
	return goja.StringFromUTF16(units), true
}

// escapeSurrogates returns pattern with each surrogate written as \uXXXX.
func escapeSurrogates(pattern []uint16) string {
	var out strings.Builder
	escaped := false
	for _, unit := range pattern {
		switch {
		case !utf16.IsSurrogate(rune(unit)):
			out.WriteRune(rune(unit))
		case escaped:
			fmt.Fprintf(&out, `u%04x`, unit)
		default:
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
		escaped = unit == '\\' && !escaped
	}
	return out.String()
}

type mender struct {
	rest    string // of the pattern
	unicode bool
	keys    map[string]int // of the classes of surrogates, by their ranges
	changed bool
}

// An atom is a character or an escape.
type atom struct {
	text        string
	isSurrogate bool
	isPair      bool // a character that takes two surrogates
}

var (
	groupName     = regexp.MustCompile(`^(\(\?|\\k)<[^=!>()\[|]+>`)
	escape        = regexp.MustCompile(`(?s)^\\(u[[:xdigit:]]{4}|x[[:xdigit:]]{2}|c[A-Za-z]|[0-3][0-7]{0,2}|[4-7][0-7]?|.?)`)
	unicodeEscape = regexp.MustCompile(`^(\\[upP]\{[^}]*\}|\\u[dD][89abAB][[:xdigit:]]{2}\\u[dD][c-fC-F][[:xdigit:]]{2})`)
	classEscape   = regexp.MustCompile(`^\\([dDsSwW]|[pP]\{)`)
)

func (m *mender) take(n int) (text string) {
	text, m.rest = m.rest[:n], m.rest[n:]
	return text
}

func (m *mender) atom() atom {
	if m.rest[0] != '\\' {
		_, size := utf8.DecodeRuneInString(m.rest)
		return atom{text: m.take(size)}
	}
	text := escape.FindString(m.rest)
	if m.unicode {
		text = cmp.Or(unicodeEscape.FindString(m.rest), text)
	}
	digits, isCode := strings.CutPrefix(m.take(len(text)), `\u`)
	if !isCode {
		return atom{text: text}
	}
	code, _ := strconv.ParseInt(strings.Trim(digits, "{}"), 16, 32)
	return atom{text, utf16.IsSurrogate(rune(code)), code > 0xffff || strings.Contains(digits, `\u`)}
}

// class reads a class, and returns it with its surrogates set apart.
func (m *mender) class() string {
	whole := m.rest
	m.take(1)
	var negated bool
	m.rest, negated = strings.CutPrefix(m.rest, "^")
	var plain, surrogates strings.Builder
	// With the flag u, regexp2 may take [^😀] to exclude all later characters too.
	excludesPair := false
	for m.rest != "" && m.rest[0] != ']' {
		low := m.member()
		excludesPair = excludesPair || negated && low.isPair
		if !m.rangeFollows(low) {
			if low.isSurrogate {
				surrogates.WriteString(low.text)
			} else {
				plain.WriteString(low.text)
			}
			continue
		}
		m.take(1)
		switch high := m.member(); {
		case low.isSurrogate && high.isSurrogate:
			surrogates.WriteString(low.text + "-" + high.text)
		case low.isSurrogate:
			surrogates.WriteString(low.text + `-\udfff`)
			plain.WriteString(`\ue000-` + high.text)
		case high.isSurrogate:
			plain.WriteString(low.text + `-\ud7ff`)
			surrogates.WriteString(`\ud800-` + high.text)
		default:
			plain.WriteString(low.text + "-" + high.text)
		}
	}
	var closed bool
	if m.rest, closed = strings.CutPrefix(m.rest, "]"); !closed || surrogates.Len() == 0 && !excludesPair {
		return whole[:len(whole)-len(m.rest)]
	}
	m.changed = true
	var parts []string
	if plain.Len() > 0 {
		parts = append(parts, "["+plain.String()+"]")
	}
	if surrogates.Len() > 0 {
		parts = append(parts, m.surrogates(surrogates.String()))
	}
	members := strings.Join(parts, "|")
	if negated {
		return `(?:(?!` + members + `)(?:[^\x00]|\x00))` // with the flag i, [\s\S] is slow to compile
	}
	return "(?:" + members + ")"
}

// member reads an atom of a class, in a spelling that may stand anywhere in one.
func (m *mender) member() atom {
	a := m.atom()
	switch {
	case a.text == "-" || a.text == "^":
		a.text = fmt.Sprintf(`\x%x`, a.text)
	case a.isSurrogate && m.unicode:
		a.text = `\u{` + strings.Trim(a.text[2:], "{}") + `}` // lest two make a pair
	}
	return a
}

func (m *mender) rangeFollows(low atom) bool {
	high, ok := strings.CutPrefix(m.rest, "-")
	return ok && high != "" && high[0] != ']' && !classEscape.MatchString(low.text) && !classEscape.MatchString(high)
}

// surrogates returns a pattern for one of the surrogates in ranges.
func (m *mender) surrogates(ranges string) string {
	m.changed = true
	if m.keys[ranges] == 0 {
		m.keys[ranges] = firstKey + len(m.keys)
	}
	return fmt.Sprintf(surrogateClass, ranges, m.keys[ranges])
}
