package scripttest

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing/synctest"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/randvalue"
)

type (
	post struct {
		Title string         `json:"title"`
		Links []link         `json:"links"`
		Body  []byte         `json:"body"`
		Votes map[int]int    `json:"votes"`
		Meta  map[string]any `json:"meta"`
		When  time.Time      `json:"when"`
		Token string         `json:"-"`
		path  string
	}
	link struct {
		URL  string `json:"url"`
		rank int
	}
)

func newPost() post {
	return post{
		Title: "a", Links: []link{{"x", 1}, {"y", 2}, {"y", 3}}, Body: []byte("\xff1"), Meta: map[string]any{"n": 1, "nil": nil},
		When: time.Date(2031, 3, 1, 0, 30, 0, 123456789, time.FixedZone("JST", 9*3600)), Token: "t", path: "p",
	}
}

// pipes is the case of a handler's body that changes p as edit does, and
// nothing else, whether it is given a post or a pointer to one.
func pipes(name, js, lua string, edit func(*post)) testCase {
	return testCase{name, `host.on("post", p => {` + js + `})`, `host.on("post", function(p) ` + lua + ` end)`, func(f *fixture) {
		f.load()
		given, want := newPost(), newPost()
		edit(&want)
		got, err := dispatch.Pipe(f.t.Context(), f.d, "post", given)
		f.NoError(err)
		f.Equal(want, got)
		f.Equal(newPost(), given)

		same, err := dispatch.Pipe(f.t.Context(), f.d, "post", &given)
		f.NoError(err)
		f.Same(&given, same)
		f.Equal(want, given)
		f.Empty(f.log.all())
	}}
}

