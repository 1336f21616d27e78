package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/dispatch/dispatch"
)

var punctuation = regexp.MustCompile(`[[:punct:]]`)

// homePlugin is a plugin in Go. It gives a site that has no home page a list of
// its pages. The low priority lets it see those that other plugins add.
func homePlugin(s *dispatch.Scope) error {
	_, err := s.On("site.pages", func(pages []Page) []Page {
		if slices.ContainsFunc(pages, func(p Page) bool { return p.File == "index.html" }) {
			return pages
		}
		var list strings.Builder
		for _, p := range pages {
			fmt.Fprintf(&list, "- [%s](<%s>)\n", escapeMarkdown(p.Title), escapeMarkdown(relativeURL("index.html", p.File)))
		}
		home := Page{Path: "index.md", File: "index.html", Title: "Contents", Markdown: "# Contents\n\n" + list.String()}
		return append([]Page{home}, pages...)
	}, dispatch.Priority(-100))
	return err
}

func escapeMarkdown(text string) string {
	return punctuation.ReplaceAllString(strings.Join(strings.Fields(text), " "), `\$0`)
}
