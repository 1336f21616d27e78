package natsbridge_test

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

// roleEnv makes the test binary a server or a worker, which a test can kill.
const roleEnv = "NATSBRIDGE_TEST_ROLE"

func TestMain(m *testing.M) {
	role := os.Getenv(roleEnv)
	if role == "" {
		// The tests mostly wait for the server's timers. A flag that is given wins.
		flag.Set("test.parallel", "6")
		m.Run()
		return
	}
	if role == "server" {
		serveAsProcess(os.Args[1], os.Args[2], os.Args[3])
	} else {
		go func() { log.Fatal(workAsProcess(role, os.Args[1], os.Args[2:])) }()
	}
	io.Copy(io.Discard, os.Stdin) // ends with the test's process
}

// serveAsProcess prints its URL for clients, and then that for routes.
func serveAsProcess(name, store, route string) {
	ns := startServer(server.Options{
		ServerName: name, JetStream: true, StoreDir: store,
		Cluster: server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: server.RANDOM_PORT},
		Routes:  server.RoutesFromStr(route),
	})
	fmt.Printf("%s\nnats://%s\n", ns.ClientURL(), ns.ClusterAddr())
}

// workAsProcess prints the number of each job that it has done. A doomed worker
// never finishes some, so that it is sure to die holding claims. A fragile one
// exits on a fatal job, before any job that started with it can finish.
func workAsProcess(role, url string, args []string) error {
	nc, err := nats.Connect(url, append(reconnectAtOnce, nats.DontRandomize())...)
	if err != nil {
		return err
	}
	opts := []natsbridge.Option{everything, quiet, natsbridge.WithAckWait(3 * time.Second)}
	if role == "fragile" {
		delays := slices.Repeat([]time.Duration{time.Millisecond}, must(strconv.Atoi(args[0])))
		opts = append(opts, natsbridge.WithAckWait(time.Second), natsbridge.WithRetries(delays...))
	}
	d := dispatch.New()
	d.On("job", func(n int, fatal bool) error {
		switch {
		case fatal:
			os.Exit(1)
		case role == "fragile":
			time.Sleep(15 * time.Millisecond)
		case role == "doomed" && n%100 == 0:
			select {}
		}
		_, err := fmt.Println(n)
		return err
	}, dispatch.Defaults(false))
	q, err := natsbridge.OpenQueue(context.Background(), nc, "jobs", opts...)
	if err != nil {
		return err
	}
	return q.Run(context.Background(), d)
}

// A process is the test binary in a role.
type process struct {
	cmd   *exec.Cmd
	ended chan struct{} // closed once all that it printed has been read
}

func startProcess(t *testing.T, role string, args []string, printed func(line string)) *process {
	self, err := os.Executable()
	require.NoError(t, err)
	p := &process{exec.Command(self, args...), make(chan struct{})}
	p.cmd.Env, p.cmd.Stderr = append(os.Environ(), roleEnv+"="+role), os.Stderr
	_, err = p.cmd.StdinPipe()
	require.NoError(t, err)
	stdout, err := p.cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, p.cmd.Start())
	go func() {
		defer close(p.ended)
		for lines := bufio.NewScanner(stdout); lines.Scan(); {
			printed(lines.Text())
		}
		p.cmd.Wait()
	}()
	t.Cleanup(p.kill)
	return p
}

func (p *process) kill() {
	p.cmd.Process.Kill()
	<-p.ended
}

func startWorker(t *testing.T, role, url string, done chan<- int, args ...string) *process {
	return startProcess(t, role, append([]string{url}, args...), func(line string) {
		n, err := strconv.Atoi(line)
		assert.NoError(t, err)
		done <- n
	})
}
