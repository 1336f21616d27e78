package main

import (
	"context"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

// connect returns a connection to a server of the test's own.
func connect(t *testing.T) *nats.Conn {
	url, stop, err := startServer()
	require.NoError(t, err)
	t.Cleanup(stop)
	nc, err := nats.Connect(url, patient)
	require.NoError(t, err)
	t.Cleanup(nc.Close)
	return nc
}

// work runs q until the test ends.
func work(t *testing.T, q *natsbridge.Queue, d *dispatch.Dispatcher) {
	var running sync.WaitGroup
	running.Go(func() { assert.ErrorIs(t, q.Run(t.Context(), d), context.Canceled) })
	t.Cleanup(running.Wait)
}

func receive[T any](t *testing.T, ch <-chan T) (v T) {
	t.Helper()
	select {
	case v = <-ch:
	case <-time.After(time.Minute):
		require.FailNow(t, "nothing arrived")
	}
	return v
}

func TestOpenTelemetrysPropagatorCrossesNATS(t *testing.T) {
	propagator := propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})
	tracing := natsbridge.WithHeaders(
		func(ctx context.Context, h http.Header) {
			propagator.Inject(ctx, propagation.HeaderCarrier(h))
		},
		func(ctx context.Context, h http.Header) context.Context {
			return propagator.Extract(ctx, propagation.HeaderCarrier(h))
		},
	)

	nc, worker, heard := connect(t), dispatch.New(), make(chan context.Context, 1)
	_, err := worker.On("job", func(ctx context.Context) { heard <- ctx })
	require.NoError(t, err)
	s, err := natsbridge.Serve(worker, nc, natsbridge.AllowSend("job"), tracing)
	require.NoError(t, err)
	defer s.Close()
	q, err := natsbridge.OpenQueue(t.Context(), nc, "jobs", natsbridge.AllowSend("job"), tracing)
	require.NoError(t, err)
	work(t, q, worker)
	caller := dispatch.New()
	_, err = natsbridge.Mount(caller, nc, "job", tracing)
	require.NoError(t, err)

	state, err := trace.ParseTraceState("shop=7")
	require.NoError(t, err)
	span := trace.NewSpanContext(trace.SpanContextConfig{
		TraceID: trace.TraceID{15: 1}, SpanID: trace.SpanID{7: 2}, TraceFlags: trace.FlagsSampled, TraceState: state,
	})
	user, err := baggage.NewMemberRaw("user", " Zoë\r\n")
	require.NoError(t, err)
	bag, err := baggage.New(user)
	require.NoError(t, err)
	ctx := baggage.ContextWithBaggage(trace.ContextWithSpanContext(t.Context(), span), bag)

	for way, send := range map[string]func() error{
		"call":  func() error { _, err := caller.Call(ctx, "job"); return err },
		"emit":  func() error { return caller.EmitContext(ctx, "job") },
		"queue": func() error { return q.Enqueue(ctx, "job") },
		// The propagators of other languages spell the names as the W3C does.
		"another client": func() error {
			return nc.PublishMsg(&nats.Msg{Subject: "dispatch.emit.job", Header: nats.Header{
				"traceparent": {"00-00000000000000000000000000000001-0000000000000002-01"},
				"tracestate":  {"shop=7"},
				"baggage":     {bag.String()},
			}})
		},
	} {
		require.NoError(t, send(), way)
		arrived := receive(t, heard)
		assert.Equal(t, span.WithRemote(true), trace.SpanContextFromContext(arrived), way)
		assert.Equal(t, user.Value(), baggage.FromContext(arrived).Member("user").Value(), way)
	}
}
