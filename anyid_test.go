package dispatch_test

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func idFor(t *testing.T, v any) dispatch.AnyID {
	t.Helper()
	id, err := dispatch.IDOf(v)
	require.NoError(t, err)
	return id
}

func TestIDsMeetTheirEqualsAndNoOthers(t *testing.T) {
	type color int
	type shape int
	type name string
	type path struct {
		parts []string
		extra any
	}
	one, another := new(1), new(1)
	groups := map[string][]any{
		"unnamed numbers by value":  {3, int8(3), int64(3), uint(3), uintptr(3), float32(3), 3.0, 3 + 0i, idFor(t, 3)},
		"negative ones":             {-3, int64(-3), -3.0},
		"zero has no sign":          {0, math.Copysign(0, -1), uint8(0)},
		"a fraction":                {0.5, float32(0.5), complex64(0.5)},
		"a tenth":                   {0.1},
		"a float32's tenth":         {float32(0.1)},
		"2^53":                      {int64(1 << 53), float64(1 << 53)},
		"its neighbour":             {int64(1<<53 + 1)},
		"the least int64":           {int64(math.MinInt64), float64(math.MinInt64)},
		"2^63":                      {uint64(1 << 63), float64(1 << 63)},
		"the greatest uint64":       {uint64(math.MaxUint64)},
		"2^64":                      {0x1p64},
		"infinity":                  {math.Inf(1), float32(math.Inf(1))},
		"a complex number":          {3 + 1i, complex64(3 + 1i)},
		"an enum":                   {color(3)},
		"another enum":              {shape(3)},
		"text":                      {"3"},
		"empty text":                {""},
		"named text":                {name("3")},
		"bytes":                     {[]byte("3"), []byte("3")},
		"a pointer":                 {one},
		"a pointer to the same":     {another},
		"pointers in a slice":       {[]*int{one}, []*int{one}},
		"other pointers in a slice": {[]*int{another}},
		"a slice by content":        {[]int{1, 2}, []int{1, 2, 3}[:2], idFor(t, []int{1, 2})},
		"in its order":              {[]int{2, 1}},
		"and with its type":         {[]int8{1, 2}},
		"an array":                  {[2]int{1, 2}},
		"nil and empty":             {[]int(nil), []int{}},
		"a nested number":           {[]any{1}},
		"keeps its type":            {[]any{1.0}},
		"two words":                 {[]string{"a", "b"}},
		"that print as one":         {[]string{"a b"}},
		"a map in any order":        {map[any]int{"a": 1, 2: 2, nil: 3}, map[any]int{nil: 3, 2: 2, "a": 1}},
		"with its values":           {map[any]int{"a": 2, 2: 1, nil: 3}},
		"unexported content":        {path{[]string{"a"}, 1}, path{[]string{"a"}, 1}},
		"counts too":                {path{[]string{"b"}, 1}},
	}
	var d dispatch.Dispatcher
	var heard []string
	for why, ids := range groups {
		_, err := d.On(ids[0], func() { heard = append(heard, why) })
		require.NoError(t, err, why)
	}
	for why, ids := range groups {
		for _, id := range ids {
			heard = nil
			require.NoError(t, d.Emit(id), why)
			assert.Equal(t, []string{why}, heard, "%T", id)
			assert.True(t, idFor(t, id) == idFor(t, ids[0]), why)
			assert.True(t, idFor(t, id) == idFor(t, idFor(t, id).Value()), "%s: Value is the same id", why)
		}
	}
}

func TestIDOfKeepsTheContentAsItWas(t *testing.T) {
	given := map[string][]int{"a": {1}}
	id := idFor(t, given)
	given["a"][0] = 2
	id.Value().(map[string][]int)["a"][0] = 3
	assert.Equal(t, map[string][]int{"a": {1}}, id.Value())
}

func TestIDOfRefusals(t *testing.T) {
	cyclic := []any{nil}
	cyclic[0] = cyclic
	for _, c := range []struct {
		why  string
		id   any
		says string
	}{
		{"nil", nil, "nil"},
		{"the zero AnyID", dispatch.AnyID{}, "zero AnyID"},
		{"NaN", math.NaN(), "NaN"},
		{"NaN inside", struct{ f float32 }{float32(math.NaN())}, "NaN"},
		{"a func", func() {}, "func"},
		{"a func inside", []any{func() {}}, "func"},
		{"a cycle", cyclic, "cyclic"},
		{"101 levels", wrapped(101, nil, inList), "100 levels"},
		{"too many values", make([]struct{}, 1<<20+1), "1048576 values"},
		{"a context", context.Background(), "EmitContext"},
		{"a malformed Pattern", dispatch.Pattern("user\n*"), "whole word"},
		{"a Pattern of too many words", dispatch.Pattern(strings.Repeat("a.", 1000) + "a"), "1000 words"},
	} {
		t.Run(c.why, func(t *testing.T) {
			id, err := dispatch.IDOf(c.id)
			assert.Zero(t, id)
			var d dispatch.Dispatcher
			_, onErr := d.On(c.id, func() {})
			for _, err := range []error{err, onErr, d.Emit(c.id)} {
				require.ErrorContains(t, err, c.says)
				assertOnlyKind(t, err, dispatch.ErrBadID)
				assertTidyMessage(t, err)
			}
		})
	}
}

