package bundle

import (
	"cmp"
	"encoding/json"
	"path"
	"regexp"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/internal/show"
)

// A tsconfig is the tsconfig.json of a build. esbuild applies it. It is read here
// too, to keep it within the folder and to know which files it leads to.
type tsconfig struct {
	name     string // "" if there is none
	baseURL  string // a directory, or ""
	paths    map[string][]string
	pathsDir string
}

// findTSConfig returns the tsconfig.json in dir, or else the nearest above it.
func (f *folder) findTSConfig(dir string) (config tsconfig, err error) {
	if config.name = f.nearest(dir, "tsconfig.json"); config.name != "" {
		err = f.readTSConfig(&config, config.name, make(map[string]bool))
	}
	return config, err
}

// The file is JSON with comments and trailing commas. Strings are matched only so
// as to keep them.
var (
	comments       = regexp.MustCompile(`("(?:[^"\\]|\\.)*")|//.*|/\*(?s:.*?)\*/`)
	trailingCommas = regexp.MustCompile(`("(?:[^"\\]|\\.)*")|,(\s*[\]}])`)
)

func (f *folder) readTSConfig(config *tsconfig, name string, seen map[string]bool) error {
	if seen[name] {
		return nil
	}
	seen[name] = true
	if err := f.checkConfig(name); err != nil {
		return err
	}
	text, err := f.read(name)
	if err != nil {
		return err
	}
	var content struct {
		Extends         any
		CompilerOptions struct {
			BaseURL string
			Paths   map[string][]string
		}
	}
	// esbuild reports what is malformed.
	_ = json.Unmarshal([]byte(trailingCommas.ReplaceAllString(comments.ReplaceAllString(text, "$1"), "$1$2")), &content)

	dir := path.Dir(name)
	for _, spec := range targets(content.Extends, "") {
		base, inside := f.findBaseConfig(dir, spec)
		if base == "" || !inside {
			before, _, _ := strings.Cut(text, `"extends"`)
			failure := &script.Error{File: name, Line: 1 + strings.Count(before, "\n"), Cause: dispatch.ErrValue}
			if failure.Message = "it extends " + show.Quote(spec) + ", which leaves the folder"; inside {
				failure.Message = "it extends " + show.Quote(spec) + ", which cannot be found within the folder"
			}
			return failure
		}
		if err := f.readTSConfig(config, base, seen); err != nil {
			return err
		}
	}
	if options := content.CompilerOptions; options.BaseURL != "" {
		config.baseURL = path.Join(dir, options.BaseURL)
	}
	if options := content.CompilerOptions; options.Paths != nil {
		config.paths, config.pathsDir = options.Paths, dir
	}
	return nil
}

// findBaseConfig returns the file that "extends": spec names in dir, or "".
func (f *folder) findBaseConfig(dir, spec string) (name string, inside bool) {
	var choices []string
	if isPath(spec) {
		if name, inside = f.nameOf(joinImport(dir, spec)); !inside {
			return name, false
		}
	} else if root := f.findPackage(dir, packageName(spec)); root != "" {
		subpath := "." + strings.TrimPrefix(spec, packageName(spec))
		for _, target := range targets(f.manifest(path.Join(root, "package.json")).Exports, subpath) {
			if path.Ext(target) == ".json" {
				choices = append(choices, path.Join(root, target))
			}
		}
		name = path.Join(root, subpath)
	} else {
		return "", true
	}
	for _, choice := range append(choices, name, name+".json", path.Join(name, "tsconfig.json")) {
		if f.look(choice) == file {
			return choice, true
		}
	}
	return "", true
}

// targets returns the modules that the import spec may be an alias of.
func (c tsconfig) targets(spec string) (names []string) {
	for pattern, choices := range c.paths {
		for _, target := range substitute(pattern, spec, choices) {
			names = append(names, path.Join(cmp.Or(c.baseURL, c.pathsDir), target))
		}
	}
	if c.baseURL != "" {
		names = append(names, path.Join(c.baseURL, spec))
	}
	return names
}
