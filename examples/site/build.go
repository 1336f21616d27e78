package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/dispatch/dispatch"
)

// A builder turns one folder into a site, any number of times.
type builder struct {
	options
	d              *dispatch.Dispatcher
	config         config
	sourceURL      *url.URL
	stdout, stderr io.Writer
	written        map[string]bool // by the build before
}

func newBuilder(d *dispatch.Dispatcher, o options, stdout, stderr io.Writer) (_ *builder, err error) {
	if info, err := os.Stat(o.source); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("there is no folder %q; name your folder of Markdown files, as in: go run . path/to/pages", o.source)
	}
	b := &builder{options: o, d: d, stdout: stdout, stderr: stderr}
	if b.source, err = filepath.Abs(o.source); err != nil {
		return nil, err
	}
	if b.config, err = readConfig(b.source); err != nil {
		return nil, err
	}
	if text := b.config.SourceURL; text != "" {
		if b.sourceURL, err = url.Parse(text); err != nil || !b.sourceURL.IsAbs() {
			return nil, fmt.Errorf("_site.yaml: the source %q is not an address such as https://example.com/repo/docs", text)
		}
	}
	if o.out != "" && holds(o.out, b.source) {
		return nil, fmt.Errorf("-out %q holds the Markdown files, which the site could overwrite; choose another folder", o.out)
	}
	return b, nil
}

// holds reports whether inner, an absolute path, is outer or is inside it.
func holds(outer, inner string) bool {
	outerInfo, err := os.Stat(outer)
	if err == nil {
		inner, err = filepath.EvalSymlinks(inner)
	}
	for last := ""; err == nil && inner != last; last, inner = inner, filepath.Dir(inner) {
		if info, err := os.Stat(inner); err == nil && os.SameFile(outerInfo, info) {
			return true
		}
	}
	return false
}

// build writes all that it can, and returns the errors of the rest.
func (b *builder) build(ctx context.Context) error {
	layout, err := b.readLayout()
	if err != nil {
		return err
	}
	pages, assets, readErr := b.read()
	if len(pages) == 0 {
		return errors.Join(readErr, fmt.Errorf("there are no pages to build in %q", b.source))
	}
	pages, pipeErr := dispatch.Pipe(ctx, b.d, "site.pages", pages)
	links, err := b.plan(pages, assets)
	if err != nil {
		return err
	}
	out, err := b.openOutput()
	if err != nil {
		return err
	}
	defer out.Close()

	errs := []error{readErr, pipeErr}
	var outlines []Outline
	for _, p := range pages {
		if ctx.Err() != nil {
			return errors.New("the build was interrupted")
		}
		renderErr := b.render(ctx, &p, links)
		edited, pipeErr := dispatch.Pipe(ctx, b.d, "page.html", p)
		edited.File = p.File // the links to it have been written
		errs = append(errs, in(p.Path, errors.Join(renderErr, pipeErr, b.writePage(out, layout, edited, pages))))
		outlines = append(outlines, outlineOf(edited))
	}
	for _, name := range assets {
		errs = append(errs, in(name, b.copyAsset(out, name)))
		outlines = append(outlines, Outline{File: name, Path: name})
	}
	b.removeStale(out, outlines)

	warnings, err := dispatch.Pipe(ctx, b.d, "site.check", []string{}, outlines)
	for _, warning := range warnings {
		report(b.stderr, "warning: "+warning)
	}
	fmt.Fprintf(b.stdout, "built %d pages in %s\n", len(pages), printable(b.out))
	return errors.Join(append(errs, err)...)
}

// in names the file that err is about.
func in(file string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", file, err)
}

func (b *builder) read() (pages []Page, assets []string, err error) {
	files, err := listFiles(b.source, b.out, b.plugins)
	for _, f := range files {
		if !f.isPage() {
			assets = append(assets, f.path)
		} else if p, readErr := readPage(b.source, f.path); readErr != nil {
			err = errors.Join(err, in(f.path, readErr))
		} else if p.Meta["draft"] != true {
			pages = append(pages, p)
		}
	}
	promoteReadmes(pages, files)
	return pages, assets, err
}

// plan checks that each file of the site has one source, and is inside the site.
func (b *builder) plan(pages []Page, assets []string) (linker, error) {
	links := linker{files: make(map[string]string), source: b.sourceURL}
	all := slices.Clone(pages)
	for _, name := range assets {
		all = append(all, Page{Path: name, File: name})
	}
	sources := make(map[string]string)
	for _, p := range all {
		if !fs.ValidPath(p.File) || p.File == "." {
			return links, fmt.Errorf(`%s: a plugin set its file to %q, which is not a name such as "guide/start.html"`, p.Path, p.File)
		}
		if other, taken := sources[p.File]; taken {
			return links, fmt.Errorf("%s and %s would both become %s; rename one", other, p.Path, p.File)
		}
		sources[p.File], links.files[p.Path] = p.Path, p.File
		if path.Base(p.File) == "index.html" {
			links.files[path.Dir(p.File)] = p.File
		}
	}
	return links, nil
}

func outlineOf(p Page) Outline {
	o := Outline{File: p.File, Path: p.Path, IsPage: true, Links: p.Links}
	for _, h := range p.Headings {
		o.Anchors = append(o.Anchors, h.ID)
	}
	return o
}
