// Package queue runs the handlers of a dispatcher later.
//
//	q := queue.New(d)
//	q.Enqueue(ctx, "resize", 800, 600)
//	q.Process(ctx) // the handlers of "resize" run now
//
// A message is an id with its arguments, and to deliver it is to emit it.
//
// Any goroutine may enqueue. The messages wait, first in, first out or in the
// order given to [WithOrder], until a loop of your own calls [Queue.Process] or
// the workers of [Queue.Run] come to them. Each is then emitted as by
// [dispatch.Dispatcher.EmitContext], to the handlers that its id has by then.
//
// # Guarantees
//
//   - A message that was accepted is delivered once, to all its handlers, or
//     stays queued, whatever panics and whenever a context ends. Only Take and
//     Clear remove one undelivered.
//   - Handlers see the values of Enqueue's context, but not its deadline or
//     cancellation, nor those of the context given to Process or Run.
//   - Every method may be called from any goroutine, and from a handler, a
//     predicate or the error handler. Given a handler's context, Enqueue and
//     Drain return an error instead of waiting for that very handler.
//
// Messages live in memory alone, and one whose handler fails is not retried.
package queue
