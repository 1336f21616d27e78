package jsonrpc

import (
	"cmp"
	"errors"
	"os"
	"os/exec"
	"time"
)

// A process is a running command with pipes to its input and output. They are
// not those of exec.Cmd, whose Wait would close them with output still unread.
type process struct {
	cmd           *exec.Cmd
	stdin, stdout *os.File
	kill          func()
	exited        chan struct{} // closed when cmd.ProcessState is valid
}

func startProcess(cmd *exec.Cmd) (*process, error) {
	if cmd.Stdin != nil || cmd.Stdout != nil {
		return nil, errors.New("the command's Stdin and Stdout carry the messages, and must be nil")
	}
	childIn, stdin, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer childIn.Close()
	stdout, childOut, err := os.Pipe()
	if err != nil {
		stdin.Close()
		return nil, err
	}
	defer childOut.Close()

	cmd.Stdin, cmd.Stdout = childIn, childOut
	if cmd.Stderr == nil {
		cmd.Stderr = os.Stderr
	}
	cmd.WaitDelay = cmp.Or(cmd.WaitDelay, patience) // a child of its own may hold Stderr open
	p := &process{cmd, stdin, stdout, killer(cmd), make(chan struct{})}
	if err := cmd.Start(); err != nil {
		stdin.Close()
		stdout.Close()
		return nil, err
	}
	go func() {
		defer close(p.exited)
		cmd.Wait() // ProcessState has all that matters
		p.kill()   // whatever it started
	}()
	return p, nil
}

// stop closes the input, which asks the process to exit, and kills it if it has
// not done so in time. It returns when the process is gone.
func (p *process) stop(grace time.Duration) (killed bool) {
	p.stdin.Close()
	select {
	case <-p.exited:
		return false
	case <-time.After(grace):
		p.kill()
		<-p.exited
		return true
	}
}
