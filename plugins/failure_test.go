package plugins_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/plugins"
)

func TestAPluginThatFailsOrPanicsDoesNotStopTheOthers(t *testing.T) {
	h := newHost(t, "a.txt", "nonsense", "b.txt", "hook panic", "c.txt", "say c")
	h.hooks["panic"] = func(context.Context, *fake) error { panic("boom") }
	h.open()
	assert.Equal(t, "c", h.speech())
	assert.False(t, h.status("a").Running)
	assert.EqualError(t, h.status("a").Err, `cannot read "nonsense"`)
	assert.ErrorAs(t, h.status("b").Err, new(*dispatch.PanicError))
	assert.Contains(t, h.logged(), `failed to load" plugin=a`)
	assert.Contains(t, h.logged(), `failed to load" plugin=b`)
}

func TestASlowPluginIsLoadedBeforeTheNextBegins(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, "a.txt", "hook slow\nsay a", "b.txt", "hook listen")
		h.hooks["slow"] = func(context.Context, *fake) error { time.Sleep(4 * time.Second); return nil }
		h.hooks["listen"] = func(_ context.Context, v *fake) error { v.words = []string{"heard", h.speech()}; return nil }
		assert.Equal(t, "a heard a", h.open().speech())
	})
}

func TestAPluginThatHangs(t *testing.T) {
	hanging := func(t *testing.T, text string) *host {
		h := newHost(t, "a.txt", text, "b.txt", "say b")
		h.hooks["hang"] = hang
		return h
	}
	inBubble(t, "does not keep Open for ever", func(t *testing.T) {
		h := hanging(t, "hook hang").open()
		assert.Equal(t, "b", h.speech())
		assert.ErrorContains(t, h.f.Reload(t.Context()), `plugin "a": it has not finished loading`)
		h.write("a.txt", "say a")
		h.reload()
		assert.True(t, h.status("a").Running)
	})
	inBubble(t, "does not use up the others' time", func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		h := hanging(t, "hook hang").openWithin(ctx)
		assert.Equal(t, "b", h.speech())
		assert.ErrorIs(t, h.status("a").Err, context.DeadlineExceeded)

		h.hooks["hang"] = func(context.Context, *fake) error { return nil }
		h.reload()
		assert.True(t, h.status("a").Running, "a load that was given up is tried again")
	})
	inBubble(t, "ends with the context of Reload", func(t *testing.T) {
		h := hanging(t, "say a").open()
		h.write("a.txt", "hook hang")
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		assert.ErrorIs(t, h.f.Reload(ctx), context.Canceled)
		assert.ErrorIs(t, h.f.Reload(ctx), context.Canceled)
		assert.Equal(t, "a b", h.speech())
	})
	inBubble(t, "holds up neither the watcher nor its own mending", func(t *testing.T) {
		h := hanging(t, "say a").open(plugins.WithWatch())
		h.write("a.txt", "hook hang", "b.txt", "say b2")
		pass(time.Second)
		assert.Equal(t, "a b2", h.speech())
		h.write("a.txt", "say a2")
		pass(time.Second)
		assert.Equal(t, "a2 b2", h.speech())
		h.write("a.txt", "hook hang")
		pass(time.Second)
		h.remove("a.txt")
		pass(time.Second)
		assert.Equal(t, "b2", h.speech())
		assert.NotContains(t, h.logged(), "level=ERROR")
	})
	inBubble(t, "and ignores its context is never loaded twice at once", func(t *testing.T) {
		h, release := hanging(t, "say a"), make(chan struct{})
		h.hooks["deaf"] = func(context.Context, *fake) error { <-release; return nil }
		h.open(plugins.WithWatch())
		for _, text := range []string{"hook deaf\nsay late", "say skipped", "say last"} {
			h.write("a.txt", text)
			pass(time.Second)
		}
		assert.Len(t, h.loads("a"), 2)
		close(release)
		synctest.Wait()
		assert.Equal(t, "last b", h.speech())
	})
}

func TestAChildThatEndsIsStartedAgainAfterADelayThatDoubles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, "a/plugin.json", "say a", "b.txt", "say b").open()
		crash := func() time.Duration {
			at, before := time.Now(), len(h.loads("a"))
			h.latest("a").crashed <- errors.New("exit status 1")
			synctest.Wait()
			assert.Equal(t, "b", h.speech())
			assert.False(t, h.status("a").Running)
			assert.ErrorContains(t, h.f.Reload(t.Context()), "exit status 1")
			for len(h.loads("a")) == before {
				pass(100 * time.Millisecond)
			}
			assert.Equal(t, plugins.Status{Name: "a", Entry: "a/plugin.json", Running: true}, h.status("a"))
			return h.latest("a").began.Sub(at)
		}
		for _, ms := range []time.Duration{100, 200, 400, 800, 1600, 3200, 6400, 12800, 25600, 30000, 30000} {
			assert.Equal(t, ms*time.Millisecond, crash())
		}
		pass(30 * time.Second)
		assert.Equal(t, 100*time.Millisecond, crash(), "a long run is a fresh start")
		assert.Len(t, h.loads("b"), 1)
	})
}

