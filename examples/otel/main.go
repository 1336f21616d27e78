// Otel gives each handler an OpenTelemetry span and a duration metric, with one
// call of Dispatcher.Wrap. Copy instrument.go into your own host.
//
//	go run ./examples/otel
//
// It takes an order through two plugins, and prints the spans and the metric as
// JSON. A real host would give its providers an exporter for its collector.
package main

import (
	"context"
	"errors"
	"io"
	"log"
	"os"

	"go.opentelemetry.io/otel/exporters/stdout/stdoutmetric"
	"go.opentelemetry.io/otel/exporters/stdout/stdouttrace"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/dispatch/dispatch"
)

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) (err error) {
	spanExporter, err := stdouttrace.New(stdouttrace.WithWriter(out), stdouttrace.WithPrettyPrint())
	if err != nil {
		return err
	}
	metricExporter, err := stdoutmetric.New(stdoutmetric.WithWriter(out), stdoutmetric.WithPrettyPrint())
	if err != nil {
		return err
	}
	traces := sdktrace.NewTracerProvider(sdktrace.WithBatcher(spanExporter))
	metrics := sdkmetric.NewMeterProvider(sdkmetric.WithReader(sdkmetric.NewPeriodicReader(metricExporter)))
	defer func() { err = errors.Join(err, traces.Shutdown(ctx), metrics.Shutdown(ctx)) }()

	d := dispatch.New()
	if _, err := instrument(d, traces, metrics); err != nil {
		return err
	}
	if err := loadShop(d); err != nil {
		return err
	}
	ctx, span := traces.Tracer("shop").Start(ctx, "checkout")
	defer span.End()
	return d.EmitContext(ctx, "order.placed", 1200)
}

// loadShop loads two plugins, of which one calls the other.
func loadShop(d *dispatch.Dispatcher) error {
	_, taxErr := d.Load("tax", func(s *dispatch.Scope) error {
		_, err := s.On("tax.add", func(cents int) int { return cents + cents/5 }, dispatch.Named("addTax"))
		return err
	})
	_, billingErr := d.Load("billing", func(s *dispatch.Scope) error {
		// Passing the context on is what makes one span the child of another.
		_, err := s.On("order.placed", func(ctx context.Context, cents int) error {
			_, err := d.Call(ctx, "tax.add", cents)
			return err
		}, dispatch.Named("charge"))
		return err
	})
	return errors.Join(taxErr, billingErr)
}
