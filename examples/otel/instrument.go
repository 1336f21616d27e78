package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/dispatch/dispatch"
)

const instrumentation = "github.com/dispatch/dispatch/examples/otel"

// instrument gives each call of a handler of d a span, and records how long it
// took. Remove the Handle to stop that.
func instrument(d *dispatch.Dispatcher, traces trace.TracerProvider, metrics metric.MeterProvider) (*dispatch.Handle, error) {
	tracer := traces.Tracer(instrumentation)
	duration, err := metrics.Meter(instrumentation).Float64Histogram("dispatch.handler.duration",
		metric.WithDescription("How long a handler ran."),
		metric.WithUnit("s"),
		// The default buckets are meant for milliseconds.
		metric.WithExplicitBucketBoundaries(1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.1, 1, 10))
	if err != nil {
		return nil, err
	}

	return d.Wrap(func(ctx context.Context, id dispatch.AnyID, h dispatch.HandlerInfo, next func(context.Context) error) error {
		// A Pattern may hear any number of ids, and each value of a metric's
		// attribute is a series to store. So only the span has the id itself.
		hook := fmt.Sprint(h.ID)
		attrs := []attribute.KeyValue{
			attribute.String("dispatch.hook", hook),
			attribute.String("dispatch.handler", h.Name),
			attribute.String("dispatch.plugin", h.Scope),
		}
		ctx, span := tracer.Start(ctx, hook, trace.WithAttributes(slices.Concat(attrs, []attribute.KeyValue{
			attribute.String("dispatch.id", fmt.Sprint(id.Value())),
		})...))
		defer span.End()

		start := time.Now()
		err := next(ctx)
		elapsed := time.Since(start)

		if kind := failureOf(err); kind != "" {
			span.RecordError(err)
			span.SetStatus(codes.Error, err.Error())
			attrs = append(attrs, attribute.String("error.type", kind))
		}
		duration.Record(ctx, elapsed.Seconds(), metric.WithAttributes(attrs...))
		return err
	}), nil
}

// failureOf sorts a handler's error into one of a few kinds, or none.
func failureOf(err error) string {
	switch {
	case err == nil, err == dispatch.ErrStop: // to stop a dispatch is no failure
		return ""
	case errors.As(err, new(*dispatch.PanicError)):
		return "panic"
	case errors.Is(err, context.DeadlineExceeded):
		return "timeout"
	}
	return "error"
}
