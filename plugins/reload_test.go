package plugins_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/plugins"
)

// saves are the ways in which people and editors turn "say 1" in a.txt into "say 2".
var saves = map[string]func(*host){
	"in place": func(h *host) { h.write("a.txt", "say 2") },
	"by rename": func(h *host) {
		h.write("sedX81k", "say 2")
		h.rename("sedX81k", "a.txt")
	},
	"with a backup first": func(h *host) {
		h.rename("a.txt", "a.txt~")
		h.write("a.txt", "say 2")
	},
	"with a byte-order mark": func(h *host) { h.write("a.txt", "\ufeffsay 2\r\n") },
	"at the same size and time": func(h *host) {
		info, err := os.Stat(h.path("a.txt"))
		require.NoError(h.t, err)
		h.write("a.txt", "say 2")
		require.NoError(h.t, os.Chtimes(h.path("a.txt"), info.ModTime(), info.ModTime()))
	},
	"under another suffix": func(h *host) {
		h.remove("a.txt")
		h.write("a.text", "say 2")
	},
	"as a folder": func(h *host) {
		h.remove("a.txt")
		h.write("a/main.txt", "say 2")
	},
}

func TestReloadSeesEachKindOfSave(t *testing.T) {
	for name, save := range saves {
		t.Run(name, func(t *testing.T) {
			h := newHost(t, "a.txt", "say 1", "b.txt", "say b").open()
			save(h)
			h.reload()
			assert.Equal(t, "2 b", h.speech())
			assert.Len(t, h.loads("a"), 2)
			assert.Len(t, h.loads("b"), 1)
			<-h.loads("a")[0].shutDown
		})
	}
}

func TestAChangeReloadsThePluginsThatReadItAndNoOther(t *testing.T) {
	for _, c := range []struct {
		name, reloads string
		change        func(*host)
	}{
		{"nothing", "", func(*host) {}},
		{"a shared file", "a b", func(h *host) { h.write("_shared.txt", "say new") }},
		{"a file that was looked for", "b", func(h *host) { h.write("lib/optional.txt", "") }},
		{"a file that nobody read", "", func(h *host) { h.write("lib/other.txt", "") }},
		{"a folder that was listed", "c", func(h *host) { h.write("data/two", "") }},
		{"a file that was only listed", "", func(h *host) { h.write("data/one", "new") }},
		{"a save that changes nothing", "", func(h *host) { h.write("_shared.txt", "say old", "child/main.js", "1") }},
		{"a child's file", "child", func(h *host) { h.write("child/main.js", "2") }},
		{"a child's file, deep down", "child", func(h *host) { h.write("child/src/_util/x.py", "2") }},
		{"a child's new file", "child", func(h *host) { h.write("child/src/y.py", "") }},
		{"a child's deleted file", "child", func(h *host) { h.remove("child/main.js") }},
		{"a child's .env", "child", func(h *host) { h.write("child/.env", "A=1") }},
		{"a child's litter", "", func(h *host) {
			h.write("child/node_modules/x/index.js", "", "child/src/__pycache__/x.pyc", "", "child/.cache/log", "",
				"child/.main.js.swp", "", "child/main.js~", "", "child/.env.swp", "")
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			h := newHost(t, "_shared.txt", "say old", "lib/README", "", "data/one", "",
				"a.txt", "use _shared.txt\nstat lib",
				"b.txt", "use _shared.txt\ntry lib/optional.txt",
				"c.txt", "list data",
				"child/plugin.json", "", "child/main.js", "1", "child/src/_util/x.py", "1",
			).open()
			c.change(h)
			h.reload()
			h.reload()
			var names []string
			for _, v := range h.loads("")[4:] {
				names = append(names, v.src.Name)
			}
			assert.Equal(t, c.reloads, strings.Join(names, " "))
		})
	}
}

func TestAFileThatIsReadAfterTheLoadIsWatched(t *testing.T) {
	h := newHost(t, "a.txt", "say a", "_late", "1").open()
	_, err := fs.ReadFile(h.latest("a").src.FS, "_late")
	require.NoError(t, err)
	h.write("_late", "2")
	h.reload()
	assert.Len(t, h.loads("a"), 2)

	h.write("_late", "3")
	h.reload()
	assert.Len(t, h.loads("a"), 2, "the new version has not read it")
}

