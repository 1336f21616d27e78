package show_test

import (
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch/internal/show"
)

func TestClipKeepsBothEnds(t *testing.T) {
	assert.Equal(t, "abcdefg", show.Clip("abcdefg", 7))
	assert.Equal(t, "ab…gh", show.Clip("abcdefgh", 7))
	for limit := 3; limit < 30; limit++ {
		got := show.Clip(strings.Repeat("é😀", 10), limit)
		assert.LessOrEqual(t, len(got), limit)
		assert.True(t, utf8.ValidString(got), "%q splits a character", got)
	}
}

func TestLineIsHarmlessToATerminal(t *testing.T) {
	assert.Equal(t, `é 'a'\n\x1b[2J\u202e`+"\ufffd", show.Line("é 'a'\n\x1b[2J\u202e\xff", 100))
	assert.LessOrEqual(t, len(show.Line(strings.Repeat("\x00", 20), 20)), 20, "escapes count toward the limit")
}

func TestQuoteKeepsItsQuotes(t *testing.T) {
	assert.Equal(t, `"a\"\n"`, show.Quote("a\"\n"))
	assert.Regexp(t, `^"a{40,50}…a{40,50}"$`, show.Quote(strings.Repeat("a", 1000)))
	assert.LessOrEqual(t, len(show.Quote(strings.Repeat("\x00", 1000))), 102)
}

func TestTypesAreSpeltAsInSource(t *testing.T) {
	assert.Equal(t, "nil", show.Type(nil))
	assert.Equal(t, "map[string][]any", show.Type(reflect.TypeFor[map[string][]any]()))
	long := reflect.StructOf([]reflect.StructField{{Name: strings.Repeat("A", 200), Type: reflect.TypeFor[int]()}})
	assert.LessOrEqual(t, len(show.ShortType(long)), 100)
}

func TestCount(t *testing.T) {
	assert.Equal(t, "0 values", show.Count(0, "value"))
	assert.Equal(t, "1 value", show.Count(1, "value"))
}

func TestStepsCannotBeMistakenForOneAnother(t *testing.T) {
	assert.Equal(t, "[2]", show.IndexStep(2))
	for key, want := range map[string]string{"größe_2-b": ".größe_2-b", "": `[""]`, "a.b": `["a.b"]`, "a[0]": `["a[0]"]`} {
		assert.Equal(t, want, show.KeyStep(key))
	}
	assert.Less(t, len(show.KeyStep(strings.Repeat("a", 1000))), 110)
}

func TestValueWalksNoDataThatCouldBeCyclic(t *testing.T) {
	type flat struct {
		Words []string
		Pair  [2]int
	}
	cyclic := []any{nil}
	cyclic[0] = cyclic
	for want, v := range map[string]any{
		"<nil>":                             nil,
		"EOF":                               io.EOF,
		"1s":                                time.Second,
		"{[a] [1 2]}":                       flat{[]string{"a"}, [2]int{1, 2}},
		"a value of type []any":             cyclic,
		"a value of type [1]map[int]int":    [1]map[int]int{},
		"a value of type struct { p *int }": struct{ p *int }{},
	} {
		assert.Equal(t, want, show.Value(v))
	}
}

func TestIDsAndTypeListsAreNamedShortly(t *testing.T) {
	type level int
	assert.Equal(t, []string{`"a"`, "3", "show_test.level(3)", "1s"}, []string{show.ID("a"), show.ID(3), show.ID(level(3)), show.ID(time.Second)})
	assert.Regexp(t, `^\(\*int\)\(0x\w+\)$`, show.ID(new(3)))

	types := []reflect.Type{reflect.TypeFor[int](), nil}
	assert.Equal(t, "(int, nil)", show.ShortTypes(types))
	assert.LessOrEqual(t, len(show.ShortTypes(slices.Repeat(types, 1000))), 140)
}

func TestLinesCountsThoseThatItLeavesOut(t *testing.T) {
	assert.Equal(t, "head\n\t0\n\t1", show.Lines("head", 2, 2, 100, strconv.Itoa))
	assert.Equal(t, "head\n\t0\n\t1\n\tand 3 more", show.Lines("head", 5, 2, 100, strconv.Itoa))
	assert.Equal(t, "head\n\t0\n\tand 4 more", show.Lines("head", 5, 2, 1, strconv.Itoa))
}

func TestFuncGivesItsPlaceOnce(t *testing.T) {
	assert.Equal(t, "main.f (main.go:3)", show.Func("main.f", "/src/main.go", 3))
	assert.Equal(t, "lib/a.js:3", show.Func("lib/a.js:3", "lib/a.js", 3))
}
