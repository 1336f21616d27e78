package dispatch

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// A mismatch is why a list of types does not fit a signature.
type mismatch struct {
	sig          *signature
	least, given int  // arguments
	gap          int  // how many are missing or surplus
	byArity      bool // the gap is the reason

	wrong int // how many have the wrong type
	index int // the first of those
	from  reflect.Type
	conv  *convert.Conversion
}

func (m *mismatch) exists() bool { return m.byArity || m.wrong > 0 }

// explain returns an error that is ErrArity or else wraps an ArgError. Its text
// is the reason alone. declared may be nil.
func (m *mismatch) explain(who HandlerInfo, declared *declaration) error {
	if !m.byArity {
		arg := newArgError(m.conv.Misfit(m.from, m.sig.param(m.index)), who, nounArgument, m.index)
		declared.name(arg)
		return &reason{kind: arg, text: arg.detail()}
	}
	needs := show.Count(m.least, "argument")
	switch most := len(m.sig.params); {
	case m.given < m.least && (most > m.least || m.sig.rest != nil):
		needs = "at least " + needs
	case most > m.least:
		needs = "at most " + show.Count(most, "argument")
	}
	return newReason(ErrArity, "needs %s, got %d", needs, m.given)
}

// A misfit is a handler that does not fit.
type misfit struct {
	h *handler
	*mismatch
}

// compare puts first the misfit that is more likely the caller's slip.
func (m misfit) compare(other misfit) int {
	return cmp.Or(
		cmp.Compare(m.gap, other.gap),
		cmp.Compare(m.wrong, other.wrong),
		cmp.Compare(m.conv.Distance(), other.conv.Distance()),
		cmp.Compare(other.h.info.Priority, m.h.info.Priority),
	)
}

// noteMisfit reports whether err, from preparing s, means that s does not fit
// after all, as a filled map does not fit a slice.
func (dl *delivery) noteMisfit(s *step, args []any, err error) bool {
	arg, ok := err.(*ArgError)
	if !ok || !arg.isMisfit() || s.hasKey() && s.asIs || dl.retyped {
		return false
	}
	m := mismatch{sig: s.listens, gap: len(args) - s.taken, wrong: 1, index: arg.Index, from: arg.From, conv: convert.Never}
	if s.lastResort {
		_, m = dl.d.matchShape(s.shape, typesOf(args)) // which has advice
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
	case slices.ContainsFunc(handlers, (*handler).alive):
		dl.record(dl.noHandler(dl.nearestMisfits(handlers, args), args))
	case dl.kind == kindPipe, dl.kind == kindFirst:
	default:
		r := newReason(ErrNoHandler, "%sno handler takes %s: none is registered", dl.id.prefix(), shortTypes(typesOf(args)))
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
	misfits, types := dl.misfits, typesOf(args)
	known := make(map[shape]*mismatch)
	for _, s := range dl.steps {
		if s.role&heldBack == 0 {
			known[s.shape] = new(mismatch)
		}
	}
	for _, h := range handlers {
		if !h.alive() || h.neverCalled && dl.mode == modeCall {
			continue
		}
		s := dl.shapeOf(h)
		if known[s] == nil {
			_, m := dl.d.matchShape(s, types)
			known[s] = &m
		}
		if m := known[s]; m.exists() {
			misfits = append(misfits, misfit{h, m})
		}
	}
	slices.SortStableFunc(misfits, misfit.compare)
	return misfits
}

// A message stays under 1 KiB.
const (
	maxMessage = 1000
	maxListed  = 4
)

// noHandler returns the ErrNoHandler that lists the nearest misfits.
func (dl *delivery) noHandler(misfits []misfit, args []any) error {
	r := newReason(ErrNoHandler, "%sno handler takes %s", dl.id.prefix(), shortTypes(typesOf(args)))
	if len(misfits) == 0 {
		r.text += ": Explain says why"
	}
	for i, m := range misfits {
		why := m.explain(m.h.describe(), dl.declared)
		line := fmt.Sprintf("\n\t%s takes %v: %v", m.h.info.label(), m.sig, why)
		const tailRoom = 30
		if i == 0 {
			r.cause = why
		} else if i == maxListed || len(r.text)+len(line) > maxMessage-tailRoom {
			r.text += fmt.Sprintf("\n\tand %d more", len(misfits)-i)
			break
		}
		r.text += line
	}
	return r
}

// skipped returns the error for a misfit beside which other handlers ran.
func (m misfit) skipped(declared *declaration) error {
	why := m.explain(m.h.describe(), declared)
	if arg, ok := why.(*reason).kind.(*ArgError); ok {
		return arg
	}
	return &reason{kind: why, text: fmt.Sprintf("%stakes %v: %v", m.h.info.prefix(), m.sig, why)}
}

// ambiguous returns the ErrAmbiguous for handlers of different keys that tie.
func (dl *delivery) ambiguous(a, b *handler, args []any) error {
	var text strings.Builder
	fmt.Fprintf(&text, "%s%s is ambiguous:", dl.id.prefix(), shortTypes(typesOf(args)))
	fmt.Fprintf(&text, " %s takes %v", a.info.label(), a.listens)
	fmt.Fprintf(&text, " and %s takes %v equally well; pass the very types of one", b.info.label(), b.listens)
	return &reason{kind: ErrAmbiguous, text: show.Clip(text.String(), maxMessage)}
}

// An unknownID is an error that suggests the nearest known id. The search waits
// until somebody reads the error, since programs also use Call to probe.
type unknownID struct {
	*reason
	nearest func() (seam.Suggestion, bool)
}

func (e *unknownID) Is(target error) bool { return target == e.kind }

func (e *unknownID) Error() string {
	if id, ok := e.nearest(); ok {
		return e.text + "; " + id.Error()
	}
	return e.text
}

func (e *unknownID) Unwrap() []error {
	if id, ok := e.nearest(); ok {
		return []error{e.kind, id}
	}
	return []error{e.kind}
}

// withSuggestion adds the nearest id that is visible. A nil visible allows all.
func (d *Dispatcher) withSuggestion(r *reason, id AnyID, visible func(string) bool) error {
	typed, ok := id.v.(string)
	if !ok {
		return r
	}
	return &unknownID{r, sync.OnceValues(func() (seam.Suggestion, bool) { return d.suggest(typed, visible) })}
}

func (d *Dispatcher) suggest(typed string, visible func(string) bool) (seam.Suggestion, bool) {
	id, ok := show.Nearest(typed, d.stringIDs(), func(id string) bool { return id != typed && (visible == nil || visible(id)) })
	return seam.Suggestion(id), ok
}

func visibleIn(ctx context.Context) func(string) bool { return seam.Visible(orBackground(ctx)) }
