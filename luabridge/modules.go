package luabridge

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"syscall"

	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/luabridge/internal/repair"
	"github.com/dispatch/dispatch/plugins"
)

// WithModules gives the script a folder of modules, which are the Lua files that
// it may load with require. For example, require "text.slug" runs text/slug.lua
// in fsys, or else text/slug/init.lua, and returns what that file returns. A
// module runs once for each script; to require it again gives the same value.
//
// A module may be saved in any way that [Load] takes, and its errors name its
// path in fsys and its line. It is an error for modules to require each other in
// a cycle, or to name a file outside fsys. [os.DirFS] follows a symbolic link
// out of its folder, and [os.Root.FS] does not.
//
// Several WithModules add up, and are searched in their order. A script that
// [Loader] runs looks beside its entry file and in the folder of plugins first.
func WithModules(fsys fs.FS) Option {
	return Option(script.Hide(script.WithOwn(moduleSource{fsys, []string{"."}})))
}

// A moduleSource is a file system, and the folders in it that hold modules.
type moduleSource struct {
	fsys    fs.FS
	folders []string
}

// A moduleFile is a path in one of a script's sources.
type moduleFile struct {
	source *moduleSource
	path   string
}

// modules is what require knows in one script.
type modules struct {
	*engine
	sources []*moduleSource
	byName  map[string]lua.LValue
	byFile  map[moduleFile]lua.LValue // since "a" and "a.init" are one module
	loading []moduleFile              // each is required by the one before it
}

func (e *engine) defineRequire() error {
	m := &modules{engine: e, byName: make(map[string]lua.LValue), byFile: make(map[moduleFile]lua.LValue)}
	for _, plugin := range script.Own[plugins.Source](e.host.Config) {
		m.sources = append(m.sources, &moduleSource{plugin.FS, slices.Compact([]string{path.Dir(plugin.Entry), "."})})
	}
	for _, source := range script.Own[moduleSource](e.host.Config) {
		if source.fsys == nil {
			return fmt.Errorf("WithModules: %w: need a file system, not nil", dispatch.ErrValue)
		}
		m.sources = append(m.sources, &source)
	}
	for _, name := range []string{"_G", lua.StringLibName, lua.TabLibName, lua.MathLibName, lua.CoroutineLibName} {
		m.byName[name] = e.main.GetGlobal(name)
	}
	e.main.Register("require", m.require)
	return nil
}

func (m *modules) require(L *lua.LState) int {
	name := L.CheckString(1)
	if m.byName[name] == nil {
		file, err := m.find(name)
		if err != nil {
			m.check(L, fmt.Errorf("require %s: %w", show.Quote(name), err))
		}
		if m.byFile[file] == nil {
			m.byFile[file] = m.run(L, name, file)
		}
		m.byName[name] = m.byFile[file]
	}
	return push(L, m.byName[name])
}

// find returns the file of the module name.
func (m *modules) find(name string) (moduleFile, error) {
	if len(m.sources) == 0 {
		return moduleFile{}, script.Errorf(fs.ErrNotExist, "the script has no modules; the host can give it some with luabridge.WithModules")
	}
	stem := strings.ReplaceAll(name, ".", "/")
	if !fs.ValidPath(stem) || strings.ContainsAny(stem, "\\:\x00") {
		return moduleFile{}, script.Errorf(dispatch.ErrValue, `a name cannot leave the folder of modules, and is not a path: write "a.b" for a/b.lua in that folder`)
	}
	var tried []string
	for _, source := range m.sources {
		for _, folder := range source.folders {
			for _, suffix := range []string{".lua", "/init.lua"} {
				file := moduleFile{source, path.Join(folder, stem+suffix)}
				info, err := fs.Stat(source.fsys, file.path)
				if err == nil && info.Mode().IsRegular() {
					return file, nil
				}
				if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
					return file, err
				}
				if !slices.Contains(tried, file.path) {
					tried = append(tried, file.path)
				}
			}
		}
	}
	var hint string
	if strings.HasSuffix(name, ".lua") {
		hint = `; leave ".lua" out of the name`
	}
	return moduleFile{}, script.Errorf(fs.ErrNotExist, "module not found: there is no %s%s", strings.Join(tried, " or "), hint)
}

// run runs a module and returns its value. One that fails leaves no trace, so
// that a timeout, say, does not spoil it for later calls.
func (m *modules) run(L *lua.LState, name string, file moduleFile) lua.LValue {
	if first := slices.Index(m.loading, file); first >= 0 {
		var cycle string
		for _, f := range m.loading[first:] {
			cycle += f.path + " -> "
		}
		m.check(L, fmt.Errorf("require %s: the modules require each other in a cycle: %s%s; move one require into the function that needs it",
			show.Quote(name), cycle, file.path))
	}
	m.loading = append(m.loading, file)
	defer func() { m.loading = m.loading[:len(m.loading)-1] }()

	m.files[file.path] = true
	chunk, err := file.compile(L)
	if mistake, ok := errors.AsType[*script.Error](err); ok && mistake.Line > 0 {
		// The place to mend is in the module, not where it is required.
		place := lua.LString(fmt.Sprintf("%s:%d: ", mistake.File, mistake.Line))
		L.Error(place+m.remember(script.Errorf(mistake.Cause, "%s", mistake.Message)), 0)
	} else if err != nil {
		m.check(L, fmt.Errorf("require %s: %w", show.Quote(name), err))
	}
	L.Push(chunk)
	L.Call(push(L, lua.LString(name)), 1)
	if value := L.Get(-1); value != lua.LNil {
		return value
	}
	return lua.LTrue
}

func (f moduleFile) compile(L *lua.LState) (*lua.LFunction, error) {
	file, err := f.source.fsys.Open(f.path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, script.MaxSource+1)) // enough for Decode to refuse it
	if err != nil {
		return nil, err
	}
	src, err := script.Decode(f.path, data)
	if err != nil {
		return nil, err
	}
	return repair.CompileWithin(L, f.path, src)
}
