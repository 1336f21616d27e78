package natsbridge_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

var refusals = []error{dispatch.ErrNoHandler, dispatch.ErrArity, dispatch.ErrType, dispatch.ErrValue, dispatch.ErrAmbiguous}

// remoteError requires err to be a RemoteError, and no refusal.
func remoteError(t *testing.T, err error) *natsbridge.RemoteError {
	t.Helper()
	var remote *natsbridge.RemoteError
	require.ErrorAs(t, err, &remote)
	for _, kind := range refusals {
		assert.NotErrorIs(t, err, kind)
	}
	return remote
}

func TestValuesSurviveAMountedCall(t *testing.T) {
	type order struct {
		ID    uint64
		Price float64
		Note  []byte
		At    time.Time
		Wait  time.Duration
		Tags  map[string]int
	}
	w := newWorld(t)
	w.node().on("echo", func(o order, err *string) (order, bool) { return o, err == nil }).serve()
	caller := w.node().mount("echo")
	want := order{math.MaxUint64, 0.1, []byte{0, 255}, time.Date(2020, 1, 2, 3, 4, 5, 6, time.UTC), time.Minute, map[string]int{"a": 1}}

	got, err := dispatch.CallAs[order](t.Context(), caller.Dispatcher, "echo", want, nil)
	require.NoError(t, err)
	assert.Equal(t, want, got)

	echo, err := dispatch.Bind[func(order, *string) (order, bool, error)](caller.Dispatcher, "echo")
	require.NoError(t, err)
	got, wasNil, err := echo(want, nil)
	require.NoError(t, err)
	assert.Equal(t, want, got)
	assert.True(t, wasNil)

	assert.ErrorIs(t, caller.callErr("echo", math.NaN()), dispatch.ErrValue)
	assert.ErrorIs(t, caller.Emit("echo", add), dispatch.ErrType)
}

func TestRefusalsAreWhatTheyWouldBeLocally(t *testing.T) {
	w := newWorld(t)
	worker := w.node().on("f", func(int8) {}).on("f", func(a int8, b int16) {}).on("f", func(a int16, b int8) {})
	worker.serve()
	caller := w.node().mount("f")
	for _, args := range [][]any{{}, {"x"}, {int64(300)}, {2.5}, {int64(1), int64(1)}} {
		local, remote := worker.callErr("f", args...), caller.callErr("f", args...)
		require.Error(t, local)
		for _, kind := range refusals {
			assert.Equal(t, errors.Is(local, kind), errors.Is(remote, kind), "%v: %v", args, kind)
		}
		assert.NotErrorAs(t, remote, new(*natsbridge.RemoteError))
	}
}

type explosive struct{}

func (explosive) MarshalJSON() ([]byte, error) { panic("secret") }
func (*explosive) UnmarshalText([]byte) error  { panic("secret") }

func TestHandlerFailuresAreRemoteErrorsThatLeakNothing(t *testing.T) {
	w := newWorld(t)
	worker := w.node()
	worker.on("own", func(string) error { return errors.New("sold out") }).
		on("panic", func(string) { panic("secret") }).
		on("panic.value", func(string) { panic(fmt.Errorf("secret: %w", dispatch.ErrValue)) }).
		on("nested.panic", func(s string) error { return fmt.Errorf("outer: %w", worker.Emit("panic", s)) }).
		on("nested.misfit", func(string) error { return worker.callErr("own", 1, 2) }).
		on("nil.pointer", func(string) error { return (*fs.PathError)(nil) }).
		on("sentinel", func(string) error { return dispatch.ErrType }).
		on("result.nan", func(string) float64 { return math.NaN() }).
		on("result.panic", func(string) explosive { return explosive{} }).
		on("argument.panic", func(explosive) {}).
		on("middleware.panic", func(string) {}).
		serve()
	worker.Use(func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
		if m.ID == "middleware.panic" {
			panic("secret")
		}
		return next(ctx, m)
	})

	caller := w.node()
	wire := caller.inbox("_INBOX.>")
	for _, h := range worker.Handlers() {
		id := h.ID.(string)
		remote := remoteError(t, caller.mount(id).callErr(id, "x"))
		assert.Equal(t, id, remote.ID)
		reply := next(t, wire)
		assert.NotRegexp(t, `secret|\.go\b|goroutine`, fmt.Sprint(reply.Header, string(reply.Data)), id)
	}
	assert.EqualError(t, remoteError(t, caller.callErr("own", "x")), "remote: sold out")

	misfit := caller.callErr("own", 1)
	var refusal *dispatch.HandlerError
	require.ErrorAs(t, misfit, &refusal)
	assert.Regexp(t, `^remote: argument 0: cannot use int64 as string`, refusal.Err.Error())
}

