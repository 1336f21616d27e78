package dispatch

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/dispatch/dispatch/internal/show"
)

// Explain returns a table of the handlers that Emit(id, args...) would run, in
// order and with their conversions, and of why each other one would not. It
// ends with the error that Emit would return, and the handler that Call would
// choose. The wording is for people, and may change.
//
// Explain is a dry run of the dispatch itself. It runs conversions and the
// predicates of When, but no handler and no middleware.
func (d *Dispatcher) Explain(id any, args ...any) string {
	target, err := targetOf(id)
	if err != nil {
		return err.Error() + "\n"
	}
	emit, emitErr := d.dryRun(target, args, false)
	call, callErr := d.dryRun(target, args, true)

	var b strings.Builder
	if target.isByType() {
		fmt.Fprintf(&b, "Post %s\n", shortTypes(typesOf(args)))
	} else {
		fmt.Fprintf(&b, "Emit %s %s\n", target.label(), shortTypes(typesOf(args)))
	}
	if d.middleware.list() != nil {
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
	plan    *plan
	runners []*handler
	notes   map[*handler]string
}

func (d *Dispatcher) dryRun(id AnyID, args []any, isCall bool) (*trace, error) {
	t := &trace{notes: make(map[*handler]string)}
	return t, d.deliver(context.Background(), id, args, &outcome{call: isCall, trace: t})
}

func (t *trace) begin(p *plan) {
	if t != nil {
		t.plan = p
	}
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

func (t *trace) wouldRun(p *plan, s step) {
	var changes []string
	for i, from := range p.types[:s.taken] {
		if to := s.h.listens.param(i); !p.d.conv.Lookup(from, to, p.place()).AsIs {
			changes = append(changes, fmt.Sprintf("argument %d: %s to %s", i, show.ShortType(from), show.ShortType(to)))
		}
	}
	if surplus := len(p.types) - s.taken; surplus > 0 {
		changes = append(changes, "drops "+show.Count(surplus, "argument"))
	}
	if missing := len(s.h.params) - s.taken; missing > 0 {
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
		fmt.Fprintf(b, "  declared as %v, which the arguments become first\n", p.declared)
	}
	if len(p.handlers) == 0 {
		b.WriteString("  no handlers\n")
	}
	table := tabwriter.NewWriter(b, 0, 0, 2, ' ', 0)
	row := func(rank string, h *handler, verdict string) {
		fmt.Fprintf(table, "  %s\t%s\t%v\t%s\n", rank, h.info.label(), h.listens, show.Line(verdict, 400))
	}
	runs := make(map[*handler]bool)
	for i, h := range t.runners {
		runs[h] = true
		row(strconv.Itoa(i+1), h, "runs: "+t.notes[h])
	}
	for _, h := range p.handlers {
		if !runs[h] && h.alive() {
			row("-", h, "skipped: "+t.whyNot(h))
		}
	}
	table.Flush()
}

func (t *trace) whyNot(h *handler) string {
	if why, ok := t.notes[h]; ok {
		return why
	}
	if _, m := t.plan.match(h); m != nil {
		return m.explain(h.info).Error()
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
