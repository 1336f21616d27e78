package convert_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// A conversionCase checks one conversion under a dispatcher's rules.
type conversionCase struct {
	why   string
	check func(*testing.T, *dispatch.Dispatcher)
}

func checkConversions(t *testing.T, d *dispatch.Dispatcher, cases ...conversionCase) {
	for _, c := range cases {
		t.Run(c.why, func(t *testing.T) { c.check(t, d) })
	}
}

// becomes is the case that from arrives as want, from Convert and at a handler.
func becomes[T any](why string, from any, want T) conversionCase {
	return conversionCase{why, func(t *testing.T, d *dispatch.Dispatcher) {
		got, err := dispatch.Convert[T](d, from)
		require.NoError(t, err)
		assert.Equal(t, want, got)

		delivered, err := emitAs[T](t, d, from)
		require.NoError(t, err)
		assert.Equal(t, []T{want}, delivered)
	}}
}

// neverBecomes is the case that from is refused with kind at path, by Convert
// and on its way to a handler, in a message that says the given things.
func neverBecomes[T any](why string, from any, kind error, path string, says ...string) conversionCase {
	return conversionCase{why, func(t *testing.T, d *dispatch.Dispatcher) {
		got, convertErr := dispatch.Convert[T](d, from)
		assert.True(t, reflect.ValueOf(&got).Elem().IsZero(), "no partial result")
		delivered, emitErr := emitAs[T](t, d, from)
		assert.Empty(t, delivered)

		for _, err := range []error{convertErr, emitErr} {
			var arg *dispatch.ArgError
			require.ErrorAs(t, err, &arg)
			assertOnlyKind(t, err, kind)
			if kind != dispatch.ErrLimit {
				assert.Equal(t, path, arg.Path)
			}
			assertTidyMessage(t, arg)
			for _, text := range says {
				assert.ErrorContains(t, err, text)
			}
		}
	}}
}

