package dispatch

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/dispatch/dispatch/internal/show"
)

// A job is the conversion of one handler's arguments.
type job struct {
	d   *Dispatcher
	ctx context.Context
	who *HandlerInfo
	budget
	callbacks *callbacks // made by the first Func that becomes a func
}

func (d *Dispatcher) newJob(ctx context.Context, who *HandlerInfo) *job {
	return &job{d: d, ctx: ctx, who: who, budget: d.conv.budget()}
}

// convert sets dst, which is zero, to the converted src. An invalid src is an
// untyped nil.
func (j *job) convert(dst, src reflect.Value, p place) *fault {
	src = concrete(src)
	from, to := typeOf(src), dst.Type()
	if from == to || to == anyType {
		return assign(j, dst, src)
	}
	return j.apply(j.d.conv.lookup(query{from, to, p}), dst, src)
}

func (j *job) apply(conv *conversion, dst, src reflect.Value) *fault {
	if !conv.fits() {
		return conv.misfit(typeOf(src), dst.Type())
	}
	f := conv.apply(j, dst, src)
	if f != nil && f.to == nil {
		f.from, f.to = typeOf(src), dst.Type()
	}
	return f
}

// value returns v as a value for a parameter of type to.
func (j *job) value(v any, to reflect.Type, p place) (reflect.Value, *fault) {
	src := reflect.ValueOf(v)
	if v != nil && (src.Type() == to || to == anyType) {
		return src, nil
	}
	dst := reflect.New(to).Elem()
	return dst, j.convert(dst, src, p)
}

func (j *job) throughPointer(dst, src reflect.Value, p place) *fault {
	if f := j.follow(); f != nil {
		return f
	}
	defer j.unfollow()
	return j.convert(dst, src, p)
}

// A series converts the elements of a container. They tend to have one type,
// so it keeps the last conversion at hand.
type series struct {
	place place
	from  reflect.Type
	conv  *conversion
}

func (s *series) convert(j *job, dst, src reflect.Value) *fault {
	src = concrete(src)
	if from := typeOf(src); s.conv == nil || from != s.from {
		s.from, s.conv = from, j.d.conv.lookup(query{from, dst.Type(), s.place})
	}
	return j.apply(s.conv, dst, src)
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

// limits bound the data that is walked. Zero means the default.
type limits struct{ maxDepth, maxValues int }

const (
	defaultMaxDepth  = 100
	defaultMaxValues = 1 << 22
	// Cyclic data must meet the limit before it overflows the stack.
	highestMaxDepth = 50_000
)

func (l limits) budget() budget {
	return budget{limits: limits{cmp.Or(l.maxDepth, defaultMaxDepth), cmp.Or(l.maxValues, defaultMaxValues)}}
}

// A budget is how much of the limits a walk has used.
type budget struct {
	limits
	depth, pointers, values int
}

// enter accounts for a container of n values, before any is allocated.
func (b *budget) enter(n int) *fault {
	if b.depth >= b.maxDepth {
		return b.tooDeep()
	}
	if n > b.maxValues-b.values {
		f := refuse(ErrLimit, "the data holds more than %d values", b.maxValues)
		f.option = "WithMaxValues"
		return f
	}
	b.depth++
	b.values += n
	return nil
}

func (b *budget) leave() { b.depth-- }

// follow accounts for a pointer. Pointers are no levels, but they too can form
// a cycle, so there may be only a few for each level.
func (b *budget) follow() *fault {
	if b.pointers >= 2*b.maxDepth+8 {
		return b.tooDeep()
	}
	b.pointers++
	return nil
}

func (b *budget) unfollow() { b.pointers-- }

func (b *budget) tooDeep() *fault {
	f := refuse(ErrLimit, "the data is cyclic or more than %d levels deep", b.maxDepth)
	f.option = "WithMaxDepth"
	return f
}

// A fault is a failed conversion on its way up to the argument.
type fault struct {
	*reason
	from, to reflect.Type // where it failed
	steps    []string     // from there outward
	option   string       // that raises the limit
}

func refuse(kind error, format string, args ...any) *fault {
	return &fault{reason: newReason(kind, format, args...)}
}

func refuseNilPointer(from, to reflect.Type) *fault {
	return refuse(ErrValue, "cannot use a nil %s as %s", show.ShortType(from), show.ShortType(to))
}

func (c *conversion) misfit(from, to reflect.Type) *fault {
	f := refuse(ErrType, "cannot use %s as %s", show.ShortType(from), show.ShortType(to))
	if c.hint != "" {
		f.text += " (" + c.hint + ")"
	}
	f.from, f.to = from, to
	return f
}

// wrapping sets the cause of f.
func (f *fault) wrapping(cause error) *fault {
	f.cause = cause
	return f
}

// under adds the step that led to where f happened.
func (f *fault) under(step string) *fault {
	f.steps = append(f.steps, step)
	return f
}

func (f *fault) path() string {
	steps := slices.Clone(f.steps)
	slices.Reverse(steps)
	return strings.Join(steps, "")
}

func (f *fault) argError(who HandlerInfo, n noun, index int) *ArgError {
	r := *f.reason
	if f.option != "" {
		r.text += " (" + f.option + " raises the limit)"
	}
	return &ArgError{Handler: who, Index: index, Path: f.path(), From: f.from, To: f.to, Err: &r, noun: n}
}

// isMisfit reports whether the argument as a whole has the wrong type, as
// opposed to being refused for its value.
func (e *ArgError) isMisfit() bool {
	return e.noun == nounArgument && e.Path == "" && e.Err.(*reason).kind == ErrType
}
