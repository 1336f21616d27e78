// Package fastcall calls a func of any signature without reflect.Value.Call,
// by placing its arguments in the registers where Go's internal ABI wants them
// (see src/cmd/compile/abi-internal.md in the Go tree). It is the only package
// of the module that imports unsafe.
//
// A [Layout] says which registers a signature uses. A [Caller] knows, for one
// list of argument types, where in a tuple the word for each register lies. It
// reads those words and calls through a func type that is wide enough to set
// them all; the callee reads the registers that it knows.
//
// # Invariants
//
//   - A Layout exists only if every parameter and result travels in registers,
//     and the wide type's spill area is at least as large as the callee's.
//   - No word is read from a tuple before its types have been checked.
//   - The words are integers, in which neither the collector nor a moving stack
//     sees a pointer. So all that they point to is on the heap, which escape
//     ensures, and stays reachable from the tuple until the last call has
//     returned, which keepAlive ensures. Words that serve several calls need a
//     tuple that no callee can change.
//   - A pointer result is received in a variable of pointer type, so the
//     collector sees it from the moment that the callee returns.
//   - The first word of an interface needs no such care: the runtime never
//     frees a type or an itab.
//
// The ABI may change in any release, so build constraints allow only the
// architectures and Go versions that were tested. Elsewhere, and with the
// purego tag, [NewLayout] returns nil and callers use reflect.
package fastcall
