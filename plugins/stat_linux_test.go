package plugins_test

import (
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestANamedPipeIsRefusedAndNotWaitedFor(t *testing.T) {
	h := newHost(t, "b/plugin.json", "say b")
	require.NoError(t, syscall.Mkfifo(h.path("a.txt"), 0o666))
	require.NoError(t, syscall.Mkfifo(h.path("b/pipe"), 0o666))
	h.open()
	assert.EqualError(t, h.status("a").Err, "open a.txt: it is not a regular file")
	assert.Equal(t, "b", h.speech())
}
