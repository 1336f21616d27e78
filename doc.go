// Package dispatch calls funcs of any signature with tuples of values.
//
// Register a func, and [Dispatcher.Post] finds it by the types of a tuple. Add
// it under an id with [Dispatcher.On], and [Dispatcher.Emit] and
// [Dispatcher.Call] find it by that. Either way the values are adapted to its
// parameters, and one that would be changed on the way is refused with an error
// that says where and why.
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
//   - Handlers run on the caller's goroutine, one after another: by priority,
//     then in the order of registration. A nested dispatch runs at once.
//   - No lock is held while user code runs.
//   - A handler that is added during a dispatch is not called by it. One that
//     is removed is skipped, unless it has been reached.
//   - [Once], [Times] and [Until] are claimed atomically, and only by a call
//     that happens.
//   - A panic in user code is recovered, logged and returned as an error, and
//     the remaining handlers run.
//   - A context that is done stops the dispatch before the next handler.
//   - The caller's slice is neither changed nor kept. What a conversion makes is
//     fresh for each handler; what rule 1 passes is shared.
//
// Some things are not promised. Dispatches from several goroutines have no order
// among them, and may run one handler at the same time. [Handle.Remove] and
// [Scope.Close] do not wait for a call that is running. A handler that
// dispatches to itself without end overflows the stack, as any recursion does.
package dispatch
