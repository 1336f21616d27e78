package jsonrpc

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/creachadair/jrpc2"
	"github.com/creachadair/jrpc2/channel"
	"github.com/creachadair/jrpc2/handler"

	"github.com/dispatch/dispatch"
)

const roleVariable = "JSONRPC_TEST_ROLE"

// TestMain lets the test binary play the plugins.
func TestMain(m *testing.M) {
	switch os.Getenv(roleVariable) {
	case "":
		m.Run()
	case "worker":
		runWorker(1)
	case "worker2":
		runWorker(2)
	case "idle": // it answers the handshake as told, and ignores the rest
		fmt.Print(frameOf(`{"jsonrpc":"2.0","id":1,` + awaitHandshake() + `}`))
		io.Copy(io.Discard, os.Stdin)
	case "kinds": // it answers the handshake as told, and prints each "dispatch" that follows
		fmt.Print(frameOf(`{"jsonrpc":"2.0","id":1,` + awaitHandshake() + `}`))
		for c, in := newConfig(nil), bufio.NewReader(os.Stdin); ; {
			body, err := c.readFrame(in)
			if err != nil {
				return
			}
			m := parseMessage(body)
			kind, _ := text(m.dispatch)
			if fmt.Fprintln(os.Stderr, kind); m.id != nil {
				fmt.Print(frameOf(string(appendResponse(nil, m.id, []byte("null"), nil))))
			}
		}
	case "deaf": // it answers the handshake as told, and never reads again
		fmt.Print(frameOf(`{"jsonrpc":"2.0","id":1,` + awaitHandshake() + `}`))
		time.Sleep(time.Hour)
	case "unplugged": // it closes its input, and stays
		answer := awaitHandshake()
		os.Stdin.Close()
		fmt.Print(frameOf(`{"jsonrpc":"2.0","id":1,` + answer + `}`))
		time.Sleep(time.Hour)
	case "mute":
		time.Sleep(time.Hour)
	case "crash":
		fmt.Fprintln(os.Stderr, "no config file")
		os.Exit(3)
	case "jrpc2":
		jrpc2.NewServer(handler.Map{
			os.Args[1]: handler.New(func(context.Context, []any) greeting { return greeting{IDs: []string{"upper"}} }),
			"upper":    handler.New(func(_ context.Context, s []string) string { return strings.ToUpper(s[0]) }),
		}, &jrpc2.ServerOptions{DisableBuiltin: true}).Start(channel.LSP(os.Stdin, os.Stdout)).Wait()
	case "greeter":
		runGreeter()
	}
}

func awaitHandshake() (answer string) {
	c := newConfig(nil)
	c.readFrame(bufio.NewReader(os.Stdin))
	return os.Args[1]
}

// child returns the command for one of TestMain's roles.
func child(role string, args ...string) *exec.Cmd {
	cmd := exec.Command(os.Args[0], args...)
	cmd.Env = append(os.Environ(), roleVariable+"="+role, "GORACE=atexit_sleep_ms=0")
	return cmd
}

// runWorker is a plugin that does as it is told, for better or worse.
func runWorker(protocol int) {
	var framing Option
	if slices.Contains(os.Args, "lines") {
		framing = WithLineFraming()
	}
	d := dispatch.New(dispatch.WithLogger(discard))
	host, _ := Connect(d, os.Stdin, os.Stdout, AllowSend(dispatch.Pattern("work.**")), WithProtocol(protocol), WithLogger(discard), framing)
	hang := func() { time.Sleep(time.Hour) }
	for id, fn := range (funcs{
		"private":       func() {},
		"work.pid":      os.Getpid,
		"work.echo":     func(v any) any { return v },
		"work.pair":     func() (int, int) { return 1, 2 },
		"work.small":    func(int8) {},
		"work.fail":     func(text string) error { return errors.New(text) },
		"work.panic":    func() { panic("secret") },
		"work.call":     host.Call,
		"work.emit":     host.Emit,
		"work.dir":      os.Getwd,
		"work.settings": host.Settings,
		"work.refuse":   func() error { return errSoldOut },
		"work.report": func(ctx context.Context, id string) {
			result, err := host.Call(ctx, id)
			fmt.Fprintln(os.Stderr, result, err)
		},
		"work.count": func(ctx context.Context, id string, n int) (err error) {
			for i := 0; i < n && err == nil; i++ {
				err = host.Emit(ctx, id, i)
			}
			return err
		},
		"work.wait": func(ctx context.Context) {
			host.Emit(ctx, "waiting")
			<-ctx.Done()
			host.Emit(context.Background(), "canceled")
		},
		"work.flood": func(ctx context.Context, n int) {
			var calls sync.WaitGroup
			for range n {
				calls.Go(func() {
					if _, err := host.Call(ctx, "block"); err != nil {
						host.Emit(ctx, "refused", err.Error())
					}
				})
			}
			calls.Wait()
		},
		"work.print": func(text string) { io.WriteString(os.Stdout, text); hang() },
		"work.exit":  func(text string, status int) { io.WriteString(os.Stdout, text); os.Exit(status) },
		"work.close": func() { os.Stdout.Close(); hang() },
		"work.spawn": func() error {
			grandchild := child("mute")
			grandchild.Stdout, grandchild.Stderr = os.Stdout, os.Stderr
			return grandchild.Start()
		},
		"work.heard.own": func() {},
		dispatch.Pattern("work.heard.*"): func(ctx context.Context, id dispatch.AnyID) error {
			return host.Emit(ctx, "heard", id.String())
		},
		dispatch.Pattern("work.heard.**"): func() {},
	}) {
		d.On(id, fn)
	}
	if err := host.Serve(context.Background()); err != nil {
		hang()
	}
}

// runGreeter is the plugin of the examples.
func runGreeter() {
	d := dispatch.New()
	host, _ := Connect(d, os.Stdin, os.Stdout, AllowSend("greet"))
	d.On("greet", func(ctx context.Context, name string) (string, error) {
		salutation, err := host.Call(ctx, "salutation")
		return fmt.Sprintf("%v, %s!", salutation, name), err
	})
	host.Serve(context.Background())
}
