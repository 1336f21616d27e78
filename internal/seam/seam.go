// Package seam holds what package dispatch tells this repository's bridges, and
// they tell it, beyond its public API. A released bridge may be linked with a
// later root, so these names are kept for good too.
package seam

import (
	"context"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/show"
)

// A Kind is how a dispatch treats what its handlers return.
type Kind uint8

// The kinds of dispatch. Post, Collect and EmitParallel count as Emit.
const (
	Emit Kind = iota
	Call
	Pipe
	First
)

// A purpose is what a Func is called for.
type purpose struct {
	kind   Kind
	wanted []reflect.Type
}

type purposeKey struct{}

func purposeOf(ctx context.Context) (p purpose) {
	if given, ok := ctx.Value(purposeKey{}).(*purposeContext); ok {
		p = given.purpose
	}
	return p
}

// A purposeContext takes one allocation, where context.WithValue would take two.
type purposeContext struct {
	context.Context
	purpose
}

func (c *purposeContext) Value(key any) any {
	if key == (purposeKey{}) {
		return c
	}
	return c.Context.Value(key)
}

// KindOf returns, inside a handler of dispatch.Func's shape, the kind of the
// dispatch that called it.
func KindOf(ctx context.Context) Kind { return purposeOf(ctx).kind }

// Wanted returns, inside a dispatch.Func, the types that its results will be
// converted to. It is empty if they are not converted.
func Wanted(ctx context.Context) []reflect.Type { return purposeOf(ctx).wanted }

// WithKind returns a context with the given KindOf and Wanted.
func WithKind(ctx context.Context, kind Kind, wanted ...reflect.Type) context.Context {
	if p := purposeOf(ctx); p.kind == kind && slices.Equal(p.wanted, wanted) {
		return ctx
	}
	return &purposeContext{ctx, purpose{kind, wanted}}
}

// A Handler may be given to On or Apply in place of a func, to say more about it.
type Handler struct {
	Func any
	// Name is its name in messages, if it has no File.
	Name string
	// File and Line are where a script defines it. Its name is then "File:Line",
	// and messages show no other place.
	File string
	Line int
	// Visible, if it is set, limits the ids that an error of On may suggest.
	Visible func(id string) bool
}

type visibleKey struct{}

// WithVisible returns a context for the dispatches of an outside caller. Their
// errors suggest only the ids that visible accepts.
func WithVisible(ctx context.Context, visible func(id string) bool) context.Context {
	return context.WithValue(ctx, visibleKey{}, visible)
}

// Visible returns the func given to WithVisible, or nil.
func Visible(ctx context.Context) func(id string) bool {
	visible, _ := ctx.Value(visibleKey{}).(func(string) bool)
	return visible
}

// A Suggestion is the known id that is nearest to an unknown one. The error for
// the unknown id wraps it.
type Suggestion string

func (s Suggestion) Error() string { return "did you mean " + show.Quote(string(s)) + "?" }

// Suggest returns the Suggestion that d, which is a *dispatch.Dispatcher, would
// make for id, among the ids that visible accepts. Package dispatch sets it.
var Suggest func(d any, id string, visible func(id string) bool) (Suggestion, bool)

// A Shelf is a stretch of the order of delivery in which scopes stand in the
// order of their names, whenever they are loaded.
type Shelf interface {
	// Reserve keeps a place for the scope name, across failed loads and Close.
	// It does nothing if the name has a place already.
	Reserve(name string)
	// Release gives up the place of name.
	Release(name string)
	// Close gives up all places, and the stretch.
	Close()
}

// NewShelf returns a Shelf that stands after all the present handlers of d,
// which is a *dispatch.Dispatcher. Package dispatch sets it.
var NewShelf func(d any) Shelf

// A Listing is a handler, with the options that its HandlerInfo does not show.
type Listing struct {
	Info                  any // a dispatch.HandlerInfo
	RunsBefore, RunsAfter []string
	NeverCalled           bool   // Call passes it over, as it does Subscribe's
	AddedAt               uint64 // see Clock
}

// Clock returns a time that is no less than the AddedAt of each handler that d has
// now, and less than that of any that it gets later. d is a *dispatch.Dispatcher.
// Package dispatch sets it.
var Clock func(d any) uint64

// Lookup returns the handlers of d that hear id, in the order of delivery, and
// the id's dispatch.Definition or nil. Given a dispatch.Pattern, it returns the
// handlers of that Pattern. Package dispatch sets it.
var Lookup func(d, id any) (handlers []Listing, definition any)

// An Unknown is the error for an unknown id. The search for its Suggestion waits
// until somebody reads the error, since programs also use Call to probe.
type Unknown struct {
	Kind    error
	Text    string
	Nearest func() (Suggestion, bool) // gives the same each time
}

func (e *Unknown) Is(target error) bool { return target == e.Kind }

func (e *Unknown) Error() string {
	if id, ok := e.Nearest(); ok {
		return e.Text + "; " + id.Error()
	}
	return e.Text
}

func (e *Unknown) Unwrap() []error {
	if id, ok := e.Nearest(); ok {
		return []error{e.Kind, id}
	}
	return []error{e.Kind}
}
