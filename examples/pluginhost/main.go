// Pluginhost runs plugins in JavaScript, in Lua and in a child process, which
// all reach each other through one dispatcher.
//
//	go run ./examples/pluginhost [-dir folder] [-plugin command] [-http port]
//
// It loads every .js and .lua file in the folder, and reloads a file when it is
// saved. Then it reads commands from standard input: type help.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsonrpc"
)

// This host trusts its plugins with every id. Yours can name just a few.
const everything = dispatch.Pattern("**")

var (
	dir     = flag.String("dir", samples(), "load the scripts in this `folder`")
	command = flag.String("plugin", "", "run this `command`, split at spaces, in place of the sample child process")
	address = flag.String("http", "", "serve JSON-RPC on this `port` of the loopback interface")
	isChild = flag.Bool("child", false, "be the sample child process")
)

// samples finds the sample scripts from the repository's root, or from here.
func samples() string {
	fromRoot := filepath.Join("examples", "pluginhost", "plugins")
	if _, err := os.Stat(fromRoot); err == nil {
		return fromRoot
	}
	return "plugins"
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	run := runHost
	if *isChild {
		run = runChild
	}
	if err := run(ctx); err != nil {
		log.Fatal("pluginhost: ", err)
	}
}

func runHost(ctx context.Context) error {
	if flag.NArg() > 0 {
		return errors.New("commands go on standard input, and a folder after -dir")
	}
	d := dispatch.New()
	if _, err := d.On("host.name", func() string { return "pluginhost" }); err != nil {
		return err
	}

	cmd, err := childCommand()
	if err != nil {
		return err
	}
	child, err := jsonrpc.Start(ctx, d, "child", cmd, jsonrpc.AllowSend(everything), jsonrpc.AllowListen(everything))
	if err != nil {
		return err
	}
	defer child.Close()

	scripts, err := openFolder(ctx, d, *dir)
	if err != nil {
		return err
	}
	defer scripts.close()

	if *address != "" {
		server, err := serveHTTP(d, *address)
		if err != nil {
			return err
		}
		defer server.Close()
	}

	log.Print(`ready; try: greet "Ada", or help`)
	ended := make(chan error, 1)
	go func() { ended <- console{d, os.Stdout}.read(ctx, os.Stdin) }()
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-ended:
			if err == errQuit {
				return nil
			}
			if err != nil || *address == "" { // a server outlives its input
				return err
			}
		}
	}
}

func childCommand() (*exec.Cmd, error) {
	if words := strings.Fields(*command); len(words) > 0 {
		return exec.Command(words[0], words[1:]...), nil
	}
	self, err := os.Executable()
	if err != nil {
		return nil, fmt.Errorf("finding the sample child process: %w", err)
	}
	return exec.Command(self, "-child"), nil
}
