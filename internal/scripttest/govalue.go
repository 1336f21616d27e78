package scripttest

import (
	"context"
	"fmt"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/seam"
)

type site interface {
	URLFor(page string, n int8) string
	Save(ctx context.Context) error
	Same(other site) bool
	Join(words ...string) string
}

type blog struct{ Secret string }

func (*blog) URLFor(page string, n int8) string { return fmt.Sprint("/", page, "/", n) }
func (*blog) Save(ctx context.Context) error {
	if _, bounded := ctx.Deadline(); !bounded {
		return nil
	}
	return errDisk
}
func (b *blog) Same(other site) bool      { return other == site(b) }
func (*blog) Join(words ...string) string { return strings.Join(words, "+") }
func (*blog) Unlisted()                   {}

var goValueCases = []testCase{{
	name: "a global is a copy of its data",
	js:   `settings.tags.push("b"); host.on("get", () => [settings.tags, settings.user_id, nothing === null])`,
	lua:  `table.insert(settings.tags, "b") host.on("get", function() return {settings.tags, settings.user_id, nothing == nil} end)`,
	check: func(f *fixture) {
		settings := map[string]any{"tags": []string{"a"}, "user_id": 7}
		f.Globals = map[string]any{"settings": settings, "nothing": nil}
		f.load()
		f.returns([]any{[]any{"a", "b"}, int64(7), true}, "get")
		f.Equal([]string{"a"}, settings["tags"])
	},
}, {
	name: "a global that cannot be one fails the load, with its name",
	check: func(f *fixture) {
		for name, v := range map[string]any{
			"host": 1, "": 1, "channel": make(chan int), "empty": dispatch.Object{}, "concrete": dispatch.Expose(&blog{}),
			"odd": []any{map[string]any{"a": []any{"\xff", nil}}},
		} {
			f.Globals = map[string]any{name: v}
			_, err := f.tryLoad("")
			f.ErrorContains(err, fmt.Sprintf("WithGlobal(%q): ", name))
		}
	},
}, {
	name: "an Object has the methods of its interface, and nothing else",
	js: `const {urlFor} = site
		host.on("run", () => [site.urlFor("a", 1), urlFor("b", 2), site.same(site), site.same(other), site.join("x", "y"), site.join()])
		host.on("hidden", () => [site.Secret, site.secret, site.unlisted, site.URLFor].every(x => x === undefined))
		host.on("save", () => site.save())
		host.on("misfit", () => site.urlFor("a", 300))`,
	lua: `local urlFor = site.urlFor
		host.on("run", function() return {site:urlFor("a", 1), urlFor("b", 2), site.same(site) and site:same(site), site:same(other), site:join("x", "y"), site.join()} end)
		host.on("hidden", function() return (site.Secret or site.secret or site.unlisted or site.URLFor) == nil end)
		host.on("save", function() site:save() end)
		host.on("misfit", function() site.urlFor("a", 300) end)`,
	check: func(f *fixture) {
		f.Send = nil
		f.Globals = map[string]any{"site": dispatch.Expose[site](&blog{"key"}), "other": dispatch.Expose[site](&blog{})}
		f.load()
		f.returns([]any{"/a/1", "/b/2", true, false, "x+y", ""}, "run")
		f.returns(true, "hidden")
		f.refused(f.fails("save"), errDisk, f.at("4"))
		f.refused(f.fails("misfit"), dispatch.ErrValue, "300 overflows int8")
		f.ErrorContains(f.fails("misfit"), "site.urlFor: argument 1")
	},
}, {
	name: "an Object that comes back is its implementation",
	js:   echoJS + `; host.on("pass", x => { host.emit("take", x); host.emit("inside", {site: x}) })`,
	lua:  echoLua + `; host.on("pass", function(x) host.emit("take", x) host.emit("inside", {site = x}) end)`,
	check: func(f *fixture) {
		impl := &blog{"key"}
		object := dispatch.Expose[site](impl)
		var got []any
		f.on("give", func() dispatch.Object { return object })
		f.on("take", func(s site) { got = append(got, s) })
		f.on("take", func(b *blog) { got = append(got, b) })
		f.on("take", func(v any) { got = append(got, v) })
		f.on("inside", func(in struct{ Site site }) { got = append(got, in.Site) })
		f.load()
		f.call("pass", object)
		got = append(got, f.call("echo", object)[0], f.call("fetch")[0], f.call("echo", []any{object})[0].([]any)[0])
		f.Len(got, 7)
		for _, v := range got {
			f.Same(impl, v)
		}
		same, err := dispatch.CallAs[dispatch.Object](f.t.Context(), f.d, "echo", object)
		f.NoError(err)
		f.Equal(object, same)
	},
}, {
	name: "from script to script an Object stays one",
	js:   echoJS + `; host.on("run", () => { const s = host.call("echo", site); return [s.urlFor("a", 1), s.Secret === undefined] })`,
	lua:  echoLua + `; host.on("run", function() local s = host.call("echo", site) return {s:urlFor("a", 1), s.Secret == nil} end)`,
	check: func(f *fixture) {
		f.Globals = map[string]any{"site": dispatch.Expose[site](&blog{"key"})}
		f.load()
		f.returns([]any{"/a/1", true}, "run")
	},
}, {
	name: "an Object that is returned to an outside caller does not show its fields",
	js:   `host.on("site", () => site)`,
	lua:  `host.on("site", function() return site end)`,
	check: func(f *fixture) {
		f.Globals = map[string]any{"site": dispatch.Expose[site](&blog{"key"})}
		f.load()
		results, err := f.d.Call(seam.WithVisible(f.t.Context(), func(string) bool { return true }), "site")
		f.NoError(err)
		_, err = f.d.Plain(results[0])
		f.ErrorIs(err, dispatch.ErrType)
	},
}, {
	name: "a Go func is a function",
	js: echoJS + `
		host.on("apply", f => f(shout("a"), 2) + host.call("give")(r => r + 1, "HAL"))
		host.on("nested", () => again())`,
	lua: echoLua + `
		host.on("apply", function(f) return f(shout("a"), 2) .. host.call("give")(function(r) return r + 1 end, "HAL") end)
		host.on("nested", function() return again() end)`,
	check: func(f *fixture) {
		f.Globals = map[string]any{"shout": strings.ToUpper, "again": func() error { return f.d.Emit("nested") }}
		f.on("give", func() func(func(rune) rune, string) string { return strings.Map })
		f.load()
		f.returns("AAIBM", "apply", strings.Repeat)
		f.Equal("B", f.call("echo", strings.ToUpper)[0].(func(string) string)("b"))
		f.Equal([]any{nil}, f.call("echo", (func())(nil)))
		f.ErrorIs(f.fails("nested"), dispatch.ErrLimit)
		_, panicked := f.fails("apply", func(string, int) { panic("oops") }).(*dispatch.HandlerError)
		f.True(panicked)
	},
}}