func TestRepliesOfAForeignService(t *testing.T) {
	w := newWorld(t)
	caller := w.node().mount("f")
	replies := make(chan *nats.Msg, 1)
	_, err := caller.nc.Subscribe("dispatch.call.f", func(m *nats.Msg) { assert.NoError(t, m.RespondMsg(<-replies)) })
	require.NoError(t, err)

	const text, code = "Nats-Service-Error", "Nats-Service-Error-Code"
	for want, reply := range map[string]*nats.Msg{
		"no such user":    {Header: nats.Header{text: {"no such user"}, code: {"404"}}},
		"error 502":       {Header: nats.Header{code: {"502"}}},
		`\x1b[2J`:         {Header: nats.Header{text: {"\x1b[2J"}}},
		"ran, and failed": {Header: nats.Header{text: {"ran, and failed"}, code: {"500"}, "Dispatch-Error-Kinds": {"type"}}},
		"cannot be read":  {Data: []byte("ok")},
	} {
		replies <- reply
		assert.Contains(t, remoteError(t, caller.callErr("f")).Message, want)
	}
	replies <- new(nats.Msg)
	assert.NoError(t, caller.callErr("f"))
}

func TestDeadlineTravels(t *testing.T) {
	w := newWorld(t)
	w.node().on("left", func(ctx context.Context) time.Duration {
		deadline, _ := ctx.Deadline()
		return time.Until(deadline)
	}).serve()
	caller := w.node().mount("left", natsbridge.WithTimeout(time.Hour))
	withDeadline, cancel := context.WithTimeout(t.Context(), 5*time.Hour)
	defer cancel()
	for ctx, want := range map[context.Context]time.Duration{context.Background(): time.Hour, t.Context(): time.Hour, withDeadline: 5 * time.Hour} {
		left, err := dispatch.CallAs[time.Duration](ctx, caller.Dispatcher, "left")
		require.NoError(t, err)
		assert.InDelta(t, want, left, float64(patience))
	}
}

func TestDeadlineEndsTheHandlersContext(t *testing.T) {
	w := newWorld(t)
	w.node().on("wait", func(ctx context.Context) error {
		<-ctx.Done()
		return ctx.Err()
	}).serve()
	reply := w.node().request("dispatch.call.wait", "", nats.Header{"Dispatch-Timeout": {"200"}})
	assert.Equal(t, "deadline", reply.Header.Get("Dispatch-Error-Kinds"))
}

func TestCallOfASilentNodeEnds(t *testing.T) {
	w := newWorld(t)
	silent := w.node().inbox("dispatch.call.f")
	hasty := w.node().mount("f", natsbridge.WithTimeout(20*time.Millisecond))
	for _, ctx := range []context.Context{context.Background(), t.Context()} {
		_, err := hasty.Call(ctx, "f")
		assert.ErrorIs(t, err, context.DeadlineExceeded)
		assert.ErrorContains(t, err, "WithTimeout")
		next(t, silent)
	}

	patient := w.node().mount("f", natsbridge.WithTimeout(time.Hour))
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		defer cancel()
		silent.NextMsg(patience)
	}()
	_, err := patient.Call(ctx, "f")
	assert.ErrorIs(t, err, context.Canceled)

	ctx, cancel = context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	_, err = patient.Call(ctx, "f")
	assert.ErrorIs(t, err, context.DeadlineExceeded)
	assert.NotContains(t, err.Error(), "WithTimeout")
}

func TestNodesThatServeAndMountHearAnEmitOnce(t *testing.T) {
	w := newWorld(t)
	var counts [3]atomic.Int64
	var nodes []*node
	var servers []*natsbridge.Server
	for i := range counts {
		n := w.node().mount("tick").on("tick", func() { counts[i].Add(1) })
		nodes, servers = append(nodes, n), append(servers, n.serve())
	}
	watcher := w.node()
	wire := watcher.inbox("dispatch.emit.>")
	for _, n := range nodes {
		require.NoError(t, errors.Join(n.Emit("tick"), n.nc.Flush()))
	}
	for i, s := range servers {
		require.NoError(t, s.Close())
		assert.EqualValues(t, len(nodes), counts[i].Load())
	}
	require.NoError(t, watcher.nc.Flush())
	published, _, err := wire.Pending()
	require.NoError(t, err)
	assert.Equal(t, len(nodes), published)
}

func TestMountIsNeverServed(t *testing.T) {
	w := newWorld(t)
	both := w.node().mount("f")
	both.serve()
	_, err := both.nc.Request("dispatch.call.f", nil, patience)
	assert.ErrorIs(t, err, nats.ErrNoResponders)

	both = w.node().mount("f").on("f", func(int) string { return "here" })
	both.serve()
	wire := w.node().inbox("dispatch.call.f")
	got, err := dispatch.CallAs[string](t.Context(), both.Dispatcher, "f", 1)
	require.NoError(t, err)
	assert.Equal(t, "here", got)

	// What its own handler cannot take goes out once, and comes back refused.
	assert.ErrorIs(t, both.callErr("f", "x"), dispatch.ErrType)
	require.NoError(t, both.nc.Publish("dispatch.call.f", []byte("end")))
	assert.Equal(t, `["x"]`, string(next(t, wire).Data))
	assert.Equal(t, "end", string(next(t, wire).Data))
}

