//go:build !unix

package jsonrpc

import "os/exec"

// killer returns a func that kills cmd once it has started.
func killer(cmd *exec.Cmd) func() {
	return func() { cmd.Process.Kill() }
}
