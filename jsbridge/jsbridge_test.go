package jsbridge_test

import (
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
)

func load(t *testing.T, d *dispatch.Dispatcher, src string, opts ...jsbridge.Option) error {
	all := dispatch.Pattern("**")
	opts = append([]jsbridge.Option{jsbridge.AllowSend(all), jsbridge.AllowListen(all), jsbridge.WithTimeout(time.Minute)}, opts...)
	_, err := jsbridge.Load(t.Context(), d, "test.js", []byte(src), opts...)
	return err
}

// apply calls the JavaScript function fn. It may call "fail", and "inner" if it
// has added that.
func apply(t *testing.T, fn string, args ...any) (any, error) {
	t.Helper()
	d := dispatch.New()
	_, err := d.On("fail", func() error { return os.ErrNotExist })
	require.NoError(t, err)
	require.NoError(t, load(t, d, `host.on("fn", `+fn+`)`))
	return dispatch.CallAs[any](t.Context(), d, "fn", args...)
}

func TestValuesForGo(t *testing.T) {
	for expr, want := range map[string]any{
		`7n`:                                    int64(7),
		`2n ** 63n`:                             uint64(1 << 63),
		`-(2n ** 64n)`:                          new(big.Int).Lsh(big.NewInt(-1), 64),
		`new Date(86400001)`:                    time.Date(1970, 1, 2, 0, 0, 0, 1e6, time.UTC),
		`new Uint8Array([1, 2, 3]).subarray(1)`: []byte{2, 3},
		`new Uint8Array([1, 2]).buffer`:         []byte{1, 2},
		`new Uint8Array()`:                      []byte{},
		`new Float32Array([0.5, 2])`:            []any{0.5, int64(2)},
		`new Set(["a", "b"])`:                   []any{"a", "b"},
		`new Map([["a", 1], [2, null]])`:        map[string]any{"a": int64(1), "2": nil},
		`[undefined, null]`:                     []any{nil, nil},
		`new Proxy([1], {})`:                    []any{int64(1)},
		`new Proxy({a: 1}, {})`:                 map[string]any{"a": int64(1)},
		`Object.create(null)`:                   map[string]any{},
		`({get a() { return "got" }})`:          map[string]any{"a": "got"},
		`new class { x = 1; get [Symbol.toStringTag]() { return "Point" } }`: map[string]any{"x": int64(1)},
	} {
		got, err := apply(t, "() => "+expr)
		assert.NoError(t, err, expr)
		assert.Equal(t, want, got, expr)
	}
}

func TestValuesThatGoRefuses(t *testing.T) {
	for kind, exprs := range map[error][]string{
		dispatch.ErrType: {
			`new Error("x")`, `/x/`, `new WeakMap()`, `[Promise.resolve()]`, `new Number(1)`, `new String("a")`,
			`[][Symbol.iterator]()`, `(function*() {})()`, `new DataView(new ArrayBuffer(1))`, `new Map([[{}, 1]])`,
			`new Proxy(new Date(), {})`,
		},
		dispatch.ErrValue: {
			`new Date(NaN)`, `"\ud83d"`, `"\ufffd\ude00"`, `({"\ud83d": 1})`, `({"\ud83d": 1, "\ufffd": 2})`, `new Map([["\ud83d", 1]])`,
			`new Map([[1, "a"], ["1", "b"]])`, `10n ** 20000n`, `({get a() { delete this.b }, b: 1})`,
		},
		dispatch.ErrLimit: {`new Array(2 ** 32 - 1)`, `(function endless() { return {get a() { return endless() }} })()`},
	} {
		for _, expr := range exprs {
			_, err := apply(t, "() => "+expr)
			assert.ErrorIs(t, err, kind, expr)
		}
	}
}

func TestValuesFromGo(t *testing.T) {
	for test, v := range map[string]any{
		`x === 2 ** 53 - 1`: int64(1<<53 - 1),
		`x === 2n ** 53n`:   int64(1 << 53),
		`x === 7`:           big.NewInt(7),
		`x === null`:        (*int)(nil),
		`x instanceof Date && x.getTime() === 1001`:             time.Unix(1, 1_999_999),
		`x instanceof Uint8Array && x.join() === "1,2"`:         []byte{1, 2},
		`Array.isArray(x) && x.push(1) === 2 && x[0] === null`:  []any{nil},
		`Object.keys(x).join() === "__proto__,a,b" && !x.admin`: map[string]any{"b": 1, "a": 2, "__proto__": map[string]any{"admin": true}},
	} {
		got, err := apply(t, "x => "+test, v)
		assert.NoError(t, err, test)
		assert.Equal(t, true, got, test)
	}
	for _, v := range []any{"\xff", map[string]int{"\xff": 1}, []any{time.Date(300_000, 1, 1, 0, 0, 0, 0, time.UTC)}} {
		_, err := apply(t, "x => 1", v)
		assert.ErrorIs(t, err, dispatch.ErrValue)
	}
}

