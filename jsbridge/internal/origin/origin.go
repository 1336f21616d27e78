// Package origin reads the source map at the end of a generated script, which
// tells in which file and on which line each part of it was written.
package origin

import (
	"encoding/base64"
	"encoding/json"
	"net/url"
	"strings"

	"github.com/dop251/goja/file"
	"github.com/go-sourcemap/sourcemap"
)

// Generated is the file name to compile a script under if it has a Map. It stays
// the name of the code that nobody wrote, such as a bundler's helpers.
const Generated = "<bundle>"

// A Map leads from generated code to the files that it was made of.
type Map struct {
	consumer *sourcemap.Consumer
	names    map[string]string // of the files, by goja's spelling, which is a URL
}

type document struct {
	Version  int      `json:"version"`
	Sources  []string `json:"sources"`
	Mappings string   `json:"mappings"`
}

// Find returns the map that the last line of src holds. It returns nil if there
// is none, if it is broken, or if the line only names a file, which is not read.
func Find(src string) *Map {
	src = strings.TrimRight(src, " \t\n")
	link, ok := strings.CutPrefix(src[strings.LastIndexByte(src, '\n')+1:], "//# sourceMappingURL=data:application/json;")
	if !ok {
		return nil
	}
	_, encoded, _ := strings.Cut(link, "base64,")
	var doc document
	if json.NewDecoder(base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded))).Decode(&doc) != nil {
		return nil
	}
	if doc.Mappings, ok = adapt(doc.Mappings, src, len(doc.Sources)); !ok {
		return nil
	}
	data, _ := json.Marshal(doc)
	consumer, err := sourcemap.Parse("", data)
	if err != nil {
		return nil
	}
	m := &Map{consumer, make(map[string]string)}
	for _, source := range doc.Sources {
		spelling, name := source, source
		if u := file.ResolveSourcemapURL(Generated, source); u != nil {
			spelling = u.String()
		}
		if plain, err := url.PathUnescape(source); err == nil {
			name = plain
		}
		m.names[spelling] = strings.TrimPrefix(name, "./")
	}
	return m
}

// Attach makes f give the places that were written, in stack traces too.
func (m *Map) Attach(f *file.File) { f.SetSourceMap(m.consumer) }

// File returns the name of the file that p is in, and false for generated code.
func (m *Map) File(p file.Position) (string, bool) {
	name, ok := m.names[p.Filename]
	return name, ok
}
