package conformance

import (
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/jsonrpc"
	"github.com/dispatch/dispatch/luabridge"
	"github.com/dispatch/dispatch/plugins"
)

// saying is the plugin that adds word to the text that "speak" pipes.
func saying(word any) program {
	return program{
		js:  fmt.Sprintf("\nhost.on(\"speak\", (text) => text + \" %v\")\n", word),
		lua: fmt.Sprintf("\nhost.on(\"speak\", function(text) return text .. \" %v\" end)\n", word),
	}
}

func (h *host) speech() string {
	text, err := dispatch.Pipe(h.t.Context(), h.d, "speak", "")
	if err != nil {
		return err.Error()
	}
	return strings.TrimSpace(text)
}

func (h *host) await(speech string) {
	h.t.Helper()
	h.until(func() bool { return h.speech() == speech })
}

func (h *host) saveByRename(name, text string) {
	h.write(".new", text)
	require.NoError(h.t, os.Rename(h.path(".new"), h.path(name)))
}

func inUTF16(text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		data = binary.LittleEndian.AppendUint16(data, unit)
	}
	return string(data)
}

func TestAPluginIsReloadedHoweverItIsSaved(t *testing.T) {
	eachOf(t, bridged, func(t *testing.T, h *host, l language) {
		file, text := l.fileOf("a"), func(word any) string { return l.source(saying(word)) }
		expect := func(speech string) {
			t.Helper()
			h.reload()
			assert.Equal(t, speech, h.speech())
		}
		h.save(l, "a", saying(0))
		h.open()
		h.write(file, text(1))
		expect("1")
		h.write(file, text(2))
		expect("2")
		h.saveByRename(file, text(3))
		expect("3")
		h.write(file, "\ufeff"+strings.ReplaceAll(text("é"), "\n", "\r\n"))
		expect("é")
		if l.name != node.name { // which reads its own files
			h.write(file, inUTF16(text("ü")))
			expect("ü")
		}
	})
}

func TestAPluginMayBeALinkToAnywhere(t *testing.T) {
	eachOf(t, bridged, func(t *testing.T, h *host, l language) {
		file := l.fileOf("a")
		h.save(l, "a", saying(1))
		if l.name == node.name { // which always has a folder
			h.save(l, "b", saying("b"))
		} else {
			h.save(l, "b/main", saying("b"))
		}
		// A plugin's file, a plugin's folder, and the whole folder.
		for _, move := range [][2]string{{file, "../elsewhere" + path.Ext(file)}, {"b", "../b"}, {".", "../real"}} {
			require.NoError(t, os.Rename(h.path(move[0]), h.path(move[1])))
			if err := os.Symlink(h.path(move[1]), h.path(move[0])); err != nil {
				t.Skip("no symbolic links:", err)
			}
		}
		h.open()
		h.reload()
		assert.Equal(t, "1 b", h.speech())
		h.write("../elsewhere"+path.Ext(file), l.source(saying(2)))
		h.reload()
		assert.Equal(t, "2 b", h.speech())
	})
}

func TestWatchFollowsAPluginThroughItsLife(t *testing.T) {
	eachOf(t, bridged, func(t *testing.T, h *host, l language) {
		t.Parallel()
		h.save(lua, "a", saying("a"))
		h.save(javascript, "c", saying("c"))
		h.open(plugins.WithWatch())

		h.save(l, "b", saying(1))
		h.await("a 1 c")
		// Until its loader has returned, its Err says that it is loading.
		h.until(func() bool { return h.folder.List()[1].Running })

		h.write(l.fileOf("b"), "\n\nhost.on(]")
		h.until(func() bool { return h.folder.List()[1].Err != nil })
		if l.name != node.name {
			assert.ErrorContains(t, h.folder.List()[1].Err, l.fileOf("b")+":3")
		}
		assert.Equal(t, "a 1 c", h.speech())

		h.write(l.fileOf("b"), "")
		h.write(l.fileOf("b"), l.source(saying(2)))
		h.await("a 2 c")

		require.NoError(t, os.RemoveAll(h.path(strings.Split(l.fileOf("b"), "/")[0])))
		h.await("a c")
	})
}

