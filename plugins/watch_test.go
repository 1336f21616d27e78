package plugins_test

import (
	"io/fs"
	"os"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch/plugins"
)

// inBubble runs test on a fake clock, on which "within a second" is exact. The
// files' own times then lie in the future, as on a server whose clock is ahead.
func inBubble(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func TestWatchSeesEachKindOfSaveWithinASecond(t *testing.T) {
	for name, save := range saves {
		inBubble(t, name, func(t *testing.T) {
			h := newHost(t, "a.txt", "say 1", "b.txt", "say b").open(plugins.WithWatch())
			pass(time.Millisecond) // the worst time: just after a look
			save(h)
			pass(950 * time.Millisecond)
			assert.Equal(t, "2 b", h.speech())
			pass(time.Minute)
			assert.Len(t, h.loads(""), 3)
		})
	}
}

func TestWatchSeesPluginsComeAndGoWithinASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, "a.txt", "say a", "b.txt", "use _lib.txt").open(plugins.WithWatch())
		h.remove("a.txt")
		h.write("c/main.txt", "say c", "_lib.txt", "say b")
		pass(950 * time.Millisecond)
		assert.Equal(t, "b c", h.speech())
		assert.NotContains(t, h.logged(), "failed to reload")
	})
}

func TestWatchWaitsForTheEndOfASave(t *testing.T) {
	for name, steps := range map[string]func(*host){
		"truncated, and written after a while": func(h *host) {
			h.write("a.txt", "")
			pass(1500 * time.Millisecond)
		},
		"written in pieces": func(h *host) {
			for i := 1; i < len("say whole"); i++ {
				h.write("a.txt", "say whole"[:i])
				pass(300 * time.Millisecond)
			}
		},
		"moved aside, and written after a while": func(h *host) {
			pass(490 * time.Millisecond)
			h.rename("a.txt", "a.txt~")
			pass(300 * time.Millisecond)
		},
		"held open": func(h *host) {
			if runtime.GOOS != "linux" {
				h.t.Skip("only Linux tells")
			}
			file, err := os.Create(h.path("a.txt"))
			require.NoError(h.t, err)
			defer file.Close()
			file.WriteString("say wh")
			pass(5 * time.Second)
		},
	} {
		inBubble(t, name, func(t *testing.T) {
			h := newHost(t, "a.txt", "say old").open(plugins.WithWatch())
			steps(h)
			assert.Equal(t, "old", h.speech())
			h.write("a.txt", "say whole")
			pass(time.Second)
			assert.Equal(t, "whole", h.speech())
			assert.Len(t, h.loads("a"), 2)
			assert.NotContains(t, h.logged(), "unloaded")
		})
	}
}

func TestWatchLoadsAFileThatStaysEmpty(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, "a.txt", "say old").open(plugins.WithWatch())
		h.write("a.txt", "")
		pass(3 * time.Second)
		assert.Empty(t, h.speech())
	})
}

// These files have not been watched before, so only their own times, on the
// real clock, can tell that they are being written.
func TestWatchWaitsForAFileThatIsNewToIt(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells that a file is open")
	}
	for _, c := range []struct{ name, entry, text, slow string }{
		{"an entry", "", "", "a.txt"},
		{"an import", "a.txt", "use _new.txt", "_new.txt"},
		{"an import whose error is swallowed", "a.txt", "try _new.txt", "_new.txt"},
		{"a child's file", "a/plugin.json", "use a/main.js", "a/main.js"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			h := newHost(t, "0.txt", "say 0").open(plugins.WithWatch())
			if c.entry != "" {
				h.write(c.entry, c.text)
			}
			file, err := os.Create(h.path(c.slow))
			require.NoError(t, err)
			file.WriteString("say wh")
			for _, word := range []string{"1", "2"} { // by which time the watcher has met it
				h.write("0.txt", "say "+word)
				h.await(word)
			}
			file.WriteString("ole")
			require.NoError(t, file.Close())
			h.await("2 whole")
			assert.NotContains(t, h.logged(), "level=ERROR")
		})
	}
}

func TestWatchNamesAFileThatNeverComesToRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, "a/plugin.json", "say a", "a/debug.log", "", "b.txt", "say 1").open(plugins.WithWatch())
		h.write("b.txt", "say 2")
		for i := range 100 {
			h.write("a/debug.log", time.Now().String(), "note"+string(rune('a'+i%26)), "")
			h.remove("note" + string(rune('a'+(i+25)%26)))
			if pass(250 * time.Millisecond); i == 4 {
				assert.Equal(t, "a 2", h.speech())
			}
		}
		assert.Len(t, h.loads("a"), 1)
		assert.Contains(t, h.logged(), `its files keep changing" plugin=a file=a/debug.log`)
	})
}

func TestWithoutWatchNothingIsReloaded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, "a.txt", "say 1").open()
		h.write("a.txt", "say 2")
		pass(time.Hour)
		assert.Equal(t, "1", h.speech())
	})
}

func TestAnIdleWatcherTakesUpAFileThatIsReadLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, "a.txt", "say a", "lib/late", "1").open(plugins.WithWatch())
		pass(time.Minute)
		_, err := fs.ReadFile(h.latest("a").src.FS, "lib/late")
		require.NoError(t, err)
		h.write("lib/late", "2")
		pass(time.Second)
		assert.Len(t, h.loads("a"), 2)
		pass(time.Minute)
		h.write("a.txt", "say woken")
		pass(time.Second)
		assert.Equal(t, "woken", h.speech())
	})
}

func TestAnIdleWatcherSeesAMissingFileAppear(t *testing.T) {
	for name, created := range map[string]string{
		"lib/x":          "lib/x",
		"lib/new/deep/x": "lib/new/deep/x",
		"lib/link":       "../elsewhere/target",
		"lib/link/x":     "../elsewhere/target/x",
	} {
		inBubble(t, name, func(t *testing.T) {
			time.Sleep(200 * 365 * 24 * time.Hour) // so that the folders have long been at rest
			h := newHost(t, "a.txt", "say a\ntry "+name, "lib/README", "", "../elsewhere/README", "")
			h.link("../../elsewhere/target", "lib/link")
			// No real time passes, so only this makes sure that the next change gives another stamp.
			require.NoError(t, os.Chtimes(h.path("lib"), time.Time{}, time.Unix(1e9, 0)))
			h.open(plugins.WithWatch())
			pass(time.Minute)
			h.write(created, "say found")
			pass(time.Second)
			assert.Equal(t, "a found", h.speech())
		})
	}
}
