package scripttest

import (
	"context"
	"errors"
	"math"
	"math/big"
	"strings"
	"time"

	"github.com/dispatch/dispatch"
)

type order struct {
	UserID int            `json:"user_id"`
	Items  []item         `json:"items"`
	Notes  map[int]string `json:"notes"`
	Parent *order         `json:"parent"`
	Wait   time.Duration  `json:"wait"`
	Placed time.Time      `json:"placed"`
}

type item struct {
	Qty int8 `json:"qty"`
}

// arrives is the case of an expression that becomes want, as an argument for Go
// and as a handler's result.
func arrives[T any](name, js, lua string, want T) testCase {
	return testCase{name, js, lua, func(f *fixture) {
		f.on("take", func(got T) { f.Equal(want, got) })
		f.loadExpression()
		f.call("pass")
		got, err := dispatch.CallAs[T](f.t.Context(), f.d, "get")
		f.NoError(err)
		f.Equal(want, got)
	}}
}

// bounces is the case of an expression that cannot become a T, either way.
func bounces[T any](name, js, lua string, kind error, text string) testCase {
	return testCase{name, js, lua, func(f *fixture) {
		f.on("take", func(T) { f.t.Error("the handler ran") })
		f.loadExpression()
		f.refused(f.fails("pass"), kind, text)
		_, err := dispatch.CallAs[T](f.t.Context(), f.d, "get")
		f.refused(err, kind, text)
	}}
}

func (f *fixture) loadExpression() {
	f.src = strings.ReplaceAll(f.pick(
		`host.on("get", () => (EXPR)); host.on("pass", () => host.call("take", EXPR))`,
		`host.on("get", function() return EXPR end); host.on("pass", function() host.call("take", EXPR) end)`,
	), "EXPR", f.src)
	f.load()
}

const (
	echoJS  = `host.on("echo", x => x); host.on("fetch", () => host.call("give"))`
	echoLua = `host.on("echo", function(x) return x end); host.on("fetch", function() return host.call("give") end)`
)

// survives is the case of a Go value that goes into the script, as an argument
// and as a result, and comes back the same.
func survives[T any](name string, v T) testCase {
	return testCase{name, echoJS, echoLua, func(f *fixture) {
		f.on("give", func() T { return v })
		f.load()
		for id, args := range map[string][]any{"echo": {v}, "fetch": nil} {
			got, err := dispatch.CallAs[T](f.t.Context(), f.d, id, args...)
			f.NoError(err)
			f.Equal(v, got)
		}
	}}
}

