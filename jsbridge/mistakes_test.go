package jsbridge_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime/debug"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
)

// The data that the mistakes work on.
const mistakeData = `const tree = {kids: []}; tree.kids.push(tree);` +
	`const deep = (wrap = x => [x]) => { let x = 1; for (let i = 0; i < 200000; i++) x = wrap(x); return x };` +
	`const timestamp = 1.8e12, byID = []; byID[4e9] = 1;`

// mistakes are bodies of a handler, by the error that they end with.
var mistakes = map[error]map[string]string{
	dispatch.ErrLimit: {
		"function":                `function f() { f() } f()`,
		"function that catches":   `function f() { try { f() } catch { f() } finally { f() } } f()`,
		"constructor":             `class A { a = new A() } new A()`,
		"yield*":                  `function* g() { yield* g() } [...g()]`,
		"yield* over a tree":      `function* g(n) { for (const kid of n.kids) yield* g(kid) } for (const x of g(tree)) {}`,
		"yield* with finally":     `function* g() { try { yield* g() } finally {} } g().next()`,
		"yield* after a yield":    `function* g(n) { if (n % 1000 == 0) yield n; yield* g(n + 1) } Array.from(g(0))`,
		"for-of in a generator":   `function* g() { for (const x of g()) yield x } [...g()]`,
		"generator as iterator":   `const o = {*[Symbol.iterator]() { yield* this }}; new Set(o)`,
		"iterator's flatMap":      `const walk = n => n.kids.values().flatMap(walk); walk(tree).toArray()`,
		"chain of helpers":        `deep(x => (x === 1 ? [1].values() : x).drop(0)).next()`,
		"async function":          `async function f() { await f() } return f()`,
		"async after an await":    `async function f() { await null; await f() } return f()`,
		"promise executor":        `const f = () => new Promise(f); return f()`,
		"getter":                  `({get a() { return this.a }}).a`,
		"setter":                  `({set a(v) { this.a = v }}).a = 1`,
		"toString":                "`${{toString() { return `${this}` }}}`",
		"toString as an alias":    `String({toString: Object.prototype.toLocaleString})`,
		"valueOf":                 `+{valueOf() { return +this }}`,
		"toJSON":                  `JSON.stringify({toJSON() { return JSON.stringify(this) }})`,
		"toJSON that wraps":       `JSON.stringify({toJSON() { return {data: this} }})`,
		"getter that makes more":  `const node = () => ({get next() { return node() }}); JSON.stringify(node(), ["next"])`,
		"replacer that wraps":     `JSON.stringify(1, (key, value) => ({value}))`,
		"reviver":                 `const f = () => JSON.parse("1", f); f()`,
		"Proxy trap":              `const p = new Proxy({}, {get: (target, key, self) => self[key]}); p.a`,
		"Proxy as own prototype":  `const o = {}; Object.setPrototypeOf(o, new Proxy(o, {})); o.a`,
		"Proxy as own __proto__":  `const o = {}; o.__proto__ = new Proxy(o, {get: () => 1}); o.a = 1`,
		"Proxy as its prototype":  `const p = new Proxy({}, {}); Reflect.setPrototypeOf(p, Object.create(p)); "a" in p`,
		"bind":                    `function f() { f.bind(null)() } f()`,
		"apply":                   `function f() { f.apply(this, arguments) } f()`,
		"sort":                    `function f() { [2, 1].sort(f) } f()`,
		"replace":                 `function f() { return "a".replace(/a/g, f) } f()`,
		"forEach":                 `function f(n) { n.kids.forEach(f) } f(tree)`,
		"eval":                    `function f() { eval("f()") } f()`,
		"instanceof":              `class A { static [Symbol.hasInstance](x) { return x instanceof A } } 1 instanceof A`,
		"Error as own message":    `const e = new Error(); e.message = e; e.stack`,
		"flat of a cycle":         `const a = Array(100000).fill(0); a.push(a); a.flat(Infinity)`,
		"flat of deep data":       `deep().flat(Infinity)`,
		"join of deep data":       `deep().join()`,
		"deep data as text":       `deep() + ""`,
		"deep data as a key":      `({})[deep()]`,
		"deep data in sort":       `[deep(), 1].sort()`,
		"deep toLocaleString":     `deep().toLocaleString()`,
		"stringify of deep array": `JSON.stringify(deep())`,
		"stringify with a list":   `JSON.stringify(deep(a => ({a})), ["a"])`,
		"parse of deep arrays":    `JSON.parse("[".repeat(1e7))`,
		"parse of deep objects":   `JSON.parse('{"a":'.repeat(5e6))`,
		"deep result":             `return deep()`,
		"cyclic argument":         `host.call("well", tree)`,
		"call of itself":          `host.call("mistake")`,
		"emit of itself":          `host.emit("mistake")`,
		"timers without end":      `for (;;) setTimeout(() => {}, 1e6)`,
		"repeat by a timestamp":   `"-".repeat(timestamp)`,
		"pad to a timestamp":      `"é".padStart(timestamp)`,
		"fill of a huge array":    `Array(4e9).fill(0)`,
		"from a huge length":      `Array.from({length: 4e9})`,
		"sort of holes":           `byID.sort()`,
		"copy of holes":           `byID.toReversed()`,
		"holes as text":           `byID + ""`,
		"holes as JSON":           `JSON.stringify({byID})`,
		"holes as arguments":      `Math.max.apply(null, byID)`,
		"holes as a result":       `return byID`,
		"cyclic result":           `return tree`,
	},
	context.DeadlineExceeded: {
		"loop":                  `for (;;) {}`,
		"loop that catches":     `for (;;) try { for (;;) {} } catch {} finally { continue }`,
		"loop that appends":     `for (let s = "", a = []; ; s += "x") a.push(s)`,
		"loop that binds":       `for (let f = () => {}; ; ) f = f.bind(null)`,
		"loop that awaits":      `return (async () => { for (;;) await null })()`,
		"endless generator":     `[...(function* () { for (;;) yield 1 })()]`,
		"endless microtasks":    `const f = () => queueMicrotask(f); f()`,
		"endless thenable":      `return Promise.resolve({then(resolve) { resolve(this) }})`,
		"endless clone":         `const node = () => ({get next() { return node() }}); structuredClone(node())`,
		"list that grows":       `const a = [1]; for (const x of a) a.push(x)`,
		"endless promises":      `const f = () => Promise.resolve().then(f); return f()`,
		"instanceof in a cycle": `const o = {}; o.__proto__ = new Proxy(o, {}); o instanceof Date`,
	},
	nil: {
		"join of a cycle":  `const a = [1]; a.push(a); a.join(); a.toLocaleString()`,
		"bound very often": `deep(f => (f === 1 ? () => {} : f).bind(null))()`,
		"deep text":        `deep(s => "(" + s + ")").indexOf("1")`,
		"log of odd data":  `console.log(tree, deep(), byID); console.table(tree)`,
		"clone of a cycle": `structuredClone(tree)`,
		"deep throw":       `try { throw deep() } catch {}`,
	},
}

