package dispatch_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/require"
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

// byName moves each handler that has a wish, which in these programs is always
// about the plugin "first", just far enough.
func byName(handlers []*modelHandler) []*modelHandler {
	for _, wish := range []int{beforeFirst, afterFirst} {
		if i := slices.IndexFunc(handlers, func(h *modelHandler) bool { return h.plugin == "first" }); i >= 0 {
			var moved, stayed []*modelHandler
			for _, h := range handlers[i:] {
				if h.wish == wish {
					moved = append(moved, h)
				} else {
					stayed = append(stayed, h)
				}
			}
			handlers = slices.Concat(handlers[:i], moved, stayed)
		}
		slices.Reverse(handlers)
	}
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
		return false
	case endsInStop:
		stop = true
	}
	out.results++
	return stop
}

func (m *model) emit(k dispatchKind, id any, args []any) (out verdict) {
	var misfits []*modelHandler
	answered := false
	args = slices.Clone(args)
	for _, h := range byName(m.hearing(id)) {
		switch f := h.fit(args, false); {
		case h.removed, h.isPattern() && k >= piping:
		case !f.fits:
			misfits = append(misfits, h)
		case f.refused:
			out.refusals++
		default:
			results := out.results
			stop := m.run(h, f, &out)
			if out.results > results && h.hasResult && k >= piping {
				if out.answer = h.number; k == piping {
					args[0] = h.number
				}
			}
			if stop || k == asking && out.answer != 0 {
				return out.of(k)
			}
			answered = answered || f.whole && !h.isCatchAll() && !h.isPattern()
		}
	}
	if !answered && slices.ContainsFunc(misfits, func(h *modelHandler) bool { return !h.removed && !h.isPattern() }) {
		out.misfit, out.noHandler = out.ran, !out.ran
	}
	return out.of(k)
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
	defer func() { out = out.of(emitting) }()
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
	return cmp.Or(out, verdict{noHandler: true}).of(emitting)
}

func TestRandomProgramsAgreeWithTheModel(t *testing.T) {
	for seed := range uint64(million() / 5000) {
		want := runProgram(seed, new(model))
		d := dispatch.New(dispatch.WithLogger(slog.New(slog.DiscardHandler)))
		if seed%4 == 1 {
			d.Use(func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
				return next(ctx, m)
			})
		} else if seed%4 == 2 {
			d.Wrap(passThrough)
		}
		real := &realBus{d: d}
		got := runProgram(seed, real)
		require.False(t, real.late.Load(), "seed %d", seed)
		for i := range want {
			require.Equal(t, want[i], got[i], "seed %d, after %q", seed, want[max(0, i-5):i])
		}
	}
}

// A bus is the dispatcher or its model.
type bus interface {
	on(handlerSpec) (remove func() bool)
	load(name string, specs []handlerSpec) (close func())
	emit(k dispatchKind, id any, args []any) verdict
	post(args []any) verdict
	call(id any, args []any) verdict
}

// A verdict is what a dispatch came to.
type verdict struct {
	ran, misfit, noHandler, ambiguous bool
	failures, refusals                int
	results                           int // of a Collect
	answer                            int // of a Pipe or a First, or 0
}

// of returns what a dispatch of kind k shows of v.
func (v verdict) of(k dispatchKind) verdict {
	if k != collecting {
		v.results = 0
	}
	return v
}

type dispatchKind int

const (
	emitting dispatchKind = iota
	collecting
	piping
	asking
)

// The wishes of a handler.
const beforeFirst, afterFirst = 1, 2

type ending int

const (
	endsInError ending = iota
	endsInPanic
	endsInStop
)

type handlerSpec struct {
	id                           any
	key                          dispatch.Key
	variadic, hasResult, context bool
	prepend, declines            bool
	priority, times, wish        int
	number                       int // which it returns
	body                         func(args []any) ending
}

// params has the element type for a variadic parameter.
func (s handlerSpec) params() []reflect.Type {
	types := s.key.Types()
	if s.variadic {
		types[len(types)-1] = types[len(types)-1].Elem()
	}
	return types
}

