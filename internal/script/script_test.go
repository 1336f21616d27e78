package script

import (
	"context"
	"encoding/binary"
	"math"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// Most of this package is tested through both engines, by package scripttest.

func TestMarksAreFoundInnermostFirstAndOnTheirOwnGoroutine(t *testing.T) {
	every := func(uint64) bool { return true }
	for _, n := range []uint64{1, 2, 5, 1 << 40, math.MaxUint64} {
		var inner, outer, elsewhere uint64
		mark(n, func() {
			mark(6, func() {
				inner, outer = findMark(every), findMark(func(m uint64) bool { return m != 6 })
				found := make(chan uint64)
				go func() { found <- findMark(every) }()
				elsewhere = <-found
			})
		})
		assert.Equal(t, []uint64{6, n, 0}, []uint64{inner, outer, elsewhere})
	}
}

func TestGuestOfACallThatEndsFirstEntersOnItsOwn(t *testing.T) {
	g, level := newGate(nil), make(chan int, 1)
	limit := newDeadline(t.Context(), time.Minute)
	require.NoError(t, g.enter(t.Context(), limit, nil, func(first *call) {
		go func() {
			defer close(level)
			assert.NoError(t, g.enter(t.Context(), limit, first, func(c *call) { level <- c.level }))
		}()
		for len(first.seat) == 0 {
			runtime.Gosched()
		}
	}))
	assert.Equal(t, 1, <-level)
	<-level
}

func TestLoadGivesUpOnASlowCompilerAfterFiveSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		defer close(release)
		start := time.Now()
		_, err := Load(t.Context(), dispatch.New(), "slow", nil, func(string, string) (func(*Host) error, error) {
			<-release
			return nil, nil
		}, nil)
		assert.ErrorIs(t, err, context.DeadlineExceeded)
		assert.Equal(t, 5*time.Second, time.Since(start))
	})
}

func TestLoadSurvivesACompilerThatPanics(t *testing.T) {
	_, err := Load(t.Context(), dispatch.New(), "odd", nil, func(string, string) (func(*Host) error, error) { panic("bug") }, nil)
	assert.ErrorContains(t, err, "the compiler failed: panic: bug")
}

func TestOutputEscapesBytesThatAreNotText(t *testing.T) {
	assert.Equal(t, `a\x9b`+"\ufffd\t", string(appendInert(nil, "a\x9b\ufffd\t")))
}

// FuzzDecode saves lines in one of the ways that editors do, and wants them back.
// Bytes that are no such text must still give an error or valid UTF-8.
func FuzzDecode(f *testing.F) {
	for form := range 36 {
		f.Add("print('é😀')\n\n#!x\n", uint8(form))
	}
	f.Add("\xff\xfe\x00\xd8", uint8(0))
	f.Fuzz(func(t *testing.T, text string, form uint8) {
		if got, err := Decode("raw", []byte(text)); err == nil {
			require.True(t, utf8.ValidString(got))
			require.NotContains(t, got, "\r")
		} else {
			require.ErrorIs(t, err, dispatch.ErrValue)
		}

		want := "\n" + strings.NewReplacer("\r", "", "\x00", "").Replace(string([]rune(text)))
		saved := strings.ReplaceAll(want, "\n", []string{"\n", "\r\n", "\r"}[form%3])
		saved = []string{"", "\ufeff"}[form/3%2] + []string{"", "#!/bin/run"}[form/6%2] + saved
		src := []byte(saved)
		if order := []binary.AppendByteOrder{nil, binary.LittleEndian, binary.BigEndian}[form/12%3]; order != nil {
			src = nil
			for _, unit := range utf16.Encode([]rune(saved)) {
				src = order.AppendUint16(src, unit)
			}
		}
		got, err := Decode("saved", src)
		require.NoError(t, err)
		require.Equal(t, want, got)
	})
}
