package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/dispatch/dispatch"
)

// A plugin is a func that adds its handlers to a Scope.

// titleV1 makes the first line a heading, and panics if there is no second.
func titleV1(s *dispatch.Scope) error {
	_, err := s.On(beforeSave, func(doc *Document) {
		lines := strings.SplitN(doc.Text, "\n", 2)
		doc.Text = strings.ToUpper(lines[0]) + "\n" + lines[1]
	}, dispatch.Named("heading"))
	return err
}

// titleV2 is the fix. Its handler takes the place of the old, ahead of tidy's.
func titleV2(s *dispatch.Scope) error {
	_, err := s.On(beforeSave, func(doc *Document) {
		first, _, _ := strings.Cut(doc.Text, "\n")
		doc.Text = strings.ToUpper(first) + doc.Text[len(first):]
	}, dispatch.Named("heading"))
	return err
}

// spell has the wrong signature for status, so its sound handler is not
// installed either.
func spell(s *dispatch.Scope) error {
	_, err1 := s.On(beforeSave, func(doc *Document) {
		doc.Text = strings.ReplaceAll(doc.Text, "tea", "the")
	}, dispatch.Named("correct"))
	_, err2 := s.On(status, func(text string) string {
		return fmt.Sprint(strings.Count(text, "tea"), " typos")
	}, dispatch.Named("typos"))
	return errors.Join(err1, err2)
}

// tidy trims the text and counts its words, for which it needs no line number.
func tidy(s *dispatch.Scope) error {
	_, err1 := s.On(beforeSave, func(doc *Document) {
		doc.Text = strings.TrimSpace(doc.Text) + "\n"
	}, dispatch.Named("trim"))
	_, err2 := s.On(status, func(doc *Document) string {
		return fmt.Sprint(len(strings.Fields(doc.Text)), " words")
	}, dispatch.Named("words"))
	return errors.Join(err1, err2)
}
