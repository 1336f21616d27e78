package jsbridge_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
)

// Source maps are tested in package bundle, which makes them.

func TestModulesAndTypeScriptPointToBundle(t *testing.T) {
	for _, src := range []string{
		`import x from "./x.js"`, `import "./x.js"`, `import("./x.js")`, `export default 1`, `export const a = 1`,
		`const x = require("x")`, `module.exports = 1`, `exports.a = 1`,
		`let a: number = 1`, `const a: string[] = []`, `function f(a: Page) {}`, `function f(a?: number) {}`, `function f(): void {}`,
		`host.on("a", (page: Page) => {})`, `class A { x: number }`, `class A { private x = 1 }`,
		`interface A {}`, `type A = 1`, `enum A {}`, `f(x as number)`, `function f<T>(x) {}`, `x!.y`,
	} {
		assert.Regexp(t, `test\.js:2: .*jsbridge/bundle`, load(t, dispatch.New(), "\n"+src), src)
	}
	_, err := jsbridge.Load(t.Context(), dispatch.New(), "a.ts", []byte(`f(<any>1)`))
	assert.ErrorContains(t, err, "jsbridge/bundle")
}

func TestOtherMistakesDoNotPointToBundle(t *testing.T) {
	for _, src := range []string{`f({a: 1 b: 2})`, `if (a {`, `missing()`, `const a = ;`, `await f()`} {
		if err := load(t, dispatch.New(), src); assert.Error(t, err, src) {
			assert.NotContains(t, err.Error(), "bundle", src)
		}
	}
	assert.ErrorContains(t, load(t, dispatch.New(), "\nconst a = await f()"), "await works only inside an async function")
}
