// Package bundle lets a JavaScript plugin be written as in Node: in TypeScript, in
// several files, and with packages from npm. It joins them into the one source that
// [jsbridge.Load] takes. The bundler, esbuild, is embedded, so that a host needs
// neither Node nor a build step.
//
// Call [Build] for one script, or give [Loader] to package plugins for a folder.
//
// # What a script may import
//
// ES modules, CommonJS modules, TypeScript, JSON and the packages in node_modules
// can all import each other. TypeScript's types are removed, not checked.
//
// Every file must be inside the folder that is built. An import that leaves it
// is an error, even if a symbolic link, a tsconfig.json or a package.json leads
// the way. So is an import of one of Node's own modules, such as "fs", and an
// await outside any function.
//
// # Errors
//
// An error names the file and the line that the author wrote, whether it is found
// by the build or thrown when the script runs. The file's name is relative to the
// folder.
package bundle

import (
	"context"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"testing/fstest"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/plugins"
)

// Build returns the file entry and all that it imports, as one source for
// [jsbridge.Load]. entry is a path within dir, such as "main.ts" or "src/index.js".
// Build runs none of the code, and writes no file.
func Build(dir, entry string) ([]byte, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	name := entry
	if filepath.IsAbs(entry) {
		name, _ = filepath.Rel(dir, entry)
	}
	if name = path.Clean(filepath.ToSlash(name)); !fs.ValidPath(name) {
		return nil, &script.Error{File: entry, Message: "the entry file is outside the folder " + dir, Cause: dispatch.ErrValue}
	}
	f, err := openFolder(dir, os.DirFS(dir))
	if err != nil {
		return nil, err
	}
	return build(context.Background(), f, name)
}

// Loader returns the loader of plugins in TypeScript and JavaScript, for
// [plugins.WithLoaders]. It builds each plugin as [Build] does, and then loads it
// as [jsbridge.Loader] does, with opts. Use it in place of that loader.
//
// A plugin may import from all of the plugins' folder. A package is looked for in
// the node_modules beside the plugin, and then in that of the folder. A change to
// any file that a plugin imports reloads the plugin.
func Loader(opts ...jsbridge.Option) plugins.Loader {
	load := jsbridge.Loader(opts...).Load
	return plugins.Loader{
		Suffixes: []string{".ts", ".js", ".mjs", ".cjs", ".mts", ".cts"},
		Load: func(ctx context.Context, d *dispatch.Dispatcher, src plugins.Source) (plugins.Plugin, error) {
			f, err := openFolder(src.Dir, src.FS)
			if err != nil {
				return nil, err
			}
			// Whoever installed the plugin as a link meant its target to be read.
			f.admitLink(path.Dir(src.Entry))
			f.admitLink(src.Entry)
			built, err := build(ctx, f, src.Entry)
			if err != nil {
				return nil, err
			}
			src.FS = fstest.MapFS{src.Entry: {Data: built}}
			return load(ctx, d, src)
		},
	}
}