func TestAPluginGetsItsOwnSettings(t *testing.T) {
	eachOf(t, bridged, func(t *testing.T, h *host, l language) {
		p := program{
			js:  `host.on("speak", (text) => text + " " + (settings?.word ?? "none"))`,
			lua: `host.on("speak", function(text) return text .. " " .. (settings and settings.word or "none") end)`,
		}
		h.save(l, "a", p)
		h.save(l, "b", p)
		h.open(plugins.WithSettings(map[string]any{"a": struct {
			Word string `json:"word"`
		}{"mine"}}))
		assert.Equal(t, "mine none", h.speech())
	})
}

func TestAMisspeltHookThatIsNotAllowedIsMetWithTheRightOne(t *testing.T) {
	eachOf(t, bridged, func(t *testing.T, h *host, l language) {
		h.save(l, "a", program{js: `host.on("page.htlm", () => {})`, lua: `host.on("page.htlm", print)`})
		folder, err := plugins.Open(t.Context(), h.d, h.dir, realLoaders, plugins.AllowListen("page.html"))
		require.NoError(t, err)
		defer folder.Shutdown(t.Context())
		assert.ErrorContains(t, folder.List()[0].Err, `AllowListen does not cover it; did you mean "page.html"?`)
	})
}

func TestAModuleIsWatchedEvenBeforeItExists(t *testing.T) {
	ts := func(spec string) string {
		return `import word from "` + spec + `"; host.call("note", "loaded"); host.on("speak", () => word)`
	}
	const requiring = `local word = require "lib.word"; host.call("note", "loaded"); host.on("speak", function() return word end)`
	for _, c := range []struct{ entry, source, module, format string }{
		{"a.ts", ts("./lib/word"), "lib/word.ts", "export default %q"},
		{"a/index.ts", ts("./word"), "a/word/index.js", "export default %q"},
		{"a/index.ts", ts("../_word.json"), "_word.json", "%q"},
		{"a/index.ts", ts("word"), "node_modules/word/index.js", "module.exports = %q"},
		{"a/index.ts", ts("word"), "a/node_modules/word/index.js", "module.exports = %q"},
		{"a.lua", requiring, "lib/word.lua", "return %q"},
		{"a/init.lua", requiring, "lib/word/init.lua", "return %q"},
		{"a/init.lua", requiring, "a/lib/word.lua", "return %q"},
	} {
		t.Run(c.entry+" and "+c.module, func(t *testing.T) {
			h := newHost(t)
			h.write(c.entry, c.source)
			h.write("other.ts", `host.call("note", "other")`)
			h.open()
			require.ErrorContains(t, h.folder.Reload(t.Context()), "word")
			require.Equal(t, "other", h.noted())
			for _, word := range []string{"one", "two"} {
				h.write(c.module, fmt.Sprintf(c.format, word))
				h.reload()
				assert.Equal(t, word, h.speech())
				assert.Equal(t, "loaded", h.noted())
			}
			h.write("_unrelated.ts", "")
			h.write(path.Dir(c.module)+"/_unrelated.lua", "")
			h.reload()
			assert.Empty(t, h.noted())
		})
	}
}

func TestNoModuleIsFoundAboveTheFolder(t *testing.T) {
	h := newHost(t)
	h.write("../word.ts", `export default "x"`)
	h.write("../word.lua", `return "x"`)
	h.write("../node_modules/word/index.js", `module.exports = "x"`)
	h.write("a.ts", `import word from "../word"; host.call("note", word)`)
	h.write("b.ts", `import word from "word"; host.call("note", word)`)
	h.write("c.lua", `host.call("note", (require "../word"))`)
	h.open()
	require.Len(t, h.folder.List(), 3)
	for _, s := range h.folder.List() {
		assert.ErrorContains(t, s.Err, "word", s.Name)
	}
	assert.Empty(t, h.noted())
}

func TestABadManifestIsReportedWithItsLine(t *testing.T) {
	h := newHost(t)
	h.write("a/plugin.json", "\ufeff{\r\n  \"framing\": \"lines\",\r\n  \"command\": [\"node\",]\r\n}")
	h.write("b/plugin.json", "{\n  \"command\": [\"./absent\"]\n}")
	h.save(lua, "c", saying("c"))
	h.open()
	assert.ErrorContains(t, h.folder.List()[0].Err, "a/plugin.json:3")
	assert.ErrorContains(t, h.folder.List()[1].Err, "b/plugin.json:2")
	assert.Equal(t, "c", h.speech())
}

