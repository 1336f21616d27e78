// Package conformance holds only tests. They check that a plugin behaves the
// same whether it is a Go func, JavaScript, TypeScript, Lua or a child process,
// and that a folder of plugins works with the real loaders.
package conformance
