package natsbridge_test

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

func TestPlainClientCalls(t *testing.T) {
	w := newWorld(t)
	w.node().on("math.add", add).
		on("split", func() (string, float64) { return "a", 2 }).
		on("nothing", func() {}).
		on("small", func(int8) {}).
		on("fail", func(text string) error { return errors.New(text) }).
		serve()
	client := w.node()

	for _, c := range []struct{ id, body, want string }{
		{"math.add", "[2,3]", "[5]"},
		{"math.add", "\ufeff[2,\r\n3]\r\n", "[5]"},
		{"math.add", "[9007199254740993,0]", "[9007199254740993]"},
		{"split", "", `["a",2.0]`},
		{"split", "\r\n", `["a",2.0]`},
		{"nothing", "[]", "[]"},
	} {
		reply := client.request("dispatch.call."+c.id, c.body, nil)
		assert.Equal(t, c.want, string(reply.Data), "%q", c.body)
		assert.Empty(t, reply.Header)
	}

	timeout, depth := "Dispatch-Timeout", "Dispatch-Depth"
	for _, c := range []struct {
		id, body          string
		header            nats.Header
		code, kinds, text string
	}{
		{"math.add", "[2,", nil, "400", "value", "invalid JSON"},
		{"math.add", "\xff\xfe[\x00]\x00", nil, "400", "value", "UTF-16"},
		{"math.add", `{"a":2}`, nil, "400", "type", "array"},
		{"math.add", strings.Repeat("[", 100_000), nil, "400", "limit", "nested"},
		{"math.add", "[2]", nil, "400", "no-handler arity", "number of values"},
		{"math.add", `[2,"3"]`, nil, "400", "no-handler type", "argument 1"},
		{"small", "[300]", nil, "400", "value", "300 overflows int8"},
		{"fail", `["sold out"]`, nil, "500", "", "sold out"},
		{"fail", `[" "]`, nil, "500", "", "the handler failed"},
		{"fail", `["a\r\nStatus: 503"]`, nil, "500", "", `a\r\nStatus: 503`},
		{"nothing", "", nats.Header{timeout: {"soon"}}, "400", "value", timeout},
		{"nothing", "", nats.Header{timeout: {"0"}}, "408", "deadline", "deadline"},
		{"nothing", "", nats.Header{depth: {"-5"}}, "400", "value", depth},
		{"nothing", "", nats.Header{depth: {"101"}}, "400", "limit depth", "100 deep"},
	} {
		reply := client.request("dispatch.call."+c.id, c.body, c.header)
		assert.Contains(t, reply.Header.Get("Nats-Service-Error"), c.text)
		assert.Equal(t, c.code, reply.Header.Get("Nats-Service-Error-Code"), c.text)
		assert.Equal(t, c.kinds, reply.Header.Get("Dispatch-Error-Kinds"), c.text)
		assert.Empty(t, reply.Data)
	}
	assert.Equal(t, "[3]", string(client.request("dispatch.call.math.add", "[1,2]", nil).Data), "the node lives")
}

func TestPlainClientEmitsToEveryNode(t *testing.T) {
	w := newWorld(t)
	heard := make(chan string, 10)
	for _, name := range []string{"a", "b"} {
		w.node().on("user.created", func(user string) { heard <- name + ":" + user }).serve()
	}
	require.NoError(t, w.connect().Publish("dispatch.emit.user.created", []byte(`["ada"]`)))
	assert.ElementsMatch(t, []string{"a:ada", "b:ada"}, []string{receive(t, heard), receive(t, heard)})
}

