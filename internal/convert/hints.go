package convert

import (
	"context"
	"reflect"
	"slices"
	"strconv"

	"github.com/dispatch/dispatch/internal/number"
)

// Hints say what else the plain values of one tuple from a script may stand for.
// They travel beside the tuple, so that handlers and middleware see plain types
// alone, and they are last resorts, for those very values only.
type Hints struct {
	// Lua is set if text may be bytes, a list may be a map with keys from 1, and
	// an empty list may be an empty map.
	Lua bool
	// Failure is what the results mean to a func type that ends in error and has
	// no room for two values, as Lua's nil, "oops" does.
	Failure error

	maps map[identity]mapHint
}

type mapHint struct {
	instead any
	sparse  string
}

// An identity tells one map, list or text from its equals.
type identity struct {
	address any // as a pointer, which keeps the memory from being reused
	length  int
}

// identityOf returns false for a value that has none.
func identityOf(v reflect.Value) (identity, bool) {
	switch v.Kind() {
	case reflect.Map:
		return identity{address: v.UnsafePointer()}, true
	case reflect.Slice, reflect.String:
		return identity{v.UnsafePointer(), v.Len()}, true
	}
	return identity{}, false
}

// Instead says that where m is refused, other may be tried.
func (h *Hints) Instead(m map[string]any, other any) { h.add(m, mapHint{instead: other}) }

// Sparse says that m was a table with number keys. Where it is refused, and the
// target is no map, why is the reason to give.
func (h *Hints) Sparse(m map[string]any, why string) { h.add(m, mapHint{sparse: why}) }

func (h *Hints) add(m map[string]any, hint mapHint) {
	if h.maps == nil {
		h.maps = make(map[identity]mapHint)
	}
	id, _ := identityOf(reflect.ValueOf(m))
	h.maps[id] = hint
}

// Concern reports whether h, which may be nil, can say anything about values.
func (h *Hints) Concern(values []any) bool {
	return h != nil && (h.isParticular() || h.Lua && slices.ContainsFunc(values, func(v any) bool {
		switch v.(type) {
		case string, []any, map[string]any:
			return true
		}
		return false
	}))
}

// isParticular reports whether h says more than what holds for all of Lua's values.
func (h *Hints) isParticular() bool { return h.maps != nil || h.Failure != nil }

// Arguments returns the context in which to dispatch args. It does not keep the
// slice.
func (h *Hints) Arguments(ctx context.Context, args []any) context.Context {
	if !h.Concern(args) {
		return ctx
	}
	if h.isParticular() || len(args) > len(luaContext{}.args) {
		return &hintedContext{ctx, *h, slices.Clone(args)}
	}
	c := &luaContext{Context: ctx}
	copy(c.args[:], args)
	return c
}

type hintedContext struct {
	context.Context
	hints Hints
	args  []any
}

// A luaContext is a hintedContext for a few arguments, in half the memory. Most
// calls from Lua need one.
type luaContext struct {
	context.Context
	args [3]any
}

type hintsKey struct{}

func (c *hintedContext) Value(key any) any {
	if key == (hintsKey{}) {
		return c
	}
	return c.Context.Value(key)
}

func (c *luaContext) Value(key any) any {
	if key == (hintsKey{}) {
		return &hintedContext{c.Context, Hints{Lua: true}, c.args[:]}
	}
	return c.Context.Value(key)
}

// Results returns results, for a handler or callback to return, with h in the
// slice's spare capacity. A Func has no other way to tell its caller anything.
func (h *Hints) Results(results []any) []any {
	if !h.Concern(results) {
		return results
	}
	return append(results, h)[:len(results)]
}

func hintsBehind(results []any) *Hints {
	if len(results) == cap(results) {
		return nil
	}
	h, _ := results[:len(results)+1][len(results)].(*Hints)
	return h
}

// FailureIn returns the [Hints.Failure] of results, or nil.
func FailureIn(results []any) error {
	if h := hintsBehind(results); h != nil {
		return h.Failure
	}
	return nil
}

// hints returns those for the value that is being converted, or nil. A context
// is handed on to dispatches of other values.
func (w *walker) hints() *Hints {
	if w.results != nil {
		return w.results
	}
	c, _ := w.ctx.Value(hintsKey{}).(*hintedContext)
	id, ok := identityOf(w.outermost)
	if c == nil || !ok {
		return nil
	}
	for _, arg := range c.args {
		if other, _ := identityOf(reflect.ValueOf(arg)); other == id {
			return &c.hints
		}
	}
	return nil
}

var listType = reflect.TypeFor[[]any]()

// mayBeHinted reports whether hints could make a value fit that its type does not.
func mayBeHinted(q query) bool {
	switch to := pointee(q.to); q.from {
	case stringType:
		return isBytes(to) && !q.misaddresses()
	case listType:
		return to.Kind() == reflect.Map && !q.misaddresses() || to.Kind() == reflect.Struct
	}
	return q.from == objectType
}

// retryByHints is retry for a value from a script.
func (w *walker) retryByHints(f *Fault, dst, src reflect.Value, p Place) *Fault {
	if !mayBeHinted(query{src.Type(), dst.Type(), p}) {
		return f
	}
	h := w.hints()
	if h == nil {
		return f
	}
	if src.Kind() == reflect.Map {
		id, _ := identityOf(src)
		switch hint, ok := h.maps[id]; {
		case !ok:
		case hint.sparse == "":
			return w.tryInstead(f, dst, reflect.ValueOf(hint.instead), p)
		case pointee(dst.Type()).Kind() != reflect.Map:
			return refuse(BadValue, "%s", hint.sparse)
		}
		return f
	}
	switch to := pointee(dst.Type()); {
	case !h.Lua || !f.IsMisfit():
	case src.Kind() == reflect.String:
		return w.tryInstead(f, dst, reflect.ValueOf([]byte(src.String())), p)
	case src.Len() == 0 || to.Kind() == reflect.Map && isNumber(to.Key()):
		return w.tryInstead(f, dst, reflect.ValueOf(keyedFromOne(src.Interface().([]any))), p)
	}
	return f
}

// keyedFromOne returns a list as the table that it was in Lua.
func keyedFromOne(list []any) map[string]any {
	entries := make(map[string]any, len(list))
	for i, item := range list {
		entries[strconv.Itoa(i+1)] = item
	}
	return entries
}

// HasNumberKeys reports whether t is or holds a map whose keys are numbers.
func HasNumberKeys(t reflect.Type) bool { return hasNumberKeys(t, map[reflect.Type]bool{}) }

func hasNumberKeys(t reflect.Type, seen map[reflect.Type]bool) bool {
	if seen[t] {
		return false
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Map:
		return number.IsReal(t.Key().Kind()) || hasNumberKeys(t.Elem(), seen)
	case reflect.Pointer, reflect.Slice, reflect.Array:
		return hasNumberKeys(t.Elem(), seen)
	case reflect.Struct:
		for field := range t.Fields() {
			if (field.IsExported() || field.Anonymous) && hasNumberKeys(field.Type, seen) {
				return true
			}
		}
	}
	return false
}
