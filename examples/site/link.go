package main

import (
	"net/url"
	"path"
	"strings"

	"github.com/yuin/goldmark/util"
)

// A linker turns links between source files into links between the site's files.
type linker struct {
	files  map[string]string // by path in the source folder
	source *url.URL          // for what is outside the folder, or nil
}

// rewrite returns the destination for a link in p, and adds it to p.Links.
func (l linker) rewrite(p *Page, destination []byte) []byte {
	written := string(util.URLEscape(destination, true))
	link := l.resolve(p, written)
	p.Links = append(p.Links, link)
	if link == written {
		return destination
	}
	return []byte(link)
}

func (l linker) resolve(p *Page, link string) string {
	u, err := url.Parse(link)
	if err != nil || u.Scheme != "" || u.Host != "" || u.Path == "" {
		return link
	}
	target := path.Join(path.Dir(p.Path), u.Path)
	if path.IsAbs(u.Path) {
		target = path.Join(".", u.Path)
	}
	rest := (&url.URL{RawQuery: u.RawQuery, Fragment: u.Fragment}).String()
	if file, ok := l.files[target]; ok {
		return relativeURL(p.File, file) + rest
	}
	if l.source != nil && (target == ".." || strings.HasPrefix(target, "../")) {
		return l.source.JoinPath((&url.URL{Path: target}).EscapedPath()).String() + rest
	}
	return link
}

// relativeURL returns the link from one file of the site to another. With such
// links the site works under any address, and from the disk.
func relativeURL(from, to string) string {
	dir, up := path.Dir(from), ""
	for ; dir != "." && !strings.HasPrefix(to, dir+"/"); dir = path.Dir(dir) {
		up += "../"
	}
	return (&url.URL{Path: up + strings.TrimPrefix(to, dir+"/")}).String()
}
