package scripttest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sort"
	"strings"

	"github.com/dispatch/dispatch"
)

var hostCases = []testCase{{
	name: "call returns none, one or several results",
	js: `host.on("run", () => {
		const [q, r] = host.call("divide", 17, 5)
		return [host.call("nothing") === undefined, host.call("upper", "a"), q, r].join()
	})`,
	lua: `host.on("run", function()
		local q, r = host.call("divide", 17, 5)
		return table.concat({tostring(select("#", host.call("nothing")) == 0), host.call("upper", "a"), q, r}, ",")
	end)`,
	check: func(f *fixture) {
		f.on("nothing", func() {})
		f.on("upper", strings.ToUpper)
		f.on("divide", func(a, b int) (int, int, error) { return a / b, a % b, nil })
		f.load()
		f.returns("true,A,3,2", "run")
	},
}, {
	name: "emit reaches every handler and post goes by type",
	js:   `host.emit("e", 1, 2, 3, 4, 5, 6); host.post(2); host.post(2.5); host.post("x")`,
	lua:  `host.emit("e", 1, 2, 3, 4, 5, 6); host.post(2); host.post(2.5); host.post("x")`,
	check: func(f *fixture) {
		var got []any
		f.on("e", func(n int8) { got = append(got, n) })
		f.on("e", func(all ...int) { got = append(got, all) })
		f.on(dispatch.ByType, func(x float64) { got = append(got, x) })
		f.on(dispatch.ByType, func(n int) { got = append(got, n) })
		f.on(dispatch.ByType, func(s string) { got = append(got, s) })
		f.load()
		f.Equal([]any{int8(1), []int{1, 2, 3, 4, 5, 6}, 2, 2.5, "x"}, got)
	},
}, {
	name: "a handler's results",
	js:   `host.on("none", () => {}); host.on("null", () => null); host.on("two", () => [1, "b"])`,
	lua:  `host.on("none", function() end); host.on("null", function() return nil end); host.on("two", function() return 1, "b" end)`,
	check: func(f *fixture) {
		f.load()
		f.Empty(f.call("none"))
		f.Equal([]any{nil}, f.call("null"))
		want := []any{int64(1), "b"}
		if !f.isLua() {
			want = []any{want}
		}
		f.Equal(want, f.call("two"))
		results, err := f.d.Collect(f.t.Context(), "two")
		f.NoError(err)
		f.Equal(want, results[0].Values)
		f.Equal(f.engine.File+":1", results[0].Handler.Name)
	},
}, {
	name: "on hears ids, patterns and posts until it is removed",
	js: `const heard = x => host.emit("heard", x)
		const offs = [host.on("a", heard), host.on("user.*", heard), host.on(heard)]
		host.on("off", () => offs.map(off => off()).join())`,
	lua: `local function heard(x) host.emit("heard", x) end
		local a, b, c = host.on("a", heard), host.on("user.*", heard), host.on(heard)
		host.on("off", function() return tostring(a()) .. "," .. tostring(b()) .. "," .. tostring(c()) end)`,
	check: func(f *fixture) {
		var got []int
		f.on("heard", func(n int) { got = append(got, n) })
		f.load()
		f.NoError(errors.Join(f.d.Emit("a", 1), f.d.Emit("user.new", 2), f.d.Emit("user.x.y", -1), f.d.Post(3)))
		f.returns("true,true,true", "off")
		f.returns("false,false,false", "off")
		f.NoError(errors.Join(f.d.Emit("a", -2), f.d.Emit("user.new", -3)))
		f.Equal([]int{1, 2, 3}, got)
	},
}, {
	name: "what is not allowed names the option",
	check: func(f *fixture) {
		f.Send, f.Listen = []any{"a", dispatch.Pattern("b.*")}, []any{"c", dispatch.Pattern("d.*")}
		f.on(dispatch.Pattern("secret"), func() { f.t.Error("the script reached an id that is not allowed") })
		fn := f.pick("() => {}", "function() end")
		for src, option := range map[string]string{
			`host.call("secret")`: "AllowSend", `host.emit("secret")`: "AllowSend", `host.emit("c")`: "AllowSend",
			`host.emit("b.x.y")`: "AllowSend", `host.post(1)`: "AllowSend",
			`host.on("a", FN)`: "AllowListen", `host.on("d.**", FN)`: "AllowListen", `host.on("*", FN)`: "AllowListen",
			`host.on(FN)`: "AllowListen",
		} {
			_, err := f.tryLoad(strings.ReplaceAll(src, "FN", fn))
			f.ErrorContains(err, option, src)
			f.ErrorContains(err, f.at("1"), src)
		}
		f.src = strings.ReplaceAll(`host.emit("a"); host.emit("b.x"); host.on("c", FN); host.on("d.x", FN); host.on("d.*", FN)`, "FN", fn)
		f.load()
	},
}, {
	name: "many different ids are each checked",
	js:   `for (let i = 0; i < 3000; i++) host.emit("n." + i); host.emit("other")`,
	lua:  `for i = 0, 2999 do host.emit("n." .. i) end host.emit("other")`,
	check: func(f *fixture) {
		f.Send = []any{dispatch.Pattern("n.*")}
		count := 0
		f.on(dispatch.Pattern("**"), func(id dispatch.AnyID) {
			f.Equal(fmt.Sprint("n.", count), id.String())
			count++
		})
		_, err := f.tryLoad(f.src)
		f.ErrorContains(err, "AllowSend")
		f.Equal(3000, count)
	},
}, {
	name: "misuse of host is an error",
	check: func(f *fixture) {
		fn := f.pick("() => {}", "function() end")
		for src, kind := range map[string]error{
			`host.call()`: dispatch.ErrBadID, `host.emit(7)`: dispatch.ErrBadID, `host.emit("a.*")`: dispatch.ErrBadID,
			`host.on(7, FN)`: dispatch.ErrBadID, `host.on("a*b", FN)`: dispatch.ErrBadID,
			`host.on("a")`: dispatch.ErrBadHandler, `host.on("a", 7)`: dispatch.ErrBadHandler,
			`host.call("absent")`: dispatch.ErrNoHandler,
		} {
			_, err := f.tryLoad(strings.ReplaceAll(src, "FN", fn))
			f.ErrorIs(err, kind, src)
		}
	},
}, {
	name: "a function is a callback of any type",
	js: `host.on("run", () => [
		host.call("map", r => r + 1, "HAL"),
		host.call("search", 100, i => i * i >= 50),
		host.call("field", {visit: p => ({x: p.x * 2}), done() {}}),
	].join())`,
	lua: `host.on("run", function() return table.concat({
		host.call("map", function(r) return r + 1 end, "HAL"),
		host.call("search", 100, function(i) return i * i >= 50 end),
		host.call("field", {visit = function(p) return {x = p.x * 2} end, done = function() end}),
	}, ",") end)`,
	check: func(f *fixture) {
		type point struct {
			X int `json:"x"`
		}
		f.on("map", strings.Map)
		f.on("search", sort.Search)
		f.on("field", func(ctx context.Context, hooks struct {
			Visit func(context.Context, point) (point, error)
			Done  func() *point
		}) (int, error) {
			f.Nil(hooks.Done())
			p, err := hooks.Visit(ctx, point{21})
			return p.X, err
		})
		f.load()
		f.returns("IBM,8,42", "run")
	},
}, {
	name: "a callback may have several results",
	js:   `host.on("run", () => host.call("repeat", () => ["ab", 2]))`,
	lua:  `host.on("run", function() return host.call("repeat", function() return "ab", 2 end) end)`,
	check: func(f *fixture) {
		f.on("repeat", func(ask func() (string, int)) string { return strings.Repeat(ask()) })
		f.load()
		f.returns("abab", "run")
	},
}, {
	name: "a callback's failure is not lost",
	js: `host.on("throws", () => host.call("map", r => { throw new Error("boom") }, "a"))
		host.on("misfits", () => host.call("map", r => "text", "a"))`,
	lua: `host.on("throws", function() return host.call("map", function(r) error("boom") end, "a") end)
		host.on("misfits", function() return host.call("map", function(r) return "text" end, "a") end)`,
	check: func(f *fixture) {
		f.on("map", strings.Map)
		f.load()
		f.ErrorContains(f.fails("throws"), "boom")
		f.ErrorIs(f.fails("misfits"), dispatch.ErrType)
	},
}, {
	name: "the caller's context reaches the Go handlers",
	js:   `host.on("run", () => host.call("user"))`,
	lua:  `host.on("run", function() return host.call("user") end)`,
	check: func(f *fixture) {
		type key struct{}
		f.on("user", func(ctx context.Context) any {
			_, bounded := ctx.Deadline()
			f.True(bounded)
			return ctx.Value(key{})
		})
		f.load()
		results, err := f.d.Call(context.WithValue(f.t.Context(), key{}, "ada"), "run")
		f.NoError(err)
		f.Equal([]any{"ada"}, results)
	},
}, {
	name: "output is a line of inert text",
	js:   `console.log("a", 1.5, true); console.error("\x1b[2Jé\r\u009b\n.")`,
	lua:  `print("a", 1.5, true); print("\27[2Jé\r\194\155\n.")`,
	check: func(f *fixture) {
		var out strings.Builder
		f.Output = &out
		f.load()
		f.Equal(f.pick("a 1.5 true", "a\t1.5\ttrue")+"\n\\x1b[2Jé\\x0d\\x9b\n.\n", out.String())
	},
}, {
	name: "a failed write is an error",
	js:   `console.log("a")`,
	lua:  `print("a")`,
	check: func(f *fixture) {
		f.Output = writerFunc(func([]byte) (int, error) { return 0, io.ErrClosedPipe })
		_, err := f.tryLoad(f.src)
		f.ErrorIs(err, io.ErrClosedPipe)
	},
}}

type writerFunc func([]byte) (int, error)

func (w writerFunc) Write(p []byte) (int, error) { return w(p) }
