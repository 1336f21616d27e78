package plugins_test

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func TestAPluginRunsWhereAFreshStartWouldPutIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, "b.txt", "broken", "c/plugin.json", "say c", "d.txt", "say d", "f.txt", "say f")
		say := func(word string) *dispatch.Handle {
			handle, err := h.d.On("speak", func(words *[]string) { *words = append(*words, word) })
			require.NoError(t, err)
			return handle
		}
		say("(")
		h.open()
		say(")")
		assert.Equal(t, "( c d f )", h.speech())

		h.write("a.txt", "say a", "b.txt", "say b", "e.txt", "say e", "g.txt", "say g")
		h.reload()
		assert.Equal(t, "( a b c d e f g )", h.speech(), "added and mended")

		h.latest("c").crashed <- errors.New("crashed")
		pass(time.Second)
		assert.Equal(t, "( a b c d e f g )", h.speech(), "restarted")

		h.rename("d.txt", "_d.txt")
		h.rename("a.txt", "z.txt")
		h.reload()
		h.rename("_d.txt", "d.txt")
		h.reload()
		assert.Equal(t, "( b c d e f g a )", h.speech(), "renamed, and put back")
	})
}

func TestTwoFoldersKeepTheOrderInWhichTheyWereOpened(t *testing.T) {
	first, second := newHost(t).open(), newHost(t, "a.txt", "say a")
	second.d = first.d
	second.open()
	first.write("z.txt", "say z", "a.txt", "say rival")
	assert.ErrorContains(t, first.f.Reload(t.Context()), `scope named "a" already`)
	assert.Equal(t, "z a", first.speech())
}
