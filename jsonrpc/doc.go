// Package jsonrpc connects a [dispatch.Dispatcher] to programs in any language,
// by JSON-RPC 2.0.
//
// [NewHandler] puts a dispatcher on HTTP. [Start] runs a plugin as a child
// process and talks to it over its standard input and output, and [Loader] does
// so for a folder of plugins. [Connect] is the other end of that, for a plugin
// that is written in Go. Nothing is reachable until [AllowSend] or [AllowListen]
// names it.
//
// # Messages
//
// The request {"jsonrpc": "2.0", "id": 1, "method": "add", "params": [2, 3]} is
// d.Call(ctx, "add", 2, 3). Without its "id" it is a notification, which is an
// Emit. Params that are an object are one argument, for a struct or a map,
// unless [dispatch.Define] has named the parameters that they fill.
//
// The result is null if the handler returns no value, and an array if it returns
// several. Values are written as in a [dispatch.Tuple], so integers stay exact.
// The method rpc.discover returns an OpenRPC document of the allowed methods.
//
// # Errors
//
//	-32700  the message is not JSON in UTF-8
//	-32600  it is not a request, or is past a limit on size, batches or calls in flight
//	-32601  the method is unknown or not allowed
//	-32602  the method cannot take the params; data may hold an index and a path
//	-32603  the handler panicked, or its result has no JSON
//	-32000  the handler returned an error
//	-32800  the caller cancelled the request
//
// A handler chooses a code of its own by returning an [*Error].
//
// No panic text, stack or source path is sent. A notification has no answer, so
// its failure is logged.
package jsonrpc
