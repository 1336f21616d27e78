package script

import (
	"errors"
	"reflect"
	"strings"

	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// Message returns the text that a script is given for a Go error. It suggests
// no id that the script may not use.
func (h *Host) Message(err error) string {
	text := withoutPrefix(err.Error())
	eachCause(err, func(cause error) bool {
		if id, ok := cause.(seam.Suggestion); ok && !h.Send.Allows(string(id)) && !h.Listen.Allows(string(id)) {
			for _, joint := range []string{"; ", ": ", " ", ""} {
				text = strings.ReplaceAll(text, joint+id.Error(), "")
			}
		}
		return true
	})
	return text
}

// Code returns the plain form of the first exported field or method named Code
// in the tree of err, if that is a number or text. Otherwise it returns nil.
func (h *Host) Code(err error) (code any) {
	defer h.gate.stepOut().stepIn()
	// A user's method may panic, on a nil receiver above all. The error itself
	// matters more than its code.
	defer func() { _ = recover() }()
	eachCause(err, func(cause error) bool {
		if v := codeOf(reflect.ValueOf(cause)); v.IsValid() && v.CanInterface() {
			if plain, err := h.d.Plain(v.Interface()); err == nil && isCode(plain) {
				code = plain
			}
		}
		return code == nil
	})
	return code
}

func codeOf(v reflect.Value) reflect.Value {
	if method := v.MethodByName("Code"); method.IsValid() && method.Type().NumIn() == 0 && method.Type().NumOut() == 1 {
		return method.Call(nil)[0]
	}
	if v = reflect.Indirect(v); v.Kind() == reflect.Struct {
		return v.FieldByName("Code")
	}
	return reflect.Value{}
}

func isCode(plain any) bool {
	switch plain.(type) {
	case int64, uint64, float64, string:
		return true
	}
	return false
}

// eachCause visits the tree of err in the order of errors.Is, until visit
// returns false.
func eachCause(err error, visit func(error) bool) bool {
	for ; err != nil; err = errors.Unwrap(err) {
		if !visit(err) {
			return false
		}
		if joined, ok := err.(interface{ Unwrap() []error }); ok {
			for _, cause := range joined.Unwrap() {
				if !eachCause(cause, visit) {
					return false
				}
			}
		}
	}
	return true
}

// WithCode returns the cause for an Error whose thrown value has a code, which
// Go reaches with errors.As and interface{ Code() any }. cause may be nil, and
// is returned as it is unless code is a number or text.
func WithCode(cause error, code any) error {
	if !isCode(code) {
		return cause
	}
	return &coded{code, cause}
}

type coded struct {
	code  any
	cause error
}

func (c *coded) Error() string {
	return "a script's error with the code " + show.Line(show.Value(c.code), 100)
}
func (c *coded) Code() any     { return c.code }
func (c *coded) Unwrap() error { return c.cause }
