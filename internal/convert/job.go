package convert

import (
	"context"
	"reflect"
)

// A Job is the conversion of one handler's arguments, or of its results. They
// count against the limits together. A Job is for one goroutine, and allocates
// nothing until a value has to be converted.
type Job struct {
	c       *Converter
	ctx     context.Context
	owner   Owner
	results *Hints
	walker  *walker
}

// An Owner is whoever a Job converts for.
type Owner interface {
	// NewFuncMaker is called at most once for a Job, when it meets its first Func.
	NewFuncMaker(ctx context.Context) FuncMaker
}

// Begin returns a Job for owner. A nil ctx stands for context.Background.
func (c *Converter) Begin(ctx context.Context, owner Owner) Job {
	return Job{c: c, ctx: ctx, owner: owner}
}

// Value returns v as a value for a parameter of type to. The result may have
// the type of v, if that is assignable. A panic in a user's rule or unmarshaler
// is the caller's to recover.
func (j *Job) Value(v any, to reflect.Type, p Place) (reflect.Value, *Fault) {
	src := reflect.ValueOf(v)
	if v != nil && passes(src.Type(), to) {
		return src, nil
	}
	dst := reflect.New(to).Elem()
	return dst, j.walk().whole(dst, src, p)
}

// passes is the quick test for the commonest cases of rule 1.
func passes(from, to reflect.Type) bool { return from == to || to == anyType && from != Root.Object }

// Returned tells j that it converts results, and must be given the very slice
// that the handler returned. See [Hints.Results].
func (j *Job) Returned(results []any) { j.results = hintsBehind(results) }

// NeedsLastResort reports whether the types alone show that no rule makes v a to,
// and that a last resort might.
func (j *Job) NeedsLastResort(v any, to reflect.Type, p Place) bool {
	return j.c.Lookup(reflect.TypeOf(v), to, p).LastResort
}

// UsedLastResort reports whether a value so far, at any depth, was taken only
// by a last resort. See [Conversion.LastResort].
func (j *Job) UsedLastResort() bool { return j.walker != nil && j.walker.usedLastResort }

// WouldNotFit reports whether a value so far is a misfit by the rules alone, and
// a last resort has taken it or refused it in their place. See [Fault.IsMisfit].
func (j *Job) WouldNotFit() bool { return j.walker != nil && j.walker.wouldNotFit }

// FuncMaker returns what the Job's owner made for it, or nil if it met no Func.
func (j *Job) FuncMaker() FuncMaker {
	if j.walker == nil {
		return nil
	}
	return j.walker.funcs
}

func (j *Job) walk() *walker {
	if j.walker == nil {
		j.walker = &walker{c: j.c, ctx: j.ctx, owner: j.owner, budget: j.c.budget()}
		if j.ctx == nil {
			j.walker.ctx = context.Background()
		}
	}
	j.walker.results = j.results
	return j.walker
}

// A walker is the state of a Job that has begun to convert. It is apart from
// the Job because it escapes to the heap.
type walker struct {
	c     *Converter
	ctx   context.Context
	owner Owner
	budget
	funcs          FuncMaker
	usedLastResort bool
	wouldNotFit    bool
	keepsObjects   bool // in an any, where the next script of a Pipe will meet them

	outermost reflect.Value // the value that is being converted
	results   *Hints        // if that is a script's result
	moves     *merger       // if a part of it may be an original that Merge knows
}

// whole is convert for an outermost value.
func (w *walker) whole(dst, src reflect.Value, p Place) *Fault {
	w.outermost = src
	conv := w.c.lookup(query{typeOf(src), dst.Type(), p})
	if conv.walks {
		dry := w.forDryRun()
		w.dryRun = func() *Fault {
			return (&walker{c: w.c, ctx: w.ctx, budget: dry}).apply(conv, reflect.New(dst.Type()).Elem(), src)
		}
	}
	return w.apply(conv, dst, src)
}

// convert sets dst, which is zero, to the converted src. An invalid src is an
// untyped nil.
func (w *walker) convert(dst, src reflect.Value, p Place) *Fault {
	src = concrete(src)
	from, to := typeOf(src), dst.Type()
	if passes(from, to) {
		return assign(w, dst, src)
	}
	return w.apply(w.c.lookup(query{from, to, p}), dst, src)
}

func (w *walker) apply(conv *Conversion, dst, src reflect.Value) (f *Fault) {
	if w.moves != nil && src.IsValid() {
		if moved, f := w.moves.placeMoved(dst, src.Interface()); moved {
			return f
		}
	}
	switch {
	case !conv.Fits():
		f = conv.Misfit(typeOf(src), dst.Type())
	case conv.walks:
		f = w.measure(src, dst.Type(), func() *Fault { return conv.apply(w, dst, src) })
	case !w.dry: // which must not call a user's rule a second time
		f = conv.apply(w, dst, src)
	}
	if conv.LastResort && (f == nil || !f.IsMisfit()) {
		w.noteLastResort(f, true)
	}
	if f == nil {
		return nil
	}
	if !w.dry && !f.isLimit() {
		f = w.retry(f, dst, src, conv.query.place)
	}
	if f != nil && f.To == nil {
		f.From, f.To = typeOf(src), dst.Type()
	}
	return f
}

// A series converts the elements of a container. They tend to have one type,
// so it keeps the last conversion at hand.
type series struct {
	place Place
	from  reflect.Type
	conv  *Conversion
}

func (s *series) convert(w *walker, dst, src reflect.Value) *Fault {
	src = concrete(src)
	if from := typeOf(src); s.conv == nil || from != s.from {
		s.from, s.conv = from, w.c.lookup(query{from, dst.Type(), s.place})
	}
	return w.apply(s.conv, dst, src)
}

// concrete returns the value inside v if that is an interface.
func concrete(v reflect.Value) reflect.Value {
	if v.Kind() == reflect.Interface {
		return v.Elem()
	}
	return v
}

func typeOf(v reflect.Value) reflect.Type {
	if !v.IsValid() {
		return nil
	}
	return v.Type()
}
