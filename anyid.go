package dispatch

import (
	"context"
	"reflect"

	"github.com/dispatch/dispatch/internal/frozen"
	"github.com/dispatch/dispatch/internal/number"
	"github.com/dispatch/dispatch/internal/pattern"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/show"
)

// An AnyID holds an id in a form that works with == and as a map key, even if the
// id is a slice. It may be passed wherever an id is wanted.
//
// A handler whose first parameter, after any context, is an AnyID receives the
// id of the dispatch.
type AnyID struct{ v any }

// ByType is the id that stands for dispatch by the types of the arguments.
// On(ByType, …) is Register, Emit and Collect of ByType choose handlers as
// Post does, and Call of ByType picks the best one.
const ByType byType = 0

type byType uint8

func (byType) String() string { return "ByType" }

// IDOf returns v as an id.
//
// Color(1) and Size(1) are two ids, because ids are compared by type and value,
// and so are two pointers to equal values. But 3, int64(3) and 3.0 are one id,
// because Go's built-in numbers are compared by value alone. A slice or a map
// counts by the content that it has now.
//
// The error is [ErrBadID] for nil, the zero AnyID, a context, a malformed
// [Pattern], and a value that is cyclic or holds NaN or a func.
func IDOf(v any) (AnyID, error) {
	switch id := v.(type) {
	case string, int, byType:
		return AnyID{v}, nil
	case nil:
		return badID("nil is not an id")
	case AnyID:
		if id.v == nil {
			return badID("the zero AnyID is not an id")
		}
		return id, nil
	case Pattern:
		if err := pattern.Check(string(id)); err != nil {
			return badID("malformed Pattern %s: %v", show.Quote(string(id)), err)
		}
		return AnyID{v}, nil
	case int8, int16, int32, int64, uint, uint8, uint16, uint32, uint64, uintptr,
		float32, float64, complex64, complex128:
		v = number.Canonical(reflect.ValueOf(v))
	case context.Context:
		return badID("a context is not an id; to pass one, use EmitContext(ctx, id, …)")
	}
	snapshot, err := frozen.Freeze(v)
	if err != nil {
		return badID("this %s is not an id: %v", show.ShortType(reflect.TypeOf(v)), err)
	}
	return AnyID{snapshot}, nil
}

func badID(format string, args ...any) (AnyID, error) {
	return AnyID{}, reason.New(ErrBadID, "dispatch: "+format, args...)
}

// targetOf is IDOf for an id that is dispatched to.
func targetOf(v any) (AnyID, error) {
	id, err := IDOf(v)
	if id.isPattern() {
		return badID("%s is for On; a dispatch needs one id", id.label())
	}
	return id, err
}

// Value returns the id. A whole number of a built-in type, such as 3.0, comes
// back as an int if it fits in one, and a slice or map as a fresh copy.
func (id AnyID) Value() any { return frozen.Thaw(id.v) }

// String returns a string id as it is, and any other as package fmt prints it,
// except that a pointer shows its type and address.
func (id AnyID) String() string { return show.IDText(id.Value()) }

// label names the id in a message.
func (id AnyID) label() string { return show.ID(id.Value()) }

// idPrefix starts a message about the id, given as its Value.
func idPrefix(id any) string {
	if id == nil || id == ByType {
		return "dispatch: "
	}
	return "dispatch: " + show.ID(id) + ": "
}

func (id AnyID) prefix() string { return idPrefix(id.Value()) }

func (id AnyID) isByType() bool { v, ok := id.v.(byType); return ok && v == ByType }

func (id AnyID) isPattern() bool {
	_, ok := id.v.(Pattern)
	return ok
}

// A Pattern, given to On, lets one handler hear many ids of type string. Dots
// separate words, * stands for one word, and a last ** for one or more:
// "user.*" matches "user.created", and "user.**" also "user.email.changed".
// No Pattern matches an id that has an empty word, such as "user..created".
//
// The handlers of a Pattern share one order with the id's own. Call, [Pipe] and
// [First] never use them.
type Pattern string

// Match reports whether p matches id. A malformed Pattern matches nothing.
func (p Pattern) Match(id string) bool {
	return pattern.Match(string(p), id) && pattern.Check(string(p)) == nil
}
