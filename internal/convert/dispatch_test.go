package convert_test

import (
	"context"
	"database/sql"
	"fmt"
	"io"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
)

// This file tests how last resorts, hints and Objects bear on who runs.

// A stage is a dispatcher whose handlers note their names.
type stage struct {
	*dispatch.Dispatcher
	t   *testing.T
	mu  sync.Mutex
	ran []string
}

func newStage(t *testing.T) *stage { return &stage{Dispatcher: dispatch.New(), t: t} }

// add adds a handler of the type of like, which has no results.
func (s *stage) add(id any, name string, like any, opts ...dispatch.HandlerOption) {
	_, err := s.On(id, reflect.MakeFunc(reflect.TypeOf(like), func([]reflect.Value) []reflect.Value {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.ran = append(s.ran, name)
		return nil
	}).Interface(), opts...)
	require.NoError(s.t, err)
}

// runners returns who has run since it was last called, sorted.
func (s *stage) runners() string {
	ran := slices.Sorted(slices.Values(s.ran))
	s.ran = nil
	return strings.Join(ran, " ")
}

type sender func(ctx context.Context, d *dispatch.Dispatcher, v any) error

func failureOf[T any](_ T, err error) error { return err }

var (
	// everyFit are the dispatches that run each handler that fits.
	everyFit = map[string]sender{
		"Emit":         func(ctx context.Context, d *dispatch.Dispatcher, v any) error { return d.EmitContext(ctx, "id", v) },
		"EmitParallel": func(ctx context.Context, d *dispatch.Dispatcher, v any) error { return d.EmitParallel(ctx, "id", v) },
		"Collect": func(ctx context.Context, d *dispatch.Dispatcher, v any) error {
			return failureOf(d.Collect(ctx, "id", v))
		},
		"Pipe": func(ctx context.Context, d *dispatch.Dispatcher, v any) error {
			return failureOf(dispatch.Pipe(ctx, d, "id", v))
		},
		"First": func(ctx context.Context, d *dispatch.Dispatcher, v any) error {
			_, _, err := dispatch.First[any](ctx, d, "id", v)
			return err
		},
	}
	call sender = func(ctx context.Context, d *dispatch.Dispatcher, v any) error { return failureOf(d.Call(ctx, "id", v)) }
	post sender = func(ctx context.Context, d *dispatch.Dispatcher, v any) error { return d.PostContext(ctx, v) }
)

// A rivalry is an argument, a handler that needs a last resort for it, and one
// that does not.
type rivalry struct {
	arg, resort, usual any
	// refuses is set if by the rules alone the first handler fits and refuses, which
	// fails an Emit or a Post whoever else has run. Otherwise it is a misfit.
	refuses bool
	named   bool // so that Post never converts to it
}

func TestALastResortServesOnlyWhereTheDispatchWouldFail(t *testing.T) {
	type tagged struct {
		ID int64 `json:"id,string"`
	}
	type open struct {
		Rest object `mapstructure:",remain"`
	}
	type keyed struct{ K int }
	var text any = "/a"
	withToJSON := object{"k": 1}
	hints := new(convert.Hints)
	hints.Instead(withToJSON, []any{1})
	ctx := hints.Arguments(t.Context(), []any{withToJSON})

	for why, c := range map[string]rivalry{
		"text to a URL":          {arg: "/a", resort: func(url.URL) {}, usual: func(string) {}, named: true},
		"text to an error":       {arg: "1s", resort: func(error) {}, usual: func(time.Duration) {}, named: true},
		"a Scanner":              {arg: int64(1), resort: func(sql.NullInt64) {}, usual: func(float32) {}, named: true},
		"a list of texts":        {arg: []string{"a"}, resort: func([]error) {}, usual: func([]any) {}},
		"text behind a pointer":  {arg: &text, resort: func(url.URL) {}, usual: func(string) {}, named: true},
		"a hint about a map":     {arg: withToJSON, resort: func([]int) {}, usual: func(keyed) {}},
		"a list of anything":     {arg: []any{"a"}, resort: func([]sql.NullString) {}, usual: func([]string) {}, refuses: true},
		"a float's spelling":     {arg: int64(1152921504606847000), resort: func(float64) {}, usual: func(uint64) {}, refuses: true},
		"a number in quotes":     {arg: object{"id": "1"}, resort: func(tagged) {}, usual: func(map[string]string) {}, refuses: true},
		"a key for what is left": {arg: object{"id": "1"}, resort: func(open) {}, usual: func(map[string]string) {}, refuses: true},
	} {
		// check sends c.arg to the first handler and, if it is not nil, to other.
		check := func(how string, send sender, id, other any, want string) {
			t.Run(why+"/"+how, func(t *testing.T) {
				s := newStage(t)
				s.add(id, "resort", c.resort, dispatch.Priority(1))
				if other != nil {
					s.add(id, "other", other)
				}
				require.NoError(t, send(ctx, s.Dispatcher, c.arg))
				assert.Equal(t, want, s.runners())
			})
		}
		beside, alone, byPattern := "other", "other", ""
		if c.refuses {
			beside, alone, byPattern = "other resort", "resort", "resort"
		}
		observer := func(...any) {}
		for name, send := range everyFit {
			check(name+" alone", send, "id", nil, "resort")
			check(name+" beside an overload", send, "id", c.usual, beside)
			check(name+" beside an observer", send, "id", observer, "other resort")
		}
		check("by a Pattern", everyFit["Emit"], dispatch.Pattern("*"), nil, byPattern)
		check("Call alone", call, "id", nil, "resort")
		check("Call beside an overload", call, "id", c.usual, "other")
		check("Call beside an observer", call, "id", observer, alone)
		if !c.named {
			check("Post alone", post, dispatch.ByType, nil, "resort")
			check("Post beside an overload", post, dispatch.ByType, c.usual, "other")
			check("Post beside an observer", post, dispatch.ByType, observer, beside)
		}
	}
}

