package nodetest

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/dop251/goja"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAssertionsCanFail(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test.js")
	require.NoError(t, os.WriteFile(path, []byte(`same([typeof process], ["object"]); throws(() => process.exit("x"), "TypeError")`), 0o600))
	Check(t, path, func(src string) error {
		_, err := goja.New().RunString(src)
		assert.ErrorContains(t, err, `got ["undefined"], want ["object"]`)
		assert.ErrorContains(t, err, `got "ReferenceError", want "TypeError"`)
		return nil
	})
}