func TestALargeFileIsWatchedByItsStamp(t *testing.T) {
	h := newHost(t, "a.txt", "stat _large", "_large", strings.Repeat("x", 5<<20)).open()
	data, err := fs.ReadFile(h.latest("a").src.FS, "_large")
	require.NoError(t, err)
	assert.Len(t, data, 5<<20)
	h.reload()
	assert.Len(t, h.loads("a"), 1)
	h.write("_large", strings.Repeat("y", 6<<20))
	h.reload()
	assert.Len(t, h.loads("a"), 2)
}

func TestAFileThatWasRewrittenDuringTheLoadIsLoadedAgain(t *testing.T) {
	h := newHost(t, "a.txt", "peek _lib.txt\nhook after", "_lib.txt", "say whole")
	first := func(text string) func(context.Context, *fake) error {
		return func(context.Context, *fake) error {
			if len(h.loads("a")) == 1 {
				h.write("_lib.tmp", text)
				h.rename("_lib.tmp", "_lib.txt")
			}
			return nil
		}
	}
	h.hooks["peek"], h.hooks["after"] = first("say wh"), first("say whole")
	require.NoError(t, os.Link(h.path("_lib.txt"), h.path("_keep"))) // so that its inode is not used again
	h.open()
	require.Equal(t, "wh", h.speech())
	h.reload()
	assert.Equal(t, "whole", h.speech())
}

func TestABrokenVersionLeavesTheOldOneRunning(t *testing.T) {
	h := newHost(t, "a.txt", "say 1", "b.txt", "say b").open()
	h.write("a.txt", "use _absent.txt")
	for range 2 {
		err := h.f.Reload(t.Context())
		assert.ErrorIs(t, err, fs.ErrNotExist)
		assert.ErrorContains(t, err, `plugin "a": open _absent.txt: `)
	}
	assert.Equal(t, "1 b", h.speech())
	assert.True(t, h.status("a").Running)
	assert.ErrorIs(t, h.status("a").Err, fs.ErrNotExist)
	assert.Len(t, h.loads("a"), 2, "a failure stands until something changes")
	assert.Equal(t, 1, strings.Count(h.logged(), "its old version keeps running"))

	h.write("_absent.txt", "say 2")
	h.reload()
	assert.Equal(t, "2 b", h.speech())
	assert.Equal(t, plugins.Status{Name: "a", Entry: "a.txt", Running: true}, h.status("a"))
}

func TestSavingAFailedPluginTriesItAgain(t *testing.T) {
	h := newHost(t, "a.txt", "hook database\nsay a")
	h.hooks["database"] = func(context.Context, *fake) error { return errors.New("it is down") }
	h.open()
	h.hooks["database"] = func(context.Context, *fake) error { return nil }
	require.ErrorContains(t, h.f.Reload(t.Context()), "it is down")
	require.NoError(t, os.Chtimes(h.path("a.txt"), time.Time{}, time.Now().Add(time.Hour)))
	h.reload()
	assert.Equal(t, "a", h.speech())
}

func TestADeletedPluginIsShutDown(t *testing.T) {
	h := newHost(t, "a.txt", "say a", "b/main.txt", "say b", "c.txt", "broken", "d.txt", "say d").open()
	h.remove("a.txt")
	h.remove("b/main.txt")
	h.rename("c.txt", "_c.txt")
	h.reload()
	assert.Equal(t, "d", h.speech())
	assert.Len(t, h.f.List(), 1)
	assert.True(t, h.latest("a").isShutDown())
	assert.True(t, h.latest("b").isShutDown())
}

func TestPluginsOutliveAFolderThatIsGoneForAWhile(t *testing.T) {
	h := newHost(t, "a.txt", "say 1").open()
	require.NoError(t, os.Rename(h.dir, h.dir+".old"))
	assert.ErrorIs(t, h.f.Reload(t.Context()), fs.ErrNotExist)
	assert.ErrorIs(t, h.f.Reload(t.Context()), fs.ErrNotExist)
	assert.Equal(t, "1", h.speech())
	assert.Equal(t, 1, strings.Count(h.logged(), "the folder cannot be read"))
	h.write("a.txt", "say 2")
	h.reload()
	assert.Equal(t, "2", h.speech())
}

