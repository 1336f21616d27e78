package natsbridge_test

import (
	"context"
	"errors"
	"net/http"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

type tenantKey struct{}

func withTenant(ctx context.Context, name string) context.Context {
	return context.WithValue(ctx, tenantKey{}, name)
}

func tenantOf(ctx context.Context) string {
	name, _ := ctx.Value(tenantKey{}).(string)
	return name
}

var tenants = natsbridge.WithHeaders(
	func(ctx context.Context, h http.Header) { h.Set("Tenant", tenantOf(ctx)) },
	func(ctx context.Context, h http.Header) context.Context { return withTenant(ctx, h.Get("Tenant")) },
)

func TestContextCrossesInCallsEmitsRetriesAndReplays(t *testing.T) {
	w := newWorld(t, jetStream)
	heard := make(chan string, 10)
	worker := w.node().on("f", func(ctx context.Context) { heard <- tenantOf(ctx) }).on("fail", func(ctx context.Context) error {
		heard <- tenantOf(ctx)
		return errors.New("no")
	})
	worker.serve(everything, tenants)
	worker.run(worker.queue(tenants, natsbridge.WithRetries(0)))

	caller := w.node().mount("f", tenants)
	wire := caller.inbox("dispatch.call.f")
	_, err := caller.Call(withTenant(t.Context(), "call é"), "f")
	require.NoError(t, err)
	assert.Equal(t, "call é", receive(t, heard))
	assert.Equal(t, []string{"call é"}, next(t, wire).Header["tenant"])

	require.NoError(t, caller.EmitContext(withTenant(t.Context(), "emit"), "f"))
	assert.Equal(t, "emit", receive(t, heard))

	q := caller.queue(tenants)
	require.NoError(t, q.EnqueueWithKey(withTenant(t.Context(), "queue"), "key", "fail"))
	caller.onlyDeadLetter()
	require.NoError(t, q.Replay(withTenant(t.Context(), "operator"), 1))
	for range 4 {
		assert.Equal(t, "queue", receive(t, heard))
	}
}

func TestReadSeesEveryHeaderButTheReservedInAnyCase(t *testing.T) {
	w := newWorld(t)
	read := make(chan http.Header, 1)
	w.node().on("f", func() {}).serve(everything, natsbridge.WithHeaders(nil, func(_ context.Context, h http.Header) context.Context {
		read <- h
		return nil
	}))
	reply := w.node().request("dispatch.call.f", "", nats.Header{
		"traceparent": {"a"}, "TENANT": {"b", "c"}, "Dispatch-Depth": {"2"}, "nats-msg-id": {"d"},
	})
	assert.Equal(t, "[]", string(reply.Data))
	assert.Equal(t, http.Header{"Traceparent": {"a"}, "Tenant": {"b", "c"}}, receive(t, read))
}

func TestHeaderThatWouldNotArriveAsItIsIsRefused(t *testing.T) {
	w := newWorld(t, jetStream)
	for name, value := range map[string]string{
		"a": "x\r\nNats-Rollup: all", "b": " x", "": "x", "a b": "x", "a:b": "x", "é": "x", "Nats-Msg-Id": "x", "dispatch-depth": "1",
	} {
		option := natsbridge.WithHeaders(func(_ context.Context, h http.Header) { h[name] = []string{value} }, nil)
		n := w.node().mount("f", option)
		for _, err := range []error{n.Emit("f"), n.callErr("f"), n.queue(option).Enqueue(t.Context(), "f")} {
			assert.ErrorIs(t, err, dispatch.ErrValue, "%q", name)
			assert.ErrorContains(t, err, "WithHeaders")
		}
	}
}

func TestValueThatLooksLikeAHeaderStaysText(t *testing.T) {
	n := newWorld(t, jetStream).node()
	q := n.queue(tenants)
	for range 2 {
		require.NoError(t, q.Enqueue(withTenant(t.Context(), "Nats-Msg-Id: same"), "f"))
	}
	assert.Equal(t, 2, n.count(queueStream))
}

func TestPanicInReadFailsOnlyItsMessage(t *testing.T) {
	w := newWorld(t, jetStream)
	explosive := natsbridge.WithHeaders(nil, func(context.Context, http.Header) context.Context { panic("secret") })
	book, logger := newLogbook()
	worker := w.node().on("f", func() { t.Error("it ran without its context") })
	worker.serve(everything, explosive, logger, natsbridge.WithConcurrency(1))
	caller := w.node().mount("f")
	require.NoError(t, caller.Emit("f"))
	book.await(t, "secret")
	assert.Equal(t, "the func that reads the headers panicked", remoteError(t, caller.callErr("f")).Message)

	q := worker.queue(explosive, twoQuickRetries)
	worker.enqueue(q, 1, "f")
	worker.run(q)
	assert.Equal(t, "3", worker.onlyDeadLetter().Header.Get("Dispatch-Tries"))
}

func TestReadCannotDropTheDeadlineOrServeAMount(t *testing.T) {
	w := newWorld(t)
	afresh := natsbridge.WithHeaders(nil, func(context.Context, http.Header) context.Context { return context.Background() })
	w.node().mount("f").on("f", func(ctx context.Context, _ int) bool {
		_, has := ctx.Deadline()
		return has
	}).serve(everything, afresh)
	caller := w.node().mount("f")
	has, err := dispatch.CallAs[bool](t.Context(), caller.Dispatcher, "f", 1)
	require.NoError(t, err)
	assert.True(t, has)
	assert.ErrorIs(t, caller.callErr("f", "x"), dispatch.ErrType)
}
