package origin_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"github.com/dop251/goja/file"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch/jsbridge/internal/origin"
)

const code = "helper\nab cd\nef\n"

func withMap(json string) string {
	return code + "//# sourceMappingURL=data:application/json;charset=utf-8;base64," + base64.StdEncoding.EncodeToString([]byte(json)) + "\n\n"
}

func TestEachCharacterHasThePlaceOfItsSegment(t *testing.T) {
	// a is at the start of the first file, b 40 lines down, the space has no
	// source, c is at the start of the second file, and e is back in the first.
	src := withMap(`{"version": 3, "sources": ["./a%20b/%C3%A9%23.ts", "100%.js"], "mappings": ";AAAA,CAwCAA,C,CCxCA;ADEI"}`)
	m := origin.Find(src)
	require.NotNil(t, m)
	f := file.NewFile(origin.Generated, src, 1)
	m.Attach(f)
	for at, want := range map[string]string{
		"ab": "a b/é#.ts:1:1", "b ": "a b/é#.ts:41:1", "cd": "100%.js:1:1", "d\n": "100%.js:1:1", "ef": "a b/é#.ts:3:5", "f\n": "a b/é#.ts:3:5",
	} {
		p := f.Position(strings.Index(code, at))
		name, _ := m.File(p)
		assert.Equal(t, want, fmt.Sprintf("%s:%d:%d", name, p.Line, p.Column), at)
	}
	_, written := m.File(f.Position(0))
	assert.False(t, written)
}

func TestUnusableMapsAreIgnored(t *testing.T) {
	for reason, src := range map[string]string{
		"none":            code,
		"a file":          code + "//# sourceMappingURL=a.js.map",
		"not at the end":  withMap(`{"sources": ["a"], "mappings": "AAAA"}`) + "more()",
		"not JSON":        withMap(`{`),
		"another version": withMap(`{"version": 2, "sources": ["a"], "mappings": "AAAA"}`),
		"no such source":  withMap(`{"sources": ["a"], "mappings": "ACAA"}`),
		"a bad digit":     withMap(`{"sources": ["a"], "mappings": "AA!A"}`),
		"a huge number":   withMap(`{"sources": ["a"], "mappings": "////////////AAAA"}`),
		"cut short":       withMap(`{"sources": ["a"], "mappings": "AAAg"}`),
	} {
		assert.Nil(t, origin.Find(src), reason)
	}
}