// A program does random things to a bus, also from inside its handlers. Two
// buses that agree get the same program from one seed.
type program struct {
	*rand.Rand
	bus
	trace    []string
	undo     []func() bool
	handlers int
	depth    int
}

func runProgram(seed uint64, b bus) []string {
	p := &program{Rand: rand.New(rand.NewPCG(seed, 0)), bus: b}
	for range 150 {
		p.step()
	}
	return append(p.trace, "end")
}

func (p *program) log(what ...any) { p.trace = append(p.trace, fmt.Sprintf("%+v", what)) }

func (p *program) oneOf(choices ...any) any { return choices[p.IntN(len(choices))] }

func (p *program) step() {
	id := p.oneOf("a", "a", "b", dispatch.ByType)
	var args []any
	for range p.oneOf(0, 1, 1, 1, 2).(int) {
		args = append(args, p.oneOf(1, 1, 300, int8(5), 2.0, 2.5, "s", DeleteUser("u"), nil))
	}
	switch n := p.IntN(20); {
	case n < 3:
		spec := p.spec(p.oneOf(id, id, id, dispatch.ByType, dispatch.Pattern("*")))
		spec.prepend, spec.times = p.IntN(5) == 0, p.oneOf(0, 0, 0, 0, 1, 3).(int)
		p.undo = append(p.undo, p.on(spec))
	case n < 4:
		name, specs := p.oneOf("first", "second").(string), []handlerSpec{p.spec("a"), p.spec(dispatch.ByType), p.spec("a")}
		if name == "second" {
			specs[0].wish, specs[2].wish = p.IntN(3), p.IntN(3)
		}
		closeScope := p.load(name, specs)
		p.undo = append(p.undo, func() bool { closeScope(); return true })
	case n < 8 && len(p.undo) > 0:
		p.log("undo", p.undo[len(p.undo)-1-p.IntN(min(8, len(p.undo)))]())
	case n < 12:
		p.log("call", id, args, p.call(id, args))
	case id == dispatch.ByType:
		p.log("post", args, p.post(args))
	default:
		k := p.oneOf(emitting, emitting, collecting, piping, asking).(dispatchKind)
		if k == piping {
			args = append([]any{0}, args[min(1, len(args)):]...)
		}
		for range 2 { // the second finds the plan
			p.log("emit", k, id, args, p.emit(k, id, args))
		}
	}
}

func (p *program) spec(id any) handlerSpec {
	s := handlerSpec{id: id, hasResult: p.IntN(2) == 0, context: p.IntN(4) == 0, declines: p.IntN(12) == 0, priority: p.oneOf(0, 0, 0, 1, -1).(int)}
	var params []reflect.Type
	for range p.oneOf(0, 1, 1, 1, 2).(int) {
		params = append(params, reflect.TypeOf(p.oneOf([]int{}, []int{}, []int8{}, []float64{}, []string{}, []DeleteUser{}, []any{})).Elem())
	}
	if s.variadic = len(params) > 0 && p.IntN(5) == 0; s.variadic {
		params[len(params)-1] = reflect.SliceOf(params[len(params)-1])
	}
	s.key = keyOfTypes(params)
	p.handlers++
	name := p.handlers
	s.number = name * p.oneOf(1, 1, 1, 200).(int) // which an int8 may refuse
	s.body = func(args []any) ending {
		p.log("handler", name, fmt.Sprintf("%#v", args))
		if p.depth++; p.depth < 3 && p.IntN(4) == 0 {
			p.step()
		}
		p.depth--
		return ending(p.IntN(20))
	}
	return s
}

func keyOfTypes(types []reflect.Type) dispatch.Key {
	d := dispatch.New()
	must(d.Register(reflect.MakeFunc(reflect.FuncOf(types, nil, false), nil).Interface()))
	return d.Handlers()[0].Key
}

type realBus struct {
	d    *dispatch.Dispatcher
	ran  *bool       // of the innermost dispatch
	late atomic.Bool // a handler ran after its scope's cleanup
}