func TestLastResortsDoNotHoldEachOtherBack(t *testing.T) {
	var text any = "/a"
	for _, arg := range []any{text, &text} {
		s := newStage(t)
		s.add("id", "url", func(url.URL) {})
		s.add("id", "prefix", func() {})
		s.add("id", "error", func(error) {})
		require.NoError(t, s.Emit("id", arg))
		assert.Equal(t, []string{"url", "prefix", "error"}, s.ran, "each in its place")
	}
}

func TestALastResortThatRefusesFailsNoOtherOverload(t *testing.T) {
	var text any = "://"
	for _, arg := range []any{text, &text} {
		s := newStage(t)
		s.add("id", "url", func(url.URL) {})
		assert.ErrorIs(t, s.Emit("id", arg), dispatch.ErrValue)
		s.add("id", "text", func(string) {})
		require.NoError(t, s.Emit("id", arg))
		assert.Equal(t, "text", s.runners())
		assert.Regexp(t, `skipped: .*(url.URL|last resort)`, s.Explain("id", arg))
	}
}

func TestAPredicateGetsNoLastResort(t *testing.T) {
	s := newStage(t)
	s.add("id", "guarded", func(any) {}, dispatch.When(func(url.URL) bool { return true }))
	assert.ErrorIs(t, s.Emit("id", "/a"), dispatch.ErrType)
	s.add("id", "other", func(...any) {})
	require.NoError(t, call(t.Context(), s.Dispatcher, "/a"))
	assert.Equal(t, "other", s.runners())
}

func TestPostNeverTurnsTextIntoAnErrorOrAURL(t *testing.T) {
	s := newStage(t)
	for _, fn := range []any{func(error) {}, func(*url.URL) {}, func(sql.NullString) {}} {
		s.add(dispatch.ByType, "", fn)
	}
	assert.ErrorIs(t, s.Post("text"), dispatch.ErrNoHandler)
}

func TestHintsReachConversionsAndNothingElse(t *testing.T) {
	s := newStage(t)
	var got []any
	require.NoError(t, failureOf(s.On("save", func(ctx context.Context, data []byte) {
		got = append(got, data)
		assert.ErrorIs(t, failureOf(s.Call(ctx, "save", "other text")), dispatch.ErrNoHandler, "Go gains nothing")
	})))
	require.NoError(t, failureOf(s.On(dispatch.Pattern("**"), func(v any) { got = append(got, v) })))
	args, hints := []any{"hi"}, &convert.Hints{Lua: true}
	require.NoError(t, s.EmitContext(hints.Arguments(t.Context(), args), "save", args...))
	assert.Equal(t, []any{[]byte("hi"), "hi"}, got)

	require.NoError(t, failureOf(s.On("load", func(context.Context, ...any) ([]any, error) { return hints.Results([]any{"hi"}), nil })))
	data, err := dispatch.CallAs[[]byte](t.Context(), s.Dispatcher, "load")
	require.NoError(t, err)
	assert.Equal(t, []byte("hi"), data)
	results, err := s.Call(t.Context(), "load")
	require.NoError(t, err)
	assert.Equal(t, []any{"hi"}, results)
}

func TestAGoHandlerGetsWhatAnObjectExposes(t *testing.T) {
	impl := new(strings.Builder)
	exposed := dispatch.Expose[io.Writer](impl)
	for _, id := range []any{"id", "declared", "declared as any", dispatch.ByType} {
		t.Run(fmt.Sprint(id), func(t *testing.T) {
			d := dispatch.New()
			require.NoError(t, d.Declare("declared", dispatch.KeyFor[func(io.Writer)]()))
			require.NoError(t, d.Declare("declared as any", dispatch.KeyFor[func(any)]()))
			var got []any
			for _, fn := range []any{
				func(v any) { got = append(got, v) },
				func(v ...any) { got = append(got, v[0]) },
				func(w io.Writer) { got = append(got, w) },
				func(_ context.Context, args ...any) ([]any, error) {
					got = append(got, args[0])
					return nil, nil
				},
			} {
				require.NoError(t, failureOf(d.On(id, fn)))
			}
			require.NoError(t, d.Emit(id, exposed))
			assert.Equal(t, []any{impl, impl, impl, exposed}, got)
		})
	}
}

func TestAnObjectStaysOneBesideAnArgumentThatADeclarationConverts(t *testing.T) {
	d, exposed := dispatch.New(), dispatch.Expose[io.Writer](io.Discard)
	require.NoError(t, dispatch.Define[func(io.Writer, int8)](d, "id", dispatch.About{}))
	require.NoError(t, failureOf(d.On("id", func(_ context.Context, args ...any) ([]any, error) { return args, nil })))
	got, err := d.Call(t.Context(), "id", exposed, 1)
	require.NoError(t, err)
	assert.Equal(t, []any{exposed, int8(1)}, got)
}

func TestAnObjectGoesToTheOverloadThatItsValueFits(t *testing.T) {
	s := newStage(t)
	s.add("id", "reader", func(io.Reader) {})
	s.add("id", "writer", func(io.Writer) {})
	for _, send := range []sender{call, everyFit["Emit"]} {
		require.NoError(t, send(t.Context(), s.Dispatcher, dispatch.Expose[io.Writer](new(strings.Builder))))
		assert.Equal(t, "writer", s.runners())
	}
}
