package script

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync/atomic"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/seam"
)

// A served handler is one that the dispatcher has.
type served struct {
	Handler
	id any
	// checks counts the calls that were watched for an edit which is lost.
	checks atomic.Int32
	warned atomic.Bool
}

// To watch an argument is to copy it twice more, so only first calls pay for it.
const maxChecks = 16

// A handling is one run of a handler.
type handling struct {
	piping    bool
	answering bool // under Pipe or First, where only a first result counts
	forGo     bool // no bridge waits for the results

	stopped  bool
	returned bool // the function has, though its promise may be pending

	// Under Pipe, piped is the type of the value, sent is its plain form, and
	// origins has the part of that from which each of the script's containers was made.
	piped     reflect.Type
	sent      any
	origins   map[any]any
	recording bool

	watched []watch
	edited  int // the first watched argument that was edited, or -1
}

// A watch is an argument of an Emit that was a pointer.
type watch struct {
	index  int
	before string
}

// serve returns the func that the dispatcher calls for s.
func (h *Host) serve(s *served) func(context.Context, ...any) ([]any, error) {
	return func(ctx context.Context, args ...any) ([]any, error) {
		kind := seam.KindOf(ctx)
		run := &handling{piping: kind == seam.Pipe && !h.plainOnly && len(args) > 0, edited: -1}
		run.answering = kind == seam.Pipe || kind == seam.First
		run.forGo = !run.piping && bridge.Depth(ctx) == 0 && seam.Visible(ctx) == nil
		if run.piping {
			run.piped = reflect.TypeOf(args[0])
		}
		if kind == seam.Emit && s.checks.Load() < maxChecks {
			if run.watched = pointersIn(args); run.watched != nil {
				s.checks.Add(1)
			}
		}
		results, err := h.invoke(ctx, &invocation{fn: s.Function, args: args, at: s.Place, handling: run})
		if run.edited >= 0 && !s.warned.Swap(true) {
			s.checks.Store(maxChecks)
			h.d.Logger().Warn("dispatch: a script edited its copy of an argument, which Go does not see; use Pipe to get the edit back",
				"id", s.id, "handler", s.Place.String(), "argument", run.edited)
		}
		if err == nil && run.stopped {
			err = dispatch.ErrStop
		}
		return results, err
	}
}

func pointersIn(args []any) (watched []watch) {
	for i, arg := range args {
		if v := reflect.ValueOf(arg); v.Kind() == reflect.Pointer && !v.IsNil() {
			watched = append(watched, watch{index: i})
		}
	}
	return watched
}

// Stop is host.stop.
func (h *Host) Stop() error {
	run := h.gate.current.handling
	if run == nil || run.returned {
		return errors.New("host.stop works only in a handler: not after an await, in a timer, in a callback from Go or at the top level")
	}
	run.stopped = true
	return nil
}

// Returned is for the engine to call when a function has returned, before it
// runs what the function has left for later.
func (h *Host) Returned() {
	if run := h.gate.current.handling; run != nil {
		run.returned = true
	}
}

// Made is for the engine to call when it has made one of the script's containers,
// known by identity, from a plain list or map.
func (h *Host) Made(identity, from any) {
	if run := h.gate.current.handling; run != nil && run.recording {
		run.origins[identity] = from
	}
}

// Values is how an engine, whose values are of type V, passes tuples to its
// functions and from them.
type Values[V any] struct {
	Host   *Host
	FromGo func(plain any) (V, *Fault)
	ToGo   func(*Walk, V) (any, *Fault)
}

// Arguments returns the arguments of a [Function] as the script's own values.
func (x Values[V]) Arguments(args []any) ([]V, error) {
	run := x.Host.gate.current.handling
	if run != nil && run.piping {
		run.sent, run.origins, run.recording = args[0], make(map[any]any), true
		defer func() { run.recording = false }()
	}
	values, err := AppendTuple(make([]V, 0, len(args)), args, Arguments, x.FromGo)
	if err == nil && run != nil {
		for i, w := range run.watched {
			run.watched[i].before = x.snapshot(values[w.index])
		}
	}
	return values, err
}

// snapshot returns text that differs if v does. Unlike a comparison of two
// copies, it finds a NaN unchanged.
func (x Values[V]) snapshot(v V) string {
	plain, _ := x.ToGo(new(Walk), v)
	return fmt.Sprintf("%#v", plain)
}

// Results returns what Go gets from a function that was given args and has
// returned results. failure, if it is not nil, is the error that the results
// stand for where Go expects one.
func (x Values[V]) Results(args, results []V, failure error) ([]any, error) {
	run := x.Host.gate.current.handling
	if run != nil {
		if i := slices.IndexFunc(run.watched, func(w watch) bool { return x.snapshot(args[w.index]) != w.before }); i >= 0 {
			run.edited = run.watched[i].index
		}
		if run.answering && failure != nil {
			return nil, failure
		}
		if run.piping {
			return x.edit(run, args[0], results)
		}
	}
	if len(results) == 0 {
		return nil, nil
	}
	w := x.Host.Walk(Target{})
	w.hints.Failure = failure
	plain, err := AppendTuple(make([]any, 0, len(results)+1), results, Results, func(v V) (any, *Fault) { return x.ToGo(&w, v) })
	if err != nil {
		return nil, err
	}
	return w.finalHints(plain).Results(plain), nil
}

// edit returns a handler's answer to Pipe: its first result, or else what it has
// made of its first argument, value.
func (x Values[V]) edit(run *handling, value V, results []V) ([]any, error) {
	edit := &convert.Edit{Via: x.Host.language, Sent: run.sent}
	w := x.Host.Walk(Target{})
	w.paired = func(identity, copy any) {
		if origin, ok := run.origins[identity]; ok {
			edit.Same(copy, origin)
		}
	}
	var f *Fault
	if len(results) > 0 {
		if edit.Returned, f = x.ToGo(&w, results[0]); f != nil {
			return nil, f.At(Results, 0)
		}
	}
	if edit.Returned == nil && isEditable(run.sent) {
		if edit.Returned, f = x.ToGo(&w, value); f != nil {
			return nil, f.At(Arguments, 0)
		}
	}
	if edit.Returned == nil {
		return nil, nil
	}
	if _, isFunc := run.sent.(*GoFunc); isFunc {
		return []any{edit.Returned}, nil
	}
	edit.Hints = w.finalHints([]any{edit.Returned})
	return []any{edit}, nil
}

func isEditable(plain any) bool {
	switch plain.(type) {
	case []any, map[string]any, convert.IntMap, []byte, time.Time:
		return true
	}
	return false
}

// InCallback reports whether the running function was called as a Go func, and
// not as a handler.
func (h *Host) InCallback() bool { return h.gate.current.handling == nil }

// IsAnswering reports whether the running function is a handler of a Pipe or a First.
func (h *Host) IsAnswering() bool { return !h.InCallback() && h.gate.current.handling.answering }
