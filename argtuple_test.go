package dispatch_test

import (
	"context"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch"
)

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
