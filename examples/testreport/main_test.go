package main

import (
	"encoding/binary"
	"io"
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type result struct {
	stdout, stderr string
	status         int
}

func reportOn(input string) result {
	var stdout, stderr strings.Builder
	status := run(strings.NewReader(input), &stdout, &stderr)
	return result{stdout.String(), stderr.String(), status}
}

// shop returns a real run and its report. The run has a package that does not
// build, one without tests, one whose test exits, and one with parallel tests.
func shop(t *testing.T) (input, report string) {
	read := func(name string) string {
		data, err := os.ReadFile(name)
		require.NoError(t, err)
		return strings.ReplaceAll(string(data), "\r\n", "\n") // as git may check it out
	}
	return read("testdata/shop.jsonl"), read("testdata/shop.txt")
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestAFileGivesOneReportHoweverItWasSaved(t *testing.T) {
	input, report := shop(t)
	crlf := strings.ReplaceAll(input, "\n", "\r\n")
	long := strings.Repeat("x", 1<<20)
	for name, input := range map[string]string{
		"as it came":       input,
		"byte-order mark":  "\ufeff" + input,
		"joined files":     strings.Replace(input, "\n", "\n\ufeff", 3),
		"CRLF":             crlf,
		"CRLF in Output":   strings.ReplaceAll(input, `\n`, `\r\n`),
		"PowerShell":       inUTF16(binary.LittleEndian, crlf),
		"big-endian":       inUTF16(binary.BigEndian, input),
		"blank lines":      "\n" + strings.ReplaceAll(input, "\n", "\n \t\n\n"),
		"no last line end": strings.TrimSpace(input),
		"a line of 1 MiB":  strings.Replace(input, "all is well", long, 1),
		"stray output":     input + `{"Action":"output","Package":"shop/cart","Output":"late"}`,
		"new fields":       strings.ReplaceAll(input, `"Action"`, `"Novel":[1],"Action"`),
		"an attribute":     `{"Action":"attr","Key":"k","Value":"v"}` + "\n" + input,
		"CR":               strings.ReplaceAll(input, "\n", "\r"),
	} {
		assert.Equal(t, result{stdout: report, status: 1}, reportOn(input), name)
	}
}

const passing = `{"Action":"start","Package":"p"}
{"Action":"run","Package":"p","Test":"TestA"}
{"Action":"pass","Package":"p","Test":"TestA"}
{"Action":"pass","Package":"p","Elapsed":1.5}
`

func TestABadLineIsReportedAndTheRunGoesOn(t *testing.T) {
	for line, want := range map[string]string{
		"go: downloading \x1b[2J":            `not a JSON object: go: downloading \x1b[2J`,
		`{"Action":"pass","Test":"cut`:       "not a JSON object",
		`[1]`:                                "not a JSON object: [1]",
		`null`:                               "no known Action: null",
		`{"Action":"FAIL"}`:                  "no known Action",
		`{"Action":7}`:                       "no known Action",
		`{"Action":"pass","Elapsed":"soon"}`: "argument 0.Elapsed",
		"{\"Action\":\"cont\",\"Test\":\"\xe9\"}": "not UTF-8",
		strings.Repeat("x", 1<<20):                "x…x",
	} {
		got := reportOn("\n" + line + "\n" + passing)
		assert.Regexp(t, `^testreport: line 2: .{1,600}\n$`, got.stderr)
		assert.Contains(t, got.stderr, want)
		assert.Equal(t, "1 passed, 0 failed, 0 skipped\n", got.stdout)
		assert.Zero(t, got.status)
	}
}

func TestTheStatusSaysHowTheRunWent(t *testing.T) {
	lines := strings.SplitAfter(passing, "\n")
	for name, c := range map[string]struct {
		input, says string
		status      int
	}{
		"no input":            {"", "0 passed, 0 failed, 0 skipped\ntestreport: the input is empty", 0},
		"a test run twice":    {passing + passing, "2 passed, 0 failed, 0 skipped\n", 0},
		"a benchmark":         {lines[0] + lines[1] + lines[3], "0 passed", 0}, // it has no result
		"only a build fails":  {passing + `{"Action":"build-fail","ImportPath":"q"}`, "BUILD FAILED q\n", 1},
		"only TestMain fails": {lines[0] + `{"Action":"fail","Package":"p"}`, "FAIL p\n\n0 passed, 0 failed", 1},
		"cut in a test":       {lines[0] + lines[1], "UNFINISHED p TestA\n", 1},
		"cut between tests":   {lines[0] + lines[1] + lines[2], "UNFINISHED p\n", 1},
		"without -json":       {"ok  \tp\t0.1s\n", "was go test given -json?", 2},
		"broken UTF-16":       {inUTF16(binary.LittleEndian, passing) + "{", "line 5: the text is not valid UTF-16", 2},
	} {
		got := reportOn(c.input)
		assert.Contains(t, got.stdout+got.stderr, c.says, name)
		assert.Equal(t, c.status, got.status, name)
	}
}

func TestOutputIsShownWholeAndAsText(t *testing.T) {
	long := strings.Repeat("x", 1<<20)
	got := reportOn(`{"Action":"output","Test":"T\u0007","Output":"\u001b[2J\ra\tb\u202e"}
		{"Action":"output","Test":"T\u0007","Output":"` + long + `\n"}
		{"Action":"fail","Test":"T\u0007"}`)
	want := "FAIL T\\a\n    \\x1b[2J\\ra\tb\\u202e" + long + "\n\n0 passed, 1 failed, 0 skipped\n"
	assert.True(t, got.stdout == want, "%.80q", got.stdout)
}

func TestOnlyTheFiveSlowestAreListed(t *testing.T) {
	var input string
	for _, n := range "3719254" {
		input += strings.ReplaceAll(`{"Action":"pass","Package":"p","Test":"T#","Elapsed":#}`+"\n", "#", string(n))
	}
	assert.Equal(t, `Slowest tests
    9.00s  p T9
    7.00s  p T7
    5.00s  p T5
    4.00s  p T4
    3.00s  p T3

7 passed, 0 failed, 0 skipped
`, reportOn(input).stdout)
}

func TestAReportThatCannotBeWrittenIsAnError(t *testing.T) {
	r, w := io.Pipe()
	r.Close()
	var stderr strings.Builder
	assert.Equal(t, 2, run(strings.NewReader(passing), w, &stderr))
	assert.Contains(t, stderr.String(), io.ErrClosedPipe.Error())
}
