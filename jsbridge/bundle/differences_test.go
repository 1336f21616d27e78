package bundle_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge/internal/nodetest"
)

// When an engine loses one of these, its row in docs/differences.md must go.
func TestTheListedDifferencesFromNodeStillHold(t *testing.T) {
	for _, c := range []struct{ expression, here, inNode string }{
		{`typeof Intl + typeof URL + typeof WeakRef`, "undefinedundefinedundefined", "objectfunctionfunction"},
		{`1234.5.toLocaleString("en-US")`, "RangeError", "1,234.5"},
		{`new Date(2024, 2, 7).toLocaleDateString("de-DE")`, "03/07/2024", "7.3.2024"},
		{`"a10".localeCompare("a2", "en", {numeric: true})`, "-1", "1"},
		{`new RegExp("a", "d").flags`, "SyntaxError", "d"},
		{`new RegExp("a", "v").flags`, "SyntaxError", "v"},
		{`/(a)/.test("a") && RegExp.$1`, "undefined", "a"},
		{`(0, eval)("/😀.😁/").test("😀 😁")`, "false", "true"},
		{`typeof (0, eval)("(async function* () {})")`, "SyntaxError", "function"},
		{`JSON.parse('"\\ud800"').charCodeAt(0).toString(16)`, "fffd", "d800"},
		{`typeof import.meta.url`, "undefined", "string"},
		{`early`, "undefined", "ReferenceError"},
		{`(Object.freeze({a: 1}).a = 2)`, "2", "TypeError"},
		{`new Map([[1, 2]])`, "[object Map]", "Map(1) { 1 => 2 }"},
	} {
		t.Run(c.expression, func(t *testing.T) {
			t.Parallel()
			dir := files{
				"main.mjs": `import "./try.mjs"; export const early = [1]`,
				"try.mjs": `import {early} from "./main.mjs"; import "./old.cjs"
					try { console.log(` + c.expression + `) } catch (e) { console.log(e.name) }`,
				"old.cjs": `exports.a = 1`,
			}.folder(t)
			got, err := load(t, dispatch.New(), dir, "main.mjs")
			require.NoError(t, err)
			assert.Equal(t, c.here+"\n", got)
			t.Run("in Node", func(t *testing.T) {
				assert.Equal(t, c.inNode+"\n", nodetest.Run(t, "", filepath.Join(dir, "main.mjs")))
			})
		})
	}
}
