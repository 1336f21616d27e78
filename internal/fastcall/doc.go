// Package fastcall calls a func of any signature with a tuple of values. Where
// it can, it places the arguments as Go's internal ABI wants them (see
// src/cmd/compile/abi-internal.md in the Go tree), and elsewhere it uses
// reflect. It is the only package of the module that imports unsafe.
//
// A [Layout] says which registers and stack slots a signature uses. A [Caller]
// knows, for one list of argument types, where in a tuple the word for each of
// them lies. It reads those words and calls through a func type that is wide
// enough to set them all; the callee reads the ones that it knows.
//
// # Invariants
//
//   - A func is called without reflect only if all its results travel in
//     registers, and the wide type's stack and spill areas together are at
//     least as large as the callee's.
//   - A Caller is given only funcs of its Layout's type, and [As] only the type
//     of the func or one with the same underlying type.
//   - No word is read from a tuple before its types have been checked.
//   - The words are integers, in which neither the collector nor a moving stack
//     sees a pointer. So all that they point to is on the heap, which escape
//     ensures, and stays reachable until the last call has returned, which
//     keepAlive ensures. Words that serve several calls need a tuple that no
//     callee can change.
//   - A pointer result is received in a variable of pointer type, so the
//     collector sees it from the moment that the callee returns.
//   - The first word of an interface needs no such care: the runtime never
//     frees a type or an itab.
//
// The ABI may change in any release, so build constraints allow only the
// architectures and Go versions that were tested. Elsewhere, and with the
// purego tag, every call goes through reflect.
package fastcall