func TestEmitFailuresAreAnsweredOrLogged(t *testing.T) {
	w := newWorld(t)
	book, logger := newLogbook()
	w.node().on("save", func(int) {}).serve(everything, logger)
	client := w.node()

	assert.Equal(t, "[]", string(client.request("dispatch.emit.save", "[1]", nil).Data))
	for _, reply := range []*nats.Msg{
		client.request("dispatch.emit.save", "oops", nil),
		client.request("dispatch.emit.save", `["x"]`, nil),
		client.request("dispatch.emit.save", "[1]", nats.Header{"Dispatch-Depth": {"101"}}),
		client.request("dispatch.emit.%73ave", "[1]", nil), // a second spelling of save
		client.request("dispatch.emit.*", "[1]", nil),
	} {
		assert.Equal(t, "400", reply.Header.Get("Nats-Service-Error-Code"))
	}
	require.NoError(t, client.nc.Publish("dispatch.emit.save", []byte(`["x"]`)))
	assert.Contains(t, book.await(t, "a dispatch failed"), "cannot use string as int")
}

func TestOneNodeWithTheHandlerTakesEachCall(t *testing.T) {
	w := newWorld(t)
	var counts [2]atomic.Int64
	var servers []*natsbridge.Server
	for i := range counts {
		servers = append(servers, w.node().on("work", func() { counts[i].Add(1) }).serve())
	}
	w.node().on("other", add).on(dispatch.Pattern("*"), func() {}).serve()
	caller := w.node().mount("work")
	for range 200 {
		require.NoError(t, caller.callErr("work"))
	}
	for _, s := range servers {
		require.NoError(t, s.Close())
	}
	assert.EqualValues(t, 200, counts[0].Load()+counts[1].Load())
	assert.NotZero(t, counts[0].Load()*counts[1].Load(), "both take a share")
}

func TestOnlyAllowedIDsAnswer(t *testing.T) {
	w := newWorld(t)
	heard := make(chan string, 10)
	hear := func(id dispatch.AnyID) { heard <- id.String() }
	s := w.node().on("open.a", hear).on("secret", hear).on("open.a.b", hear).on("open.", hear).
		serve(natsbridge.AllowSend(dispatch.Pattern("open.*"), dispatch.Pattern("*.absent")), quiet)
	shut := w.node().on("secret", hear).serve(quiet)

	client := w.node()
	for _, id := range []string{"secret", "open.a.b", "open.", "open.absent"} {
		client.mount(id)
		assert.ErrorIs(t, client.callErr(id), dispatch.ErrNoHandler, "at once, and not as a timeout")
		require.NoError(t, client.Emit(id))
	}
	require.NoError(t, client.mount("open.a").callErr("open.a"))
	require.NoError(t, errors.Join(s.Close(), shut.Close()))
	assert.Equal(t, "open.a", receive(t, heard))
	assert.Empty(t, heard)
}

func TestServeFollowsHandlers(t *testing.T) {
	w := newWorld(t)
	worker, client := w.node(), w.connect()
	worker.serve()
	answer := func() string {
		reply, err := client.Request("dispatch.call.add", []byte("[1,2]"), patience)
		if err != nil {
			return err.Error()
		}
		return string(reply.Data)
	}
	for range 3 {
		scope, err := worker.Load("math", func(s *dispatch.Scope) error {
			_, err := s.On("add", add)
			return err
		})
		require.NoError(t, err)
		eventually(t, func() bool { return answer() == "[3]" })
		require.NoError(t, scope.Close())
		eventually(t, func() bool { return answer() == nats.ErrNoResponders.Error() })
	}
}

func TestOverlappingEntriesDeliverOnceAndInOrder(t *testing.T) {
	w := newWorld(t)
	var got []int
	var calls atomic.Int64
	s := w.node().on("user.a", func(n int) { got = append(got, n) }).on("user.b", func() { calls.Add(1) }).
		serve(natsbridge.AllowSend("user.a", dispatch.Pattern("user.*"), dispatch.Pattern("*.a"), "user.b"),
			natsbridge.AllowSend("user.a", dispatch.Pattern("**"), dispatch.Pattern("user.*")))
	client := w.node().mount("user.a").mount("user.b")
	var want []int
	for n := range 500 {
		want = append(want, n)
		require.NoError(t, client.Emit("user.a", n))
	}
	require.NoError(t, client.callErr("user.b"))
	require.NoError(t, s.Close())
	assert.Equal(t, want, got)
	assert.EqualValues(t, 1, calls.Load())
}

