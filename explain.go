package dispatch

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// Explain returns a table of the handlers that Emit(id, args...) would run, in order,
// with their options and conversions, and of why each other one would not. It ends with
// Emit's error, and the handler that Call would choose. The wording may change.
//
// Explain is a dry run of the dispatch itself. It runs conversions and the
// predicates of When, but no handler and no middleware.
func (d *Dispatcher) Explain(id any, args ...any) string {
	target, err := targetOf(id)
	if err != nil {
		return err.Error() + "\n"
	}
	emit, emitErr := d.dryRun(target, args, kindEmit)
	call, callErr := d.dryRun(target, args, kindCall)

	var b strings.Builder
	if target.isByType() {
		fmt.Fprintf(&b, "Post %s\n", showTypes(args))
	} else {
		fmt.Fprintf(&b, "Emit %s %s\n", target.label(), showTypes(args))
	}
	if d.middleware.All() != nil {
		b.WriteString("  middleware runs first, and may change or veto this\n")
	}
	emit.writeTable(&b)
	if emitErr != nil {
		fmt.Fprintf(&b, "error: %s\n", summary(emitErr))
	}
	if len(call.runners) > 0 {
		fmt.Fprintf(&b, "Call would run %s\n", call.runners[0].info.label())
	} else {
		fmt.Fprintf(&b, "Call would fail: %s\n", summary(callErr))
	}
	return b.String()
}

// A trace is the record of a dry run. Its methods do nothing on nil.
type trace struct {
	d        *Dispatcher
	plan     *plan
	types    []reflect.Type
	handlers []*handler // all that hear the id, in the order of delivery
	runners  []*handler
	notes    map[*handler]string
}

func (d *Dispatcher) dryRun(id AnyID, args []any, k kind) (*trace, error) {
	t := &trace{d: d, handlers: d.hearing(id), notes: make(map[*handler]string)}
	dl := delivery{d: d, ctx: context.Background(), kind: k, trace: t}
	return t, dl.deliver(nil, id, args)
}

func (t *trace) note(h *handler, why string) {
	if t != nil {
		t.notes[h] = why
	}
}

func (t *trace) refused(h *handler, err error) {
	if t != nil {
		t.note(h, strings.TrimPrefix(err.Error(), h.info.prefix()))
	}
}

func (t *trace) tie(a, b *handler) {
	if t != nil {
		t.note(a, "ties with "+b.info.label())
		t.note(b, "ties with "+a.info.label())
	}
}

func (t *trace) wouldRun(s *step) {
	var changes []string
	for i, from := range t.types[:s.Taken] {
		if to := s.Listens.Param(i); !t.d.conv.Lookup(from, to, s.Place()).AsIs {
			changes = append(changes, fmt.Sprintf("argument %d: %s to %s", i, show.ShortType(from), show.ShortType(to)))
		}
	}
	if surplus := len(t.types) - s.Taken; surplus > 0 {
		changes = append(changes, "drops "+show.Count(surplus, "argument"))
	}
	if missing := len(s.h.Params) - s.Taken; missing > 0 {
		changes = append(changes, "uses "+show.Count(missing, "default"))
	}
	t.runners = append(t.runners, s.h)
	t.notes[s.h] = cmp.Or(strings.Join(changes, "; "), "as is")
}

func (t *trace) writeTable(b *strings.Builder) {
	p := t.plan
	if p == nil { // the declaration refused the tuple
		return
	}
	if p.declared != nil {
		fmt.Fprintf(b, "  declared as %v, which the arguments become first%s\n", p.declared, p.declared.summary())
	}
	if len(t.handlers) == 0 {
		b.WriteString("  no handlers\n")
	}
	table := tabwriter.NewWriter(b, 0, 0, 2, ' ', 0)
	row := func(rank string, h *handler, verdict string) {
		fmt.Fprintf(table, "  %s\t%s\t%v\t%s\n", rank, h.info.label(), h.shape.Listens, show.Line(verdict, 400))
	}
	runs := make(map[*handler]bool)
	for i, h := range t.runners {
		runs[h] = true
		row(strconv.Itoa(i+1), h, "runs: "+t.notes[h]+t.whyThere(h))
	}
	for _, h := range t.handlers {
		if !runs[h] && h.alive() {
			row("-", h, "skipped: "+t.whyNot(h))
		}
	}
	table.Flush()
}

// whyThere returns the options that give h its place in the order.
func (t *trace) whyThere(h *handler) (why string) {
	wishes := func(side string, names []string) {
		for _, name := range names {
			why += "; " + side + " " + show.Quote(name)
			if !slices.ContainsFunc(t.handlers, func(other *handler) bool { return other != h && other.answersTo(name, h) }) {
				why += ", which is absent"
			}
		}
	}
	if h.wishes != nil {
		wishes("after", h.wishes.After)
		wishes("before", h.wishes.Before)
	}
	if h.info.Priority != 0 {
		why += fmt.Sprintf("; priority %d", h.info.Priority)
	}
	if h.prepend {
		why += "; prepended"
	}
	if h.scope != nil {
		why += "; of " + show.Quote(h.scope.name)
	}
	return why
}

func (t *trace) whyNot(h *handler) string {
	if why, ok := t.notes[h]; ok {
		return why
	}
	if _, m := t.d.conv.Match(t.plan.shapeOf(h), t.types); m.Exists() {
		return explain(&m, &h.info, t.plan.declared).Error()
	}
	if t.plan.mode == modePost {
		return "another key fits better"
	}
	return "the dispatch stops before it"
}

// summary returns the first line of err's message, whose rest the table shows.
func summary(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return show.Line(strings.TrimPrefix(line, "dispatch: "), maxMessage)
}

func init() {
	seam.NewShelf = func(d any) seam.Shelf { return d.(*Dispatcher).line.NewShelf(&d.(*Dispatcher).mu) }
	seam.Lookup = func(d, id any) ([]seam.Listing, any) { return d.(*Dispatcher).listing(id) }
	seam.Clock = func(d any) uint64 { return d.(*Dispatcher).addedAt.Load() }
	seam.Suggest = func(d any, id string, visible func(string) bool) (seam.Suggestion, bool) {
		return d.(*Dispatcher).suggest(id, visible)
	}
}

func (d *Dispatcher) listing(rawID any) (handlers []seam.Listing, definition any) {
	id, err := IDOf(rawID)
	if err != nil {
		return nil, nil
	}
	for _, h := range slices.DeleteFunc(d.hearing(id), func(h *handler) bool { return !h.alive() }) {
		listing := seam.Listing{Info: *h.describe(), NeverCalled: h.neverCalled, AddedAt: h.installedAt}
		if h.wishes != nil {
			listing.RunsBefore, listing.RunsAfter = slices.Clone(h.wishes.Before), slices.Clone(h.wishes.After)
		}
		handlers = append(handlers, listing)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if declared := d.declared(id); declared != nil {
		definition = declared.definition(id)
	}
	return handlers, definition
}
