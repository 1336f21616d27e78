// Plugins is a host that declares two hooks and loads three plugins. One is
// refused for its signature, and one panics until it is reloaded.
//
// The dispatcher logs the panic, with its stack, to standard error.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/dispatch/dispatch"
)

// A Document is what the host edits.
type Document struct{ Name, Text string }

// The hooks that plugins may handle.
const (
	beforeSave = "document.beforeSave" // may change the document
	status     = "document.status"     // returns a text for the status bar
)

type host struct {
	d   *dispatch.Dispatcher
	out io.Writer
}

func newHost(out io.Writer) (*host, error) {
	d := dispatch.New()
	if err := d.Declare(beforeSave, dispatch.KeyFor[func(*Document)]()); err != nil {
		return nil, err
	}
	if err := d.Declare(status, dispatch.KeyFor[func(doc *Document, line int)]()); err != nil {
		return nil, err
	}
	return &host{d, out}, nil
}

// load adds a plugin whole or not at all, in place of any of the same name.
func (h *host) load(name string, setup func(*dispatch.Scope) error) {
	if _, err := h.d.Load(name, setup); err != nil {
		fmt.Fprintf(h.out, "refused: %v\n", err)
		return
	}
	fmt.Fprintf(h.out, "loaded %s\n", name)
}

// save runs both hooks. A plugin that fails stops neither the host nor another.
func (h *host) save(doc *Document) {
	if err := h.d.Emit(beforeSave, doc); err != nil {
		fmt.Fprintf(h.out, "a plugin failed: %v\n", err)
	}
	fmt.Fprintf(h.out, "saved %s: %q\n", doc.Name, doc.Text)

	results, err := h.d.Collect(context.Background(), status, doc, 1)
	if err != nil {
		fmt.Fprintf(h.out, "a plugin failed: %v\n", err)
	}
	for _, r := range results {
		fmt.Fprintf(h.out, "status from %s: %v\n", r.Handler.Scope, r.Values)
	}
}

func run(out io.Writer) error {
	h, err := newHost(out)
	if err != nil {
		return err
	}
	h.load("title", titleV1)
	h.load("spell", spell)
	h.load("tidy", tidy)
	fmt.Fprintln(out)
	h.save(&Document{"note.txt", "buy more tea  "})

	fmt.Fprintln(out)
	h.load("title", titleV2)
	doc := &Document{"note.txt", "buy more tea  "}
	h.save(doc)

	fmt.Fprintln(out)
	fmt.Fprint(out, h.d.Explain(beforeSave, doc))
	return nil
}

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}
