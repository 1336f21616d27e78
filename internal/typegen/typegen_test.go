package typegen_test

import (
	"flag"
	"io"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/internal/scripttest/typetest"
	"github.com/dispatch/dispatch/internal/typegen"
)

var update = flag.Bool("update", false, "rewrite the files in testdata")

var languages = map[string]func(*dispatch.Dispatcher, []script.Option) ([]byte, error){
	"ts": func(d *dispatch.Dispatcher, opts []script.Option) ([]byte, error) {
		return typegen.TypeScript(d, opts, "")
	},
	"lua": typegen.Lua,
}

// The bridges' tests give the same output to tsc and to the Lua language server.
func TestTheOutputIsStable(t *testing.T) {
	hosts := map[string]func(*testing.T) (*dispatch.Dispatcher, []script.Option){"site": typetest.Site, "odd": typetest.Odd}
	for name, host := range hosts {
		for suffix, generate := range languages {
			got, err := generate(host(t))
			require.NoError(t, err)
			path := "testdata/" + name + ".d." + suffix
			if *update {
				require.NoError(t, os.WriteFile(path, got, 0o666))
			}
			want, err := os.ReadFile(path)
			require.NoError(t, err)
			assert.Equal(t, strings.ReplaceAll(string(want), "\r\n", "\n"), string(got), path)
		}
	}
}

func TestOnlyWhatIsAllowedIsDescribed(t *testing.T) {
	d, _ := typetest.Site(t)
	for suffix, generate := range languages {
		got, err := generate(d, []script.Option{script.AllowSend("site.cut")})
		require.NoError(t, err)
		assert.Contains(t, string(got), `"site.cut"`, suffix)
		for _, hidden := range []string{"page.", "site.user", "admin", "Page", "User", "post("} {
			assert.NotContains(t, string(got), hidden, suffix)
		}
	}
}

func TestADeclaredIDHasTheResultsOfItsHandler(t *testing.T) {
	d := dispatch.New()
	require.NoError(t, d.Declare("len", dispatch.KeyFor[func(string)]()))
	_, err := d.On("len", func(s string) int { return len(s) })
	require.NoError(t, err)
	got, err := typegen.TypeScript(d, []script.Option{script.AllowSend("len")}, "")
	require.NoError(t, err)
	assert.Contains(t, string(got), `call(id: "len", arg0: string): number;`)
}

func TestAURLGoesToGoAsText(t *testing.T) {
	got, err := typegen.TypeScript(dispatch.New(), []script.Option{script.WithGlobal("open", func(url.URL) {})}, "")
	require.NoError(t, err)
	assert.Contains(t, string(got), "declare const open: (arg0: Host.URLInput | string) => void;")
}

func TestAGlobalReplacesABuiltinOfItsName(t *testing.T) {
	const builtins = "// A remark.\r\n\r\ninterface A {}\r\ndeclare var a: A;\r\n\r\ndeclare function b(): void;\r\n"
	got, err := typegen.TypeScript(dispatch.New(), []script.Option{script.WithGlobal("a", 1)}, builtins)
	require.NoError(t, err)
	assert.Contains(t, string(got), "declare const a: number;")
	assert.True(t, strings.HasSuffix(string(got), "}\n\ndeclare function b(): void;\n"), string(got))
	assert.NotContains(t, string(got), "declare var a")
}

func TestOptionsThatNoScriptCouldBeLoadedWith(t *testing.T) {
	cyclic := map[string]any{}
	cyclic["self"] = cyclic
	for _, generate := range languages {
		for _, c := range []struct {
			opt  script.Option
			kind error
		}{
			{script.AllowSend(1), dispatch.ErrBadID},
			{script.WithGlobal("host", 1), dispatch.ErrValue},
			{script.WithGlobal("a", cyclic), dispatch.ErrLimit},
			{script.WithGlobal("a", dispatch.Expose[io.Writer](nil)), dispatch.ErrValue},
		} {
			_, err := generate(dispatch.New(), []script.Option{c.opt})
			assert.ErrorIs(t, err, c.kind)
		}
		_, err := generate(nil, nil)
		assert.ErrorIs(t, err, dispatch.ErrValue)
	}
}
