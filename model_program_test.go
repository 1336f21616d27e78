package dispatch_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/require"
)

func TestRandomProgramsAgreeWithTheModel(t *testing.T) {
	for seed := range uint64(million() / 5000) {
		want := runProgram(seed, new(model))
		got := runProgram(seed, &realBus{d: dispatch.New(dispatch.WithLogger(slog.New(slog.DiscardHandler)))})
		for i := range want {
			require.Equal(t, want[i], got[i], "seed %d, after %q", seed, want[max(0, i-5):i])
		}
	}
}

// A bus is the dispatcher or its model.
type bus interface {
	on(handlerSpec) (remove func() bool)
	load(name string, specs []handlerSpec) (close func())
	emit(id any, args []any) verdict
	post(args []any) verdict
	call(id any, args []any) verdict
}

// A verdict is what a dispatch came to.
type verdict struct {
	ran, misfit, noHandler, ambiguous bool
	failures, refusals                int
}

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
	priority, times              int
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
		closeScope := p.load(p.oneOf("first", "second").(string), []handlerSpec{p.spec("a"), p.spec(dispatch.ByType), p.spec("a")})
		p.undo = append(p.undo, func() bool { closeScope(); return true })
	case n < 8 && len(p.undo) > 0:
		p.log("undo", p.undo[len(p.undo)-1-p.IntN(min(8, len(p.undo)))]())
	case n < 12:
		p.log("call", id, args, p.call(id, args))
	case id == dispatch.ByType:
		p.log("post", args, p.post(args))
	default:
		for range 2 { // the second finds the plan
			p.log("emit", id, args, p.emit(id, args))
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
	d   *dispatch.Dispatcher
	ran *bool // of the innermost dispatch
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
		return []reflect.Value{reflect.ValueOf(1), reflect.ValueOf(&err).Elem()}[oneIf(!s.hasResult):]
	}).Interface()

	opts = append(opts, dispatch.Priority(s.priority))
	if s.prepend {
		opts = append(opts, dispatch.Prepend())
	}
	if s.times > 0 {
		opts = append(opts, dispatch.Times(s.times))
	}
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
		for _, s := range specs {
			id, fn, opts := b.handler(s)
			must(scope.On(id, fn, opts...))
		}
		return nil
	}))
	return func() { scope.Close() }
}

func (b *realBus) emit(id any, args []any) verdict {
	return b.judge(func() error { return b.d.Emit(id, args...) })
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