func TestConcurrencyIsBounded(t *testing.T) {
	w := newWorld(t)
	g := newGate(t)
	w.node().on("work", g.pass).on("event", g.pass).serve(everything, natsbridge.WithConcurrency(3))
	client := w.node()
	replies := client.inbox("replies")
	for range 10 {
		require.NoError(t, client.nc.PublishRequest("dispatch.call.work", "replies", nil))
	}
	for range 3 {
		receive(t, g.entered)
	}
	for _, subject := range []string{"dispatch.call.work", "dispatch.emit.event"} {
		late := client.request(subject, "", nats.Header{"Dispatch-Timeout": {"50"}})
		assert.Equal(t, "408", late.Header.Get("Nats-Service-Error-Code"))
	}
	assert.Empty(t, g.entered, "no fourth has started")
	g.open()
	for range 10 {
		assert.Equal(t, "[]", string(next(t, replies).Data))
	}
	assert.Len(t, g.entered, 7, "what expired never runs")
}

func TestFullBacklogRefusesCallsAndLosesNone(t *testing.T) {
	w := newWorld(t)
	g := newGate(t)
	w.node().on("work", g.pass).serve(everything, natsbridge.WithConcurrency(1))
	client := w.node().mount("work")
	replies := client.inbox("replies")
	const sent = 9000
	for range sent {
		require.NoError(t, client.nc.PublishRequest("dispatch.call.work", "replies", nil))
	}
	assert.ErrorIs(t, client.callErr("work"), dispatch.ErrLimit)
	g.open()
	codes := make(map[string]int)
	for range sent {
		codes[next(t, replies).Header.Get("Nats-Service-Error-Code")]++
	}
	assert.Greater(t, codes[""], 8000)
	assert.Equal(t, sent-codes[""], codes["429"])
	assert.NoError(t, client.callErr("work"), "there is room again")
}

func TestEmitsDroppedForASlowNodeAreLogged(t *testing.T) {
	w := newWorld(t)
	g := newGate(t)
	book, logger := newLogbook()
	slow := w.node().on("event", g.pass)
	slow.serve(everything, logger)
	// The node publishes to itself, so each flush also waits for the delivery.
	for range nats.DefaultSubPendingBytesLimit/1_000_000 + 5 {
		require.NoError(t, slow.nc.Publish("dispatch.emit.event", []byte("[]"+strings.Repeat(" ", 1_000_000))))
		require.NoError(t, slow.nc.FlushTimeout(patience))
	}
	g.open()
	assert.Contains(t, book.await(t, "emits were lost"), "count=5")
	slow.nc.Close() // spares Close the backlog
}

func TestCloseFinishesWhatHasArrived(t *testing.T) {
	w := newWorld(t)
	g := newGate(t)
	var finished atomic.Int64
	work := func(ctx context.Context) error {
		g.pass()
		finished.Add(1)
		return ctx.Err()
	}
	worker := w.node().on("work", work).on("event", work)
	s := worker.serve(everything, natsbridge.WithConcurrency(2))
	client := w.node()
	replies := client.inbox("replies")
	for range 5 {
		require.NoError(t, client.nc.PublishRequest("dispatch.call.work", "replies", nil))
		require.NoError(t, client.nc.PublishRequest("dispatch.emit.event", "replies", nil))
	}
	require.NoError(t, client.nc.Flush())
	receive(t, g.entered)

	atClose := make(chan int64, 2)
	for range 2 {
		go func() {
			assert.NoError(t, s.Close())
			atClose <- finished.Load()
		}()
	}
	eventually(t, func() bool { return !w.ns.GlobalAccount().SubscriptionInterest("dispatch.call.work") })
	assert.Empty(t, atClose)
	g.open()
	assert.EqualValues(t, 10, receive(t, atClose))
	assert.EqualValues(t, 10, receive(t, atClose))
	assert.Zero(t, worker.nc.NumSubscriptions())

	worker.nc.Close()
	for range 10 {
		assert.Equal(t, "[]", string(next(t, replies).Data))
	}
}

