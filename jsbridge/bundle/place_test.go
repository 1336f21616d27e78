package bundle_test

import (
	"context"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func TestErrorsAtRunTimeNameWhatTheAuthorWrote(t *testing.T) {
	const types = "interface A {\n\ta: 1\n}\n\n" // four lines that the bundle does not have
	for name, p := range map[string]program{
		"in the entry":         {files{"main.ts": types + "throw new Error('x')"}, "main.ts:5: Error: x"},
		"in an import":         {files{"main.ts": "import {f} from './lib/a'\nf()", "lib/a.ts": types + "export function f() {\n\tnull!.a\n}"}, "lib/a.ts:6: TypeError"},
		"at a file's start":    {files{"main.ts": "import './a'\nimport './b'", "a.ts": "console.log(1)\nconsole.log(2)", "b.ts": "missing"}, "b.ts:1: ReferenceError"},
		"in CommonJS":          {files{"main.js": "require('./a')", "a.js": "exports.a = 1\n\n\nthrow new Error('x')"}, "a.js:4: Error: x"},
		"in a long expression": {files{"main.ts": types + "[1]\n\t.map(x => x)\n\t.nothing()\n\t.join()"}, "main.ts:7: TypeError"},
		"in an argument":       {files{"main.ts": types + "String(1,\n\tmissing,\n\t2)"}, "main.ts:6: ReferenceError"},
		"after emoji":          {files{"main.ts": "const a = '😀😀😀😀' + /😀😀😀😀😀😀/.source.length +\nmissing +\nMath.PI\nconsole.log(a)"}, "main.ts:2: ReferenceError"},
		"after an await":       {files{"main.ts": types + "(async () => {\n\tawait 1\n\tthrow new Error('x')\n})()"}, "main.ts:7: Error: x"},
		"in rewritten syntax":  {files{"main.ts": types + "async function* g() {\n\tthrow new Error('x')\n}\ng().next().then()"}, "main.ts:6: Error: x"},
		"in a helper":          {files{"main.ts": types + "const name = String(1)\nrequire(name)"}, "main.ts:6: Error: Dynamic require"},
		"in an odd name":       {files{"main.ts": "import './é 100% #1?/a:b'", "é 100% #1?/a:b.ts": "\nthrow 1"}, "é 100% #1?/a:b.ts:2: 1"},
		"in a stack overflow":  {files{"main.ts": "import './a'", "a.ts": types + "const f = (): void => f()\nf()"}, "a.ts:5: stack overflow"},
		"in a bad pattern":     {files{"main.ts": "import './a'", "a.ts": types + "console.log(/(?<a/)"}, "a.ts:5: "},
		"in goja's compiler":   {files{"main.ts": "import './a'", "a.ts": types + "console.log(/[b-a]/)"}, "a.ts:5: SyntaxError"},
		"in too long a sum":    {files{"main.ts": "import './a'", "a.ts": types + "f(a" + strings.Repeat(" + a", 11_000) + ")"}, "a.ts:5: the source is nested"},
		"in a package": {
			files{"main.ts": types + "import f from 'a'\nf()", "node_modules/a/index.js": "\nmodule.exports = () => { throw new Error('x') }"},
			"main.ts:6: Error: x (in node_modules/a/index.js:2)",
		},
		"at a package's top": {files{"main.mjs": "import 'a'", "node_modules/a/index.mjs": "\nthrow 1", "node_modules/a/package.json": `{"main": "index.mjs"}`}, "node_modules/a/index.mjs:2: 1"},
		"in a file with a map of its own": {files{
			"main.js":  "import './a.js'",
			"a.js":     "\nthrow 1\n//# sourceMappingURL=../a.map",
			"../a.map": `{"version": 3, "sources": ["secret.ts"], "mappings": ";AAAA"}`,
		}, "a.js:2: 1"},
	} {
		_, err := p.run(t)
		assert.ErrorContains(t, err, p.want, name)
	}
}

func TestHandlersHaveThePlaceThatTheAuthorWrote(t *testing.T) {
	d := dispatch.New()
	_, err := d.On("open", func() error { return os.ErrNotExist })
	require.NoError(t, err)
	_, err = load(t, d, files{
		"main.ts": "import './lib/hooks'",
		"lib/hooks.ts": `import {spin} from "./spin"
			type Unused = 1
			host.on("fail", () => {
				host.call("open")
			})
			host.on("spin", spin)
			host.on("stack", () => new Error().stack)`,
		"lib/spin.ts": "\nexport function spin() { host.call('cancel'); for (;;) Math.abs(1) }",
	}.folder(t), "main.ts")
	require.NoError(t, err)

	assert.Equal(t, "lib/hooks.ts:3", d.Handlers()[1].Name)
	err = d.Emit("fail")
	assert.ErrorIs(t, err, os.ErrNotExist)
	assert.ErrorContains(t, err, "lib/hooks.ts:4: ")

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err = d.On("cancel", cancel)
	require.NoError(t, err)
	assert.ErrorContains(t, d.EmitContext(ctx, "spin"), "lib/spin.ts:2: ")

	stack, err := dispatch.CallAs[string](t.Context(), d, "stack")
	require.NoError(t, err)
	assert.Contains(t, stack, "lib/hooks.ts:7:")
}

func TestTheManualsPluginNamesItsLine(t *testing.T) {
	d := dispatch.New()
	_, err := load(t, d, "testdata/plugins/slug", "main.ts")
	require.NoError(t, err)
	assert.ErrorContains(t, d.Emit("slug", "?"), `words.ts:4: Error: no words in "?"`)
}
