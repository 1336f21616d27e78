package bundle

import (
	"encoding/json"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/evanw/esbuild/pkg/api"
)

// watchImport looks, through the folder, at the files that esbuild is about to try
// for the import spec in dir. So a plugin is built again when one appears that
// mends it, or that comes before the one that was found. Nothing here decides which
// file is imported, and to look at one too many does no harm.
func (b *builder) watchImport(dir, spec string) {
	if isPath(spec) {
		if name, inside := b.nameOf(joinImport(dir, spec)); inside {
			b.watchModule(name)
		}
		return
	}
	for _, target := range b.tsconfig.targets(spec) {
		b.watchModule(target)
	}
	if strings.HasPrefix(spec, "#") {
		if name := b.nearest(dir, "package.json"); name != "" {
			b.watchTargets(path.Dir(name), targets(b.manifest(name).Imports, spec))
		}
		return
	}
	subpath := "." + strings.TrimPrefix(spec, packageName(spec))
	if name := b.nearest(dir, "package.json"); name != "" && b.manifest(name).Name == packageName(spec) {
		b.watchTargets(path.Dir(name), targets(b.manifest(name).Exports, subpath)) // a package imports itself
	}
	if root := b.findPackage(dir, packageName(spec)); root != "" {
		if exports := b.manifest(path.Join(root, "package.json")).Exports; exports != nil {
			b.watchTargets(root, targets(exports, subpath))
		} else {
			b.watchModule(path.Join(root, subpath))
		}
	}
}

func (f *folder) watchTargets(dir string, targets []string) {
	for _, target := range targets {
		if name := path.Join(dir, target); f.look(name) != file {
			f.watchTypeScript(name)
		}
	}
}

// watchModule looks for name as a file, and else as a directory.
func (f *folder) watchModule(name string) {
	if f.watchFile(name) || f.look(name) != directory {
		return
	}
	manifest := f.manifest(path.Join(name, "package.json"))
	for _, main := range []string{manifest.Main, manifest.Module} {
		if main != "" && (f.watchFile(path.Join(name, main)) || f.watchFile(path.Join(name, main, "index"))) {
			return
		}
	}
	f.watchFile(path.Join(name, "index"))
}

// watchFile looks for name with each extension, until it finds a file.
func (f *folder) watchFile(name string) (found bool) {
	if f.look(name) == file {
		return true
	}
	for _, extension := range extensions {
		// In packages, esbuild prefers JavaScript to TypeScript.
		if f.look(name+extension) == file && !strings.Contains(name, "node_modules/") {
			return true
		}
	}
	return f.watchTypeScript(name)
}

// TypeScript imports a.ts as "./a.js".
var typeScriptFor = map[string][]string{".js": {".ts", ".tsx"}, ".jsx": {".ts", ".tsx"}, ".mjs": {".mts"}, ".cjs": {".cts"}}

// watchTypeScript looks for the source of the JavaScript file name.
func (f *folder) watchTypeScript(name string) (found bool) {
	stem := strings.TrimSuffix(name, path.Ext(name))
	return slices.ContainsFunc(typeScriptFor[path.Ext(name)], func(extension string) bool { return f.look(stem+extension) == file })
}

// watchGlobs lists the folders in which an import such as `./lang/${name}.js` may
// find more files. esbuild tells no hook of such an import, only its result.
func (b *builder) watchGlobs(result api.BuildResult) {
	for _, m := range result.Errors {
		if match := unresolvedGlob.FindStringSubmatch(m.Text); match != nil && m.Location != nil {
			b.watchGlob(m.Location.File, match[1])
		}
	}
	if !strings.Contains(result.Metafile, "*") {
		return
	}
	var meta struct {
		Inputs map[string]struct{ Imports []struct{ Path string } }
	}
	_ = json.Unmarshal([]byte(result.Metafile), &meta) // it is esbuild's own
	for importer, input := range meta.Inputs {
		for _, imported := range input.Imports {
			b.watchGlob(importer, imported.Path)
		}
	}
}

var unresolvedGlob = regexp.MustCompile(`^Could not resolve \w+\("(.*)"\)$`)

func (f *folder) watchGlob(importer, pattern string) {
	prefix, rest, isGlob := strings.Cut(pattern, "*")
	importer, _ = f.nameOf(importer)
	top, inside := f.nameOf(path.Join(path.Dir(importer), path.Dir(prefix)))
	if !isGlob || !inside {
		return
	}
	// To list a folder is to watch it, even one that cannot be listed.
	_ = fs.WalkDir(f.fsys, top, func(name string, item fs.DirEntry, err error) error {
		if err == nil && item.IsDir() && name != top && !strings.Contains(rest, "/") {
			return fs.SkipDir
		}
		return nil
	})
}

// findPackage returns the directory of the package that dir would import, or "".
func (f *folder) findPackage(dir, name string) string {
	for dir := range upFrom(dir) {
		root := path.Join(dir, "node_modules", name)
		if f.look(root) == directory {
			return root
		}
		if f.look(path.Dir(root)) == directory {
			f.watchFile(root) // a package may be a single file
		}
	}
	return ""
}

// isPath reports whether spec names a file, and not a package.
func isPath(spec string) bool {
	first, _, _ := strings.Cut(spec, "/")
	return first == "." || first == ".." || first == "" || filepath.IsAbs(spec)
}

// joinImport returns the path of the file that spec names in dir.
func joinImport(dir, spec string) string {
	if filepath.IsAbs(spec) {
		return spec
	}
	return path.Join(dir, spec)
}

// packageName returns "@scope/name" for "@scope/name/part".
func packageName(spec string) string {
	parts := strings.SplitN(spec, "/", 3)
	if strings.HasPrefix(spec, "@") && len(parts) > 1 {
		return parts[0] + "/" + parts[1]
	}
	return parts[0]
}