func TestBytesAreNeverShared(t *testing.T) {
	d := dispatch.New()
	var kept []byte
	_, err := d.On("keep", func(b []byte) []byte { kept = b; return b })
	require.NoError(t, err)
	require.NoError(t, load(t, d, `const a = new Uint8Array([1]); host.call("keep", a)[0] = 2; a[0] = 3`))
	assert.Equal(t, []byte{1}, kept)
}

func TestPromises(t *testing.T) {
	for fn, want := range map[string]any{
		`async () => { await null; return await Promise.resolve(7) }`:                                                           int64(7),
		`async () => { try { await Promise.reject(1) } catch (e) { return "ok" } }`:                                             "ok",
		`() => (host.on("inner", async () => "at once"), host.call("inner"))`:                                                   "at once",
		`() => (host.on("inner", async () => { throw 1 }), (() => { try { host.call("inner") } catch { return "caught" } })())`: "caught",
	} {
		got, err := apply(t, fn)
		assert.NoError(t, err, fn)
		assert.Equal(t, want, got, fn)
	}
	for fn, want := range map[string]string{
		"async () => { await null\nthrow new RangeError('late') }":              "test.js:2: RangeError: late",
		`() => new Promise(() => {})`:                                           "nothing is left to settle it",
		`() => (host.on("inner", async () => await 1), host.call("inner"))`:     "an await cannot resume",
		`() => { Promise.reject("first"); Promise.reject("second"); return 1 }`: "first",
	} {
		_, err := apply(t, fn)
		assert.ErrorContains(t, err, want, fn)
	}
	_, err := apply(t, `async () => { await null; host.call("fail") }`)
	assert.ErrorIs(t, err, os.ErrNotExist)
}

func TestUnhandledRejectionFailsOnlyItsOwnCall(t *testing.T) {
	d := dispatch.New()
	assert.ErrorContains(t, load(t, d, `(async () => { throw new Error("in main") })()`), "test.js:1: Error: in main")
	require.NoError(t, load(t, d, `host.on("run", bad => { if (bad) Promise.reject("lost") })`))
	assert.ErrorContains(t, d.Emit("run", true), "lost")
	assert.NoError(t, d.Emit("run", false))
}

func TestThrowingGetterIsTheScriptsError(t *testing.T) {
	for _, fn := range []string{`() => ({get a() { throw new Error("boom") }})`, `() => host.call("fail", {get a() { throw new Error("boom") }})`} {
		_, err := apply(t, fn)
		assert.ErrorContains(t, err, "test.js:1: Error: boom")
	}
}

func TestCyclesInBuiltinsAreErrors(t *testing.T) {
	for _, body := range []string{
		`const e = new Error(); e.message = e; return String(e)`,
		`const a = []; a.push(a); return a.flat(Infinity)`,
	} {
		_, err := apply(t, "() => {"+body+"}")
		assert.ErrorIs(t, err, dispatch.ErrLimit, body)
	}
	got, err := apply(t, `() => JSON.stringify([[1, [2, , [3]]].flat(), [1, [2, , [3]]].flat(Infinity), String(new TypeError("x"))])`)
	require.NoError(t, err)
	assert.Equal(t, `[[1,2,[3]],[1,2,3],"TypeError: x"]`, got)
}

func TestScriptReachesNothingOutside(t *testing.T) {
	got, err := apply(t, `() => ["require", "process", "fetch", "load", "std", "os"].filter(name => name in globalThis)`)
	require.NoError(t, err)
	assert.Empty(t, got)

	got, err = apply(t, `() => {
		try { host.call("fail") } catch (e) {
			return Reflect.ownKeys(e).flatMap(key => typeof e[key] == "object" ? Object.getOwnPropertyNames(e[key]) : [])
		}
	}`)
	require.NoError(t, err)
	assert.Empty(t, got, "a Go error shows its fields or methods")
}

func TestSourceMapsAreNotRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "broken.map")
	require.NoError(t, os.WriteFile(path, []byte("no source map"), 0o600))
	src := "1\n//# sourceMappingURL=file://" + filepath.ToSlash(path)
	assert.NoError(t, load(t, dispatch.New(), src))
	assert.NoError(t, load(t, dispatch.New(), fmt.Sprintf("eval(%q)", src)))
}

func TestReplacedBuiltinsDoNotChangeValues(t *testing.T) {
	d := dispatch.New()
	require.NoError(t, load(t, d, `Date = Error = Uint8Array = Array.from = null; host.on("echo", x => [x, new Set([1])])`))
	sent := []any{time.Unix(1, 0).UTC(), []byte{1}}
	got, err := dispatch.CallAs[any](t.Context(), d, "echo", sent)
	require.NoError(t, err)
	assert.Equal(t, []any{sent, []any{int64(1)}}, got)
}

func TestConsoleShowsEveryKindOfValue(t *testing.T) {
	var out strings.Builder
	require.NoError(t, load(t, dispatch.New(), `const cycle = {}; cycle.self = cycle
		console.warn({a: [1, "b"]}, {}, null, undefined, 2n, new TypeError("t"), cycle, new Map(), () => 1)`, jsbridge.WithOutput(&out)))
	assert.Equal(t, `{"a":[1,"b"]} {} null undefined 2 TypeError: t [object Object] [object Map] [object Function]`+"\n", out.String())
}
