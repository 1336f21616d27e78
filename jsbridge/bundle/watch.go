package bundle

import (
	"path"
	"path/filepath"
	"strings"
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
	if root := b.findPackage(dir, packageName(spec)); root != "" {
		subpath := "." + strings.TrimPrefix(spec, packageName(spec))
		if exports := b.manifest(path.Join(root, "package.json")).Exports; exports != nil {
			b.watchTargets(root, targets(exports, subpath))
		} else {
			b.watchModule(path.Join(root, subpath))
		}
	}
}

func (f *folder) watchTargets(dir string, targets []string) {
	for _, target := range targets {
		f.look(path.Join(dir, target))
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
	// TypeScript imports a.ts as "./a.js".
	if extension := path.Ext(name); strings.HasSuffix(extension, "js") {
		return f.look(strings.TrimSuffix(name, "js")+"ts") == file
	}
	return false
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
