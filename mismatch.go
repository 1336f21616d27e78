package dispatch

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/dispatch/dispatch/internal/convert"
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

// explain returns an error that is ErrArity or else wraps an ArgError. Its text
// is the reason alone.
func (m *mismatch) explain(who HandlerInfo) error {
	if !m.byArity {
		arg := newArgError(m.conv.Misfit(m.from, m.sig.param(m.index)), who, nounArgument, m.index)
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

// compare puts first the mismatch that is more likely the caller's slip.
func (m *mismatch) compare(other *mismatch) int {
	return cmp.Or(
		cmp.Compare(m.gap, other.gap),
		cmp.Compare(m.wrong, other.wrong),
		cmp.Compare(m.conv.Distance(), other.conv.Distance()),
	)
}

// A misfit is a handler that does not fit.
type misfit struct {
	h *handler
	*mismatch
}

// nearestMisfits returns the id's own handlers that do not fit, nearest first.
// Plans do not keep them, for there may be many and only an error needs them.
func (dl *delivery) nearestMisfits() []misfit {
	misfits := dl.misfits
	known := make(map[shape]*mismatch)
	for _, h := range dl.handlers {
		if !h.alive() || h.id.isPattern() {
			continue
		}
		m, ok := known[h.shape()]
		if !ok {
			_, m = dl.match(h)
			known[h.shape()] = m
		}
		if m != nil {
			misfits = append(misfits, misfit{h, m})
		}
	}
	slices.SortStableFunc(misfits, func(a, b misfit) int { return a.compare(b.mismatch) })
	return misfits
}

// A message stays under 1 KiB.
const (
	maxMessage = 1000
	maxListed  = 4
)

// noHandler returns the ErrNoHandler that lists the nearest misfits.
func (p *plan) noHandler(misfits []misfit) error {
	r := newReason(ErrNoHandler, "%sno handler takes %s", p.id.prefix(), shortTypes(p.types))
	if len(p.handlers) == 0 {
		r.text += ": none is registered"
	} else if len(misfits) == 0 {
		r.text += ": Explain says why"
	}
	for i, m := range misfits {
		why := m.explain(m.h.describe())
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
func (m misfit) skipped() error {
	why := m.explain(m.h.describe())
	if arg, ok := why.(*reason).kind.(*ArgError); ok {
		return arg
	}
	return &reason{kind: why, text: fmt.Sprintf("%stakes %v: %v", m.h.info.prefix(), m.sig, why)}
}

// ambiguous returns the ErrAmbiguous for steps of different keys that tie.
func (p *plan) ambiguous(a, b step) error {
	var text strings.Builder
	fmt.Fprintf(&text, "%s%s is ambiguous:", p.id.prefix(), shortTypes(p.types))
	fmt.Fprintf(&text, " %s takes %v", a.h.info.label(), a.h.listens)
	fmt.Fprintf(&text, " and %s takes %v equally well; pass the very types of one", b.h.info.label(), b.h.listens)
	return &reason{kind: ErrAmbiguous, text: show.Clip(text.String(), maxMessage)}
}
