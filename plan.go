package dispatch

import (
	"cmp"
	"context"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/fastcall"
)

// A mode is one of the three ways to choose handlers.
type mode uint8

const (
	modeEmit mode = iota // all that fit, even a prefix
	modePost             // all that take the tuple as it is, and the best key of the rest
	modeCall             // the best one
)

// A plan is all that the types of a tuple decide about its delivery to the
// handlers of a route. It does not change.
type plan struct {
	quickTypes []fastcall.Type // types, for isFor
	// expected is the steps that run if no value is refused and no handler
	// removed, where the types alone can tell that.
	expected []step
	// direct is set if they can, and those steps need no preparation or claim.
	direct  bool
	batches []batch // of the expected steps, if direct

	*route
	mode  mode
	types []reflect.Type
	steps []step   // the handlers that fit, in the order of delivery
	tiers [][]step // those that compete, best first; equals share a tier
	// skipsOwn is set if a handler of the id itself does not fit.
	skipsOwn bool
	// undeclared is set if the tuple must become the declared types first.
	undeclared bool
	size       int
}

// A step is a handler that fits.
type step struct {
	h *handler
	*binding
}

func (p *plan) isFor(args []any) bool { return fastcall.Match(args, p.quickTypes) }

func (r *route) newPlan(m mode, args []any) *plan {
	p := &plan{route: r, mode: m, types: typesOf(args), quickTypes: make([]fastcall.Type, len(args))}
	for i, arg := range args {
		p.quickTypes[i] = fastcall.TypeOf(arg)
	}
	p.size = entrySize + elementSize*len(args)
	if p.undeclared = r.declared != nil && !conforms(p.types, r.declared); p.undeclared {
		return p
	}
	bindings := make(map[shape]*binding)
	for _, h := range r.handlers {
		if m == modeCall && h.id.isPattern() {
			continue
		}
		b, known := bindings[h.shape()]
		if !known {
			b = p.bind(h, args)
			if bindings[h.shape()] = b; b != nil {
				p.size += entrySize
			}
		}
		if b != nil {
			p.steps = append(p.steps, step{h, b})
		} else if !h.id.isPattern() {
			p.skipsOwn = true
		}
	}
	p.size += 2 * elementSize * len(p.steps)
	p.rank()
	p.foresee()
	return p
}

// rank sorts the steps that compete into tiers.
func (p *plan) rank() {
	if p.mode == modeEmit {
		return
	}
	rivals := slices.DeleteFunc(slices.Clone(p.steps), func(s step) bool { return p.mode == modePost && s.asIs })
	slices.SortStableFunc(rivals, p.compare)
	for len(rivals) > 0 {
		n := 1
		for n < len(rivals) && p.compare(rivals[0], rivals[n]) == 0 {
			n++
		}
		p.tiers, rivals = append(p.tiers, rivals[:n]), rivals[n:]
	}
}

// compare puts the better of two steps first.
func (p *plan) compare(a, b step) int {
	closer := cmp.Or(cmp.Compare(a.cost, b.cost), falseFirst(a.loose, b.loose))
	if p.mode == modePost {
		return closer
	}
	return cmp.Or(
		falseFirst(a.h.observes(), b.h.observes()),
		cmp.Compare(b.h.info.Priority, a.h.info.Priority),
		falseFirst(a.h.listens.isFunc, b.h.listens.isFunc),
		closer,
	)
}

func falseFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// observes reports whether h is a catch-all with no results.
func (h *handler) observes() bool { return h.listens.catchAll && h.numValues == 0 }

// answersFor reports whether s, by taking a tuple, shows that the handlers
// which do not fit it are other overloads and not mistakes.
func (s step) answersFor() bool { return s.whole && !s.h.listens.catchAll && !s.h.id.isPattern() }

// foresee works out expected and direct.
func (p *plan) foresee() {
	var expected []step
	switch {
	case p.mode == modeEmit:
		if p.skipsOwn && !slices.ContainsFunc(p.steps, step.answersFor) {
			return
		}
		expected = p.steps
	case p.mode == modePost && (len(p.tiers) == 0 || slices.ContainsFunc(p.steps, func(s step) bool { return s.exact })):
		if expected = slices.DeleteFunc(slices.Clone(p.steps), func(s step) bool { return !s.asIs }); len(expected) == 0 {
			return
		}
	case len(p.tiers) == 0 || !haveOneKey(p.tiers[0]):
		return
	case p.mode == modeCall:
		expected = p.tiers[0][:1]
	default:
		best := p.tiers[0][0]
		expected = slices.DeleteFunc(slices.Clone(p.steps), func(s step) bool { return !s.asIs && !s.hasKeyOf(best) })
		if expected[0].asIs {
			return // it would run before the values have settled the choice
		}
	}
	p.expected = expected
	p.direct = !slices.ContainsFunc(expected, func(s step) bool { return s.way == wayPrepared || !s.h.isUnlimited() })
	if p.direct {
		p.batches = p.batch(expected)
	}
}

func (s step) hasKeyOf(other step) bool {
	return s.h.listens == other.h.listens || s.h.listens.key == other.h.listens.key
}

func haveOneKey(steps []step) bool {
	return !slices.ContainsFunc(steps, func(s step) bool { return !s.hasKeyOf(steps[0]) })
}

// run delivers args, which have the plan's types.
func (p *plan) run(ctx context.Context, args []any, out *outcome) error {
	if len(p.steps) > 1 {
		// A handler may reach the caller's slice, and what the plan knows of
		// it must still hold for the next one.
		var few [8]any
		args = append(few[:0], args...)
	}
	switch {
	case p.direct && out == nil:
		return p.runDirect(ctx, args)
	case p.direct && out.call && out.trace == nil && p.cached.Load():
		return p.callDirect(ctx, args, out)
	case p.undeclared:
		return p.runDeclared(ctx, args, out)
	}
	return p.runChecked(ctx, args, out)
}