func valueCases() []testCase {
	return []testCase{
		arrives[any]("whole numbers are int64", "7.0", "7.0", int64(7)),
		arrives[any]("the last exact integer", "-(2**53 - 1)", "-(2^53 - 1)", int64(-(1<<53 - 1))),
		arrives[any]("2^53 stays a float", "2**53", "2^53", float64(1<<53)),
		arrives[any]("nested data", `{a: [1, 2.5, "é", true], b: {}}`, `{a = {1, 2.5, "é", true}, b = {}}`,
			map[string]any{"a": []any{int64(1), 2.5, "é", true}, "b": map[string]any{}}),
		arrives("a struct", `{user_id: 7, items: [{qty: 2}], wait: "1.5s"}`, `{user_id = 7, items = {{qty = 2}}, wait = "1.5s"}`,
			order{UserID: 7, Items: []item{{2}}, Wait: 1500 * time.Millisecond}),
		arrives("an empty slice", "[]", "{}", []int{}),
		arrives("an empty map", "{}", "{}", map[string]int{}),
		arrives("a nil pointer", "null", "nil", (*order)(nil)),
		arrives("one table in two places", `(x => [x, x])([1])`, `(function(x) return {x, x} end)({1})`, [][]int{{1}, {1}}),
		arrives("a list that was filled backwards", `(a => (a[1] = 2, a[0] = 1, a))([])`, `{[2] = 2, [1] = 1}`, []int{1, 2}),

		bounces[int8]("300 for an int8", "300", "300", dispatch.ErrValue, "300 overflows int8"),
		bounces[order]("300 deep in a struct", `{items: [{qty: 1}, {qty: 300}]}`, `{items = {{qty = 1}, {qty = 300}}}`,
			dispatch.ErrValue, "0.items[1].qty: 300 overflows int8"),
		bounces[int]("a fraction for an int", "3.7", "3.7", dispatch.ErrValue, "fraction"),
		bounces[int64]("a rounded integer", "9007199254740993", "9007199254740993", dispatch.ErrValue, "too large"),
		bounces[order]("an unknown key", "{itemz: 1}", "{itemz = 1}", dispatch.ErrValue, "itemz"),
		bounces[any]("a sparse list", "{a: [1, , 3]}", "{a = {1, nil, 3}}", dispatch.ErrValue, "sparse"),
		bounces[any]("what Go has no form for", `{a: [1, Symbol()]}`, `{a = {1, coroutine.create(print)}}`, dispatch.ErrType, "0.a[1]: "),
		bounces[any]("a cycle", `(x => x.self = x)({})`, `(function(x) x.self = x return x end)({})`, dispatch.ErrLimit, "cyclic"),
		bounces[any]("101 levels", nestJS("101", "[x]"), nestLua("101", "{x}"), dispatch.ErrLimit, "100 levels"),
		bounces[any]("40 doublings", nestJS("40", "{a: x, b: x}"), nestLua("40", "{a = x, b = x}"), dispatch.ErrLimit, "4194304 values"),
		bounces[any]("a large table met again further down",
			`(x => { let y = x; for (let i = 0; i < 99; i++) y = [y]; return [x, y] })(Array(300).fill(1))`,
			`(function(x) for i = 1, 300 do x[i] = 1 end local y = x for i = 1, 99 do y = {y} end return {x, y} end)({})`,
			dispatch.ErrLimit, "100 levels"),

		survives("a struct comes back", order{
			UserID: 7, Items: []item{{-128}}, Notes: map[int]string{10: "a"}, Wait: time.Minute,
			Placed: time.Date(2024, 2, 29, 1, 2, 3, 4e6, time.UTC),
		}),
		survives("100 levels come back", nested(100)),
		survives("odd keys come back", map[string]int{"__proto__": 1, "": 2, "1": 3, "😀": 4, "__index": 5}),
		survives("odd text comes back", "\x00\ufffd😀%s"),
		survives("floats come back", []float64{0.1, -1e300, math.Inf(1), 5e-324, 1 << 53, 1 << 60}),
		survives("the last exact integer comes back", int64(1<<53-1)),

		{"negative zero keeps its sign", echoJS, echoLua, func(f *fixture) {
			f.load()
			f.True(math.Signbit(f.call("echo", math.Copysign(0, -1))[0].(float64)))
		}},
		{"large integers are never rounded", echoJS, echoLua, func(f *fixture) {
			f.load()
			for _, n := range []any{int64(1 << 53), int64(-1 << 53), int64(math.MaxInt64), uint64(math.MaxUint64), new(big.Int).Lsh(big.NewInt(1), 100)} {
				if f.isLua() {
					f.refused(f.fails("echo", []any{n}), dispatch.ErrValue, "argument 0[0]: ")
				} else {
					f.Equal([]any{n}, f.call("echo", n))
				}
			}
			if n := math.MaxInt; n > math.MaxInt32 { // an int takes a way of its own
				f.on("give", func() int { return n })
				if f.isLua() {
					f.refused(f.fails("fetch"), dispatch.ErrValue, "result 0: 9223372036854775807")
				} else {
					f.Equal([]any{int64(n)}, f.call("fetch"))
				}
			}
		}},
		{"what has no plain form stays in Go", echoJS, echoLua, func(f *fixture) {
			cycle := map[string]any{}
			cycle["self"] = cycle
			f.on("give", func() chan int { return make(chan int) })
			f.load()
			f.refused(f.fails("fetch"), dispatch.ErrType, "result 0")
			f.ErrorIs(f.fails("echo", cycle), dispatch.ErrLimit)
			var stays any = []any{func() {}}
			if f.engine.isFirstRelease() {
				stays = func() {}
			}
			arg, ok := errors.AsType[*dispatch.ArgError](f.fails("echo", 1, stays))
			f.True(ok)
			f.Equal(1, arg.Index)
		}},
		{"a script changes only its copy", `host.on("spoil", m => { m.a[0] = 9; host.call("give").a[0] = 9 })`,
			`host.on("spoil", function(m) m.a[1] = 9; host.call("give").a[1] = 9 end)`, func(f *fixture) {
				m := map[string]any{"a": []any{1}}
				results := []any{m}
				f.on("give", spreading(results))
				f.load()
				f.call("spoil", m)
				f.Equal([]any{map[string]any{"a": []any{1}}}, results)
			}},
	}
}

func nestJS(levels, step string) string {
	return "(x => { for (let i = 0; i < " + levels + "; i++) x = " + step + "; return x })(1)"
}

func nestLua(levels, step string) string {
	return "(function(x) for i = 1, " + levels + " do x = " + step + " end return x end)(1)"
}

func nested(levels int) (v any) {
	v = "core"
	for range levels {
		v = []any{v}
	}
	return v
}

func spreading(results []any) dispatch.Func {
	return func(context.Context, ...any) ([]any, error) { return results, nil }
}
