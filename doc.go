// Package dispatch calls funcs of any signature, for events and for plugins.
//
//	d.On("greet", func(name string, times int) { … })
//	d.Emit("greet", "Ada", 2.0)
//
// The func is a handler, and "greet" is its id. The call of Emit is a dispatch,
// and its list of arguments is a tuple. The values are converted to the handler's
// parameters, so 2.0 becomes 2. One that would be changed on the way, such as
// 2.5, is refused with an error that says where and why.
//
// [Dispatcher.Emit] runs all the handlers of an id, and [Dispatcher.Call] the best
// one. [Pipe] lets each change a value in turn, and [First] stops at the first
// answer. [Dispatcher.Post] needs no id: it finds handlers by the tuple's types.
// [Dispatcher.Load] adds the handlers of a plugin as a [Scope], all together.
//
// # Handlers
//
// A handler is any non-nil func: a closure, a method value, variadic, with any
// results. The dispatcher fills in a leading context.Context, and then an
// [AnyID]. A last result of type error, or of a pointer or interface type that
// implements it, is the handler's failure.
//
// # Conversions
//
// The dispatcher tries these rules in order, for each argument and for each value
// inside one. The first rule that is meant for the two types decides, even if it
// then refuses the value. "Text" is a string, or a named type that is a string
// underneath.
//
//  1. An *os.File goes to an io.Reader. A value that Go could assign is passed as
//     it is, and nothing inside it is copied or looked at.
//  2. An untyped nil goes to a parameter of type any.
//  3. It also goes to any other interface, and to a pointer, map, slice, func or
//     channel. It never becomes 0 or "".
//  4. A rule of your own, given to [WithRule], is tried next.
//  5. "1.5s" becomes a time.Duration. A number does not, because it has no unit.
//  6. "::1" becomes a netip.Addr, because text goes to a type that implements
//     encoding.TextUnmarshaler. Numbers, lists and maps go to a json.Unmarshaler,
//     written as JSON.
//  7. 2.0 becomes an int8, but 2.5 and 300 do not. A number goes to any number type
//     that can hold its value. Only floats and decimal fractions may be rounded,
//     and only to the nearest float.
//  8. "ada" becomes a UserName that is a string underneath, and back. The same
//     holds for a bool, and a []byte becomes text.
//  9. []any{1, 2} becomes a []int. Slices and arrays are converted element by
//     element, and maps key by key and value by value.
//  10. map[string]any{"name": "Ada"} becomes a struct with a field Name. A key
//     matches a field's json or mapstructure tag, or else its name.
//  11. An *int becomes an int64, and 5 becomes a new *int. A struct argument does not
//     become a new pointer, because the caller would never see what the handler
//     writes to it. A [Func] becomes a func of any type.
//  12. Only with [WithText], text such as "10" becomes a number, a bool or a []byte.
//
// A few more conversions, such as text to a url.URL, to an error or to a
// sql.Scanner, are last resorts. A handler that needs one runs only where the
// dispatch would otherwise fail.
//
// [Convert] applies the rules to one value. [Plain] goes the other way, from a Go
// value to data that a script or JSON can hold.
//
// # Concurrency
//
// Every method may be called from any goroutine, and from inside a handler.
//
//   - Except under [Dispatcher.EmitParallel], handlers run on the caller's
//     goroutine, one after another: by priority, then in the order of
//     registration. A dispatch from inside a handler runs at once.
//   - No lock is held while user code runs.
//   - A handler that is added during a dispatch is not called by it. One that
//     is removed is skipped, unless its call has already begun.
//   - A handler with [Once] runs once, however many goroutines dispatch, and a
//     dispatch that skips it does not count. So it is for [Times] and [Until].
//   - A panic in user code is recovered, logged and returned as an error, and
//     the remaining handlers run.
//   - A context that is done stops the dispatch before the next handler.
//   - The caller's slice of arguments is neither changed nor kept. A value that
//     needs no conversion is shared, and what a conversion makes is new for each
//     handler. But the arguments of a declared id are first converted to the
//     declared types, once, and its handlers share what that makes.
//   - A scope's context ends as soon as the scope is closed or replaced, or its
//     load fails. The funcs given to [Scope.Defer] run only when, in addition, no
//     dispatch is in its handlers or can still reach them.
//
// Some things are not promised. Dispatches from several goroutines have no order
// among them, and may run one handler at the same time. [Handle.Remove] and
// [Scope.Close] do not wait for a call that is running; [Scope.Shutdown] does. A
// handler that dispatches to itself without end overflows the stack.
package dispatch