func TestCloseWaitsForACallAfterItsSubscriptionHasGone(t *testing.T) {
	w := newWorld(t)
	g := newGate(t)
	worker := w.node().on("work", g.pass, dispatch.Once())
	s := worker.serve()
	require.NoError(t, w.connect().Publish("dispatch.call.work", nil))
	receive(t, g.entered)
	closed := make(chan error, 1)
	go func() { closed <- s.Close() }()
	eventually(t, func() bool { return worker.nc.NumSubscriptions() == 0 })
	assert.Never(t, func() bool { return len(closed) > 0 }, 100*time.Millisecond, 10*time.Millisecond)
	g.open()
	assert.NoError(t, receive(t, closed))
}

func TestCloseNeedsNoServer(t *testing.T) {
	w := newWorld(t)
	away, closed := w.node().on("add", add), w.node().on("add", add)
	servers := []*natsbridge.Server{away.serve(), closed.serve()}
	closed.nc.Close()
	w.stop()
	eventually(t, away.nc.IsReconnecting)
	for _, s := range servers {
		assert.NoError(t, s.Close())
	}
	assert.Zero(t, away.nc.NumSubscriptions())
}

func TestCallsWorkAgainAfterAReconnect(t *testing.T) {
	w := newWorld(t)
	heard := make(chan int, 1)
	worker := w.node().on("add", add).on("event", func(n int) { heard <- n })
	worker.serve()
	caller := w.node().mount("add").mount("later").mount("event")
	require.NoError(t, caller.callErr("add", 1, 2))

	w.stop()
	eventually(t, func() bool { return worker.nc.IsReconnecting() && caller.nc.IsReconnecting() })
	worker.on("later", add)
	w.start()

	for _, id := range []string{"add", "later"} {
		eventually(t, func() bool {
			sum, err := dispatch.CallAs[int](t.Context(), caller.Dispatcher, id, 2, 3)
			return err == nil && sum == 5
		})
	}
	require.NoError(t, caller.Emit("event", 7))
	assert.Equal(t, 7, receive(t, heard))
}

func TestPrefixKeepsSystemsApart(t *testing.T) {
	w := newWorld(t)
	prefix := natsbridge.WithPrefix("acme.eu-1")
	w.node().on("add", add).serve(everything, prefix, natsbridge.Option{})
	assert.NoError(t, w.node().mount("add", prefix).callErr("add", 1, 2))
	assert.ErrorIs(t, w.node().mount("add").callErr("add", 1, 2), dispatch.ErrNoHandler)
	assert.Equal(t, "[3]", string(w.node().request("acme.eu-1.call.add", "[1,2]", nil).Data))
}

func TestServeReportsARefusedSubscription(t *testing.T) {
	w := newWorld(t, func(o *server.Options) {
		o.Users = []*server.User{{Username: "worker", Password: "pw", Permissions: &server.Permissions{
			Subscribe: &server.SubjectPermission{Allow: []string{"dispatch.*.add"}},
		}}}
	})
	worker := w.node(nats.UserInfo("worker", "pw")).on("add", add)
	_, err := natsbridge.Serve(worker.Dispatcher, worker.nc, natsbridge.AllowSend("add", "sub"))
	assert.ErrorIs(t, err, nats.ErrPermissionViolation)
	assert.Zero(t, worker.nc.NumSubscriptions())
	worker.serve(natsbridge.AllowSend("add")) // the old refusal is not this one's
}

