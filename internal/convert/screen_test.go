package convert_test

import (
	"database/sql"
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/plainjson"
)

func screenOne(c *convert.Converter, value string, to reflect.Type) *convert.Fault {
	_, f := c.Screen([]byte("["+value+"]"), 1, func(int) reflect.Type { return to })
	return f
}

func TestScreenFindsTheFaultWithoutBuildingTheValue(t *testing.T) {
	type item struct{ Tags []string }
	c := convert.Of(dispatch.New(dispatch.WithMaxValues(5)))
	for _, test := range []struct {
		value      string
		to         any
		path, text string
	}{
		{`[0]`, 0, "", "cannot use []any as int"},
		{`{"a":0}`, []int{}, "", "cannot use map[string]any as []int"},
		{`[1,{"":0}]`, []int{}, "[1]", "cannot use map[string]any as int"},
		{`[1,2,3]`, [2]int{}, "", "needs 2 elements"},
		{`[{"tags":["a",1]}]`, []*item{}, "[0].tags[1]", "cannot use int64 as string"},
		{`{"k":{"tag":[]}}`, map[string]item{}, ".k.tag", `no field for the key "tag"`},
		{`[1,2,3,4,5,6]`, []int{}, "", "more than 5 values"},
	} {
		f := screenOne(c, test.value, reflect.TypeOf(test.to))
		require.NotNil(t, f, test.value)
		assert.Equal(t, test.path, f.Path())
		assert.Contains(t, f.Text, test.text)
	}
}

func randomJSONText(r *rand.Rand, depth int) string {
	scalars := []string{`0`, `2.5`, `1e999`, `18446744073709551615`, `"7"`, `"1s"`, `true`, `null`}
	if depth == 0 || r.IntN(4) == 0 {
		return scalars[r.IntN(len(scalars))]
	}
	isList, keys := r.IntN(2) == 0, []string{`"a":`, `"b":`, `"rest":`, `"1":`}
	var parts []string
	for _, i := range r.Perm(len(keys))[:r.IntN(3)] {
		if isList {
			keys[i] = ""
		}
		parts = append(parts, keys[i]+randomJSONText(r, depth-1))
	}
	if isList {
		return "[" + strings.Join(parts, ",") + "]"
	}
	return "{" + strings.Join(parts, ", ") + "}"
}

func TestScreenNeverRefusesWhatWouldBeConverted(t *testing.T) {
	type tree struct {
		A []tree
		B *tree
	}
	type inner struct{ B []int }
	type ruled struct{ n int }
	targets := []any{
		0, 0.5, "", []int{}, [][]float64{}, [2]*int{}, []any{}, map[string][]int{}, map[int]bool{}, tree{}, new(*tree),
		json.RawMessage{}, []time.Duration{}, []sql.NullInt64{}, []ruled{}, []error{},
		struct {
			A int `json:"a,string"`
		}{},
		struct {
			Rest map[string]any `mapstructure:",remain"`
		}{},
		struct {
			In inner `json:"a" mapstructure:",squash"`
		}{},
	}
	r := rand.New(rand.NewPCG(1, 2))
	taken, refused := 0, 0
	for _, opt := range []dispatch.Option{
		{}, dispatch.WithText(), dispatch.WithExactTypes(), dispatch.WithIgnoreUnknownKeys(), dispatch.WithMaxValues(3),
		dispatch.WithRule(func(list []any) (ruled, error) { return ruled{len(list)}, nil }),
	} {
		c := convert.Of(dispatch.New(opt))
		for range 500 {
			text := randomJSONText(r, 3)
			value, err := plainjson.Read([]byte(text))
			require.NoError(t, err)
			for _, target := range targets {
				to, job := reflect.TypeOf(target), c.Begin(t.Context(), nil)
				if _, f := job.Value(value, to, convert.AsArgument); f == nil {
					require.Nil(t, screenOne(c, text, to), "%s as %v", text, to)
					taken++
				} else if screenOne(c, text, to) != nil {
					refused++
				}
			}
		}
	}
	assert.Greater(t, taken, 5000)
	assert.Greater(t, refused, 5000)
}
