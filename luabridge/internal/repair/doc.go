// Package repair makes gopher-lua v1.1.2 compute what Lua 5.1 does.
//
// It works from outside the engine, in two ways. [Compile] rewrites the syntax
// tree, so that the compiler never meets the forms that it gets wrong, and
// [Libraries] replaces library functions. The comment of each repair names the
// fault that it is for. When a release of gopher-lua mends that fault, remove the
// repair: the tests, which hold the answers of the real Lua 5.1, tell whether it
// was still needed.
//
// docs/differences.md lists what is not repaired.
package repair
