package repair_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/dop251/goja"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch/jsbridge/internal/nodetest"
	"github.com/dispatch/dispatch/jsbridge/internal/repair"
)

func eval(src string) (goja.Value, error) {
	tree, err := goja.Parse("test.js", src)
	if err != nil {
		return nil, err
	}
	program, err := repair.Compile(tree)
	if err != nil {
		return nil, err
	}
	return repair.NewRuntime().RunProgram(program)
}

func run(src string) error {
	_, err := eval(src)
	return err
}

func TestRegularExpressionsTellSurrogatesApart(t *testing.T) {
	nodetest.Check(t, "testdata/regexp.js", run)
}

func TestWrappedBuiltinsKeepTheirMeaning(t *testing.T) {
	nodetest.Check(t, "testdata/builtins.js", run)
}

func TestBadLiteralIsQuotedAsWritten(t *testing.T) {
	err := run(`x = /(\ud83d/`)
	assert.ErrorContains(t, err, `: (\ud83d `)
	assert.NotContains(t, err.Error(), "as_written")
}

func TestJSONTakesDataUpToTheLimit(t *testing.T) {
	const roundTrip = `const text = "[".repeat(%d) + "]".repeat(%[1]d); JSON.stringify([JSON.parse(text)][0]) === text`
	same, err := eval(fmt.Sprintf(roundTrip, 10_000))
	require.NoError(t, err)
	assert.True(t, same.ToBoolean())

	var thrown *goja.Exception
	require.ErrorAs(t, run(fmt.Sprintf(roundTrip, 10_001)), &thrown)
	assert.True(t, repair.IsLimit(thrown.Value().(*goja.Object)))
	assert.ErrorContains(t, thrown, "RangeError: JSON.parse: the data is nested more than 10000 deep")
}

func TestRandomPatternsMatchAsInNode(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	repeat := func(most int, part func() string) (text string) {
		for range 1 + random.IntN(most) {
			text += part()
		}
		return text
	}
	character := func() string {
		return pick("a", "B", "😀", "😁", "🤔", `\ud83d`, `\ud83e`, `\ude00`, `\ude01`, `\ue001`, `\ufffd`)
	}
	member := func() string {
		return pick(character(), character(), `\ud800-\udbff`, `\udc00-\udfff`, `\ud83d-\ude00`, `\ud7f0-\ud83d`, `\ude01-\ue002`, `\d`)
	}
	var alternatives func(depth int) string
	alternatives = func(depth int) string {
		term := func() string {
			switch kind := random.IntN(8); {
			case kind == 0 && depth > 0:
				return pick("(", "(?:", "(?=", "(?!", "(?<=", "(?<!") + alternatives(depth-1) + ")"
			case kind < 4:
				return pick("[", "[", "[^") + repeat(3, member) + "]" + pick("", "", "+", "?", "{2}")
			}
			return character() + pick("", "", "", "+", "*?", "{2}", "[^z]")
		}
		return repeat(4, func() string { return "|" + repeat(3, term) })[1:]
	}
	patterns := make([][2]string, 1000)
	for i := range patterns {
		patterns[i] = [2]string{alternatives(1), pick("g", "g", "gi", "gu")}
	}
	list, err := json.Marshal(patterns)
	require.NoError(t, err)
	// Matches are compared by their places, which are plain ASCII.
	src := string(list) + `.map(([pattern, flags]) => {
		let re
		try { re = new RegExp(pattern, flags) } catch { return "invalid" }
		const text = "a😀😁b🤔😀😀1\ud83d\ud83e\ue001\ude00\ude01\ufffd😁aB\uffff🤔🤔\ud83d\ud83dA😁😀"
		return [...text.matchAll(re)].filter(m => m[0]).map(m => m.index + "+" + m[0].length).join()
	}).join("\n")`
	want := strings.Split(nodetest.Run(t, "console.log("+src+")"), "\n")
	got, err := eval(src)
	require.NoError(t, err)
	for i, line := range strings.Split(got.String(), "\n") {
		assert.Equal(t, want[i], line, "/%s/%s", patterns[i][0], patterns[i][1])
	}
}

func BenchmarkNewRuntime(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		repair.NewRuntime()
	}
}
