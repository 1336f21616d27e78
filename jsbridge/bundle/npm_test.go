package bundle_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge/internal/nodetest"
)

func TestPackagesGiveTheSameOutputAsInNode(t *testing.T) {
	const dir = "testdata/npm"
	_, err := os.Stat(dir + "/node_modules/@sindresorhus/slugify/node_modules")
	nodetest.Need(t, "`npm ci` in jsbridge/bundle/"+dir, err)

	programs, err := filepath.Glob(dir + "/*.[cm]js")
	require.NoError(t, err)
	require.NotEmpty(t, programs)
	for _, program := range programs {
		t.Run(filepath.Base(program), func(t *testing.T) {
			t.Parallel()
			want := nodetest.Run(t, "", program)
			require.NotEmpty(t, want)
			got, err := load(t, dispatch.New(), dir, filepath.Base(program))
			require.NoError(t, err)
			assert.Equal(t, want, got)
		})
	}
}
