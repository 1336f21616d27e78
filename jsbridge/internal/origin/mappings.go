package origin

import (
	"strings"
	"unicode/utf16"
)

// The mappings of a source map are lines of segments, and a segment is a few
// numbers. Each is the difference from the same field of the segment before.
const (
	generatedColumn = iota // starts from 0 in each line
	sourceIndex
	_ // the source's line
	sourceColumn
	fieldsUsed
)

// adapt rewrites the mappings of code for goja, and checks that each segment names
// one of the sources, which goja's reader takes on trust.
//
// The format counts columns in UTF-16 units from 0, but goja looks them up in
// bytes from 1. Its reader also drops a segment at line 1, column 0, so that the
// start of a file would pass for the end of another.
func adapt(mappings, code string, sources int) (string, bool) {
	out := make([]byte, 0, len(mappings)+8)
	source, first := 0, true
	for line := range strings.SplitSeq(mappings, ";") {
		var rest string
		rest, code, _ = strings.Cut(code, "\n")
		start, advance := len(out), 1
		for segment := range strings.SplitSeq(line, ",") {
			fields, count, ok := decodeSegment(segment)
			if !ok || fields[generatedColumn] < 0 {
				return "", false
			}
			size := sizeOfUnits(rest, fields[generatedColumn])
			if rest, advance = rest[size:], advance+size; count < fieldsUsed {
				continue // code with no source
			}
			if source += fields[sourceIndex]; source < 0 || source >= sources {
				return "", false
			}
			fields[generatedColumn], advance = advance, 0
			if first {
				fields[sourceColumn]++
				first = false
			}
			if len(out) > start {
				out = append(out, ',')
			}
			for _, n := range fields {
				out = appendNumber(out, n)
			}
		}
		out = append(out, ';')
	}
	return string(out), true
}

// sizeOfUnits returns how many bytes of text make that many UTF-16 units.
func sizeOfUnits(text string, units int) int {
	for i, c := range text {
		if units <= 0 {
			return i
		}
		units -= utf16.RuneLen(c)
	}
	return len(text)
}

// A number has its sign in the lowest bit, and is written five bits to a digit.
const (
	digits     = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	moreDigits = 1 << 5
)

func decodeSegment(segment string) (fields [fieldsUsed]int, count int, ok bool) {
	n, shift := 0, 0
	for i := 0; i < len(segment) && count < fieldsUsed; i++ {
		digit := strings.IndexByte(digits, segment[i])
		if digit < 0 || shift > 25 {
			return fields, 0, false
		}
		n |= digit &^ moreDigits << shift
		if shift += 5; digit&moreDigits != 0 {
			continue
		}
		if fields[count] = n >> 1; n&1 != 0 {
			fields[count] = -fields[count]
		}
		n, shift, count = 0, 0, count+1
	}
	return fields, count, shift == 0
}

func appendNumber(out []byte, n int) []byte {
	bits := n << 1
	if n < 0 {
		bits = -n<<1 | 1
	}
	for ; bits >= moreDigits; bits >>= 5 {
		out = append(out, digits[bits%moreDigits|moreDigits])
	}
	return append(out, digits[bits])
}