func TestAPluginThatNeverFinishesLoadingHarmsNoOther(t *testing.T) {
	const brief = 200 * time.Millisecond
	eachOf(t, []language{javascript, lua, node}, func(t *testing.T, h *host, l language) {
		h.save(l, "a", program{js: "for (;;) {}", lua: "while true do end"})
		h.save(typescript, "b", saying("b"))
		h.open(plugins.WithLoaders(
			jsbridge.Loader(jsbridge.WithTimeout(brief)), luabridge.Loader(luabridge.WithTimeout(brief)), jsonrpc.Loader(jsonrpc.WithTimeout(brief))))
		assert.ErrorIs(t, h.folder.List()[0].Err, context.DeadlineExceeded)
		assert.Equal(t, "b", h.speech())
		assert.Empty(t, childProcesses())
	})
}

func TestAChildThatCrashesComesBackInItsPlace(t *testing.T) {
	h := newHost(t)
	h.save(lua, "a", saying("a"))
	h.save(node, "b", program{js: saying("b").js + `host.on("crash", () => process.exit(3))`})
	h.save(javascript, "c", saying("c"))
	h.open()
	for range 3 {
		_, err := h.d.Call(t.Context(), "crash")
		assert.ErrorContains(t, err, "exit status 3")
		h.until(func() bool {
			speech := h.speech()
			require.Contains(t, []string{"a c", "a b c"}, speech)
			return speech == "a b c"
		})
	}
}

func TestAThousandSavesLoseAndDoubleNothing(t *testing.T) {
	h := newHost(t)
	for i, l := range bridged {
		h.save(l, fmt.Sprint(i), saying(0))
	}
	h.open() // once for nothing, since the runtime and esbuild keep a few files and goroutines for good
	require.NoError(t, h.folder.Shutdown(t.Context()))
	goroutines, files := runtime.NumGoroutine(), openFiles()
	h.open(plugins.WithWatch())

	var wg sync.WaitGroup
	var stop atomic.Bool
	defer wg.Wait()
	defer stop.Store(true)
	for range 4 {
		wg.Go(func() {
			for last := [4]int{}; !stop.Load(); {
				var now [4]int
				speech := h.speech()
				fmt.Sscan(speech, &now[0], &now[1], &now[2], &now[3])
				if !assert.Equal(t, fmt.Sprint(now[0], now[1], now[2], now[3]), speech) {
					return
				}
				for i := range now {
					assert.GreaterOrEqual(t, now[i], last[i], "an old version came back")
				}
				last = now
			}
		})
	}
	var want [4]int
	for save := 1; save <= 1000 && !t.Failed(); save++ {
		i := save % 3
		if save%40 == 0 {
			i = 3 // Node is slow to start
		}
		want[i] = save
		h.saveByRename(bridged[i].fileOf(fmt.Sprint(i)), bridged[i].source(saying(save)))
		h.reload()
		assert.Equal(t, fmt.Sprint(want[0], want[1], want[2], want[3]), h.speech())
	}
	stop.Store(true)
	wg.Wait()

	require.NoError(t, h.folder.Shutdown(t.Context()))
	assert.False(t, h.d.Has("speak"))
	assert.Empty(t, childProcesses())
	assert.LessOrEqual(t, openFiles(), files)
	h.until(func() bool { return runtime.NumGoroutine() <= goroutines })
}

// openFiles and childProcesses find nothing where there is no /proc.

func openFiles() int {
	fds, _ := os.ReadDir("/proc/self/fd")
	return len(fds)
}

func childProcesses() (found []string) {
	statuses, _ := filepath.Glob("/proc/[0-9]*/status")
	for _, file := range statuses {
		if status, _ := os.ReadFile(file); strings.Contains(string(status), fmt.Sprintf("\nPPid:\t%d\n", os.Getpid())) {
			found = append(found, file)
		}
	}
	return found
}
