//go:build !unix

package main

// printIdleShare needs getrusage.
func printIdleShare(pluginFolder) {}
