package bundle_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/jsbridge/bundle"
)

// files are contents by name. A content of "-> target" makes a symbolic link, and
// a name that begins with "../" is outside the folder.
type files map[string]string

// folder writes the files into a new folder with an awkward name.
func (f files) folder(t *testing.T) string {
	dir := filepath.Join(t.TempDir(), "my plügins #1")
	f.write(t, dir)
	return dir
}

func (f files) write(t *testing.T, dir string) {
	require.NoError(t, os.MkdirAll(dir, 0o700))
	for name, content := range f {
		name = filepath.Join(dir, name)
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o700))
		if target, isLink := strings.CutPrefix(content, "-> "); !isLink {
			require.NoError(t, os.WriteFile(name, []byte(content), 0o600))
		} else if err := os.Symlink(target, name); err != nil {
			t.Skip("cannot make symbolic links:", err)
		}
	}
}

// entry returns the name of the file main.*.
func (f files) entry() string {
	for name := range f {
		if strings.HasPrefix(name, "main.") {
			return name
		}
	}
	return "main.js"
}

// load builds and loads entry, and returns what it prints.
func load(t *testing.T, d *dispatch.Dispatcher, dir, entry string) (string, error) {
	src, err := bundle.Build(dir, entry)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	all := dispatch.Pattern("**")
	script, err := jsbridge.Load(t.Context(), d, "plugin", src,
		jsbridge.WithOutput(&out), jsbridge.AllowListen(all), jsbridge.AllowSend(all), jsbridge.WithTimeout(2*time.Minute))
	if err == nil {
		t.Cleanup(func() { script.Close() })
	}
	return out.String(), err
}

func (f files) run(t *testing.T) (string, error) {
	return load(t, dispatch.New(), f.folder(t), f.entry())
}