func TestLinksAreFollowed(t *testing.T) {
	h := newHost(t, "../v1/a.txt", "say a1", "../v2/a.txt", "say a3", "../work/b/main.txt", "say b1", "../work/c/plugin.json", "say c")
	h.remove(".")
	h.link("v1", "../"+filepath.Base(h.dir))
	h.link("../work/b", "b")
	h.link("../work/c", "c")
	h.link("../work/d", "d")
	h.link("../work/e.txt", "e.txt")
	h.link(".", "c/loop")
	h.link(h.dir, "c/all")
	h.open()
	assert.Equal(t, "a1 b1 c", h.speech())
	assert.ErrorIs(t, h.status("e").Err, fs.ErrNotExist)

	h.write("../v1/a.txt", "say a2", "../work/b/main.txt", "say b2", "../work/d/init.txt", "say d", "../work/e.txt", "say e")
	h.reload()
	assert.Equal(t, "a2 b2 c d e", h.speech())
	assert.Len(t, h.loads("c"), 1)

	h.link("v2", "../next")
	require.NoError(t, os.Remove(h.dir))
	require.NoError(t, os.Rename(h.path("../next"), h.dir))
	h.reload()
	assert.Equal(t, "a3", h.speech())
}

func TestTheSourceIsAFileSystemThatEndsAtTheFolder(t *testing.T) {
	h := newHost(t, "a.txt", "", "lib/x", "x", "lib/y", "", "lib/z/z", "z", "../secret", "s").open()
	fsys := h.latest("a").src.FS
	assert.NoError(t, fstest.TestFS(fsys, "a.txt", "lib/x", "lib/y", "lib/z/z"))
	_, err := fs.ReadFile(fsys, "../secret")
	assert.ErrorIs(t, err, fs.ErrInvalid)
	_, err = fs.ReadFile(fsys, "lib")
	assert.ErrorContains(t, err, "not a regular file")
}

func TestThePathsWatchedForAPluginAreBounded(t *testing.T) {
	h := newHost(t, "a.txt", "say 1").open()
	for i := range 10_100 {
		fs.Stat(h.latest("a").src.FS, "_"+strconv.Itoa(i))
	}
	assert.Equal(t, 1, strings.Count(h.logged(), "too many files"))
	h.write("_10099", "")
	h.reload()
	assert.Len(t, h.loads("a"), 1)
	h.write("a.txt", "say 2")
	h.reload()
	assert.Equal(t, "2", h.speech())
}

func TestAHandlerMayReloadItsOwnPlugin(t *testing.T) {
	h := newHost(t, "a.txt", "hook drain\nsay 1")
	returned := make(chan struct{})
	h.hooks["drain"] = func(_ context.Context, v *fake) error {
		v.onShutdown = func(context.Context) error { <-returned; return nil }
		return nil
	}
	h.open()
	h.write("a.txt", "say 2")
	h.reload()
	assert.Equal(t, "2", h.speech())
	assert.False(t, h.loads("a")[0].isShutDown())
	close(returned)
}

func TestAThousandSavesLoseAndDoubleNothing(t *testing.T) {
	h := newHost(t, "a.txt", "say a", "b.txt", "say 0", "c/plugin.json", "say 0", "d.txt", "say d")
	goroutines, files := runtime.NumGoroutine(), openFiles()
	h.open(plugins.WithWatch())

	var wg sync.WaitGroup
	var stop atomic.Bool
	for range 4 {
		wg.Go(func() {
			for lastB, lastC := 0, 0; !stop.Load(); runtime.Gosched() {
				var b, c int
				speech := h.speech()
				fmt.Sscanf(speech, "a %d %d d", &b, &c)
				if !assert.Equal(t, fmt.Sprintf("a %d %d d", b, c), speech) || !assert.True(t, b >= lastB && c >= lastC, "an old version came back") {
					return
				}
				lastB, lastC = b, c
			}
		})
	}
	wg.Go(func() {
		for ; !stop.Load(); runtime.Gosched() {
			assert.NoError(t, h.f.Reload(t.Context()))
		}
	})
	for i := 1; i <= 500 && !t.Failed(); i++ {
		for _, name := range []string{"b.txt", "c/plugin.json"} {
			h.write(".new", fmt.Sprint("say ", i))
			h.rename(".new", name)
		}
		assert.NoError(t, h.f.Reload(t.Context()))
		assert.Equal(t, fmt.Sprintf("a %d %d d", i, i), h.speech())
	}
	stop.Store(true)
	wg.Wait()

	require.NoError(t, h.f.Shutdown(t.Context()))
	assert.Len(t, h.loads("a"), 1)
	assert.Empty(t, h.d.Handlers())
	assert.NotContains(t, h.logged(), "level=ERROR")
	assert.LessOrEqual(t, openFiles(), files)
	h.until(func() bool { return runtime.NumGoroutine() <= goroutines })
	assert.ErrorIs(t, h.f.Reload(t.Context()), dispatch.ErrClosed)
}

// openFiles returns 0 where the system does not tell.
func openFiles() int {
	fds, _ := os.ReadDir("/proc/self/fd")
	return len(fds)
}
