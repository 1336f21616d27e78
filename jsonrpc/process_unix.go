//go:build unix

package jsonrpc

import (
	"os/exec"
	"syscall"
)

// killer prepares cmd, and returns a func that kills it once it has started. The
// command gets a process group, so that a wrapper such as sh or "go run" leaves
// no child behind. A caller who has set SysProcAttr keeps that choice.
func killer(cmd *exec.Cmd) func() {
	if cmd.SysProcAttr != nil {
		return func() { cmd.Process.Kill() }
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return func() {
		syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		cmd.Process.Kill() // it may have left the group
	}
}