var hookCases = []testCase{
	pipes("Pipe keeps a value that nobody touched", ``, ``, func(*post) {}),
	pipes("Pipe takes an edit", `p.title += "!"`, `p.title = p.title .. "!"`, func(p *post) { p.Title = "a!" }),
	pipes("Pipe takes an edit after null", `p.title = "b"; return null`, `p.title = "b" return nil`, func(p *post) { p.Title = "b" }),
	pipes("Pipe takes a changed copy", `return {...p, title: "b"}`,
		`local q = {} for k, v in pairs(p) do q[k] = v end q.title = "b" return q`, func(p *post) { p.Title = "b" }),
	pipes("Pipe zeroes a key that is gone", `delete p.title`, `p.title = nil`, func(p *post) { p.Title = "" }),
	pipes("Pipe follows elements that move and change",
		`p.links.reverse(); p.links[0].url = "z"; p.links.splice(1, 0, {url: "new"})`,
		`local l = p.links l[1], l[3] = l[3], l[1] l[1].url = "z" table.insert(l, 2, {url = "new"})`,
		func(p *post) { p.Links = []link{{"z", 3}, {"new", 0}, {"y", 2}, {"x", 1}} }),
	pipes("Pipe tells equal elements apart", `p.links.splice(1, 1)`, `table.remove(p.links, 2)`,
		func(p *post) { p.Links = []link{{"x", 1}, {"y", 3}} }),
	pipes("Pipe takes changed bytes", `p.body[1] = 50`, `p.body = "\2552"`, func(p *post) { p.Body = []byte("\xff2") }),
	pipes("Pipe takes integer keys", `p.votes = {1001: 3}`, `p.votes = {[1001] = 3}`, func(p *post) { p.Votes = map[int]int{1001: 3} }),
	{
		name: "Pipe gives back any value that a script returns as it was sent",
		js:   `host.on("returns", x => x); host.on("looks", x => { x.title })`,
		lua:  `host.on("returns", function(x) return x end) host.on("looks", function(x) local _ = x.title end)`,
		check: func(f *fixture) {
			via := convert.JavaScript
			if f.isLua() {
				via = convert.Lua
			}
			f.load()
			for seed := range uint64(200) {
				for _, id := range []string{"returns", "looks"} {
					got, err := dispatch.Pipe(f.t.Context(), f.d, id, randvalue.New(seed, via).Page())
					f.NoError(err, "seed %d", seed)
					f.Equal(randvalue.New(seed, via).Page(), got, "seed %d", seed)
				}
			}
		},
	}, {
		name: "a handler that fails changes nothing in Pipe",
		js:   `host.on("post", p => { p.title = "b"; throw "boom" }); host.on("post", p => { p.title = "c"; p.links = 7 })`,
		lua:  `host.on("post", function(p) p.title = "b" error("boom") end) host.on("post", function(p) p.title = "c" p.links = 7 end)`,
		check: func(f *fixture) {
			f.load()
			given := newPost()
			_, err := dispatch.Pipe(f.t.Context(), f.d, "post", &given)
			f.refused(err, dispatch.ErrType, "boom")
			f.ErrorContains(err, "links")
			f.Equal(newPost(), given)
		},
	}, {
		name: "a script pipes and asks",
		js: `host.on("title", (s, mark) => s + mark); host.on("title", () => {}); host.on("find", () => null)
			host.on("run", () => [host.pipe("title", "a", "!"), host.pipe("nobody", {n: 1}), host.first("find", 0), host.first("nobody") === undefined])`,
		lua: `host.on("title", function(s, mark) return s .. mark end) host.on("title", function() end) host.on("find", function() return nil end)
			host.on("run", function() return {host.pipe("title", "a", "!"), host.pipe("nobody", {n = 1}), host.first("find", 0), host.first("nobody") == nil} end)`,
		check: func(f *fixture) {
			f.load()
			f.on("title", strings.ToUpper)
			f.on("find", func(n int) int { return n })
			f.on("find", func() int { return 9 })
			f.returns([]any{"A!", map[string]any{"n": int64(1)}, int64(0), true}, "run")

			f.Send = nil
			for _, src := range []string{`host.pipe("title", "a")`, `host.first("find")`} {
				_, err := f.tryLoad(src)
				f.ErrorContains(err, "AllowSend")
			}
			f.Send = []any{"title"}
			_, err := f.tryLoad(`host.pipe("title")`)
			f.ErrorIs(err, dispatch.ErrArity)
		},
	}, {
		name: "an Object is still one after host.pipe and host.first",
		js: `host.on("pass", x => x); host.on("swap", () => site)
			host.on("run", () => [host.first("give"), host.pipe("pass", site), host.pipe("swap", 1)].map(s => s.urlFor("a", 1)))`,
		lua: `host.on("pass", function(x) return x end) host.on("swap", function() return site end)
			host.on("run", function() return {host.first("give").urlFor("a", 1), host.pipe("pass", site).urlFor("a", 1), host.pipe("swap", 1).urlFor("a", 1)} end)`,
		check: func(f *fixture) {
			object := dispatch.Expose[site](&blog{"key"})
			f.Globals = map[string]any{"site": object}
			f.on("give", func() dispatch.Object { return object })
			f.load()
			f.returns([]any{"/a/1", "/a/1", "/a/1"}, "run")
		},
	}, {
		name: "an Object that one script puts into a Pipe is one for the next",
		js: `const look = s => host.emit("saw", s.urlFor("a", 1), s.Secret === undefined)
			host.on("map", m => { m.old = m.added = site; m.list.push(site) })
			host.on("map", m => [m.old, m.added, m.list[1]].forEach(look))
			host.on("whole", () => site); host.on("whole", s => { look(s) })`,
		lua: `local function look(s) host.emit("saw", s.urlFor("a", 1), s.Secret == nil) end
			host.on("map", function(m) m.old, m.added, m.list[2] = site, site, site end)
			host.on("map", function(m) look(m.old) look(m.added) look(m.list[2]) end)
			host.on("whole", function() return site end) host.on("whole", look)`,
		check: func(f *fixture) {
			impl, seen := &blog{"key"}, 0
			f.Globals = map[string]any{"site": dispatch.Expose[site](impl)}
			f.on("saw", func(url string, isHidden bool) {
				f.Equal("/a/1", url)
				f.True(isHidden)
				seen++
			})
			f.load()
			m, err := dispatch.Pipe(f.t.Context(), f.d, "map", map[string]any{"old": 1, "list": []any{1}})
			f.NoError(err)
			added, err := dispatch.Convert[site](f.d, m["added"])
			f.NoError(err)
			f.Same(impl, added)
			whole, err := dispatch.Pipe[any](f.t.Context(), f.d, "whole", 1)
			f.NoError(err)
			f.Same(impl, whole)
			f.Equal(4, seen)
		},
	}, {
		name: "a handler of Pipe or First fails in the manner of its language",
		js:   `host.on("post", p => { p.title = "b"; throw new Error("oops") })`,
		lua:  `host.on("post", function(p) p.title = "b" return nil, "oops" end)`,
		check: func(f *fixture) {
			f.load()
			got, err := dispatch.Pipe(f.t.Context(), f.d, "post", newPost())
			f.ErrorContains(err, "oops")
			f.Equal(newPost(), got)
			_, ok, err := dispatch.First[any](f.t.Context(), f.d, "post", newPost())
			f.ErrorContains(err, "oops")
			f.False(ok)
			if f.isLua() {
				f.Equal([]any{nil, "oops"}, f.call("post", newPost()))
			}
		},
	}, {
		name: "host.pipe sees an edit through the pointer that a definition asks for",
		js:   `host.on("run", () => host.pipe("post", {title: "a"}).title)`,
		lua:  `host.on("run", function() return host.pipe("post", {title = "a"}).title end)`,
		check: func(f *fixture) {
			f.NoError(dispatch.Define[func(*post)](f.d, "post", dispatch.About{}))
			f.on("post", func(p *post) { p.Title += "!" })
			f.load()
			f.returns("a!", "run")
		},
	}, {
		name: "a dispatch inside a Pipe is no Pipe",
		js:   `host.on("inner", p => { p.title = "lost" }); host.on("post", p => { p.title = typeof host.call("inner", p) })`,
		lua: `host.on("inner", function(p) p.title = "lost" end)
			host.on("post", function(p) p.title = host.call("inner", p) == nil and "undefined" or "?" end)`,
		check: func(f *fixture) {
			f.load()
			got, err := dispatch.Pipe(f.t.Context(), f.d, "post", newPost())
			f.NoError(err)
			f.Equal("undefined", got.Title)
		},
	}, {
		name: "stop ends the dispatch, and the result counts",
		js: `host.on("n", n => { host.stop(); return n + 1 }); host.on("n", n => n * 100)
			host.on("outer", () => host.emit("n", 1)); host.on("outer", () => 2); host.on("fails", () => { host.stop(); throw "boom" })`,
		lua: `host.on("n", function(n) host.stop() return n + 1 end) host.on("n", function(n) return n * 100 end)
			host.on("outer", function() host.emit("n", 1) end) host.on("outer", function() return 2 end) host.on("fails", function() host.stop() error("boom") end)`,
		check: func(f *fixture) {
			f.load()
			got, err := dispatch.Pipe(f.t.Context(), f.d, "n", 1)
			f.NoError(err)
			f.Equal(2, got)
			f.returns(2, "n", 1)
			for id, handlers := range map[string]int{"n": 1, "outer": 2} {
				results, err := f.d.Collect(f.t.Context(), id, 1)
				f.NoError(err)
				f.Len(results, handlers, id)
			}
			f.ErrorContains(f.d.Emit("fails"), "boom")

			f.on("apply", func(fn func() error) error { return fn() })
			for _, src := range []string{`host.stop()`, `host.call("apply", host.stop)`} {
				_, err = f.tryLoad(src)
				f.ErrorContains(err, "only in a handler")
			}
		},
	}, {
		name: "a handler takes options",
		js: `const on = (name, options) => host.on("e", () => name, options)
			on("plain", {}); on("once", {priority: 5, once: true}); on("last", {priority: 9, after: "b"}); on("first", {priority: -1, before: ["a", "b"], after: []})
			host.on(n => n, {priority: 7})`,
		lua: `local function on(name, options) host.on("e", function() return name end, options) end
			on("plain", {}) on("once", {priority = 5, once = true}) on("last", {priority = 9, after = "b"}) on("first", {priority = -1, before = {"a", "b"}, after = {}})
			host.on(function(n) return n end, {priority = 7})`,
		check: func(f *fixture) {
			f.load()
			f.on("e", func() string { return "a" }, dispatch.Named("a"), dispatch.Priority(20))
			f.on("e", func() string { return "b" }, dispatch.Named("b"), dispatch.Priority(-5))
			for _, want := range []string{"[first a once plain b last]", "[first a plain b last]"} {
				results, err := f.d.Collect(f.t.Context(), "e")
				f.NoError(err)
				var order []any
				for _, r := range results {
					order = append(order, r.Values...)
				}
				f.Equal(want, fmt.Sprint(order))
			}
			results, err := f.d.Collect(f.t.Context(), dispatch.ByType, 1)
			f.NoError(err)
			f.Equal(7, results[0].Handler.Priority)
		},
	}, {
		name: "options that cannot work are an error",
		check: func(f *fixture) {
			for options, text := range map[string]string{
				`{priorty: 5}`: "priorty", `{priority: 1.5}`: "priority", `{priority: "5"}`: "priority", `{once: 1}`: "once",
				`{before: 7}`: "before", `{after: [7]}`: "after", `5`: "options", f.pick(`{once: Symbol()}`, `{1, a: 2}`): "options",
			} {
				_, err := f.tryLoad(f.pick(`host.on("e", () => {}, `+options+`)`,
					`host.on("e", print, `+strings.NewReplacer(":", " =", "[", "{", "]", "}").Replace(options)+`)`))
				f.refused(err, dispatch.ErrBadHandler, text)
			}
		},
	}, {
		name: "an edit that Emit loses is logged once",
		js:   `host.on("edit", (n, p) => { p.links[0].url = "z" }); host.on("read", (n, p) => p.title)`,
		lua:  `host.on("edit", function(n, p) p.links[1].url = "z" end) host.on("read", function(n, p) return p.title end)`,
		check: func(f *fixture) {
			f.load()
			p := newPost()
			p.Meta["nan"] = math.NaN()
			f.NoError(errors.Join(f.d.Emit("read", 1, &p), f.d.Emit("edit", 1, p)))
			f.call("edit", 1, &p)
			f.Empty(f.log.all())
			f.NoError(inParallel(func() error { return f.d.Emit("edit", 1, &p) }))
			f.Len(f.log.all(), 1)
			f.Regexp(`WARN.*Pipe.*id=edit handler=`+f.engine.File+`:1 argument=1`, f.log.all()[0])
			f.Equal("x", p.Links[0].URL)
		},
	}, {
		name: "a script is never shown an id that it may not use",
		check: func(f *fixture) {
			f.d = dispatch.New(dispatch.WithDeclaredOnly())
			f.NoError(errors.Join(
				dispatch.Define[func()](f.d, "page.save", dispatch.About{}),
				dispatch.Define[func()](f.d, "admin.wipe", dispatch.About{}),
			))
			f.Globals = map[string]any{"indirect": func(id string) error { return f.d.Emit(id) }}
			f.Send = []any{dispatch.Pattern("page.*"), "admin.wip"}
			f.Listen = f.Send
			for _, use := range []string{`host.call(%q)`, `host.emit(%q)`, `host.first(%q)`, `host.on(%q, host.stop)`, `indirect(%q)`} {
				_, err := f.tryLoad(fmt.Sprintf(use, "page.sav"))
				f.ErrorContains(err, "page.save", use)
				_, err = f.tryLoad(fmt.Sprintf(use, "admin.wip"))
				f.ErrorIs(err, dispatch.ErrBadID, use)
				f.NotContains(err.Error(), "admin.wipe", use)
			}
		},
	},
	{
		name: "under reloads, a Pipe meets one version of the script",
		js:   `setInterval(() => {}, 1); host.on("post", p => { p.title += "!" })`,
		lua:  `host.every(0.001, function() end) host.on("post", function(p) p.title = p.title .. "!" end)`,
		check: func(f *fixture) {
			s := f.load()
			piped := make(chan error, 1)
			go func() {
				piped <- inParallel(func() error {
					got, err := dispatch.Pipe(f.t.Context(), f.d, "post", newPost())
					if err == nil && (got.Title != "a!" || got.path != "p") {
						return fmt.Errorf("the post has become %+v", got)
					}
					return err
				})
			}()
			for range 50 {
				replaced := s
				s = f.load()
				f.NoError(shutdown(f.t.Context(), replaced))
			}
			f.NoError(<-piped)
			f.NoError(shutdown(f.t.Context(), s))
			f.Empty(f.log.all())
		},
	},
	counter("Shutdown waits for the calls that are running", inBubble(func(f *fixture) {
		f.on("pause", func() { time.Sleep(time.Second) })
		s := f.load()
		first, second := f.start(f.t.Context(), "add"), f.start(f.t.Context(), "add")
		synctest.Wait()
		start := time.Now()
		f.NoError(shutdown(f.t.Context(), s))
		f.Equal(2*time.Second, time.Since(start))
		f.NoError(errors.Join(<-first, <-second))
	})),
}
