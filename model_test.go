package dispatch_test

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch"
)

// A model is the rules of delivery in their most naive form, for the few types
// that random programs use: one list, searched afresh at every step.
type model struct {
	handlers []*modelHandler // in the order of registration
}

type modelHandler struct {
	handlerSpec
	plugin  string
	removed bool // it must not be called any more
}

func (m *model) on(spec handlerSpec) (remove func() bool) {
	h := &modelHandler{handlerSpec: spec}
	if spec.prepend {
		m.handlers = slices.Insert(m.handlers, 0, h)
	} else {
		m.handlers = append(m.handlers, h)
	}
	return func() bool { return m.remove(h) }
}

func (m *model) remove(h *modelHandler) bool {
	was := h.removed
	h.removed = true
	m.handlers = slices.DeleteFunc(m.handlers, func(other *modelHandler) bool { return other == h })
	return !was
}

// load relies on each version of a plugin having the same ids in the same order.
func (m *model) load(name string, specs []handlerSpec) (close func()) {
	var version []*modelHandler
	next := 0
	for _, spec := range specs {
		h := &modelHandler{handlerSpec: spec, plugin: name}
		version = append(version, h)
		if i := slices.IndexFunc(m.handlers[next:], func(old *modelHandler) bool { return old.plugin == name }); i >= 0 {
			next += i + 1
			m.handlers[next-1] = h
		} else {
			m.handlers = append(m.handlers, h)
			next = len(m.handlers)
		}
	}
	return func() {
		if slices.Contains(m.handlers, version[0]) {
			for _, h := range version {
				m.remove(h)
			}
		}
	}
}

// hearing returns the handlers of id in the order of delivery.
func (m *model) hearing(id any) []*modelHandler {
	_, isString := id.(string)
	handlers := slices.DeleteFunc(slices.Clone(m.handlers), func(h *modelHandler) bool {
		return h.id != id && !(isString && h.isPattern())
	})
	slices.SortStableFunc(handlers, func(a, b *modelHandler) int { return b.priority - a.priority })
	return handlers
}

func (h *modelHandler) isPattern() bool { return h.id == dispatch.Pattern("*") }

func (h *modelHandler) isCatchAll() bool {
	params := h.params()
	return len(params) > 0 && !slices.ContainsFunc(params, func(t reflect.Type) bool { return t != anyParam })
}

func (h *modelHandler) isObserver() bool { return h.isCatchAll() && !h.hasResult }

// A fit is what the types and the values of a tuple mean to a handler.
type fit struct {
	fits, whole, refused bool
	asIs, exact          bool
	cost                 int
	args                 []any
}

var anyParam = reflect.TypeFor[any]()

func (h *modelHandler) fit(args []any, byType bool) (f fit) {
	params := h.params()
	if h.variadic {
		last := len(params) - 1
		params = append(params[:last:last], slices.Repeat(params[last:], max(0, len(args)-last))...)
	}
	if len(args) < len(params) {
		return f
	}
	f = fit{fits: true, whole: len(args) == len(params), asIs: true, exact: len(args) > 0 || !h.isCatchAll()}
	for i, to := range params {
		v := reflect.ValueOf(args[i])
		converted, cost := args[i], 0
		switch {
		case to == anyParam:
			cost = 4
		case !v.IsValid():
			return fit{}
		case v.Type() == to:
		case (v.Kind() == reflect.String) != (to.Kind() == reflect.String), byType && to.Kind() == reflect.String:
			return fit{}
		default:
			converted, cost = v.Convert(to).Interface(), 2
			f.refused = f.refused || reflect.ValueOf(converted).Convert(v.Type()).Interface() != args[i]
			if v.CanFloat() != (to.Kind() == reflect.Float64) {
				cost = 3
			}
		}
		f.args, f.cost = append(f.args, converted), f.cost+cost
		f.asIs, f.exact = f.asIs && cost%4 == 0, f.exact && cost == 0
	}
	return f
}

