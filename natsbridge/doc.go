// Package natsbridge carries dispatches between processes over NATS.
//
// [Serve] answers for a dispatcher's handlers. [Mount] makes an id that is
// served elsewhere a handler of a local dispatcher, so that Call, CallAs, Bind,
// Emit, Pipe and First reach it. A [Queue] keeps messages in JetStream until their
// handlers have succeeded. Routing, balancing and storage are left to NATS.
//
// A node is a dispatcher that is served, and a worker is one [Queue.Run]. A
// [DeadLetter] is a queued message that the workers have given up.
//
// # On the wire
//
// A request to dispatch.call.<id> is a Call on one node, and a message to
// dispatch.emit.<id> is an Emit on every node. The body is the JSON of a
// [dispatch.Tuple], or empty for the empty tuple. A reply is the tuple of the
// results, or has the headers Nats-Service-Error and Nats-Service-Error-Code.
// No panic text, stack or source path is ever sent.
//
// # What is promised
//
//   - A call runs at most once. One that times out may have run.
//   - An emit is heard at most once by each node that is connected. Nobody
//     learns whether it arrived.
//   - A queued message is delivered at least once, in no fixed order, or else
//     becomes a dead letter.
//
// Everything here is safe for concurrent use. The connection stays the
// caller's, to configure and to close.
package natsbridge
