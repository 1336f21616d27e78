package dispatch

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/signature"
)

// A misfit is a handler that does not fit.
type misfit struct {
	h *handler
	*binding.Mismatch
}

// explain returns an error that is ErrArity or else wraps an ArgError. Its text
// is the reason alone. declared may be nil.
func explain(m *binding.Mismatch, who *HandlerInfo, declared *declaration) error {
	f, index := m.Fault()
	if f == nil {
		return &reason.Error{Kind: ErrArity, Text: m.Arity()}
	}
	arg := newArgError(f, who, nounArgument, index)
	declared.name(arg)
	return arg.bare()
}

// noteMisfit reports whether err, from preparing s, means that s does not fit
// after all, as a filled map does not fit a slice.
func (dl *delivery) noteMisfit(s *step, args []any, err error) bool {
	arg, ok := err.(*ArgError)
	if !ok || !arg.isMisfit() || s.HasKey() && s.AsIs || dl.retyped {
		return false
	}
	m := s.Mismatch(arg.Index, arg.From)
	if s.LastResort {
		_, m = dl.d.conv.Match(s.Shape, signature.TypesOf(args)) // which has advice
	} else {
		dl.trace.refused(s.h, err)
	}
	if s.role&ofPattern == 0 {
		dl.misfits = append(dl.misfits, misfit{s.h, &m})
	}
	return true
}

// reportMisfits ends an Emit. A skipped handler is most likely a mistake if no
// overload has taken the tuple in its place.
func (dl *delivery) reportMisfits(args []any) {
	switch misfits := dl.nearestMisfits(dl.skipped, args); {
	case len(misfits) == 0:
	case dl.ran:
		dl.record(misfits[0].skipped(dl.declared))
	default:
		dl.record(dl.noHandler(misfits, args))
	}
}

// reportNobody ends a Post or a Call for which no handler was found.
func (dl *delivery) reportNobody(args []any) {
	handlers, isKnown := dl.d.ownHandlers(dl.id)
	if dl.id.v == nil { // Apply
		handlers = dl.skipped
	}
	switch {
	case slices.ContainsFunc(handlers, func(h *handler) bool { return h.alive() && !(h.neverCalled && dl.mode == modeCall) }):
		dl.record(dl.noHandler(dl.nearestMisfits(handlers, args), args))
	case dl.kind == kindPipe, dl.kind == kindFirst:
	case slices.ContainsFunc(handlers, (*handler).alive):
		dl.record(reason.New(ErrNoHandler, "%sit has only subscriptions, which Call never chooses", dl.id.prefix()))
	default:
		r := reason.New(ErrNoHandler, "%sno handler takes %s: none is registered", dl.id.prefix(), showTypes(args))
		if isKnown {
			dl.record(r)
		} else {
			dl.record(dl.d.withSuggestion(r, dl.id, visibleIn(dl.ctx)))
		}
	}
}

// nearestMisfits returns those of handlers that do not fit, nearest first.
// Plans do not keep them, for there may be many and only an error needs them.
func (dl *delivery) nearestMisfits(handlers []*handler, args []any) []misfit {
	misfits, types := dl.misfits, signature.TypesOf(args)
	known := make(map[binding.Shape]*binding.Mismatch)
	for _, s := range dl.steps {
		if s.role&heldBack == 0 {
			known[s.Shape] = new(binding.Mismatch)
		}
	}
	for _, h := range handlers {
		if !h.alive() || h.neverCalled && dl.mode == modeCall {
			continue
		}
		s := dl.shapeOf(h)
		if known[s] == nil {
			_, m := dl.d.conv.Match(s, types)
			known[s] = &m
		}
		if m := known[s]; m.Exists() {
			misfits = append(misfits, misfit{h, m})
		}
	}
	slices.SortStableFunc(misfits, func(a, b misfit) int {
		return cmp.Or(a.Compare(b.Mismatch), cmp.Compare(b.h.info.Priority, a.h.info.Priority))
	})
	return misfits
}

// A message stays under 1 KiB.
const (
	maxMessage = 1000
	maxListed  = 4
)

// noHandler returns the ErrNoHandler that lists the nearest misfits.
func (dl *delivery) noHandler(misfits []misfit, args []any) error {
	r := reason.New(ErrNoHandler, "%sno handler takes %s", dl.id.prefix(), showTypes(args))
	if len(misfits) == 0 {
		r.Text += ": Explain says why"
	}
	r.Text = show.Lines(r.Text, len(misfits), maxListed, maxMessage, func(i int) string {
		m := misfits[i]
		why := explain(m.Mismatch, m.h.describe(), dl.declared)
		r.Cause = cmp.Or(r.Cause, why)
		return fmt.Sprintf("%s takes %v: %v", m.h.info.label(), m.Signature, why)
	})
	return r
}

// skipped returns the error for a misfit beside which other handlers ran.
func (m misfit) skipped(declared *declaration) error {
	why := explain(m.Mismatch, m.h.describe(), declared)
	if arg, ok := why.(*reason.Error).Kind.(*ArgError); ok {
		return arg
	}
	return &reason.Error{Kind: why, Text: fmt.Sprintf("%stakes %v: %v", m.h.info.prefix(), m.Signature, why)}
}

// ambiguous returns the ErrAmbiguous for handlers of different keys that tie.
func (dl *delivery) ambiguous(a, b *handler, args []any) error {
	text := fmt.Sprintf("%s%s is ambiguous: %s takes %v and %s takes %v equally well; pass the very types of one",
		dl.id.prefix(), showTypes(args), a.info.label(), a.shape.Listens, b.info.label(), b.shape.Listens)
	return &reason.Error{Kind: ErrAmbiguous, Text: show.Clip(text, maxMessage)}
}

// withSuggestion adds the nearest id that is visible. A nil visible allows all.
func (d *Dispatcher) withSuggestion(r *reason.Error, id AnyID, visible func(string) bool) error {
	typed, ok := id.v.(string)
	if !ok {
		return r
	}
	return &seam.Unknown{Kind: r.Kind, Text: r.Text, Nearest: sync.OnceValues(func() (seam.Suggestion, bool) { return d.suggest(typed, visible) })}
}

func (d *Dispatcher) suggest(typed string, visible func(string) bool) (seam.Suggestion, bool) {
	id, ok := show.Nearest(typed, d.stringIDs(), func(id string) bool { return id != typed && (visible == nil || visible(id)) })
	return seam.Suggestion(id), ok
}

func visibleIn(ctx context.Context) func(string) bool { return seam.Visible(orBackground(ctx)) }
