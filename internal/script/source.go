package script

import (
	"bytes"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/textfile"
)

// MaxSource is the most bytes that one file of source may have.
const MaxSource = 16 << 20

const maxNesting = 10_000

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// Decode returns src as UTF-8 with plain line ends and without a shebang. Each
// line keeps its number.
func Decode(name string, src []byte) (string, error) {
	if len(src) > MaxSource {
		return "", Errorf(dispatch.ErrLimit, "the source is larger than %d MiB", MaxSource>>20)
	}
	data, err := io.ReadAll(textfile.NewReader(bytes.NewReader(src)))
	text := lineEnds.Replace(string(data))
	refuse := func(offset int, why string) error {
		return &Error{name, 1 + strings.Count(text[:offset], "\n"), why + "; save it as UTF-8", dispatch.ErrValue}
	}
	switch {
	case err != nil:
		return "", refuse(len(text), err.Error())
	case strings.Contains(text[:min(2, len(text))], "\x00"):
		return "", refuse(0, "the source is UTF-32, or is not text")
	case !utf8.ValidString(text):
		return "", refuse(validPrefix(text), "the source is neither UTF-8 nor UTF-16")
	}
	if strings.HasPrefix(text, "#!") {
		shebang, _, _ := strings.Cut(text, "\n")
		text = text[len(shebang):]
	}
	return text, nil
}

// validPrefix returns how many bytes of s are UTF-8.
func validPrefix(s string) int {
	for i, r := range s {
		if r == utf8.RuneError && !strings.HasPrefix(s[i:], string(utf8.RuneError)) {
			return i
		}
	}
	return len(s)
}

// CheckNesting refuses a syntax tree so deep that a compiler's recursion could
// overflow the stack, which would end the process. A chain such as 1+1+1+… is
// one, though no parser sees nesting in it. Struct fields whose names are in
// shortcuts lead to nodes that are also reached otherwise, and are not followed.
func CheckNesting(tree any, shortcuts ...string) error {
	if node := beyondDepth(reflect.ValueOf(tree), maxNesting, shortcuts); node != nil {
		return &NestingError{node}
	}
	return nil
}

// A NestingError is the error of [CheckNesting].
type NestingError struct {
	Node any // the first that is too deep
}

func (*NestingError) Error() string {
	return fmt.Sprintf("the source is nested more than %d deep", maxNesting)
}
func (*NestingError) Unwrap() error { return dispatch.ErrLimit }

// beyondDepth returns the first pointer in v that has depth others above it, or nil.
func beyondDepth(v reflect.Value, depth int, shortcuts []string) any {
	switch v.Kind() {
	case reflect.Interface:
		return beyondDepth(v.Elem(), depth, shortcuts)
	case reflect.Pointer:
		if depth == 0 && !v.IsNil() {
			return v.Interface()
		}
		return beyondDepth(v.Elem(), depth-1, shortcuts)
	case reflect.Slice:
		for i := range v.Len() {
			if node := beyondDepth(v.Index(i), depth, shortcuts); node != nil {
				return node
			}
		}
	case reflect.Struct:
		for i := range v.NumField() {
			field := v.Field(i)
			if !field.CanInterface() || field.Kind() == reflect.Slice && slices.Contains(shortcuts, v.Type().Field(i).Name) {
				continue
			}
			if node := beyondDepth(field, depth, shortcuts); node != nil {
				return node
			}
		}
	}
	return nil
}
