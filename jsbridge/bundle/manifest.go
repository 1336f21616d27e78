package bundle

import (
	"encoding/json"
	"path"
	"strings"
)

// A manifest is what a package.json says about finding files.
type manifest struct {
	Name             string
	Main, Module     string
	Exports, Imports any

	err error // of checkConfig
}

// manifest returns the package.json of that name, which need not exist. It leaves
// it to esbuild to report one that is malformed.
func (f *folder) manifest(name string) (m manifest) {
	if known, ok := f.manifests.Load(name); ok {
		return known.(manifest)
	}
	if f.look(name) == file {
		if m.err = f.checkConfig(name); m.err == nil {
			text, _ := f.read(name)
			_ = json.Unmarshal([]byte(text), &m)
		}
	}
	f.manifests.Store(name, m)
	return m
}

// checkManifests checks each package.json that esbuild reads for a file in dir.
func (f *folder) checkManifests(dir string) error {
	for dir := range upFrom(dir) {
		if err := f.manifest(path.Join(dir, "package.json")).err; err != nil {
			return err
		}
	}
	return nil
}

// targets returns all that spec may stand for under any condition, in the exports
// or imports of a package.json.
func targets(mapping any, spec string) (found []string) {
	switch mapping := mapping.(type) {
	case string:
		return []string{mapping}
	case []any:
		for _, choice := range mapping {
			found = append(found, targets(choice, spec)...)
		}
	case map[string]any:
		for key, choices := range mapping {
			if !strings.HasPrefix(key, ".") && !strings.HasPrefix(key, "#") { // a condition
				found = append(found, targets(choices, spec)...)
			} else {
				found = append(found, substitute(key, spec, targets(choices, spec))...)
			}
		}
	}
	return found
}

// substitute returns choices if spec matches pattern, with what its * stands for.
func substitute(pattern, spec string, choices []string) (found []string) {
	prefix, suffix, hasStar := strings.Cut(pattern, "*")
	rest, hasPrefix := strings.CutPrefix(spec, prefix)
	star, hasSuffix := strings.CutSuffix(rest, suffix)
	if !hasPrefix || !hasSuffix || !hasStar && star != "" {
		return nil
	}
	for _, choice := range choices {
		found = append(found, strings.ReplaceAll(choice, "*", star))
	}
	return found
}
