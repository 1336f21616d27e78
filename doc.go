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
// The first of these rules that matches the two types decides, at every depth.
//
//  1. A value that is assignable is passed as it is, never copied or walked.
//  2. An untyped nil goes to any,
//  3. and to another interface, a pointer, map, slice, func or channel.
//  4. A rule given to [WithRule].
//  5. A time.Duration comes from text such as "1.5s", never from a number.
//  6. Text goes to an encoding.TextUnmarshaler, and other plain data, as JSON,
//     to a json.Unmarshaler.
//  7. A number goes to a number type in which its value survives. Only floats
//     and decimal fractions are rounded, and only to the nearest float.
//  8. A named string or bool and its underlying type convert, and []byte to text.
//  9. Slices and arrays convert by element, and maps by key and value.
//  10. A map with text keys goes to a struct, by json or mapstructure tags or
//     by field names.
//  11. A pointer is followed, or made anew unless the handler's writes would be
//     lost. A [Func] becomes a func of any type.
//  12. With [WithText], text goes to a number, a bool or []byte.
//
// [Convert] applies the rules to one value, and [Plain] is the way back.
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
