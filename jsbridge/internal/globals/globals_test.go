package globals_test

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/jsbridge/internal/nodetest"
)

func run(t *testing.T, src string) (printed string, err error) {
	var out strings.Builder
	_, err = jsbridge.Load(t.Context(), dispatch.New(), "test.js", []byte(src), jsbridge.WithOutput(&out), jsbridge.WithTimeout(time.Minute))
	return out.String(), err
}

func output(t *testing.T, src string) string {
	printed, err := run(t, src)
	require.NoError(t, err)
	return printed
}

func TestGlobalsWorkAsInNode(t *testing.T) {
	nodetest.Check(t, "testdata/globals.js", func(src string) error {
		_, err := run(t, src)
		return err
	})
}

func TestConsolePrintsAsInNode(t *testing.T) {
	src, err := os.ReadFile("testdata/console.js")
	require.NoError(t, err)
	const want = `
it is 1.5, 1 or 1.5% and more 1
{"a":[1]} null %s %x
100%% %s
1 %s 2 undefined true
1n NaN
outer
    two
    lines
  1
default: 1
a: 1
default: 2
default: 1
no table
unbound
`
	assert.Equal(t, want, output(t, string(src)))
	t.Run("in Node", func(t *testing.T) { assert.Equal(t, want, nodetest.Run(t, string(src))) })
}

func TestConsoleMethodsThatNodePrintsOtherwise(t *testing.T) {
	assert.Equal(t, "Assertion failed\nAssertion failed: 2 of 3\n",
		output(t, `console.assert(1, "holds"); console.assert(0); console.assert(0, "%d of", 2, 3); console.clear()`))
	assert.Regexp(t, `^Trace: here\n    at f \(test\.js:1:\S+\n    at test\.js:2:\S+\n$`,
		output(t, "function f() { console.trace('here') }\nf()"))
	assert.Regexp(t, `^a: \d+\.\d{3}ms so far\na: \d+\.\d{3}ms\nNo such label 'a'\n$`,
		output(t, `console.time("a"); console.timeLog("a", "so far"); console.timeEnd("a"); console.timeEnd("a")`))
	assert.Equal(t, `┌─────────┬───┬─────┬────────┐
│ (index) │ a │ b   │ Values │
├─────────┼───┼─────┼────────┤
│ 0       │ 1 │     │        │
│ 1       │   │ [2] │        │
│ 2       │   │     │ x      │
└─────────┴───┴─────┴────────┘
`, output(t, `console.table([{a: 1}, {b: [2]}, "x"])`))
}

func TestRandomBytesDecodeAsInNode(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	telling := []int{0, 0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xc2, 0xd8, 0xdc, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5}
	inputs := make([][]int, 1000)
	for i := range inputs {
		for range 1 + random.IntN(8) {
			inputs[i] = append(inputs[i], telling[random.IntN(len(telling))])
		}
	}
	list, err := json.Marshal(inputs)
	require.NoError(t, err)
	src := `for (const input of ` + string(list) + `) for (const encoding of ["utf-8", "utf-16le", "utf-16be"]) {
		const decoder = new TextDecoder(encoding), whole = decoder.decode(new Uint8Array(input))
		const byBytes = input.map(b => decoder.decode(new Uint8Array([b]), {stream: true})).join("") + decoder.decode()
		console.log(encoding, input.join(), escape(whole), escape(byBytes))
	}`
	assert.Equal(t, nodetest.Run(t, src), output(t, src))
}

func TestWindows1252IsNotLatin1(t *testing.T) {
	assert.Equal(t, "€“Ÿ\u00a0\n", output(t, `console.log(new TextDecoder("cp1252").decode(new Uint8Array([0x80, 0x93, 0x9f, 0xa0])))`))
}

func TestDeepDataIsCloned(t *testing.T) {
	assert.Equal(t, "20000\n", output(t, `let list = null, depth = 0
		for (let i = 0; i < 20000; i++) list = {list}
		for (list = structuredClone(list); list; list = list.list) depth++
		console.log(depth)`))
}

func TestScriptMayDefineTheNamesItself(t *testing.T) {
	assert.Equal(t, "1 2 3 4 undefined\n", output(t, `function atob() { return 1 }
		var btoa = 2; const TextEncoder = 3; structuredClone = 4; delete globalThis.TextDecoder
		console.log(atob(), btoa, TextEncoder, structuredClone, typeof TextDecoder)`))
}

func TestErrorsHaveTheScriptsLine(t *testing.T) {
	_, err := run(t, "\n\natob('?')")
	assert.ErrorContains(t, err, "test.js:3: InvalidCharacterError: atob: the text is not base64")
}