func TestLongSubjectsNeverReachTheServer(t *testing.T) {
	w := newWorld(t)
	book, logger := newLogbook()
	long := strings.Repeat("x", 5000)
	worker := w.node().on(long, add).on("add", add)
	worker.serve(everything, logger)
	book.await(t, "more than 1024 bytes")

	client := w.node().mount("add")
	require.NoError(t, client.nc.PublishRequest("dispatch.call.add", long[:4000], nil))
	book.await(t, "a reply was not sent")
	for _, id := range []string{long, strings.Repeat(" ", 400), ""} {
		_, err := natsbridge.Mount(client.Dispatcher, client.nc, id)
		assert.ErrorIs(t, err, dispatch.ErrBadID)
	}
	assert.NoError(t, client.callErr("add", 1, 2))
	assert.Zero(t, worker.nc.Stats().Reconnects)
}

func TestUnusableSetupIsAnError(t *testing.T) {
	w := newWorld(t)
	n := w.node()
	for i, c := range []struct {
		opt  natsbridge.Option
		want string
	}{
		{natsbridge.AllowSend(7), "not int"},
		{natsbridge.AllowSend(dispatch.ByType), "ByType"},
		{natsbridge.AllowSend(dispatch.Pattern("a*")), "whole word"},
		{natsbridge.AllowSend(strings.Repeat("x", 5000)), "1024 bytes"},
		{natsbridge.WithPrefix(""), "prefix"},
		{natsbridge.WithPrefix("a.>"), "prefix"},
		{natsbridge.WithPrefix("a."), "prefix"},
		{natsbridge.WithPrefix("a\n"), "prefix"},
		{natsbridge.WithPrefix(strings.Repeat("x", 101)), "prefix"},
		{natsbridge.WithConcurrency(0), "at least 1"},
		{natsbridge.WithTimeout(0), "at least 1ms"},
	} {
		_, err := natsbridge.Serve(n.Dispatcher, n.nc, c.opt)
		assert.ErrorContains(t, err, c.want)
		_, err = natsbridge.Mount(n.Dispatcher, n.nc, strconv.Itoa(i), c.opt)
		assert.ErrorContains(t, err, c.want)
	}
	_, err := natsbridge.Serve(nil, n.nc)
	assert.ErrorContains(t, err, "dispatcher is nil")
	_, err = natsbridge.Mount(nil, n.nc, "a")
	assert.ErrorContains(t, err, "dispatcher is nil")
	_, err = natsbridge.Serve(n.Dispatcher, nil)
	assert.ErrorContains(t, err, "connection is nil")

	n.nc.Close()
	_, err = natsbridge.Serve(n.Dispatcher, n.nc, everything)
	assert.ErrorIs(t, err, nats.ErrConnectionClosed)
	assert.ErrorIs(t, n.mount("a").callErr("a"), nats.ErrConnectionClosed)
	assert.ErrorIs(t, n.Emit("a"), nats.ErrConnectionClosed)
}

func TestOddIDsReachTheirOwnHandlerAlone(t *testing.T) {
	ids := []string{
		"a", "a.b", "a b", "a\tb", "a\r\nPUB dispatch.emit.a 0\r\n", "*", ">", "a.*", "a.>", "**", ".", "..", "a.", ".a", "a..b",
		"%", "%2A", "a%20b", "\x00", "\xff", "größe", "a\u0085b", "\ufffd", strings.Repeat("x", 1024),
	}
	w := newWorld(t)
	worker, caller := w.node(), w.node()
	heard := make(chan int, 10*len(ids))
	opts := []natsbridge.Option{quiet}
	for i, id := range ids {
		worker.on(id, func() int { heard <- i; return i })
		caller.mount(id)
		opts = append(opts, natsbridge.AllowSend(id))
	}
	for _, opts := range [][]natsbridge.Option{opts, append(opts, everything)} {
		s := worker.serve(opts...)
		for i, id := range ids {
			got, err := dispatch.CallAs[int](t.Context(), caller.Dispatcher, id)
			require.NoError(t, errors.Join(err, caller.Emit(id)), "%q", id)
			assert.Equal(t, []int{i, i, i}, []int{got, receive(t, heard), receive(t, heard)}, "%q", id)
		}
		require.NoError(t, s.Close())
		assert.Empty(t, heard)
	}
}