func (b *realBus) handler(s handlerSpec) (id, fn any, opts []dispatch.HandlerOption) {
	in, out := s.key.Types(), []reflect.Type{reflect.TypeFor[error]()}
	if s.context {
		in = slices.Insert(in, 0, reflect.TypeFor[context.Context]())
	}
	if s.hasResult {
		out = slices.Insert(out, 0, reflect.TypeFor[int]())
	}
	fn = reflect.MakeFunc(reflect.FuncOf(in, out, s.variadic), func(values []reflect.Value) []reflect.Value {
		var args []any
		for i, v := range values[oneIf(s.context):] {
			if s.variadic && i == len(s.params())-1 {
				for _, element := range v.Seq2() {
					args = append(args, element.Interface())
				}
			} else {
				args = append(args, v.Interface())
			}
		}
		*b.ran = true
		end := s.body(args)
		if end == endsInPanic {
			panic("boom")
		}
		err := map[ending]error{endsInError: io.EOF, endsInStop: dispatch.ErrStop}[end]
		return []reflect.Value{reflect.ValueOf(s.number), reflect.ValueOf(&err).Elem()}[oneIf(!s.hasResult):]
	}).Interface()

	opts = append(opts, dispatch.Priority(s.priority))
	if s.prepend {
		opts = append(opts, dispatch.Prepend())
	}
	if s.times > 0 {
		opts = append(opts, dispatch.Times(s.times))
	}
	opts = append(opts, []dispatch.HandlerOption{{}, dispatch.RunsBefore("first"), dispatch.RunsAfter("first", "absent")}[s.wish])
	if s.declines {
		opts = append(opts, dispatch.When(func() bool { return false }))
	}
	return s.id, fn, opts
}

func (b *realBus) on(s handlerSpec) func() bool {
	id, fn, opts := b.handler(s)
	return must(b.d.On(id, fn, opts...)).Remove
}

func (b *realBus) load(name string, specs []handlerSpec) func() {
	scope := must(b.d.Load(name, func(scope *dispatch.Scope) error {
		var cleaned atomic.Bool
		scope.Defer(func() error { cleaned.Store(true); return nil })
		for _, s := range specs {
			body := s.body
			s.body = func(args []any) ending {
				end := body(args)
				if runtime.Gosched(); cleaned.Load() {
					b.late.Store(true)
				}
				return end
			}
			id, fn, opts := b.handler(s)
			must(scope.On(id, fn, opts...))
		}
		return nil
	}))
	return func() { scope.Close() }
}

func (b *realBus) emit(k dispatchKind, id any, args []any) verdict {
	var results []dispatch.Result
	var answer int
	v := b.judge(func() (err error) {
		switch k {
		case collecting:
			results, err = b.d.Collect(ctx, id, args...)
		case piping:
			answer, err = dispatch.Pipe(ctx, b.d, id, args[0].(int), args[1:]...)
		case asking:
			answer, _, err = dispatch.First[int](ctx, b.d, id, args...)
		default:
			err = b.d.Emit(id, args...)
		}
		return err
	})
	v.results, v.answer = len(results), answer
	return v
}

func (b *realBus) post(args []any) verdict {
	return b.judge(func() error { return b.d.Post(args...) })
}

func (b *realBus) call(id any, args []any) verdict {
	return b.judge(func() error { return errorOf(b.d.Call(ctx, id, args...)) })
}

func (b *realBus) judge(send func() error) (v verdict) {
	outer := b.ran
	b.ran = &v.ran
	err := send()
	b.ran = outer

	errs := []error{err}
	if reflect.TypeOf(err) == reflect.TypeOf(errors.Join(io.EOF)) {
		errs = err.(interface{ Unwrap() []error }).Unwrap()
	}
	for _, err := range errs {
		switch _, failed := errors.AsType[*dispatch.HandlerError](err); {
		case failed:
			v.failures++
		case errors.Is(err, dispatch.ErrNoHandler):
			v.noHandler = true
		case errors.Is(err, dispatch.ErrAmbiguous):
			v.ambiguous = true
		case errors.Is(err, dispatch.ErrValue):
			v.refusals++
		case errors.Is(err, dispatch.ErrArity), errors.Is(err, dispatch.ErrType):
			v.misfit = true
		case err != nil:
			panic(err)
		}
	}
	return v
}
