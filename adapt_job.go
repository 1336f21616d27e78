package dispatch

import (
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

func (j *job) apply(conv *conversion, dst, src reflect.Value) (f *fault) {
	switch {
	case !conv.fits():
		return conv.misfit(typeOf(src), dst.Type())
	case conv.walks:
		f = j.measure(src, dst.Type(), func() *fault { return conv.apply(j, dst, src) })
	case !j.dry: // which must not call a user's rule a second time
		f = conv.apply(j, dst, src)
	}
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
	conv, dst := j.d.conv.lookup(query{typeOf(src), to, p}), reflect.New(to).Elem()
	if conv.walks {
		dry := j.forDryRun()
		j.dryRun = func() *fault {
			return (&job{d: j.d, budget: dry}).apply(conv, reflect.New(to).Elem(), src)
		}
	}
	return dst, j.apply(conv, dst, src)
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

// A fault is a failed conversion on its way up to the argument.
type fault struct {
	*reason
	from, to reflect.Type // where it failed
	steps    []string     // from there outward
	option   string       // that raises the limit
	clash    bool         // of two keys, so it is their map's and has no step yet
}

func refuse(kind error, format string, args ...any) *fault {
	return &fault{reason: newReason(kind, format, args...)}
}

func (c *conversion) misfit(from, to reflect.Type) *fault {
	f := refuse(ErrType, "cannot use %s as %s", show.ShortType(from), show.ShortType(to))
	if c.hint != "" {
		f.text += " (" + c.hint + ")"
	}
	f.from, f.to = from, to
	return f
}

// refuseClash is the fault for two keys that end up in one place.
func refuseClash(format string, args ...any) *fault {
	return &fault{reason: newReason(ErrValue, format, args...), clash: true}
}

func (f *fault) isLimit() bool { return f != nil && f.kind == ErrLimit }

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
