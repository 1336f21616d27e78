package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"html"
	"strings"
	"unicode"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	markup "github.com/yuin/goldmark/renderer/html"
	"github.com/yuin/goldmark/text"

	"github.com/dispatch/dispatch"
)

var (
	extensions   = goldmark.WithExtensions(extension.GFM, extension.Footnote)
	safeMarkdown = goldmark.New(extensions)
	rawMarkdown  = goldmark.New(extensions, goldmark.WithRendererOptions(markup.WithUnsafe()))
)

// render fills in the HTML of p, its headings and its links.
func (b *builder) render(ctx context.Context, p *Page, links linker) (err error) {
	md := safeMarkdown
	if b.config.RawHTML {
		md = rawMarkdown
	}
	source := []byte(p.Markdown)
	doc := md.Parser().Parse(text.NewReader(source))
	ids := make(map[string]int)
	p.Headings, p.Links = nil, nil
	for _, node := range nodesOf(doc) {
		switch n := node.(type) {
		case *ast.Heading:
			h := Heading{Level: n.Level, Text: textOf(n, source)}
			h.ID = newID(h.Text, ids)
			n.SetAttributeString("id", []byte(h.ID))
			p.Headings = append(p.Headings, h)
		case *ast.Link:
			n.Destination = links.rewrite(p, n.Destination)
		case *ast.Image:
			n.Destination = links.rewrite(p, n.Destination)
		case *ast.FencedCodeBlock:
			block, ok, hookErr := dispatch.First[string](ctx, b.d, "code.html", string(n.Language(source)), string(n.Lines().Value(source)))
			if err = errors.Join(err, hookErr); ok {
				replace(n, block)
			}
		case *ast.RawHTML, *ast.HTMLBlock:
			// goldmark would drop it, and the <T> of "List<T>" with it.
			if !b.config.RawHTML {
				replace(n, asText(n, source))
			}
		}
	}
	var out strings.Builder
	err = errors.Join(err, md.Renderer().Render(&out, source, doc))
	p.HTML = out.String()
	return err
}

func firstHeading(markdown string) string {
	source := []byte(markdown)
	for _, n := range nodesOf(safeMarkdown.Parser().Parse(text.NewReader(source))) {
		if h, ok := n.(*ast.Heading); ok && h.Level == 1 {
			return textOf(h, source)
		}
	}
	return ""
}

// nodesOf lists the tree first, so that the caller can change it.
func nodesOf(root ast.Node) (nodes []ast.Node) {
	ast.Walk(root, func(n ast.Node, entering bool) (ast.WalkStatus, error) {
		if entering {
			nodes = append(nodes, n)
		}
		return ast.WalkContinue, nil
	})
	return nodes
}

// replace puts ready HTML in the place of n.
func replace(n ast.Node, ready string) {
	s := ast.NewString([]byte(ready))
	s.SetCode(true)
	n.Parent().ReplaceChild(n.Parent(), n, s)
}

// asText returns HTML that shows the HTML in n, comments aside.
func asText(n ast.Node, source []byte) string {
	raw, form := "", "%s"
	switch n := n.(type) {
	case *ast.RawHTML:
		raw = string(n.Segments.Value(source))
	case *ast.HTMLBlock:
		if raw, form = string(n.Lines().Value(source)), "<p>%s</p>\n"; n.HasClosure() {
			raw += string(n.ClosureLine.Value(source))
		}
	}
	if raw = strings.TrimSpace(raw); strings.HasPrefix(raw, "<!--") {
		if _, raw, _ = strings.Cut(raw, "-->"); raw == "" {
			return ""
		}
	}
	return fmt.Sprintf(form, html.EscapeString(raw))
}

// textOf returns what a reader sees of n.
func textOf(n ast.Node, source []byte) string {
	var escaped strings.Builder
	w := bufio.NewWriter(&escaped)
	for _, node := range nodesOf(n) {
		switch t := node.(type) {
		case *ast.Text:
			if t.IsRaw() {
				markup.DefaultWriter.RawWrite(w, t.Value(source))
			} else {
				markup.DefaultWriter.Write(w, t.Value(source))
			}
			if t.SoftLineBreak() {
				w.WriteByte(' ')
			}
		case *ast.AutoLink:
			markup.DefaultWriter.RawWrite(w, t.Label(source))
		case *ast.RawHTML:
			w.WriteString(asText(t, source))
		}
	}
	w.Flush()
	return strings.TrimSpace(html.UnescapeString(escaped.String()))
}

// newID names a heading as GitHub does, so that one link works in both places.
func newID(heading string, used map[string]int) string {
	base := cmp.Or(strings.Map(func(r rune) rune {
		switch {
		case r == ' ':
			return '-'
		case r == '-' || r == '_' || unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark):
			return unicode.ToLower(r)
		}
		return -1
	}, heading), "section")
	id := base
	for used[id] > 0 {
		id = fmt.Sprintf("%s-%d", base, used[base])
		used[base]++
	}
	used[id]++
	return id
}