// Each runs in a child process, since an overflow of Go's stack ends all tests.
func TestNoMistakeEndsTheProcess(t *testing.T) {
	for want, bodies := range mistakes {
		for name, body := range bodies {
			if os.Getenv("MISTAKE") == name {
				makeMistake(t, body, want)
			}
			if os.Getenv("MISTAKE") != "" {
				continue
			}
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestNoMistakeEndsTheProcess$", "-test.timeout=3m")
				child.Env = append(os.Environ(), "MISTAKE="+name)
				out, err := child.CombinedOutput()
				require.NoError(t, err, "%.2000s", out)
				assert.Contains(t, string(out), "survived "+name)
			})
		}
	}
}

func makeMistake(t *testing.T, body string, want error) {
	// Far below the default of 1 GB, so that recursion which is not limited shows
	// on data that is quick to make.
	debug.SetMaxStack(64 << 20)
	limit := 2 * time.Minute
	if want == context.DeadlineExceeded {
		limit = 200 * time.Millisecond
	}
	d := dispatch.New()
	require.NoError(t, load(t, d, mistakeData+`host.on("well", () => [...(function* () { yield 1 })()].join());`+"\n"+
		`host.on("mistake", () => { `+body+` })`, jsbridge.WithOutput(nil)))
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	defer cancel()
	_, err := d.Call(ctx, "mistake")
	require.ErrorIs(t, err, want)
	if want != nil {
		assert.Regexp(t, `test\.js:[12]`, err.Error())
	}

	got, err := dispatch.CallAs[string](t.Context(), d, "well")
	require.NoError(t, err, "the script's other handlers still work")
	assert.Equal(t, "1", got)
	fmt.Println("survived", os.Getenv("MISTAKE"))
}
