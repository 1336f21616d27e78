package script

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/show"
)

// A Role says which way a tuple goes.
type Role bool

// The roles of a tuple.
const (
	Arguments Role = false
	Results   Role = true
)

// A Fault is a value that cannot cross, on its way up to the tuple.
type Fault struct {
	err   error
	steps []string // from the value outward
}

// Refuse returns a Fault of one of package dispatch's kinds.
func Refuse(kind error, format string, args ...any) *Fault {
	return &Fault{err: Errorf(kind, format, args...)}
}

func (f *Fault) under(step string) *Fault {
	f.steps = append(f.steps, step)
	return f
}

func (f *Fault) path() string {
	slices.Reverse(f.steps)
	return strings.Join(f.steps, "")
}

// At returns the error for a fault within value i of a tuple.
func (f *Fault) At(role Role, i int) error {
	path := f.path()
	if role == Arguments {
		return &dispatch.ArgError{Index: i, Path: path, Err: f.err}
	}
	return fmt.Errorf("result %d%s: %w", i, show.Clip(path, 200), f.err)
}

// AppendTuple appends to dst what adapt makes of each value of a tuple.
func AppendTuple[From, To any](dst []To, tuple []From, role Role, adapt func(From) (To, *Fault)) ([]To, error) {
	for i, from := range tuple {
		to, f := adapt(from)
		if f != nil {
			return nil, f.At(role, i)
		}
		dst = append(dst, to)
	}
	return dst, nil
}

// export returns values in the forms that an engine is given: plain, except that
// an int may stay an int, and that there may be Objects and [GoFunc]s. It returns
// values itself if there is nothing to change.
func (h *Host) export(values []any, role Role) ([]any, error) {
	plain, shared := values, true
	for i, v := range values {
		switch v.(type) {
		case nil, bool, int, int64, float64, string:
			continue
		}
		if shared {
			plain, shared = slices.Clone(values), false
		}
		var f *Fault
		if plain[i], f = h.exportOne(v); f != nil {
			return nil, f.At(role, i)
		}
	}
	return plain, nil
}

func (h *Host) exportOne(v any) (any, *Fault) {
	plain, err := convert.Of(h.d).Plain(v, convert.Form{Objects: !h.plainOnly, IntMaps: h.language == convert.Lua})
	if err == nil {
		return plain, nil
	}
	// A func type may have a marshaler or a rule, which comes first.
	if fn := reflect.ValueOf(v); fn.Kind() == reflect.Func && !h.plainOnly && errors.Is(err, dispatch.ErrType) {
		if fn.IsNil() {
			return nil, nil
		}
		return &GoFunc{Value: v, target: v}, nil
	}
	return nil, Refuse(err, "%s", strings.TrimPrefix(withoutPrefix(err.Error()), "value: "))
}

// From 2^53 on, one float64 stands for several integers.
const firstInexact = 1 << 53

// IsExact reports whether a script's number can stand for n and no other.
func IsExact(n int64) bool { return -firstInexact < n && n < firstInexact }

// Number returns a script's number as an int64 if it is exactly one, so that it
// prefers a handler of integers.
func Number(f float64) any {
	if n := int64(f); math.Abs(f) < firstInexact && float64(n) == f && (n != 0 || !math.Signbit(f)) {
		return n
	}
	return f
}

// EachItem visits a plain list on its way into a script.
func EachItem(items []any, visit func(item any) *Fault) *Fault {
	for i, item := range items {
		if f := visit(item); f != nil {
			return f.under(show.IndexStep(i))
		}
	}
	return nil
}

// EachEntry visits a plain map on its way into a script, in the order of its
// keys: both engines keep the order of insertion.
func EachEntry(entries map[string]any, visit func(key string, value any) *Fault) *Fault {
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		if f := visit(key, entries[key]); f != nil {
			return f.under(show.KeyStep(key))
		}
	}
	return nil
}
