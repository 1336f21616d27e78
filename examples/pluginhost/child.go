package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsonrpc"
)

// runChild is the sample child process. It shares the host's executable only so
// that there is nothing else to build.
func runChild(ctx context.Context) error {
	d := dispatch.New()
	host, err := jsonrpc.Connect(d, os.Stdin, os.Stdout, jsonrpc.AllowSend(everything))
	if err != nil {
		return err
	}
	for id, fn := range map[string]any{
		"hash":  func(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) },
		"crash": func() { os.Exit(1) },
		"report": func(ctx context.Context, name string) (string, error) {
			visits, err := host.Call(ctx, "visits", name)
			return fmt.Sprintf("visits by %s: %v", name, visits), err
		},
	} {
		if _, err := d.On(id, fn); err != nil {
			return err
		}
	}
	return host.Serve(ctx)
}