func TestIDsPrintAsPeopleWriteThem(t *testing.T) {
	type color int
	type name string
	ring := &pairTree{}
	ring.L = ring
	address := fmt.Sprintf("(*dispatch_test.pairTree)(%p)", ring)
	for _, c := range []struct {
		why         string
		id, value   any
		text, label string
	}{
		{"text", "a\nb", "a\nb", "a\nb", `"a\nb"`},
		{"a whole number is an int", uint8(3), 3, "3", "3"},
		{"also a whole float", 3.0, 3, "3", "3"},
		{"where it fits", float64(1 << 63), uint64(1 << 63), "9223372036854775808", "9223372036854775808"},
		{"an enum shows its type", color(3), color(3), "3", "dispatch_test.color(3)"},
		{"so does named text", name("a"), name("a"), "a", `dispatch_test.name("a")`},
		{"unless it has a String method", time.May, time.May, "May", "May"},
		{"a slice", []string{"a", "\x1b"}, []string{"a", "\x1b"}, "[a \x1b]", `[a \x1b]`},
		{"a pointer is not followed", ring, ring, address, address},
	} {
		t.Run(c.why, func(t *testing.T) {
			assert.Equal(t, c.value, idFor(t, c.id).Value())
			assert.Equal(t, c.text, idFor(t, c.id).String())
			_, err := dispatch.New().Call(t.Context(), c.id)
			assert.ErrorContains(t, err, "dispatch: "+c.label+": ")
		})
	}
	assert.Equal(t, "ByType", idFor(t, dispatch.ByType).String())
	assert.True(t, idFor(t, dispatch.ByType) != idFor(t, 0))
	assert.Nil(t, dispatch.AnyID{}.Value())
}

func TestPatternMatchesByWords(t *testing.T) {
	for _, c := range []struct {
		why     string
		pattern dispatch.Pattern
		id      string
		want    bool
	}{
		{"* is one word", "user.*", "user.created", true},
		{"not two", "user.*", "user.email.changed", false},
		{"not none", "user.*", "user", false},
		{"not an empty one", "user.*", "user.", false},
		{"anywhere", "*.created", "user.created", true},
		{"** is one word", "user.**", "user.created", true},
		{"or more", "user.**", "user.email.changed", true},
		{"but not none", "user.**", "user", false},
		{"and no empty one", "user.**", "user.a..b", false},
		{"words are whole", "user.*", "users.created", false},
		{"no wildcard", "user", "user", true},
		{"in an id a star is text", "user.created", "user.*", false},
		{"a malformed Pattern matches nothing", "user*", "user*", false},
		{"** must be last", "**.a", "**.a", false},
	} {
		assert.Equal(t, c.want, c.pattern.Match(c.id), c.why)
	}
}

func TestPatternIsNoTarget(t *testing.T) {
	for _, id := range []any{dispatch.Pattern("a.*"), idFor(t, dispatch.Pattern("a"))} {
		err := dispatch.New().Emit(id)
		assert.ErrorIs(t, err, dispatch.ErrBadID)
		assert.ErrorContains(t, err, "is for On")
	}
}

func TestKeysAreEqualForEqualTypes(t *testing.T) {
	type name string
	groups := map[string][]dispatch.Key{
		"()":                   {{}, dispatch.Tuple(nil).Key(), dispatch.KeyFor[func() error](), dispatch.KeyFor[func(context.Context)]()},
		"(string, float64)":    {dispatch.Tuple{"a", 1.0}.Key(), dispatch.KeyFor[func(context.Context, dispatch.AnyID, string, float64)]()},
		"(float64, string)":    {dispatch.Tuple{1.0, "a"}.Key()},
		"(string)":             {dispatch.Tuple{"a"}.Key(), dispatch.Tuple{"b"}.Key()},
		"(dispatch_test.name)": {dispatch.Tuple{name("a")}.Key()},
		"(int, []any)":         {dispatch.Tuple{1, []any{}}.Key(), dispatch.KeyFor[func(int, ...any)]()},
		"(nil)":                {dispatch.Tuple{nil}.Key()},
		"(nil, nil)":           {dispatch.Tuple{nil, nil}.Key()},
		"(any)":                {dispatch.KeyFor[func(any)]()},
	}
	distinct := map[dispatch.Key]bool{}
	for text, keys := range groups {
		for _, key := range keys {
			assert.Equal(t, text, key.String())
			assert.True(t, key == keys[0], text)
			distinct[key] = true
		}
	}
	assert.Len(t, distinct, len(groups))
}

func TestKeyTypesAreTheCallersOwn(t *testing.T) {
	key := dispatch.Tuple{1, nil, "a"}.Key()
	want := []reflect.Type{reflect.TypeFor[int](), nil, reflect.TypeFor[string]()}
	clear(key.Types())
	assert.Equal(t, want, key.Types())
	assert.Empty(t, dispatch.Key{}.Types())
}

func TestKeyForPanicsWithTheRightSpelling(t *testing.T) {
	assert.PanicsWithValue(t, "dispatch: KeyFor needs a func type, as in KeyFor[func(int)]()", func() { dispatch.KeyFor[int]() })
}

func TestAMessageNamesBothEndsOfAHugeTuple(t *testing.T) {
	d, args := dispatch.New(), make([]any, 100_000)
	args[0], args[len(args)-1] = "first", true
	err := d.Post(args...)
	assert.ErrorContains(t, err, "(string, nil, ")
	assert.ErrorContains(t, err, ", nil, bool)")
	assert.Less(t, len(err.Error()), 1024)
}
