package dispatch_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"unicode"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type (
	App        struct{ Name string }
	Click      struct{ X, Y int }
	Counter    struct{ N int }
	DeleteUser string
	MyError    struct{ Code int }
)

func (e *MyError) Error() string { return fmt.Sprint("code ", e.Code) }

var ctx = context.Background()

// A recorder is a dispatcher that keeps its log, and the calls of the handlers
// that were made for it.
type recorder struct {
	*dispatch.Dispatcher
	t     testing.TB
	log   bytes.Buffer
	calls []string
}

func newRecorder(t testing.TB, opts ...dispatch.Option) *recorder {
	r := &recorder{t: t}
	r.Dispatcher = dispatch.New(append(opts, dispatch.WithLogger(slog.New(slog.NewTextHandler(&r.log, nil))))...)
	return r
}

func (r *recorder) on(id, fn any, opts ...dispatch.HandlerOption) *dispatch.Handle {
	r.t.Helper()
	h, err := r.On(id, fn, opts...)
	require.NoError(r.t, err)
	return h
}

func (r *recorder) register(fn any, opts ...dispatch.HandlerOption) *dispatch.Handle {
	r.t.Helper()
	return r.on(dispatch.ByType, fn, opts...)
}

func (r *recorder) note(name string, args ...any) {
	r.calls = append(r.calls, strings.TrimSpace(fmt.Sprintln(append([]any{name}, args...)...)))
}

// took returns the calls since it was last asked, as in "first 1 2; second 1".
func (r *recorder) took() string {
	defer func() { r.calls = nil }()
	return strings.Join(r.calls, "; ")
}

func (r *recorder) panicsLogged() int { return strings.Count(r.log.String(), "recovered from a panic") }

// spy returns an F that notes its call, and returns zero values.
func spy[F any](r *recorder, name string) F { return spyOf(r, name, reflect.TypeFor[F]()).(F) }

func spyOf(r *recorder, name string, t reflect.Type) any {
	return reflect.MakeFunc(t, func(in []reflect.Value) (out []reflect.Value) {
		var args []any
		for _, v := range in {
			if v.Type() != reflect.TypeFor[context.Context]() {
				args = append(args, v.Interface())
			}
		}
		r.note(name, args...)
		for result := range t.Outs() {
			out = append(out, reflect.Zero(result))
		}
		return out
	}).Interface()
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// errorOf drops the first of two results.
func errorOf[T any](_ T, err error) error { return err }

// asError is errors.AsType that must succeed.
func asError[E error](t testing.TB, err error) (target E) {
	t.Helper()
	require.ErrorAs(t, err, &target)
	return target
}

func thisLine() int {
	_, _, line, _ := runtime.Caller(1)
	return line
}

func assertOnlyKind(t *testing.T, err, want error) {
	t.Helper()
	for _, kind := range []error{dispatch.ErrType, dispatch.ErrValue, dispatch.ErrLimit, dispatch.ErrBadID} {
		assert.Equal(t, kind == want, errors.Is(err, kind), "is %q in: %v", kind, err)
	}
}

// secretText must never show up in a message.
const secretText = "hunter2"

func assertTidyMessage(t *testing.T, err error) {
	t.Helper()
	text := err.Error()
	assert.Less(t, len(text), 1024, text)
	assert.False(t, strings.ContainsFunc(text, unicode.IsControl), "one harmless line: %q", text)
	assert.NotContains(t, text, secretText)
}

func wrapped(n int, v any, wrap func(any) any) any {
	for range n {
		v = wrap(v)
	}
	return v
}

func inList(v any) any { return []any{v} }

type pairTree struct{ L, R *pairTree }
