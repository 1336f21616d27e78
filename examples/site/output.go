package main

import (
	"bytes"
	_ "embed"
	"errors"
	"html/template"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
)

//go:embed layout.html
var defaultLayout string

// A view is what the layout shows.
type view struct {
	Page
	Site, Language string
	Content        template.HTML
	Pages          []Page
}

// URL returns the link from this page to a file of the site.
func (v view) URL(file string) string { return relativeURL(v.File, file) }

func (b *builder) readLayout() (*template.Template, error) {
	text, err := readText(filepath.Join(b.source, "_layout.html"))
	if errors.Is(err, fs.ErrNotExist) {
		text = defaultLayout
	} else if err != nil {
		return nil, in("_layout.html", err)
	}
	return template.New("_layout.html").Parse(text)
}

func (b *builder) openOutput() (_ *os.Root, err error) {
	if b.out == "" {
		b.out, err = os.MkdirTemp("", "site-")
	} else {
		err = os.MkdirAll(b.out, 0o777)
	}
	if err != nil {
		return nil, err
	}
	return os.OpenRoot(b.out)
}

func (b *builder) writePage(out *os.Root, layout *template.Template, p Page, all []Page) error {
	var page bytes.Buffer
	if err := layout.Execute(&page, view{p, b.config.Title, b.config.Language, template.HTML(p.HTML), all}); err != nil {
		return err
	}
	return write(out, p.File, &page)
}

func (b *builder) copyAsset(out *os.Root, name string) error {
	file, err := os.DirFS(b.source).Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	return write(out, name, file)
}

// write replaces a file in one step, so that a browser never gets half of it.
func write(out *os.Root, name string, content io.Reader) error {
	if err := out.MkdirAll(path.Dir(name), 0o777); err != nil {
		return err
	}
	const partial = ".partial"
	file, err := out.Create(partial)
	if err != nil {
		return err
	}
	defer out.Remove(partial)
	_, err = io.Copy(file, content)
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	return out.Rename(partial, name)
}

// removeStale removes what the build before wrote and this one did not. Any
// other file in the folder is not ours to remove.
func (b *builder) removeStale(out *os.Root, site []Outline) {
	written := make(map[string]bool)
	for _, o := range site {
		written[o.File] = true
	}
	for name := range b.written {
		if !written[name] {
			out.Remove(name)
		}
	}
	b.written = written
}
