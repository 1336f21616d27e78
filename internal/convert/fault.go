package convert

import (
	"errors"
	"fmt"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/show"
)

// A Fault is why a value was refused. Package dispatch makes an error of it.
type Fault struct {
	Kind     Kind
	Text     string
	Cause    error        // to be wrapped; Text includes it if it may be printed
	From, To reflect.Type // where it failed; From is nil for an untyped nil
	Option   string       // that would raise the limit

	steps []string // from there outward
	final bool     // Merge has tried all that an interface could hold instead
	clash bool     // of two keys, so it is their map's and has no step yet
}

// A Kind stands for one of the errors of package dispatch.
type Kind uint8

// The kinds of fault.
const (
	WrongType Kind = iota // ErrType
	BadValue              // ErrValue
	OverLimit             // ErrLimit
)

// Path returns where in the value it failed, as in .items[2].qty.
func (f *Fault) Path() string {
	steps := slices.Clone(f.steps)
	slices.Reverse(steps)
	return strings.Join(steps, "")
}

// IsMisfit reports whether the value as a whole has the wrong type, as opposed
// to being refused for what it holds.
func (f *Fault) IsMisfit() bool { return f.Kind == WrongType && len(f.steps) == 0 }

// JSONFault returns the fault for an error of plainjson.Read.
func JSONFault(err error) *Fault {
	if errors.Is(err, plainjson.ErrTooDeep) {
		return refuse(OverLimit, "%v", err)
	}
	return refuse(BadValue, "%v", err).wrapping(err)
}

func refuse(kind Kind, format string, args ...any) *Fault {
	return &Fault{Kind: kind, Text: fmt.Sprintf(format, args...)}
}

// refuseClash is the fault for two keys that end up in one place.
func refuseClash(format string, args ...any) *Fault {
	f := refuse(BadValue, format, args...)
	f.clash = true
	return f
}

// settled says that a clash has reached its map, so no outer one claims it.
func (f *Fault) settled() *Fault {
	f.clash = false
	return f
}

func (f *Fault) isLimit() bool { return f != nil && f.Kind == OverLimit }

// wrapping sets the cause of f.
func (f *Fault) wrapping(cause error) *Fault {
	f.Cause = cause
	return f
}

// between sets the types of f, which may be nil.
func (f *Fault) between(from, to reflect.Type) *Fault {
	if f != nil {
		f.From, f.To = from, to
	}
	return f
}

// under adds the step that led to where f happened.
func (f *Fault) under(step string) *Fault {
	f.steps = append(f.steps, step)
	return f
}

// A Panic is the Cause of a Fault where a user's marshaler panicked.
type Panic struct {
	Value any
	Stack []byte
}

func (p *Panic) Error() string { return "panic: " + show.Line(show.Value(p.Value), 400) }

// protect runs user code, and returns its panic if there is one.
func protect(run func()) (panicked *Panic) {
	defer func() {
		if recovered := recover(); recovered != nil {
			panicked = &Panic{recovered, debug.Stack()}
		}
	}()
	run()
	return nil
}
