// Package show makes users' text fit for an error message: short, on one line
// and harmless to a terminal.
package show

import (
	"fmt"
	"path"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Clip shortens s to at most limit bytes by cutting out its middle.
func Clip(s string, limit int) string {
	const ellipsis = "…"
	if len(s) <= limit {
		return s
	}
	keep := max(0, limit-len(ellipsis)) / 2
	head, tail := keep, len(s)-keep
	for head > 0 && !utf8.RuneStart(s[head]) {
		head--
	}
	for tail < len(s) && !utf8.RuneStart(s[tail]) {
		tail++
	}
	return s[:head] + ellipsis + s[tail:]
}

// Line escapes what is not printable in s, and clips it to limit bytes.
func Line(s string, limit int) string {
	var b strings.Builder
	for _, r := range Clip(s, limit) {
		if unicode.IsPrint(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return Clip(b.String(), limit)
}

// Quote returns s, or both its ends, in double quotes.
func Quote(s string) string {
	const limit = 100
	return Clip(strconv.Quote(Clip(s, limit)), limit+2)
}

// Type returns the name of t as Go source spells it. A nil t is the type of
// an untyped nil.
func Type(t reflect.Type) string {
	if t == nil {
		return "nil"
	}
	return strings.ReplaceAll(t.String(), "interface {}", "any")
}

// ShortType is Type, clipped for a message.
func ShortType(t reflect.Type) string { return Clip(Type(t), 100) }

// Count returns "1 noun" or "n nouns".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// KeyStep returns the step of a path that leads to the entry named key:
// .qty for a plain word, or else ["unit price"].
func KeyStep(key string) string {
	odd := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_' && r != '-' }
	if key == "" || len(key) > 100 || strings.ContainsFunc(key, odd) {
		return "[" + Quote(key) + "]"
	}
	return "." + key
}

// IndexStep returns the step of a path that leads to element i.
func IndexStep(i int) string { return "[" + strconv.Itoa(i) + "]" }

// Value formats v as fmt.Sprint does, unless that would mean walking data,
// which may be cyclic or in use: then it gives only the type.
func Value(v any) string {
	switch v.(type) {
	case nil, error, fmt.Stringer:
	default:
		if !isFlat(reflect.TypeOf(v)) {
			return "a value of type " + ShortType(reflect.TypeOf(v))
		}
	}
	return fmt.Sprint(v)
}

func isFlat(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Map, reflect.Pointer, reflect.Interface:
		return false
	case reflect.Slice:
		return t.Elem().Kind() <= reflect.Complex128 || t.Elem().Kind() == reflect.String
	case reflect.Array:
		return isFlat(t.Elem())
	case reflect.Struct:
		for f := range t.Fields() {
			if !isFlat(f.Type) {
				return false
			}
		}
	}
	return true
}

// TypeNames returns Type of each.
func TypeNames(types []reflect.Type) []string {
	names := make([]string, len(types))
	for i, t := range types {
		names[i] = Type(t)
	}
	return names
}

// List returns items in parentheses, with commas between them.
func List(items []string) string { return "(" + strings.Join(items, ", ") + ")" }

// ShortTypes returns the List of the types, clipped for a message. A tuple from
// outside may have millions, so it names no more than could be shown.
func ShortTypes(types []reflect.Type) string {
	const width = 140
	if n := len(types); n > width {
		types = slices.Concat(types[:width/2], types[n-width/2:]) // Clip keeps both ends
	}
	return Clip(List(TypeNames(types)), width)
}

// IDText returns id as package fmt prints it, except that a pointer shows its type
// and address.
func IDText(id any) string {
	if reflect.ValueOf(id).Kind() == reflect.Pointer {
		return fmt.Sprintf("(%T)(%p)", id, id)
	}
	return fmt.Sprint(id)
}

// ID names an id in a message.
func ID(id any) string {
	v, text := reflect.ValueOf(id), IDText(id)
	if v.Kind() == reflect.String {
		text = Quote(text)
	}
	if _, speaks := id.(fmt.Stringer); !speaks && v.IsValid() && v.Type().PkgPath() != "" {
		text = Type(v.Type()) + "(" + text + ")"
	}
	return Line(text, 120)
}

// Lines returns text with the first of n lines indented below it: at least one,
// and then no more than most, or than fit in so many bytes. It counts the rest.
func Lines(text string, n, most, bytes int, line func(i int) string) string {
	const roomToCount = 30
	for i := range n {
		next := "\n\t" + line(i)
		if i > 0 && (i == most || len(text)+len(next) > bytes-roomToCount) {
			return fmt.Sprintf("%s\n\tand %d more", text, n-i)
		}
		text += next
	}
	return text
}

// Func names a func and its place. That of a script may be all of its name.
func Func(name, file string, line int) string {
	if file == "" || name == fmt.Sprintf("%s:%d", file, line) {
		return Line(name, 160)
	}
	return fmt.Sprintf("%s (%s:%d)", Line(name, 100), Line(path.Base(file), 60), line)
}
