package bundle

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// A builder makes one bundle. esbuild finds the files, and the builder checks and
// reads each of them.
type builder struct {
	*folder
	ctx      context.Context
	entry    string
	tsconfig tsconfig
}

func build(ctx context.Context, f *folder, entry string) ([]byte, error) {
	if f.leadsOut(entry) {
		return nil, &script.Error{File: entry, Message: "the entry file is a link that leaves the folder", Cause: dispatch.ErrValue}
	}
	f.look(entry) // and so at its folder, which may be a link
	if _, err := f.read(entry); err != nil {
		return nil, err
	}
	if err := f.checkManifests(path.Dir(entry)); err != nil {
		return nil, err
	}
	config, err := f.findTSConfig(path.Dir(entry))
	if err != nil {
		return nil, err
	}
	b := &builder{f, ctx, entry, config}
	options := b.options()
	result := api.Build(options)
	if slices.ContainsFunc(result.Errors, packageNeedsNode) {
		// Many packages have a second form, for browsers or workers, that does
		// without Node. It is not the first choice, since it may need a window.
		options.Platform, options.Conditions = api.PlatformBrowser, []string{"worker"}
		options.MainFields = slices.Insert(options.MainFields, 0, "browser")
		result = api.Build(options)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	b.watchGlobs(result)
	if len(result.Errors) > 0 {
		return nil, b.explain(result.Errors)
	}
	return b.assemble(result)
}

var loaders = map[string]api.Loader{
	".js": api.LoaderJS, ".mjs": api.LoaderJS, ".cjs": api.LoaderJS, ".jsx": api.LoaderJSX, "": api.LoaderJS,
	".ts": api.LoaderTS, ".mts": api.LoaderTS, ".cts": api.LoaderTS, ".tsx": api.LoaderTSX,
	".json": api.LoaderJSON,
}

// extensions are tried in this order for an import that has none.
var extensions = []string{".ts", ".tsx", ".js", ".jsx", ".mjs", ".cjs", ".json"}

func (b *builder) options() api.BuildOptions {
	options := api.BuildOptions{
		AbsWorkingDir: b.root,
		EntryPoints:   []string{b.entryPoint()},
		Outfile:       "bundle.out.js", // never written; the map's names start from its directory
		Bundle:        true,
		Format:        api.FormatIIFE,
		LogLevel:      api.LogLevelSilent,
		Metafile:      true,

		AllowOverwrite: true,
		Sourcemap:      api.SourceMapExternal,
		SourcesContent: api.SourcesContentExclude,
		LegalComments:  api.LegalCommentsNone,

		// Choose a package's files as Node does, but for those that are meant for
		// Node alone. Run all that Node would run, under the names that it would have.
		Platform:          api.PlatformNeutral,
		MainFields:        []string{"main", "module"},
		Conditions:        []string{},
		ResolveExtensions: extensions,
		IgnoreAnnotations: true,
		KeepNames:         true,
		Define:            map[string]string{"global": "globalThis", "process.env.NODE_ENV": `"production"`},

		// What goja lacks is rewritten in older syntax.
		Target: api.ES2022,
		Supported: map[string]bool{
			"async-generator": false, "for-await": false, "dynamic-import": false, "import-meta": false,
		},

		Plugins: []api.Plugin{{Name: "dispatch", Setup: func(hooks api.PluginBuild) {
			hooks.OnResolve(api.OnResolveOptions{Filter: ".*"}, b.beforeResolve)
			hooks.OnLoad(api.OnLoadOptions{Filter: ".*", Namespace: "file"}, b.load)
		}}},
	}
	// Left to itself, esbuild would obey a tsconfig.json above the folder.
	if options.TsconfigRaw = "{}"; b.tsconfig.name != "" {
		options.TsconfigRaw, options.Tsconfig = "", b.pathOf(b.tsconfig.name)
	}
	return options
}

// knownEntry stands for an entry file that esbuild need not look for. To look, it
// would list the whole folder for each plugin, even for one that imports nothing.
const knownEntry = "known/entry"

func (b *builder) entryPoint() string {
	if b.tsconfig.name == "" && b.nearest(path.Dir(b.entry), "package.json") == "" {
		return knownEntry
	}
	return "./" + b.entry // esbuild applies those two only to what it has found itself
}

var errOutside = script.Errorf(dispatch.ErrValue, "leaves the folder")

func (b *builder) beforeResolve(args api.OnResolveArgs) (api.OnResolveResult, error) {
	if args.Kind == api.ResolveEntryPoint && args.Path == knownEntry {
		onDisk, err := filepath.EvalSymlinks(b.pathOf(b.entry))
		return api.OnResolveResult{Path: onDisk}, err
	}
	if before, _, found := strings.Cut(args.Path, "//"); found && (before == "" || before == "http:" || before == "https:") {
		return api.OnResolveResult{}, errOutside // esbuild would leave a URL for run time
	}
	if dir, inside := b.nameOf(args.ResolveDir); inside && args.Kind != api.ResolveEntryPoint {
		b.watchImport(dir, args.Path)
	}
	return api.OnResolveResult{}, b.ctx.Err()
}

func (b *builder) load(args api.OnLoadArgs) (api.OnLoadResult, error) {
	name, inside := b.nameOf(args.Path)
	if !inside {
		return api.OnLoadResult{}, errOutside
	}
	loader, known := loaders[strings.ToLower(path.Ext(name))]
	if !known {
		return api.OnLoadResult{}, script.Errorf(dispatch.ErrValue, "%s cannot be imported: it is not JavaScript, TypeScript or JSON", name)
	}
	if err := b.checkManifests(path.Dir(name)); err != nil {
		return api.OnLoadResult{}, err
	}
	text, err := b.read(name)
	if err == nil {
		err = checkNesting(name, text)
	}
	if loader != api.LoaderJSON && strings.Contains(text, "sourceMappingURL=") {
		// esbuild would read the map that the last such comment names, wherever it is.
		text += "\n//# sourceMappingURL=ignored:"
	}
	// The imports of a linked plugin start from the link, and not from its target.
	return api.OnLoadResult{Contents: &text, Loader: loader, ResolveDir: b.pathOf(path.Dir(name))}, err
}

// assemble returns the code of result, with its source map on the last line.
func (b *builder) assemble(result api.BuildResult) ([]byte, error) {
	var code []byte
	var sourceMap struct {
		Version  int      `json:"version"`
		Sources  []string `json:"sources"`
		Mappings string   `json:"mappings"`
	}
	for _, out := range result.OutputFiles {
		if !strings.HasSuffix(out.Path, ".map") {
			code = out.Contents
		} else if err := json.Unmarshal(out.Contents, &sourceMap); err != nil {
			return nil, err
		}
	}
	for i, source := range sourceMap.Sources {
		if onDisk, err := url.PathUnescape(source); err == nil {
			name, _ := b.nameOf(onDisk)
			sourceMap.Sources[i] = (&url.URL{Path: name}).EscapedPath()
		}
	}
	if onlyESModules(result.Metafile) {
		code = append([]byte(`"use strict";`), code...) // on the line that is there, to keep the map true
	}
	data, err := json.Marshal(sourceMap)
	code = append(code, "//# sourceMappingURL=data:application/json;base64,"...)
	code = append(base64.StdEncoding.AppendEncode(code, data), '\n')
	if len(code) > script.MaxSource {
		return nil, &script.Error{File: b.entry, Message: fmt.Sprintf("with its imports, the source is larger than %d MiB", script.MaxSource>>20), Cause: dispatch.ErrLimit}
	}
	return code, err
}

// onlyESModules reports whether a bundle may run in strict mode, as an ES module
// does in Node. One script has one mode, and CommonJS may rely on the other.
func onlyESModules(metafile string) bool {
	var meta struct {
		Inputs map[string]struct{ Format string }
	}
	if json.Unmarshal([]byte(metafile), &meta) != nil {
		return false
	}
	for name, input := range meta.Inputs {
		if input.Format != "esm" && !strings.Contains(name, ".json") {
			return false
		}
	}
	return true
}