// run calls h unless its When says no, and reports whether the dispatch ends.
func (m *model) run(h *modelHandler, f fit, out *verdict) (stop bool) {
	if h.declines {
		return false
	}
	if h.times--; h.times == 0 {
		m.remove(h)
	}
	out.ran = true
	switch h.body(f.args) {
	case endsInError, endsInPanic:
		out.failures++
	case endsInStop:
		return true
	}
	return false
}

func (m *model) emit(id any, args []any) (out verdict) {
	var misfits []*modelHandler
	answered := false
	for _, h := range m.hearing(id) {
		switch f := h.fit(args, false); {
		case h.removed:
		case !f.fits:
			misfits = append(misfits, h)
		case f.refused:
			out.refusals++
		case m.run(h, f, &out):
			return out
		default:
			answered = answered || f.whole && !h.isCatchAll() && !h.isPattern()
		}
	}
	if !answered && slices.ContainsFunc(misfits, func(h *modelHandler) bool { return !h.removed && !h.isPattern() }) {
		out.misfit, out.noHandler = out.ran, !out.ran
	}
	return out
}

// best returns the first of the best candidates that accept the values, or why
// there is none.
func best(candidates []*modelHandler, args []any, byType bool, rank func(*modelHandler) []int) (*modelHandler, verdict) {
	compare := func(a, b *modelHandler) int { return slices.Compare(rank(a), rank(b)) }
	accepting := slices.DeleteFunc(slices.Clone(candidates), func(h *modelHandler) bool { return h.fit(args, byType).refused })
	if len(accepting) == 0 {
		return nil, verdict{refusals: min(1, len(candidates))}
	}
	winner := slices.MinFunc(accepting, compare)
	if slices.ContainsFunc(accepting, func(h *modelHandler) bool { return compare(h, winner) == 0 && h.key != winner.key }) {
		return nil, verdict{ambiguous: true}
	}
	return winner, verdict{}
}

func oneIf(b bool) int { return map[bool]int{true: 1}[b] }

// post chooses again if all that it chose are removed before their turn.
func (m *model) post(args []any) (out verdict) {
	handlers := slices.DeleteFunc(m.hearing(dispatch.ByType), func(h *modelHandler) bool { return !h.fit(args, true).whole })
	anybody := false
	for first := true; ; first = false {
		handlers = slices.DeleteFunc(handlers, func(h *modelHandler) bool { return h.removed || !first && h.fit(args, true).asIs })
		var winner *modelHandler
		var problem verdict
		exact := slices.ContainsFunc(handlers, func(h *modelHandler) bool { return h.fit(args, true).exact })
		if !exact {
			converting := slices.DeleteFunc(slices.Clone(handlers), func(h *modelHandler) bool { return h.fit(args, true).asIs })
			winner, problem = best(converting, args, true, func(h *modelHandler) []int { return []int{h.fit(args, true).cost, oneIf(h.variadic)} })
		}
		done := !exact && winner == nil
		for _, h := range handlers {
			if f := h.fit(args, true); !h.removed && (f.asIs || winner != nil && h.key == winner.key) {
				if anybody, done = true, done || f.exact || !f.asIs; m.run(h, f, &out) {
					return out
				}
			}
		}
		if done {
			out.refusals, out.ambiguous, out.noHandler = problem.refusals, problem.ambiguous, !anybody && problem == verdict{}
			return out
		}
	}
}

func (m *model) call(id any, args []any) verdict {
	byType := id == dispatch.ByType
	candidates := slices.DeleteFunc(m.hearing(id), func(h *modelHandler) bool { return h.isPattern() || !h.fit(args, byType).whole })
	if slices.ContainsFunc(candidates, func(h *modelHandler) bool { return !h.isObserver() }) {
		candidates = slices.DeleteFunc(candidates, (*modelHandler).isObserver)
	}
	candidates = slices.DeleteFunc(candidates, func(h *modelHandler) bool { return h.declines && !h.fit(args, byType).refused })
	winner, out := best(candidates, args, byType, func(h *modelHandler) []int {
		return []int{-h.priority, h.fit(args, byType).cost, oneIf(h.variadic)}
	})
	if winner != nil {
		m.run(winner, winner.fit(args, byType), &out)
	}
	return cmp.Or(out, verdict{noHandler: true})
}
