package recipes_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/jsbridge/bundle"
	"github.com/dispatch/dispatch/jsonrpc"
	"github.com/dispatch/dispatch/plugins"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func serve(ctx context.Context, d *dispatch.Dispatcher, dir string) error {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	folder, err := plugins.Open(ctx, d, dir, plugins.WithLoaders(jsbridge.Loader()), plugins.AllowListen("title"))
	if err != nil {
		return err
	}
	<-ctx.Done()

	grace, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	return folder.Shutdown(grace)
}

func TestServeShutsThePluginsDown(t *testing.T) {
	d := dispatch.New()
	ctx, interrupt := context.WithCancel(t.Context())
	loaded := make(chan bool, 2)
	d.Watch(func() { loaded <- d.Has("title") })
	served := make(chan error)
	go func() { served <- serve(ctx, d, "testdata/settings") }()

	require.True(t, <-loaded)
	title, err := dispatch.Pipe(ctx, d, "title", "Home")
	require.NoError(t, err)
	assert.Equal(t, "Home | My site", title, "without settings")

	interrupt()
	require.NoError(t, <-served)
	assert.False(t, d.Has("title"))
}

func TestAWrapperTimesHandlers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var logged strings.Builder
		logger := log.New(&logged, "", 0)
		d := dispatch.New()
		d.Wrap(func(ctx context.Context, id dispatch.AnyID, h dispatch.HandlerInfo, next func(context.Context) error) error {
			start := time.Now()
			err := next(ctx)
			if took := time.Since(start); took > 100*time.Millisecond {
				logger.Printf("%v: %s took %v", id, h.Name, took)
			}
			return err
		})
		d.On("save", func() {}, dispatch.Named("quick"))
		d.On("save", func() { d.Emit("upload") }, dispatch.Named("backup"))
		d.On("upload", func() { time.Sleep(time.Second) }, dispatch.Named("cloud"))

		require.NoError(t, d.Emit("save"))
		assert.Equal(t, "upload: cloud took 1s\nsave: backup took 1s\n", logged.String())
	})
}

func Example_deadlineForOnePlugin() {
	d := dispatch.New()
	d.Wrap(func(ctx context.Context, id dispatch.AnyID, h dispatch.HandlerInfo, next func(context.Context) error) error {
		if h.Scope != "spellcheck" {
			return next(ctx)
		}
		ctx, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
		defer cancel()
		return next(ctx)
	})
	jsbridge.Load(ctx, d, "spellcheck", []byte(`host.on("save", () => { for (;;); })`), jsbridge.AllowListen("save"))
	d.On("save", func(ctx context.Context) { fmt.Println("the next handler:", ctx.Err()) })

	fmt.Println(errors.Is(d.Emit("save"), context.DeadlineExceeded))
	// Output:
	// the next handler: <nil>
	// true
}

func TestSlugPlugin(t *testing.T) {
	d := dispatch.New(dispatch.WithDeclaredOnly())
	require.NoError(t, dispatch.Define[func(string) string](d, "slug", dispatch.About{}))
	src, err := bundle.Build("testdata/slug", "main.ts")
	require.NoError(t, err)
	script, err := jsbridge.Load(t.Context(), d, "slug", src, jsbridge.AllowListen("slug"), jsbridge.WithOutput(t.Output()))
	require.NoError(t, err)
	defer script.Close()

	slug, err := dispatch.Pipe(t.Context(), d, "slug", "Tea For Two")
	require.NoError(t, err)
	assert.Equal(t, "tea-for-two", slug)
}

func TestAPythonChildAnswersAndFails(t *testing.T) {
	if err := exec.Command("python3", "--version").Run(); err != nil {
		require.NotEqual(t, "true", os.Getenv("CI"), "python3 is needed: %v", err)
		t.Skip("python3 is not installed")
	}
	d := dispatch.New()
	folder, err := plugins.Open(ctx, d, "testdata/python",
		plugins.WithLoaders(jsonrpc.Loader()), plugins.AllowListen("median"))
	require.NoError(t, err)
	defer folder.Shutdown(ctx)
	require.NoError(t, folder.Reload(ctx))

	median, err := dispatch.CallAs[float64](ctx, d, "median", []int{1, 2, 4, 8}) // 3
	require.NoError(t, err)
	assert.Equal(t, 3.0, median)

	_, err = d.Call(ctx, "median", []int{})
	assert.ErrorContains(t, err, "no median for empty data")
	_, err = d.Call(ctx, "median", []int{1})
	assert.NoError(t, err, "the child outlives its error")
}
