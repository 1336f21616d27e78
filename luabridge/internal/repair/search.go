package repair

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// patterns has the string functions that take a pattern, and is one state's
// cache of compiled ones.
//
// gopher-lua's have no %f, return nothing in place of nil, and keep gmatch's
// place outside the iterator. Its matcher recurses for each byte and runs past
// the timeout, and its gsub takes quadratic time.
type patterns map[patternSource]*pattern

type patternSource struct {
	text      string
	mayAnchor bool
}

const (
	maxCachedPatterns = 128
	maxCachedSize     = 256
)

// matcher returns a matcher for the first two arguments.
func (cache patterns) matcher(L *lua.LState, mayAnchor bool) matcher {
	subject, src := stringArg(L, 1), patternSource{stringArg(L, 2), mayAnchor}
	p := cache[src]
	if p == nil {
		src.text = strings.Clone(src.text) // it may be a part of a huge string
		p = compilePattern(src.text, mayAnchor)
		if len(cache) == maxCachedPatterns {
			clear(cache)
		}
		if len(src.text) <= maxCachedSize {
			cache[src] = p
		}
	}
	return newMatcher(L, p, subject)
}

// startArg returns the offset in subject that the third argument names.
func startArg(L *lua.LState, subject string) int {
	return max(0, min(fromStart(optionalIntArg(L, 3, 1), subject)-1, len(subject)))
}

func (cache patterns) find(L *lua.LState) int {
	subject, text := stringArg(L, 1), stringArg(L, 2)
	from := startArg(L, subject)
	if L.ToBool(4) || !strings.ContainsAny(text, "^$*+?.([%-") {
		i := strings.Index(subject[from:], text)
		if i < 0 {
			return push(L, lua.LNil)
		}
		return pushInt(L, from+i+1) + pushInt(L, from+i+len(text))
	}
	m := cache.matcher(L, true)
	if !m.search(from) {
		return push(L, lua.LNil)
	}
	return pushInt(L, m.whole.from+1) + pushInt(L, m.whole.to) + m.pushCaptures(0)
}

func (cache patterns) match(L *lua.LState) int {
	m := cache.matcher(L, true)
	if !m.search(startArg(L, m.subject)) {
		return push(L, lua.LNil)
	}
	return m.pushCaptures(1)
}

func (cache patterns) gmatch(L *lua.LState) int {
	m, from := cache.matcher(L, false), 0
	return push(L, L.NewFunction(func(L *lua.LState) int {
		m.L = L // the iterator may outlive the call that made it
		if !m.search(from) {
			return 0
		}
		from = m.resumeAt()
		return m.pushCaptures(1)
	}))
}

func (cache patterns) gsub(L *lua.LState) int {
	m := cache.matcher(L, true)
	L.CheckTypes(3, lua.LTString, lua.LTNumber, lua.LTTable, lua.LTFunction)
	replacement, limit := L.Get(3), optionalIntArg(L, 4, maxInt)
	template, isTemplate := toText(replacement)
	if m.anchored {
		limit = min(limit, 1)
	}
	out := buffer{L: L}
	count, copied := 0, 0
	for from := 0; count < limit && m.search(from); from = m.resumeAt() {
		out.add(m.subject[copied:m.whole.from])
		if isTemplate {
			m.expand(&out, template)
		} else {
			out.add(m.lookUp(replacement))
		}
		m.step(1 + len(template))
		count, copied = count+1, m.whole.to
	}
	out.add(m.subject[copied:])
	return out.push() + pushInt(L, count)
}

// expand adds template to out, with the last match for %0 and its captures for
// %1 to %9.
func (m *matcher) expand(out *buffer, template string) {
	for {
		i := strings.IndexByte(template, '%')
		if i < 0 || i == len(template)-1 {
			out.add(template)
			return
		}
		out.add(template[:i])
		switch c := template[i+1]; {
		case c == '0':
			out.add(m.text(m.whole))
		case isDigit(c):
			text, _ := toText(m.capture(int(c - '1')))
			out.add(text)
		default:
			out.add(template[i+1 : i+2])
		}
		template = template[i+2:]
	}
}

// lookUp returns what a table or a function puts in place of the last match.
func (m *matcher) lookUp(replacement lua.LValue) string {
	var v lua.LValue
	if L := m.L; replacement.Type() == lua.LTTable {
		v = L.GetTable(replacement, m.capture(0))
	} else {
		L.Push(replacement)
		L.Call(m.pushCaptures(1), 1)
		v = L.Get(-1)
		L.Pop(1)
	}
	if lua.LVIsFalse(v) {
		return m.text(m.whole)
	}
	text, ok := toText(v)
	if !ok {
		m.L.RaiseError("invalid replacement value (a %v)", v.Type())
	}
	return text
}
