package plainjson

// Weigh estimates how many bytes Read would allocate for well-formed JSON.
func Weigh(data []byte) (size int64) {
	const (
		element = 24  // an interface, and the number that it points to
		entry   = 48  // a key and a value, in a table that has room to spare
		text    = 8   // what a string's header needs beyond a number
		list    = 40  // a slice's header and its first element
		object  = 320 // a map's header and its first group of slots
	)
	for s := NewSkimmer(data); s.r.pos < len(data); s.r.pos++ {
		switch data[s.r.pos] {
		case '"':
			start := s.r.pos
			s.toEndOfText()
			size += text + int64(s.r.pos-start)
		case ',':
			size += element
		case ':':
			size += entry - element
		case '[':
			size += list
		case '{':
			size += object
		}
	}
	return size
}

// MaxWeight is the most that Weigh counts for one byte.
const MaxWeight = 160

// A Skimmer goes once through a well-formed array or object, and builds nothing.
type Skimmer struct{ r reader }

// NewSkimmer returns a Skimmer that stands before the value in data.
func NewSkimmer(data []byte) *Skimmer { return &Skimmer{reader{data: data}} }

// Peek returns the first byte of the next value.
func (s *Skimmer) Peek() byte { return s.r.peek() }

// Enter steps into the next value, which is an array or an object.
func (s *Skimmer) Enter() {
	s.r.peek()
	s.r.pos++
}

// More reports whether the innermost array or object goes on. If it does not,
// More steps out of it.
func (s *Skimmer) More() bool {
	if c := s.r.peek(); c != ']' && c != '}' {
		return true
	}
	s.r.pos++
	return false
}

// Key returns the next key of an object.
func (s *Skimmer) Key() (string, error) {
	s.r.peek()
	return s.r.text()
}

// Skip steps over the next value.
func (s *Skimmer) Skip() {
	for depth := 0; ; {
		switch s.r.peek() {
		case '"':
			s.toEndOfText()
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		default:
			for !endsLiteral(s.r.data[s.r.pos+1]) {
				s.r.pos++
			}
		}
		if s.r.pos++; depth == 0 {
			return
		}
	}
}

func endsLiteral(c byte) bool { return c == ',' || c == ']' || c == '}' || c <= ' ' }

// toEndOfText moves from an opening quote to the closing one.
func (s *Skimmer) toEndOfText() {
	for s.r.pos++; s.r.data[s.r.pos] != '"'; s.r.pos++ {
		if s.r.data[s.r.pos] == '\\' {
			s.r.pos++
		}
	}
}