func TestServedHandlerMayUseMounts(t *testing.T) {
	w := newWorld(t)
	inner := natsbridge.WithPrefix("inner")
	w.node().on("add", add).serve(everything, inner)
	// A gateway passes the same id on, through another dispatcher.
	back := w.node().mount("add", inner)
	w.node().on("add", dispatch.Func(func(ctx context.Context, args ...any) ([]any, error) {
		return back.Call(ctx, "add", args...)
	})).serve()
	sum, err := dispatch.CallAs[int](t.Context(), w.node().mount("add").Dispatcher, "add", 2, 3)
	require.NoError(t, err)
	assert.Equal(t, 5, sum)
}

func TestLoopsBetweenNodesEndAtDepth100(t *testing.T) {
	w := newWorld(t)
	var hops atomic.Int64
	ended := make(chan error, 1)
	for id, other := range map[string]string{"ping": "pong", "pong": "ping"} {
		n := w.node().mount(other)
		n.on(id, func(ctx context.Context, isCall bool) (err error) {
			hops.Add(1)
			if isCall {
				_, err = n.Call(ctx, other, isCall)
			} else if err = n.EmitContext(ctx, other, isCall); err != nil {
				ended <- err
			}
			return err
		}).serve(natsbridge.AllowSend(id), quiet)
	}
	caller := w.node().mount("ping")
	err := caller.callErr("ping", true)
	assert.ErrorIs(t, err, dispatch.ErrLimit)
	assert.Contains(t, remoteError(t, err).Message, "more than 100 deep")
	assert.EqualValues(t, 100, hops.Swap(0))

	require.NoError(t, caller.Emit("ping", false))
	assert.ErrorIs(t, receive(t, ended), dispatch.ErrLimit)
	assert.EqualValues(t, 100, hops.Load())
}

func TestOversizedPayloadGivesBothSizes(t *testing.T) {
	w := newWorld(t, maxPayload(1000))
	w.node().on("repeat", strings.Repeat).on("fail", func() error { return errors.New(strings.Repeat("no", 5000)) }).serve()
	caller := w.node().mount("repeat").mount("fail")

	// The body alone would fit; with the headers it does not.
	large := strings.Repeat("x", 990)
	for _, err := range []error{caller.callErr("repeat", large, 1), caller.Emit("repeat", large, 1)} {
		assert.ErrorIs(t, err, dispatch.ErrLimit)
		assert.ErrorIs(t, err, nats.ErrMaxPayload)
		assert.Regexp(t, `has 10\d\d bytes.* is 1000`, err.Error())
	}

	err := caller.callErr("repeat", "x", 2000)
	assert.ErrorIs(t, err, dispatch.ErrLimit)
	assert.Regexp(t, `has 2004 bytes.* is 1000`, remoteError(t, err).Message)
	assert.Contains(t, remoteError(t, caller.callErr("fail")).Message, "nonono")
	assert.NoError(t, caller.callErr("repeat", "x", 996), "exactly at the limit")
}

func TestRemoveUnmounts(t *testing.T) {
	w := newWorld(t)
	w.node().on("add", add).serve()
	caller := w.node()
	h, err := natsbridge.Mount(caller.Dispatcher, caller.nc, "add")
	require.NoError(t, err)
	require.NoError(t, caller.callErr("add", 1, 2))
	h.Remove()
	assert.ErrorIs(t, caller.callErr("add", 1, 2), dispatch.ErrNoHandler)
}

// A celsius has no plain form of its own.
type celsius struct{ degrees float64 }

func TestWithPlainHoldsForArgumentsAndResults(t *testing.T) {
	w := newWorld(t)
	withRules := func() *node {
		return &node{dispatch.New(
			dispatch.WithPlain(func(c celsius) (any, error) { return c.degrees, nil }),
			dispatch.WithPlain(func(on bool) (any, error) { return fmt.Sprint(on), nil }),
		), t, w.connect()}
	}
	heard := make(chan any, 1)
	withRules().on("f", func(v any) map[string]celsius {
		heard <- v
		return map[string]celsius{"out": {2.5}}
	}).serve()

	caller := withRules().mount("f")
	results, err := caller.Call(t.Context(), "f", []celsius{{1.5}})
	require.NoError(t, err)
	assert.Equal(t, []any{1.5}, receive(t, heard))
	assert.Equal(t, []any{map[string]any{"out": 2.5}}, results)
	require.NoError(t, caller.Emit("f", true))
	assert.Equal(t, "true", receive(t, heard))

	assert.ErrorIs(t, w.node().mount("f").Emit("f", celsius{1.5}), dispatch.ErrType)
}
