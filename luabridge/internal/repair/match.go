package repair

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// A matcher matches one pattern in one subject. It does not recurse, and needs
// no more memory than the pattern does.
type matcher struct {
	pacer
	*pattern
	subject string

	whole span
	// spans are the captures. Going back needs no undoing, since every step after
	// the choice runs again.
	spans   []span
	choices []choice // at most one for each step
}

type span struct{ from, to int }

// A choice is a repetition that could also match otherwise. It now ends at
// position, and if it is greedy, it may shrink back to start.
type choice struct{ step, start, position int }

func newMatcher(L *lua.LState, p *pattern, subject string) matcher {
	return matcher{pacer: pacer{L: L}, pattern: p, subject: subject, spans: make([]span, len(p.captures))}
}

// search looks for the first match at or after the offset from.
func (m *matcher) search(from int) bool {
	for ; from <= len(m.subject); from++ {
		if !m.anchored && len(m.steps) > 0 && m.steps[0].kind == literal {
			skipped := strings.IndexByte(m.subject[from:], m.steps[0].text[0])
			if skipped < 0 {
				return false
			}
			from += skipped
		}
		if matched := m.matchAt(from); matched || m.anchored {
			return matched
		}
	}
	return false
}

func (m *matcher) matchAt(start int) bool {
	m.choices = m.choices[:0]
	position := start
	for i := 0; i < len(m.steps); i++ {
		next, ok := m.advance(i, position)
		m.step(1 + next - position)
		if position = next; !ok {
			if i, position, ok = m.backtrack(); !ok {
				return false
			}
		}
	}
	m.whole = span{start, position}
	return true
}

// advance tries step i at position. It returns how far it has read, even if it
// fails.
func (m *matcher) advance(i, position int) (next int, ok bool) {
	s, rest := &m.steps[i], m.subject[position:]
	switch s.kind {
	case literal:
		return position + min(len(s.text), len(rest)), strings.HasPrefix(rest, s.text)
	case one:
		return position + 1, rest != "" && s.set.has(rest[0])
	case optional, longest:
		if s.kind == optional {
			rest = rest[:min(1, len(rest))]
		}
		n := 0
		for n < len(rest) && s.set.has(rest[n]) {
			n++
		}
		if n > 0 {
			m.choices = append(m.choices, choice{i, position, position + n})
		}
		return position + n, true
	case shortest:
		m.choices = append(m.choices, choice{i, position, position})
	case balanced:
		n, ok := balance(rest, s.text[0], s.text[1])
		return position + n, ok
	case frontier:
		return position, !s.set.has(m.byteAt(position-1)) && s.set.has(m.byteAt(position))
	case backReference:
		if m.captures[s.capture] == positionCapture {
			return position, false
		}
		text := m.text(m.spans[s.capture])
		return position + len(text), strings.HasPrefix(rest, text)
	case openCapture:
		m.spans[s.capture].from = position
	case closeCapture:
		m.spans[s.capture].to = position
	case end:
		return position, rest == ""
	case malformed:
		m.L.RaiseError("%s", s.text)
	}
	return position, true
}

// backtrack changes the latest choice that has another way left, and returns its
// step and its new end.
func (m *matcher) backtrack() (step, position int, ok bool) {
	for ; len(m.choices) > 0; m.choices = m.choices[:len(m.choices)-1] {
		c := &m.choices[len(m.choices)-1]
		switch s := &m.steps[c.step]; {
		case s.kind != shortest && c.position > c.start:
			c.position--
		case s.kind == shortest && c.position < len(m.subject) && s.set.has(m.subject[c.position]):
			c.position++
		default:
			continue
		}
		return c.step, c.position, true
	}
	return 0, 0, false
}

// balance reads s from an opening byte to the closing one that belongs to it.
func balance(s string, opening, closing byte) (size int, ok bool) {
	if s == "" || s[0] != opening {
		return 0, false
	}
	depth := 1
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case closing:
			if depth--; depth == 0 {
				return i + 1, true
			}
		case opening:
			depth++
		}
	}
	return len(s), false
}

// byteAt gives 0 before and after the subject.
func (m *matcher) byteAt(i int) byte {
	if i < 0 || i >= len(m.subject) {
		return 0
	}
	return m.subject[i]
}

func (m *matcher) text(s span) string { return m.subject[s.from:s.to] }

// capture returns capture i, from 0, of the last match. If the pattern has no
// captures, the whole match is the first.
func (m *matcher) capture(i int) lua.LValue {
	switch {
	case i == 0 && len(m.captures) == 0:
		return lua.LString(m.text(m.whole))
	case i >= len(m.captures):
		m.L.RaiseError("invalid capture index")
	case m.captures[i] == unfinishedCapture:
		m.L.RaiseError("unfinished capture")
	case m.captures[i] == positionCapture:
		return lua.LNumber(m.spans[i].from + 1)
	}
	return lua.LString(m.text(m.spans[i]))
}

// pushCaptures pushes the captures, and returns their number, which is no less
// than atLeast.
func (m *matcher) pushCaptures(atLeast int) int {
	n := max(atLeast, len(m.captures))
	for i := range n {
		m.L.Push(m.capture(i))
	}
	return n
}

// resumeAt returns where to look for the match after the last one.
func (m *matcher) resumeAt() int { return max(m.whole.to, m.whole.from+1) }
