// Package binding fits a tuple to one func. A [Match] says how well their types
// agree, and a [Binding] is the compiled way to make the call. The package knows
// nothing of ids, or of the other funcs among which a dispatch chooses.
package binding

import (
	"context"
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/signature"
)

// A Shape is all that a Binding depends on, besides the types of the tuple.
type Shape struct {
	Own *signature.Signature
	// Listens is what tuples are matched against: Own, or a key that the func was
	// given. It is nil for a tuple that has been converted already.
	Listens  *signature.Signature
	Defaults int
	// Constants holds the defaults, if each is the same for every call.
	Constants     *[]any
	HasPredicates bool
	Prefix        bool // surplus arguments are dropped
	ByType        bool // a named type is not converted
}

// HasKey reports whether tuples are matched against other parameters than its own.
func (s Shape) HasKey() bool { return s.Listens != s.Own }

// Place returns where the arguments stand.
func (s Shape) Place() convert.Place {
	if s.ByType {
		return convert.AsArgument | convert.AsAddress
	}
	return convert.AsArgument
}

// A Binding is how funcs of one Shape take tuples of one list of types. All plans
// share it, so that thousands of ids still fit in the processor's cache. It must
// not be changed.
type Binding struct {
	// Caller takes the tuple itself. It is nil for a Func, and if Converts is set.
	Caller *fastcall.Caller
	// Converts is set if a new tuple has to be made first.
	Converts bool
	Match
	Shape
	types []fastcall.Type
}

func (b *Binding) isFor(s *Shape, args []any) bool {
	return b.Own == s.Own && b.Listens == s.Listens && b.Defaults == s.Defaults && b.Constants == s.Constants &&
		b.HasPredicates == s.HasPredicates && b.Prefix == s.Prefix && b.ByType == s.ByType && fastcall.Match(args, b.types)
}

// A Binder makes Bindings by the rules of its Converter, and remembers them. The
// zero Binder is ready, and it is safe for concurrent use.
type Binder struct {
	convert.Converter
	mu    sync.Mutex
	known cache.Table[Binding]
}

// Types may come from outside, and one tuple may have millions. So a Binder
// remembers none that is longer than MaxArguments, and starts afresh at maxKnown.
const MaxArguments, maxKnown = 16, 1024

// Bind returns nil if args does not fit.
func (b *Binder) Bind(s Shape, args []any) *Binding {
	hash := cache.HashTypes(s.Own.Serial+uint64(reflect.ValueOf(s.Constants).Pointer()), args)
	is := func(known *Binding) bool { return known.isFor(&s, args) }
	if known := b.known.Find(hash, is); known != nil {
		return known
	}
	made := b.compile(s, args)
	if made == nil || len(args) > MaxArguments {
		return made
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if known := b.known.Find(hash, is); known != nil {
		return known
	}
	if b.known.Len() == maxKnown {
		b.known.Clear()
	}
	b.known.Add(hash, made)
	return made
}

func (b *Binder) compile(s Shape, sample []any) *Binding {
	if s.Listens == nil {
		return &Binding{Caller: s.Own.Layout.NewCaller(sample, nil), Shape: s, types: fastcall.TypesOf(sample)}
	}
	var few [8]reflect.Type
	types := signature.AppendTypes(few[:0], sample)
	m, miss := b.Match(s, types)
	if miss.Exists() && !m.LastResort {
		return nil
	}
	made := &Binding{Match: m, Shape: s, types: fastcall.TypesOf(sample)}
	missing := len(s.Own.Params) - m.Taken
	// Predicates see the values as the func will.
	if made.Converts = s.HasKey() || missing > 0 && (s.Constants == nil || s.HasPredicates); s.Own.IsFunc {
		return made
	}
	for i := 0; i < m.Taken && !made.Converts; i++ {
		conv := b.Lookup(types[i], s.Own.Param(i), s.Place())
		made.Converts = !conv.AsIs && (s.HasPredicates || !conv.Raw && !conv.Numeric)
	}
	switch {
	case made.Converts:
	case missing > 0:
		made.Caller = s.Own.Layout.NewCaller(sample, (*s.Constants)[s.Defaults-missing:])
	default:
		made.Caller = s.Own.Layout.NewCaller(sample, nil)
	}
	return made
}

// A Function is a user's func: a handler or a predicate.
type Function struct {
	*signature.Signature
	// Code is allocated apart, so that those of many funcs lie close together.
	Code  *fastcall.Slot
	usual atomic.Pointer[Binding] // the first that was asked for
}

// Set makes f the func of code.
func (f *Function) Set(s *signature.Signature, code fastcall.Code) {
	f.Signature, f.Code = s, new(fastcall.Slot)
	f.Code.Store(code)
}

// CallerFor returns the Caller of f for a tuple that has been converted for it.
func (b *Binder) CallerFor(f *Function, tuple []any) *fastcall.Caller {
	return b.bindUsual(f, nil, tuple).Caller
}

// Ask calls the predicate f with a prefix of args, as they are. If that cannot be
// done, the error is fastcall.ErrNotAccepted.
func (b *Binder) Ask(ctx context.Context, f *Function, id any, args []any) (bool, error) {
	if bound := b.bindUsual(f, f.Signature, args); bound != nil && !bound.Converts {
		return bound.Caller.Ask(ctx, id, args, f.Code.Load())
	}
	return false, fastcall.ErrNotAccepted
}

func (b *Binder) bindUsual(f *Function, listens *signature.Signature, args []any) *Binding {
	usual := f.usual.Load()
	if usual != nil && usual.Listens == listens && fastcall.Match(args, usual.types) {
		return usual
	}
	made := b.Bind(Shape{Own: f.Signature, Listens: listens, Prefix: true}, args)
	if usual == nil && len(args) <= MaxArguments {
		f.usual.Store(made)
	}
	return made
}
