package luabridge_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/internal/scripttest/typetest"
	"github.com/dispatch/dispatch/luabridge"
)

func ExampleTypes() {
	d := dispatch.New()
	dispatch.Define[func(string) string](d, "slug", dispatch.About{Doc: "Makes a path of a title.", Params: []string{"title"}})

	types, err := luabridge.Types(d, luabridge.AllowSend("slug"))
	if err != nil {
		fmt.Println(err)
	}
	fmt.Println(strings.Split(string(types), "\n\n")[2]) // save them all as _host.d.lua
	// Output:
	// --- Makes a path of a title.
	// ---@param id "slug"
	// ---@param title string
	// ---@return string
	// function host.call(id, title) end
}

func bridged(d *dispatch.Dispatcher, opts []script.Option) (_ *dispatch.Dispatcher, options []luabridge.Option) {
	for _, opt := range opts {
		options = append(options, luabridge.Option(script.Hide(opt)))
	}
	return d, options
}

func typesFile(t *testing.T, name string) string {
	text, err := os.ReadFile(filepath.Join("testdata", "types", name))
	require.NoError(t, err)
	return string(text)
}

// typeCheck returns what the Lua language server says of the files beside the
// host's types, by "file:line". Without the server it skips the test, except in CI.
func typeCheck(t *testing.T, d *dispatch.Dispatcher, opts []luabridge.Option, files map[string]string) map[string]string {
	const server = "lua-language-server"
	if _, err := exec.LookPath(server); err != nil && os.Getenv("CI") != "true" {
		t.Skip(server + " is not installed")
	}
	types, err := luabridge.Types(d, opts...)
	require.NoError(t, err)
	files["_host.d.lua"], files[".luarc.json"] = string(types), typesFile(t, "luarc.json")
	dir, scratch := t.TempDir(), t.TempDir()
	for name, text := range files {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	out, err := exec.CommandContext(t.Context(), server, "--check", dir, "--check_format", "json", "--logpath", scratch, "--metapath", scratch).CombinedOutput()
	report, readErr := os.ReadFile(filepath.Join(scratch, "check.json"))
	require.NoError(t, readErr, "%v: %s", err, out)

	var byFile map[string][]struct {
		Message string
		Range   struct{ Start struct{ Line int } }
	}
	require.NoError(t, json.Unmarshal(report, &byFile), "%s", report)
	complaints := map[string]string{}
	for uri, found := range byFile {
		for _, c := range found {
			complaints[path.Base(uri)+":"+strconv.Itoa(c.Range.Start.Line+1)] += c.Message
		}
	}
	return complaints
}

func TestTheLanguageServerAcceptsRightPluginsAndRejectsWrongOnes(t *testing.T) {
	d, opts := bridged(typetest.Site(t))
	wrong := typesFile(t, "wrong.lua")
	complaints := typeCheck(t, d, opts, map[string]string{"right.lua": typesFile(t, "right.lua"), "wrong.lua": wrong})
	for i, line := range strings.Split(wrong, "\n") {
		if _, says, ok := strings.Cut(strings.TrimSpace(line), " -- "); ok {
			place := "wrong.lua:" + strconv.Itoa(i+1)
			assert.Contains(t, complaints[place], says, line)
			delete(complaints, place)
		}
	}
	assert.Empty(t, complaints)
}

func TestThePluginThatTheLanguageServerAcceptsRuns(t *testing.T) {
	d, opts := bridged(typetest.Site(t))
	s, err := luabridge.Load(t.Context(), d, "right.lua", []byte(typesFile(t, "right.lua")), opts...)
	require.NoError(t, err)
	defer s.Close()
	page, err := dispatch.Pipe(t.Context(), d, "page.render", &typetest.Page{Title: "Home"})
	require.NoError(t, err)
	assert.Equal(t, []string{"home by nobody"}, page.Tags)
}

func TestAwkwardNamesStayTextForTheLanguageServer(t *testing.T) {
	d, opts := bridged(typetest.Odd(t))
	complaints := typeCheck(t, d, opts, map[string]string{"a.lua": `host.on("names", function(a, date, point)
		host.emit("names", a, date, point, {a.private.N, a["end"].Content, a['a b"*/'] + 1})
		print(escaped)
		---@type x
		return nil
	end)`})
	assert.Len(t, complaints, 2, complaints)
	assert.Contains(t, complaints["a.lua:3"], "Undefined global `escaped`")
	assert.Contains(t, complaints["a.lua:4"], "Undefined type or alias `x`")
}

// declaredBy runs annotations as the Lua that they are.
func declaredBy(t *testing.T, d *dispatch.Dispatcher, opts []luabridge.Option) (types string, L *lua.LState) {
	data, err := luabridge.Types(d, opts...)
	require.NoError(t, err)
	L = lua.NewState(lua.Options{SkipOpenLibs: true})
	t.Cleanup(L.Close)
	L.SetGlobal("_G", L.G.Global)
	require.NoError(t, L.DoString(string(data)))
	return string(data), L
}

func TestTypesDeclareEachFunctionOfHost(t *testing.T) {
	d, opts := bridged(typetest.Site(t))
	_, L := declaredBy(t, d, opts)
	var declared, present []string
	L.GetGlobal("host").(*lua.LTable).ForEach(func(name, _ lua.LValue) { declared = append(declared, name.String()) })

	opts = append(opts, luabridge.WithGlobal("report", func(name string) { present = append(present, name) }))
	s, err := luabridge.Load(t.Context(), d, "names.lua", []byte(`for name in pairs(host) do report(name) end`), opts...)
	require.NoError(t, err)
	defer s.Close()
	assert.ElementsMatch(t, present, declared)
}

func TestAwkwardNamesStayTextInTypes(t *testing.T) {
	d, opts := bridged(typetest.Odd(t))
	types, L := declaredBy(t, d, opts)
	assert.Equal(t, lua.LNil, L.GetGlobal("escaped"))
	assert.NotRegexp(t, `(?m)^--- +[@|]|[\r\x1b\x{2028}]`, types)

	id := regexp.MustCompile(`---@param id (".*escaped.*")`).FindStringSubmatch(types)[1]
	require.NoError(t, L.DoString("id = "+id))
	assert.Equal(t, typetest.AwkwardID, L.GetGlobal("id").String())

	mentioned := slices.Compact(slices.Sorted(slices.Values(regexp.MustCompile(`Host\.\w+`).FindAllString(types, -1))))
	require.NotEmpty(t, mentioned)
	for _, class := range mentioned {
		assert.Equal(t, 1, strings.Count(types, "---@class "+class+"\n"), class)
	}
}

func TestTypesRefuseABadOption(t *testing.T) {
	_, err := luabridge.Types(dispatch.New(), luabridge.AllowSend(1))
	assert.ErrorIs(t, err, dispatch.ErrBadID)
}
