package repair

import "strings"

// A pattern is a Lua pattern, compiled to steps that must match one after the
// other. Lua's patterns have neither alternatives nor repeated groups.
type pattern struct {
	steps    []step
	captures []captureKind
	anchored bool
}

type captureKind uint8

const (
	unfinishedCapture captureKind = iota
	textCapture
	positionCapture
)

type step struct {
	kind    stepKind
	capture int
	set     *byteSet
	text    string
}

type stepKind uint8

const (
	literal       stepKind = iota // text
	one                           // byte of set
	optional                      // set?
	longest                       // set*
	shortest                      // set-
	balanced                      // %b, with the two bytes of text
	frontier                      // %f, with set
	backReference                 // %1, with capture
	openCapture
	closeCapture
	end // $
	// malformed raises text. As in Lua 5.1, a mistake in a pattern shows only
	// when the match gets that far.
	malformed
)

// compilePattern takes a leading ^ for an anchor if mayAnchor is set.
func compilePattern(src string, mayAnchor bool) *pattern {
	c := patternCompiler{src: src}
	if mayAnchor {
		c.src, c.anchored = strings.CutPrefix(src, "^")
	}
	for c.src != "" {
		if mistake := c.compileItem(); mistake != "" {
			c.add(step{kind: malformed, text: mistake}, len(c.src))
		}
	}
	c.flush()
	return &c.pattern
}

type patternCompiler struct {
	pattern
	src   string // what is left
	plain []byte // the literal step that is being gathered
	open  []int  // captures
}

// add adds s, which took size bytes of the source.
func (c *patternCompiler) add(s step, size int) {
	c.flush()
	c.steps, c.src = append(c.steps, s), c.src[size:]
}

func (c *patternCompiler) flush() {
	if len(c.plain) > 0 {
		c.steps, c.plain = append(c.steps, step{kind: literal, text: string(c.plain)}), c.plain[:0]
	}
}

// compileItem compiles the next item, or returns what is wrong with it.
func (c *patternCompiler) compileItem() (mistake string) {
	switch src := c.src; {
	case src == "$":
		c.add(step{kind: end}, 1)
	case strings.HasPrefix(src, "()"):
		c.add(step{kind: openCapture, capture: len(c.captures)}, 2)
		c.captures = append(c.captures, positionCapture)
	case src[0] == '(':
		c.add(step{kind: openCapture, capture: len(c.captures)}, 1)
		c.open, c.captures = append(c.open, len(c.captures)), append(c.captures, unfinishedCapture)
	case src[0] == ')':
		if len(c.open) == 0 {
			return "invalid pattern capture"
		}
		last := c.open[len(c.open)-1]
		c.open, c.captures[last] = c.open[:len(c.open)-1], textCapture
		c.add(step{kind: closeCapture, capture: last}, 1)
	case strings.HasPrefix(src, "%b"):
		if len(src) < 4 {
			return "unbalanced pattern"
		}
		c.add(step{kind: balanced, text: src[2:4]}, 4)
	case strings.HasPrefix(src, "%f"):
		if !strings.HasPrefix(src, "%f[") {
			return "missing '[' after '%f' in pattern"
		}
		set, size := parseSet(src[2:])
		if set == nil {
			return missingBracket
		}
		c.add(step{kind: frontier, set: set}, 2+size)
	case len(src) > 1 && src[0] == '%' && isDigit(src[1]):
		i := int(src[1]) - '1'
		if i < 0 || i >= len(c.captures) || c.captures[i] == unfinishedCapture {
			return "invalid capture index"
		}
		c.add(step{kind: backReference, capture: i}, 2)
	default:
		return c.compileClass()
	}
	return ""
}

const missingBracket = "malformed pattern (missing ']')"

// compileClass compiles an item that stands for one byte, and its repetition.
func (c *patternCompiler) compileClass() (mistake string) {
	var set *byteSet // nil for the one byte that ends the class
	size := 1
	switch c.src[0] {
	case '.':
		set = anyByte
	case '[':
		if set, size = parseSet(c.src); set == nil {
			return missingBracket
		}
	case '%':
		if len(c.src) == 1 {
			return "malformed pattern (ends with '%')"
		}
		set, size = classes[c.src[1]], 2
	}
	var repetition byte
	if size < len(c.src) && strings.IndexByte("?*+-", c.src[size]) >= 0 {
		repetition = c.src[size]
	}
	if set == nil {
		b := c.src[size-1]
		if repetition == 0 {
			c.plain, c.src = append(c.plain, b), c.src[size:]
			return ""
		}
		set = new(byteSet)
		set.addRange(b, b)
	}
	switch repetition {
	case '?':
		c.add(step{kind: optional, set: set}, size+1)
	case '*':
		c.add(step{kind: longest, set: set}, size+1)
	case '+':
		c.add(step{kind: one, set: set}, size)
		c.add(step{kind: longest, set: set}, 1)
	case '-':
		c.add(step{kind: shortest, set: set}, size+1)
	default:
		c.add(step{kind: one, set: set}, size)
	}
	return ""
}

// parseSet reads the [set] that begins src. It returns nil if that has no end.
func parseSet(src string) (set *byteSet, size int) {
	first := 1
	negated := strings.HasPrefix(src, "[^")
	if negated {
		first++
	}
	last := first // comes to rest on the bracket, which cannot be the first member
	for ; last < len(src) && (last == first || src[last] != ']'); last++ {
		if src[last] == '%' {
			last++
		}
	}
	if last >= len(src) {
		return nil, 0
	}

	set = new(byteSet)
	for i := first; i < last; i++ {
		switch {
		case src[i] == '%':
			if i++; classes[src[i]] != nil {
				set.addSet(classes[src[i]])
			} else {
				set.addRange(src[i], src[i])
			}
		case i+2 < last && src[i+1] == '-':
			set.addRange(src[i], src[i+2])
			i += 2
		default:
			set.addRange(src[i], src[i])
		}
	}
	if negated {
		set = set.complement()
	}
	return set, last + 1
}

type byteSet [4]uint64

func (s *byteSet) has(b byte) bool { return s[b/64]&(1<<(b%64)) != 0 }

func (s *byteSet) addRange(low, high byte) {
	for b := int(low); b <= int(high); b++ {
		s[b/64] |= 1 << (b % 64)
	}
}

func (s *byteSet) addSet(other *byteSet) {
	for i := range s {
		s[i] |= other[i]
	}
}

func (s *byteSet) complement() *byteSet { return &byteSet{^s[0], ^s[1], ^s[2], ^s[3]} }

var anyByte = new(byteSet).complement()

// classes has the set of %a under 'a', and so on, as in C's default locale.
var classes = func() (classes [256]*byteSet) {
	for letter, ranges := range map[byte]string{
		'a': "azAZ", 'c': "\x00\x1f\x7f\x7f", 'd': "09", 'l': "az", 'p': "!/:@[`{~",
		's': "\t\r  ", 'u': "AZ", 'w': "azAZ09", 'x': "afAF09", 'z': "\x00\x00",
	} {
		set := new(byteSet)
		for ; ranges != ""; ranges = ranges[2:] {
			set.addRange(ranges[0], ranges[1])
		}
		classes[letter], classes[letter-'a'+'A'] = set, set.complement()
	}
	return classes
}()

func isDigit(b byte) bool { return '0' <= b && b <= '9' }
