package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/dispatch/dispatch"
)

type observed struct {
	d      *dispatch.Dispatcher
	handle *dispatch.Handle
	spans  *tracetest.InMemoryExporter
	reader *sdkmetric.ManualReader
}

func observe(t *testing.T) (o observed) {
	o.d = dispatch.New(dispatch.WithLogger(slog.New(slog.DiscardHandler)))
	o.spans, o.reader = tracetest.NewInMemoryExporter(), sdkmetric.NewManualReader()
	var err error
	o.handle, err = instrument(o.d, sdktrace.NewTracerProvider(sdktrace.WithSyncer(o.spans)), sdkmetric.NewMeterProvider(sdkmetric.WithReader(o.reader)))
	require.NoError(t, err)
	return o
}

func (o observed) series(t *testing.T) []metricdata.HistogramDataPoint[float64] {
	var all metricdata.ResourceMetrics
	require.NoError(t, o.reader.Collect(t.Context(), &all))
	require.Len(t, all.ScopeMetrics, 1)
	m := all.ScopeMetrics[0].Metrics[0]
	assert.Equal(t, "dispatch.handler.duration in s", m.Name+" in "+m.Unit)
	return m.Data.(metricdata.Histogram[float64]).DataPoints
}

func TestANestedCallIsAChildSpan(t *testing.T) {
	o := observe(t)
	require.NoError(t, loadShop(o.d))
	require.NoError(t, o.d.Emit("order.placed", 100))
	spans := o.spans.GetSpans()
	require.Len(t, spans, 2)
	inner, outer := spans[0], spans[1]
	assert.Equal(t, "order.placed", outer.Name)
	assert.Equal(t, outer.SpanContext.SpanID(), inner.Parent.SpanID())
	assert.ElementsMatch(t, []attribute.KeyValue{
		attribute.String("dispatch.hook", "tax.add"), attribute.String("dispatch.id", "tax.add"),
		attribute.String("dispatch.handler", "addTax"), attribute.String("dispatch.plugin", "tax"),
	}, inner.Attributes)

	o.handle.Remove()
	require.NoError(t, o.d.Emit("order.placed", 100))
	assert.Len(t, o.spans.GetSpans(), 2)
}

func TestAPatternIsOneSeriesOfDurations(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := observe(t)
		_, err := o.d.On(dispatch.Pattern("user.*"), func() { time.Sleep(250 * time.Millisecond) })
		require.NoError(t, err)
		for i := range 4 {
			require.NoError(t, o.d.Emit(fmt.Sprint("user.", i)))
		}
		series := o.series(t)
		require.Len(t, series, 1)
		assert.EqualValues(t, 4, series[0].Count)
		assert.Equal(t, 1.0, series[0].Sum)
		assert.Contains(t, o.spans.GetSpans()[3].Attributes, attribute.String("dispatch.id", "user.3"))
	})
}

func TestAFailureIsMarkedAndStillReturned(t *testing.T) {
	for kind, handler := range map[string]func() error{
		"":        func() error { return dispatch.ErrStop },
		"error":   func() error { return errors.New("disk full") },
		"timeout": func() error { return fmt.Errorf("querying: %w", context.DeadlineExceeded) },
		"panic":   func() error { panic("boom") },
	} {
		o := observe(t)
		_, err := o.d.On("save", handler)
		require.NoError(t, err)
		failed := kind != ""
		assert.Equal(t, failed, o.d.Emit("save") != nil, kind)
		assert.Equal(t, failed, o.spans.GetSpans()[0].Status.Code == codes.Error, kind)
		recorded, _ := o.series(t)[0].Attributes.Value("error.type")
		assert.Equal(t, kind, recorded.AsString())
	}
}

func TestTheProgramPrintsSpansAndTheMetric(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out))
	for _, name := range []string{"checkout", "order.placed", "tax.add", "dispatch.handler.duration"} {
		assert.Contains(t, out.String(), `"Name": "`+name+`"`)
	}
}
