package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxText is the size of the largest page.
const maxText = 4 << 20

// A config is the content of _site.yaml.
type config struct {
	Title     string
	Language  string
	SourceURL string         `yaml:"source"` // where the folder can be browsed
	RawHTML   bool           `yaml:"html"`
	Plugins   map[string]any // their settings, by name
}

func readConfig(dir string) (c config, err error) {
	text, err := readText(filepath.Join(dir, "_site.yaml"))
	if err == nil {
		decoder := yaml.NewDecoder(strings.NewReader(text))
		decoder.KnownFields(true)
		err = decoder.Decode(&c)
	}
	if err != nil && err != io.EOF && !errors.Is(err, fs.ErrNotExist) {
		return c, fmt.Errorf("_site.yaml: %w", err)
	}
	c.Title, c.Language = cmp.Or(c.Title, filepath.Base(dir)), cmp.Or(c.Language, "en")
	return c, nil
}

// A sourceFile is a page, or a file that is copied as it is.
type sourceFile struct {
	path           string // with forward slashes
	size, modified int64
}

func (f sourceFile) isPage() bool {
	return slices.Contains([]string{".md", ".markdown"}, strings.ToLower(path.Ext(f.path)))
}

// listFiles lists dir, without hidden names and the folders in skip. It follows links.
func listFiles(dir string, skip ...string) ([]sourceFile, error) {
	var avoid []fs.FileInfo
	for _, folder := range append(skip, dir) {
		if info, err := os.Stat(folder); err == nil {
			avoid = append(avoid, info)
		}
	}
	return listBelow(os.DirFS(dir), ".", avoid)
}

func listBelow(fsys fs.FS, dir string, avoid []fs.FileInfo) (files []sourceFile, err error) {
	items, err := fs.ReadDir(fsys, dir)
	for _, item := range items {
		name := item.Name()
		if strings.ContainsAny(name[:1], "._#") || strings.HasSuffix(name, "~") || name == "node_modules" {
			continue
		}
		name = path.Join(dir, name)
		switch info, statErr := fs.Stat(fsys, name); {
		case statErr != nil:
			err = errors.Join(err, statErr)
		case info.Mode().IsRegular():
			files = append(files, sourceFile{name, info.Size(), info.ModTime().UnixNano()})
		case info.IsDir() && !slices.ContainsFunc(avoid, func(a fs.FileInfo) bool { return os.SameFile(a, info) }):
			below, belowErr := listBelow(fsys, name, append(avoid, info)) // a link may lead back up
			files, err = append(files, below...), errors.Join(err, belowErr)
		}
	}
	return files, err
}

// readText returns a file as UTF-8, with no byte-order mark and "\n" for line ends.
func readText(file string) (string, error) {
	if info, err := os.Stat(file); err == nil && info.Size() > maxText {
		return "", fmt.Errorf("it is larger than %d MiB", maxText>>20)
	}
	data, err := os.ReadFile(file)
	if err != nil {
		return "", err
	}
	data, _, err = transform.Bytes(unicode.BOMOverride(encoding.Nop.NewDecoder()), bytes.TrimPrefix(data, []byte("\ufeff")))
	if err != nil {
		return "", err
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) || strings.Contains(line, "\x00") {
			return "", fmt.Errorf("line %d is not UTF-8; save the file as UTF-8", i+1)
		}
	}
	return text, nil
}

// frontMatter starts with a key, which tells it from a rule at the top of a page.
var frontMatter = regexp.MustCompile(`(?s)\A\s*---[ \t]*\n((?:\s*(?:#[^\n]*\n\s*)*[\w"' -]+:.*?\n)??)---[ \t]*(?:\n|\z)`)

func readPage(dir, name string) (Page, error) {
	p := Page{Path: name, File: strings.TrimSuffix(name, path.Ext(name)) + ".html", Meta: map[string]any{}}
	text, err := readText(filepath.Join(dir, filepath.FromSlash(name)))
	if err != nil {
		return p, err
	}
	var known struct{ Title string }
	if m := frontMatter.FindStringSubmatchIndex(text); m != nil {
		// Blank lines in place of what precedes it keep the lines of errors right.
		block := []byte(strings.Repeat("\n", strings.Count(text[:m[2]], "\n")) + text[m[2]:m[3]])
		if err := cmp.Or(yaml.Unmarshal(block, &p.Meta), yaml.Unmarshal(block, &known)); err != nil {
			return p, fmt.Errorf("front matter: %w", err)
		}
		text = text[m[1]:]
	}
	p.Markdown = text
	p.Title = cmp.Or(known.Title, firstHeading(text), strings.TrimSuffix(path.Base(name), path.Ext(name)))
	return p, nil
}

// promoteReadmes makes each README the index of its folder, if that has none.
func promoteReadmes(pages []Page, files []sourceFile) {
	taken := make(map[string]bool)
	for _, p := range pages {
		taken[p.File] = true
	}
	for _, f := range files {
		taken[f.path] = true
	}
	for i, p := range pages {
		if index := path.Join(path.Dir(p.File), "index.html"); strings.EqualFold(path.Base(p.File), "README.html") && !taken[index] {
			pages[i].File, taken[index] = index, true
		}
	}
}
