// Package fastcall calls a func of any signature without reflect.Value.Call,
// by placing its arguments in the registers where Go's internal ABI wants them
// (see src/cmd/compile/abi-internal.md in the Go tree). It is the only package
// of the module that imports unsafe.
//
// A [Layout] says which registers a signature uses. A [Loader] is a list of
// moves that fills a [Frame], the image of those registers, from a tuple of
// interface values. The call goes through a func type that is wide enough to
// set every register; the callee reads the ones that it knows.
//
// # Invariants
//
//   - A Layout exists only if every parameter and result travels in registers,
//     and the wide type's spill area is at least as large as the callee's.
//   - A Frame holds pointers as integers, which neither the collector nor a
//     moving stack can see. So all that they point to is on the heap, which
//     Load ensures, and is reachable by other means until the last call with
//     that Frame has returned, which the caller ensures with [Loader.KeepAlive].
//   - The tuple given to Load has the very types that the Loader was built
//     for, and nothing changes it before KeepAlive if the Frame is used twice.
//   - A pointer result is received in a variable of pointer type, so the
//     collector sees it from the moment that the callee returns.
//   - The first word of an interface needs no such care: the runtime never
//     frees a type or an itab.
//
// The ABI may change in any release, so build constraints allow only the
// architectures and Go versions that were tested. Elsewhere, and with the
// purego tag, [NewLayout] returns nil and callers use reflect.
package fastcall