func TestARestart(t *testing.T) {
	crashed := func(t *testing.T, failedStarts int) *host {
		h := newHost(t, "a/plugin.json", "hook start\nsay a")
		h.hooks["start"] = func(context.Context, *fake) error {
			if restart := len(h.loads("a")) - 1; 0 < restart && restart <= failedStarts {
				return errors.New("the port is in use")
			}
			return nil
		}
		h.open()
		h.latest("a").crashed <- nil
		synctest.Wait()
		require.EqualError(t, h.status("a").Err, "it has ended")
		return h
	}
	inBubble(t, "that fails is tried again", func(t *testing.T) {
		h := crashed(t, 3)
		pass(1499 * time.Millisecond)
		assert.EqualError(t, h.status("a").Err, "the port is in use")
		pass(time.Millisecond)
		assert.Equal(t, "a", h.speech())
	})
	inBubble(t, "gives way to a save", func(t *testing.T) {
		h := crashed(t, 0)
		h.write("a/plugin.json", "say mended")
		h.reload()
		pass(time.Hour)
		assert.Equal(t, "mended", h.speech())
		assert.Len(t, h.loads("a"), 2)
	})
	inBubble(t, "is dropped with its plugin", func(t *testing.T) {
		h := crashed(t, 0)
		h.remove("a")
		h.reload()
		pass(time.Hour)
		assert.Empty(t, h.f.List())
	})
	inBubble(t, "is dropped at Shutdown", func(t *testing.T) {
		h := crashed(t, 0)
		require.NoError(t, h.f.Shutdown(t.Context()))
		pass(time.Hour)
		assert.Len(t, h.loads("a"), 1)
	})
}

func TestShutdown(t *testing.T) {
	open := func(t *testing.T, onShutdown func(ctx context.Context, name string) error) *host {
		h := newHost(t, "a.txt", "hook h", "b/plugin.json", "hook h", "c.txt", "hook h")
		h.hooks["h"] = func(_ context.Context, v *fake) error {
			v.onShutdown = func(ctx context.Context) error { return onShutdown(ctx, v.src.Name) }
			return nil
		}
		return h.open(plugins.WithWatch())
	}
	inBubble(t, "goes backwards, and returns each error", func(t *testing.T) {
		order := ""
		h := open(t, func(_ context.Context, name string) error {
			if order += name; name == "b" {
				panic("boom")
			}
			return errors.New("disk full")
		})
		err := h.f.Shutdown(t.Context())
		assert.Equal(t, "cba", order)
		assert.ErrorContains(t, err, `plugin "a": disk full`)
		assert.ErrorAs(t, err, new(*dispatch.PanicError))
		assert.Equal(t, err, h.f.Shutdown(t.Context()))
		assert.Equal(t, plugins.Status{Name: "b", Entry: "b/plugin.json"}, h.status("b"))
	})
	inBubble(t, "waits for a version that was replaced", func(t *testing.T) {
		h := open(t, func(context.Context, string) error { time.Sleep(time.Hour); return errors.New("disk full") })
		h.write("a.txt", "", "b/plugin.json", "")
		h.remove("c.txt")
		h.reload()
		assert.Len(t, h.d.Handlers(), 2)
		assert.NoError(t, h.f.Shutdown(t.Context()))
		assert.True(t, h.loads("a")[0].isShutDown())
		assert.Contains(t, h.logged(), `failed to shut down" plugin=a error="disk full"`)
	})
	inBubble(t, "ends with its context, and one that hangs keeps no other running", func(t *testing.T) {
		h := open(t, func(ctx context.Context, name string) error {
			if name == "c" {
				<-ctx.Done()
			}
			return ctx.Err()
		})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		assert.ErrorIs(t, h.f.Shutdown(ctx), context.DeadlineExceeded)
		assert.Empty(t, h.d.Handlers())
		assert.EqualError(t, h.f.Shutdown(t.Context()), `plugin "c": context canceled`)
	})
	inBubble(t, "takes along a load that succeeds too late", func(t *testing.T) {
		h := newHost(t)
		h.hooks["late"] = func(ctx context.Context, _ *fake) error { <-ctx.Done(); return nil }
		h.open(plugins.WithWatch())
		h.write("a.txt", "hook late")
		pass(time.Second)
		require.Len(t, h.loads("a"), 1)
		assert.NoError(t, h.f.Shutdown(t.Context()))
		assert.Empty(t, h.d.Handlers())
	})
}