// emitAs emits v at a func(T), and returns what that was called with.
func emitAs[T any](t *testing.T, d *dispatch.Dispatcher, v any) (delivered []T, err error) {
	h, err := d.On("value", func(v T) { delivered = append(delivered, v) })
	require.NoError(t, err)
	defer h.Remove()
	err = d.Emit("value", v)
	return delivered, err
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

func TestConvertPassesAssignableValues(t *testing.T) {
	type ints []int
	type empty interface{}
	checkConversions(t, dispatch.New(),
		becomes("an identical type", "a", "a"),
		becomes[fmt.Stringer]("to an interface that it implements", time.Second, time.Second),
		becomes[any]("to any, unchanged", int8(3), int8(3)),
		becomes("an unnamed slice to a named one", []int{1}, ints{1}),
		becomes("a typed nil stays one", (*int)(nil), (*int)(nil)),
		neverBecomes[fmt.Stringer]("an interface needs its methods", 5, dispatch.ErrType, "", "cannot use int as fmt.Stringer"),

		becomes[any]("nil to any", nil, nil),
		becomes[empty]("nil to a named empty interface", nil, nil),
		becomes[error]("nil to an interface", nil, nil),
		becomes[*int]("nil to a pointer", nil, nil),
		becomes[unsafe.Pointer]("nil to an unsafe pointer", nil, nil),
		becomes[map[string]int]("nil to a map", nil, nil),
		becomes[[]int]("nil to a slice", nil, nil),
		becomes[chan int]("nil to a channel", nil, nil),
		neverBecomes[int]("nil is not zero", nil, dispatch.ErrType, "", "cannot use nil as int"),
		neverBecomes[string]("nil is not empty text", nil, dispatch.ErrType, ""),
		neverBecomes[struct{}]("nil is no struct", nil, dispatch.ErrType, ""),
		neverBecomes[[0]int]("nil is no array", nil, dispatch.ErrType, ""),
	)
	fn, err := dispatch.Convert[func()](nil, nil)
	require.NoError(t, err)
	assert.Nil(t, fn)
}

func TestConvertNeitherCopiesNorWalksWhatIsAssignable(t *testing.T) {
	cyclic := map[string]any{}
	cyclic["self"] = cyclic
	d := dispatch.New(dispatch.WithMaxDepth(1))

	whole, err := dispatch.Convert[map[string]any](d, cyclic)
	require.NoError(t, err)
	inside, err := dispatch.Convert[struct{ Self any }](d, cyclic)
	require.NoError(t, err)

	cyclic["later"] = true
	assert.Len(t, whole, 2)
	assert.Equal(t, 2, reflect.ValueOf(inside.Self).Len())
}

func TestConversionsAreFreshForEachHandler(t *testing.T) {
	var d dispatch.Dispatcher
	var seen []int
	for range 2 {
		_, err := d.On("id", func(ns []int) {
			seen = append(seen, ns[0])
			ns[0] = -1
		})
		require.NoError(t, err)
	}
	arg := []any{7}
	require.NoError(t, d.Emit("id", arg))
	assert.Equal(t, []int{7, 7}, seen)
	assert.Equal(t, []any{7}, arg)
}

func TestConvertRenamesTextAndBools(t *testing.T) {
	type name string
	type city string
	type flag bool
	type toggle bool
	checkConversions(t, dispatch.New(),
		becomes("to a named string", "a", name("a")),
		becomes("from a named string", name("a"), "a"),
		becomes("to a named bool", true, flag(true)),
		becomes("from a named bool", flag(true), true),
		becomes("bytes to text", []byte("a"), "a"),
		becomes("bytes to named text", []byte("a"), name("a")),
		neverBecomes[city]("two names mean two things", name("a"), dispatch.ErrType, ""),
		neverBecomes[toggle]("so do those of bools", flag(true), dispatch.ErrType, ""),
		neverBecomes[string]("65 is not A", 65, dispatch.ErrType, ""),
		neverBecomes[string]("nor is a rune", 'A', dispatch.ErrType, ""),
		neverBecomes[string]("json.Number is a number", json.Number("65"), dispatch.ErrType, ""),
		neverBecomes[json.Number]("bytes are no number", []byte("65"), dispatch.ErrType, ""),
		neverBecomes[bool]("a number is no bool", 1, dispatch.ErrType, ""),
		neverBecomes[int]("a bool is no number", true, dispatch.ErrType, ""),
		neverBecomes[string]("a bool is no text", true, dispatch.ErrType, ""),
	)
}

func TestConvertByUserRules(t *testing.T) {
	type cents int
	type price struct{ cents cents }
	errOdd := errors.New("not for sale")
	d := dispatch.New(
		dispatch.WithRule(func(s fmt.Stringer) (string, error) { return "stringer " + s.String(), nil }),
		dispatch.WithRule(func(m time.Month) (string, error) { return "month", nil }),
		dispatch.WithRule(func(m time.Month) (string, error) { return "second rule", nil }),
		dispatch.WithRule(func(n int) (time.Duration, error) { return time.Duration(n) * time.Second, nil }),
		dispatch.WithRule(func(f float64) (cents, error) { return cents(f * 100), nil }),
		dispatch.WithRule(func(c cents) (price, error) { return price{c}, nil }),
		dispatch.WithRule(func(int) (int, error) { return -1, nil }),
		dispatch.WithRule(func(bool) (price, error) { return price{1}, errOdd }),
		dispatch.WithRule[uint8, price](nil),
	)
	checkConversions(t, d,
		becomes("a rule comes before the built-in ones", 2, 2*time.Second),
		becomes("even where they would succeed", 2.0, cents(200)),
		becomes("but after an identical type", 2, 2),
		becomes("a rule from an interface", time.Monday, "stringer Monday"),
		becomes("the first rule from the very type", time.May, "month"),
		becomes("at any depth", map[string]any{"a": []any{1.5}}, map[string][]cents{"a": {150}}),
		becomes("behind a pointer", new(1.5), cents(150)),
		neverBecomes[price]("rules do not chain", 1.5, dispatch.ErrType, ""),
		neverBecomes[time.Duration]("nor follow a built-in one", int64(2), dispatch.ErrValue, ""),
		neverBecomes[[]price]("a rule's error is printed as it is", []bool{true}, dispatch.ErrValue, "[0]", "not for sale"),
		neverBecomes[price]("a nil rule", uint8(1), dispatch.ErrValue, "", "WithRule"),
	)
	_, err := dispatch.Convert[price](d, true)
	assert.ErrorIs(t, err, errOdd)
}

func TestConvertReturnsAndLogsThePanicOfARule(t *testing.T) {
	var log strings.Builder
	d := dispatch.New(
		dispatch.WithLogger(slog.New(slog.NewTextHandler(&log, nil))),
		dispatch.WithRule(func(string) (int, error) { panic(io.EOF) }),
	)
	_, err := dispatch.Convert[[]int](d, []string{"a"})
	var panicked *dispatch.PanicError
	require.ErrorAs(t, err, &panicked)
	assert.Equal(t, io.EOF, panicked.Value)
	assert.Equal(t, 1, strings.Count(log.String(), "\n"))
}

func TestConvertWithExactTypes(t *testing.T) {
	const option = "WithExactTypes"
	d := dispatch.New(dispatch.WithExactTypes(), dispatch.WithText(),
		dispatch.WithRule(func(bool) (int, error) { return 1, nil }))
	checkConversions(t, d,
		becomes("an identical type", 1, 1),
		becomes[error]("an interface", io.EOF, io.EOF),
		becomes[*int]("nil", nil, nil),
		neverBecomes[int64]("no numbers", 1, dispatch.ErrType, "", option),
		neverBecomes[int]("no rules", true, dispatch.ErrType, "", option),
		neverBecomes[int]("no text", "1", dispatch.ErrType, "", option),
		neverBecomes[*int]("no fresh pointer", 1, dispatch.ErrType, "", option),
		neverBecomes[[]int]("no elements", []any{1}, dispatch.ErrType, "", option),
	)
	_, err := dispatch.Convert[string](d, 1)
	assert.EqualError(t, err, "dispatch: value: cannot use int as string", "no option would help")
}

func TestConversionByTypeKeepsNamedTypesApart(t *testing.T) {
	type order string
	type count int
	type counts []int
	type form struct{ N count }
	for _, c := range []struct {
		why     string
		arg, fn any
		fits    bool
	}{
		{"text into a name", "x", func(order) {}, false},
		{"text out of a name", order("x"), func(string) {}, false},
		{"bytes into a name", []byte("x"), func(order) {}, false},
		{"a number into a name", 1, func(count) {}, false},
		{"a number out of a name", count(1), func(int) {}, false},
		{"a list into a name", []any{1}, func(counts) {}, false},
		{"parsed text into a name", "1", func(count) {}, false},
		{"parsed text out of a name", order("1"), func(int) {}, false},
		{"into a fresh pointer", "x", func(*order) {}, false},
		{"through a pointer", new("x"), func(order) {}, false},
		{"elements are no addresses", []any{1}, func([]count) {}, true},
		{"a map may become a struct", map[string]any{"n": 1}, func(form) {}, true},
		{"text may be unmarshaled", "::1", func(netip.Addr) {}, true},
		{"json.Number has no name", json.Number("1"), func(int) {}, true},
		{"a pointer to the very type", new(order("x")), func(order) {}, true},
	} {
		t.Run(c.why, func(t *testing.T) {
			d := dispatch.New(dispatch.WithText())
			_, err := d.Register(c.fn)
			require.NoError(t, err)
			if err := d.Post(c.arg); c.fits {
				assert.NoError(t, err)
			} else {
				assert.ErrorIs(t, err, dispatch.ErrNoHandler)
				assert.ErrorContains(t, err, "a named type is an address")
			}
		})
	}
}

func TestConversionHintsAreOfferedOnlyWhereTheyHold(t *testing.T) {
	checkConversions(t, dispatch.New(),
		neverBecomes[io.Writer]("the methods are the pointer's", strings.Builder{}, dispatch.ErrType, "", "pass a pointer"),
		neverBecomes[string]("a misplaced context", context.Background(), dispatch.ErrType, "", "EmitContext"),
	)
	_, err := dispatch.Convert[io.Reader](nil, strings.Builder{})
	assert.EqualError(t, err, "dispatch: value: cannot use strings.Builder as io.Reader")
	_, err = dispatch.Convert[[]string](nil, []any{context.Background()})
	assert.NotContains(t, err.Error(), "EmitContext")
}

func TestConvertIsSafeForConcurrentUse(t *testing.T) {
	var d dispatch.Dispatcher
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for n := range 200 {
				array := reflect.New(reflect.ArrayOf(n, reflect.TypeFor[int8]())).Elem().Interface()
				got, err := dispatch.Convert[struct{ UserIDs []int }](&d, map[string]any{"user_ids": array})
				assert.NoError(t, err)
				assert.Len(t, got.UserIDs, n)
			}
		})
	}
	group.Wait()
}
