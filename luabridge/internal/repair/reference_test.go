package repair_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/luabridge"
)

var (
	update = flag.Bool("update", false, "store the answers of lua5.1 in testdata")
	fresh  = flag.Int("fresh", 300, "how many further cases of each generator to compare with lua5.1")
)

// A case is the source of a chunk, and its answer is the line that this script
// makes of running it.
const driver = "testdata/driver.lua"

func ourAnswers(t *testing.T, cases []string) []string {
	src, err := os.ReadFile(driver)
	require.NoError(t, err)
	d := dispatch.New()
	_, err = luabridge.Load(t.Context(), d, driver, src, luabridge.AllowListen("run"), luabridge.WithTimeout(time.Minute))
	require.NoError(t, err)
	answers := make([]string, len(cases))
	for i, c := range cases {
		answers[i], err = dispatch.CallAs[string](t.Context(), d, "run", c)
		require.NoError(t, err, c)
	}
	return answers
}

// realAnswers skips the test if there is no lua5.1, except in CI.
func realAnswers(t *testing.T, cases []string) []string {
	if _, err := exec.LookPath("lua5.1"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("lua5.1 is not installed")
	}
	var input bytes.Buffer
	for _, c := range cases {
		fmt.Fprintf(&input, "%d\n%s", len(c), c)
	}
	cmd := exec.CommandContext(t.Context(), "lua5.1", driver)
	cmd.Stdin, cmd.Stderr = &input, os.Stderr
	output, err := cmd.Output()
	require.NoError(t, err, "running lua5.1")
	answers := strings.Split(strings.TrimSuffix(string(output), "\n"), "\n")
	require.Len(t, answers, len(cases))
	return answers
}

// compare reports the first few answers that differ.
func compare(t *testing.T, cases, want, got []string) {
	require.NotEmpty(t, cases)
	require.Len(t, want, len(cases), "the cases have changed: run the test with -update")
	wrong := 0
	for i, c := range cases {
		if got[i] != want[i] && digest(got[i]) != want[i] {
			if wrong++; wrong <= 20 {
				t.Errorf("%s\nwant: %s\n got: %s", c, want[i], got[i])
			}
		}
	}
	assert.Zero(t, wrong, "of %d answers differ", len(cases))
	t.Logf("%d of %d agree", len(cases)-wrong, len(cases))
}

// Generated cases are many, so a digest of each answer is all that is stored.
const digestSize = 4

func digest(answer string) string {
	sum := sha256.Sum256([]byte(answer))
	return base64.RawURLEncoding.EncodeToString(sum[:])[:digestSize]
}

func checkDigests(t *testing.T, name string, cases []string) {
	file := "testdata/" + name + ".digests"
	if *update {
		var text strings.Builder
		for line := range slices.Chunk(realAnswers(t, cases), 120/digestSize) {
			for _, answer := range line {
				text.WriteString(digest(answer))
			}
			text.WriteByte('\n')
		}
		require.NoError(t, os.WriteFile(file, []byte(text.String()), 0o666))
	}
	text, err := os.ReadFile(file)
	require.NoError(t, err)
	var stored []string
	for sum := range slices.Chunk(bytes.Join(bytes.Fields(text), nil), digestSize) {
		stored = append(stored, string(sum))
	}
	ours := ourAnswers(t, cases)
	t.Run("stored", func(t *testing.T) { compare(t, cases, stored, ours) })
	t.Run("lua5.1", func(t *testing.T) { compare(t, cases, realAnswers(t, cases), ours) })
}

// TestManual runs the cases of testdata/manual.txt, where each is followed by a
// line with its answer.
func TestManual(t *testing.T) {
	const file, arrow = "testdata/manual.txt", "\t--> "
	text, err := os.ReadFile(file)
	require.NoError(t, err)
	isCase := func(line string) bool { return line != "" && line[0] != '#' && line[0] != '\t' }
	lines := strings.Split(strings.ReplaceAll(strings.TrimSpace(string(text)), "\r", ""), "\n")
	var cases, stored []string
	for _, line := range lines {
		if answer, ok := strings.CutPrefix(line, arrow); ok {
			stored = append(stored, answer)
		} else if isCase(line) {
			cases = append(cases, line)
		}
	}
	if *update {
		stored = realAnswers(t, cases)
		var text strings.Builder
		answers := stored
		for _, line := range lines {
			if isCase(line) {
				line, answers = line+"\n"+arrow+answers[0], answers[1:]
			}
			if !strings.HasPrefix(line, arrow) {
				text.WriteString(line + "\n")
			}
		}
		require.NoError(t, os.WriteFile(file, []byte(text.String()), 0o666))
	}
	ours := ourAnswers(t, cases)
	t.Run("stored", func(t *testing.T) { compare(t, cases, stored, ours) })
	t.Run("lua5.1", func(t *testing.T) { compare(t, cases, realAnswers(t, cases), ours) })
}

func TestLibraryWithEdgeArguments(t *testing.T) { checkDigests(t, "library", libraryCases()) }

func TestGenerated(t *testing.T) {
	for _, g := range []struct {
		name   string
		stored int
		one    func(dice) string
	}{
		{"programs", 1000, randomProgram},
		{"constructors", 200, randomConstructor},
		{"patterns", 3000, randomPatternCase},
		{"formats", 3000, randomFormatCase},
		{"powers", 500, randomPowerCase},
	} {
		t.Run(g.name, func(t *testing.T) {
			checkDigests(t, g.name, generate(g.one, 0, g.stored))
			t.Run("fresh", func(t *testing.T) {
				cases := generate(g.one, g.stored, *fresh)
				compare(t, cases, realAnswers(t, cases), ourAnswers(t, cases))
			})
		})
	}
}

// A program that failed early would agree with lua5.1, and test little.
func TestGeneratedProgramsRunToTheirEnd(t *testing.T) {
	for i, answer := range ourAnswers(t, generate(randomProgram, 0, 200)) {
		assert.NotRegexp(t, "error|case:", answer, "seed %d", i)
	}
}

func generate(one func(dice) string, firstSeed, n int) (cases []string) {
	for seed := range n {
		cases = append(cases, one(dice{rand.NewPCG(uint64(firstSeed+seed), 51)}))
	}
	return cases
}

// dice uses PCG's own output alone, which no release of Go may change.
type dice struct{ source *rand.PCG }

func (d dice) below(n int) int  { return int(d.source.Uint64() % uint64(n)) }
func (d dice) oneIn(n int) bool { return d.below(n) == 0 }

func (d dice) pick(choices ...string) string { return choices[d.below(len(choices))] }

// list joins from least to most results of item.
func (d dice) list(least, most int, separator string, item func() string) string {
	items := make([]string, least+d.below(most-least+1))
	for i := range items {
		items[i] = item()
	}
	return strings.Join(items, separator)
}
