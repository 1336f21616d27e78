package plugins

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/dispatch/dispatch/internal/show"
)

// manifest is the file that makes a folder a child process.
const manifest = "plugin.json"

// entryStems are the names of a folder's entry file, the preferred one first.
var entryStems = []string{"main", "index", "init"}

// usualLoaders names the loader to suggest for a plugin that none takes.
var usualLoaders = map[string]string{
	".js": "jsbridge", ".lua": "luabridge", manifest: "jsonrpc",
	".mjs": "bundle", ".cjs": "bundle", ".ts": "bundle", ".mts": "bundle", ".cts": "bundle",
}

// An origin is where a scan found a plugin.
type origin struct {
	entry   string
	loader  *Loader
	problem string // why it cannot be loaded, if the scan knows
}

func (o origin) isChild() bool { return path.Base(o.entry) == manifest }

// scan finds the plugins in fsys, by name.
func (c *config) scan(fsys fs.FS) (map[string]origin, error) {
	items, err := fs.ReadDir(fsys, ".")
	if err != nil {
		return nil, err
	}
	rivals := make(map[string][]origin)
	for _, item := range items {
		name := item.Name()
		if name[0] == '.' || name[0] == '_' || name == "node_modules" || isLitter(name) {
			continue
		}
		if isDir(fsys, name, item) {
			rivals[name] = append(rivals[name], c.entriesOf(fsys, name)...)
		} else if stem, o, ok := c.script(name); ok {
			rivals[stem] = append(rivals[stem], o)
		}
	}
	found := make(map[string]origin, len(rivals))
	for name, origins := range rivals {
		if len(origins) > 0 {
			found[name] = choose(origins)
		}
	}
	return found, nil
}

// entriesOf returns the files that could start the plugin in dir.
func (c *config) entriesOf(fsys fs.FS, dir string) []origin {
	items, err := fs.ReadDir(fsys, dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return []origin{{entry: dir, problem: show.Line(err.Error(), maxMessage)}}
	}
	byStem := make(map[string][]origin)
	for _, item := range items {
		file := path.Join(dir, item.Name())
		if item.Name() == manifest {
			return []origin{c.manifestAt(file)} // its main.js is for Node, not for us
		}
		if stem, o, ok := c.script(file); ok && !item.IsDir() {
			byStem[stem] = append(byStem[stem], o)
		}
	}
	for _, stem := range entryStems {
		if origins := byStem[stem]; origins != nil {
			return origins
		}
	}
	return nil
}

// script reports whether file is a script, and returns its name without the suffix.
func (c *config) script(file string) (stem string, _ origin, ok bool) {
	name := path.Base(file)
	if hasSuffix(name, ".d.ts") || hasSuffix(name, ".d.mts") || hasSuffix(name, ".d.cts") {
		return "", origin{}, false
	}
	for i, l := range c.loaders {
		for _, suffix := range l.Suffixes {
			if suffix != manifest && len(name) > len(suffix) && hasSuffix(name, suffix) {
				return name[:len(name)-len(suffix)], origin{entry: file, loader: &c.loaders[i]}, true
			}
		}
	}
	if ext := path.Ext(name); usualLoaders[strings.ToLower(ext)] != "" {
		return strings.TrimSuffix(name, ext), withoutLoader(file, strings.ToLower(ext)), true
	}
	return "", origin{}, false
}

func (c *config) manifestAt(file string) origin {
	for i, l := range c.loaders {
		if slices.Contains(l.Suffixes, manifest) {
			return origin{entry: file, loader: &c.loaders[i]}
		}
	}
	return withoutLoader(file, manifest)
}

func withoutLoader(file, suffix string) origin {
	problem := fmt.Sprintf("no loader takes %s; add %s.Loader() to WithLoaders", show.Quote(file), usualLoaders[suffix])
	return origin{entry: file, problem: problem}
}

// choose settles between the origins of one name. One that no loader takes is
// no rival: seo.ts may be the source of seo.js.
func choose(origins []origin) origin {
	loadable := slices.DeleteFunc(slices.Clone(origins), func(o origin) bool { return o.loader == nil })
	switch len(loadable) {
	case 0:
		return origins[0]
	case 1:
		return loadable[0]
	}
	var files []string
	for _, o := range loadable {
		files = append(files, show.Quote(o.entry))
	}
	return origin{entry: loadable[0].entry, problem: strings.Join(files, " and ") + " are plugins of one name; rename or remove one"}
}

// isDir reports whether item, which is at name, is a folder or a link to one.
func isDir(fsys fs.FS, name string, item fs.DirEntry) bool {
	if item.IsDir() || item.Type().IsRegular() {
		return item.IsDir()
	}
	info, err := fs.Stat(fsys, name)
	return err == nil && info.IsDir()
}

// isLitter reports whether name is one that editors, tools and file managers
// leave beside a file that someone wrote.
func isLitter(name string) bool {
	switch {
	case name[0] == '.':
		return !strings.HasPrefix(name, ".env") || isLitter(name[1:])
	case name[0] == '#', name == "__pycache__", name == "4913": // Vim tries a folder with that one
		return true
	}
	endings := []string{"~", ".bak", ".orig", ".swp", ".tmp", "___jb_tmp___", "___jb_old___", ".crswap", "Thumbs.db"}
	return slices.ContainsFunc(endings, func(end string) bool { return hasSuffix(name, end) })
}

func hasSuffix(name, suffix string) bool {
	return len(name) >= len(suffix) && strings.EqualFold(name[len(name)-len(suffix):], suffix)
}
