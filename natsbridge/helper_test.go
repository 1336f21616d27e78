package natsbridge_test

import (
	"context"
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

// patience bounds waits that end at once unless something is wrong.
const patience = 40 * time.Second

var (
	everything = natsbridge.AllowSend(dispatch.Pattern("**"))
	discard    = slog.New(slog.DiscardHandler)
	quiet      = natsbridge.WithLogger(discard)
)

// startServer runs a real NATS server on loopback.
func startServer(opts server.Options) *server.Server {
	opts.Host, opts.NoLog, opts.NoSigs = "127.0.0.1", true, true
	if opts.Port == 0 {
		opts.Port = server.RANDOM_PORT
	}
	ns, err := server.NewServer(&opts)
	if err != nil {
		panic(err)
	}
	if ns.Start(); !ns.ReadyForConnections(patience) {
		panic("the NATS server did not start")
	}
	return ns
}

// A world is a server, and the test that owns it.
type world struct {
	*testing.T
	opts server.Options
	ns   *server.Server
}

func newWorld(t *testing.T, edits ...func(*server.Options)) *world {
	t.Parallel()
	w := &world{T: t}
	for _, edit := range edits {
		edit(&w.opts)
	}
	if w.opts.JetStream {
		w.opts.StoreDir = t.TempDir()
	}
	w.start()
	w.opts.Port = w.ns.Addr().(*net.TCPAddr).Port
	t.Cleanup(w.stop)
	return w
}

func jetStream(o *server.Options) { o.JetStream = true }

func maxPayload(n int32) func(*server.Options) {
	return func(o *server.Options) { o.MaxPayload = n }
}

// start uses the port and the store of any earlier run.
func (w *world) start() { w.ns = startServer(w.opts) }

func (w *world) stop() {
	w.ns.Shutdown()
	w.ns.WaitForShutdown()
}

var reconnectAtOnce = []nats.Option{
	nats.MaxReconnects(-1), nats.ReconnectWait(20 * time.Millisecond), nats.ReconnectJitter(0, 0), nats.Timeout(patience),
	nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
}

func (w *world) connect(opts ...nats.Option) *nats.Conn {
	nc, err := nats.Connect(w.ns.ClientURL(), append(opts, reconnectAtOnce...)...)
	require.NoError(w, err)
	w.Cleanup(nc.Close)
	return nc
}

// A node is a dispatcher with a connection of its own.
type node struct {
	*dispatch.Dispatcher
	t  *testing.T
	nc *nats.Conn
}

func (w *world) node(opts ...nats.Option) *node {
	return &node{dispatch.New(dispatch.WithLogger(discard)), w.T, w.connect(opts...)}
}

func (n *node) on(id, fn any, opts ...dispatch.HandlerOption) *node {
	_, err := n.On(id, fn, opts...)
	require.NoError(n.t, err)
	return n
}

func (n *node) mount(id string, opts ...natsbridge.Option) *node {
	_, err := natsbridge.Mount(n.Dispatcher, n.nc, id, opts...)
	require.NoError(n.t, err)
	return n
}

// serve allows every id, unless it is given options.
func (n *node) serve(opts ...natsbridge.Option) *natsbridge.Server {
	if opts == nil {
		opts = []natsbridge.Option{everything, quiet}
	}
	s, err := natsbridge.Serve(n.Dispatcher, n.nc, opts...)
	require.NoError(n.t, err)
	n.t.Cleanup(func() { s.Close() })
	return s
}

func (n *node) callErr(id string, args ...any) error {
	_, err := n.Call(context.Background(), id, args...)
	return err
}

// request is a call by a client that has none of our code.
func (n *node) request(subject, body string, header nats.Header) *nats.Msg {
	n.t.Helper()
	reply, err := n.nc.RequestMsg(&nats.Msg{Subject: subject, Data: []byte(body), Header: header}, patience)
	require.NoError(n.t, err)
	return reply
}

// inbox returns a subscription that the server knows of.
func (n *node) inbox(subject string) *nats.Subscription {
	sub, err := n.nc.SubscribeSync(subject)
	require.NoError(n.t, err)
	require.NoError(n.t, n.nc.Flush())
	return sub
}

func next(t testing.TB, sub *nats.Subscription) *nats.Msg {
	t.Helper()
	m, err := sub.NextMsg(patience)
	require.NoError(t, err)
	return m
}

func receive[T any](t testing.TB, ch <-chan T) (v T) {
	t.Helper()
	select {
	case v = <-ch:
	case <-time.After(patience):
		require.FailNow(t, "nothing arrived")
	}
	return v
}

// eventually is for state in the NATS server, which signals no change.
func eventually(t testing.TB, holds func() bool) {
	t.Helper()
	require.Eventually(t, holds, patience, 5*time.Millisecond)
}

// A gate holds up handlers until it is opened, or the test ends.
type gate struct {
	entered chan struct{}
	opened  context.Context
	open    func()
}

func newGate(t *testing.T) *gate {
	g := &gate{entered: make(chan struct{}, 1000)}
	g.opened, g.open = context.WithCancel(t.Context())
	return g
}

func (g *gate) pass() {
	select {
	case g.entered <- struct{}{}:
	default:
	}
	<-g.opened.Done()
}

// A logbook receives the lines of a logger.
type logbook chan string

func newLogbook() (logbook, natsbridge.Option) {
	book := make(logbook, 1000)
	return book, natsbridge.WithLogger(slog.New(slog.NewTextHandler(book, nil)))
}

func (b logbook) Write(line []byte) (int, error) {
	select {
	case b <- string(line):
	default:
	}
	return len(line), nil
}

// await returns the next line that has text.
func (b logbook) await(t testing.TB, text string) string {
	t.Helper()
	for {
		if line := receive(t, b); strings.Contains(line, text) {
			return line
		}
	}
}

func add(a, b int) int { return a + b }
