package convert_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func TestArgErrorLocatesTheValue(t *testing.T) {
	type item struct{ Qty int8 }
	var d dispatch.Dispatcher
	_, err := d.On("order.create", func(string, struct{ LineItems []*item }) {}, dispatch.Named("create"))
	require.NoError(t, err)

	err = d.Emit("order.create", "a", map[string]any{"line_items": []any{nil, nil, map[string]any{"QTY": 300.0}}})
	var arg *dispatch.ArgError
	require.ErrorAs(t, err, &arg)
	assert.Equal(t, "create", arg.Handler.Name)
	assert.Equal(t, 1, arg.Index)
	assert.Equal(t, ".line_items[2].QTY", arg.Path)
	assert.Equal(t, reflect.TypeFor[float64](), arg.From)
	assert.Equal(t, reflect.TypeFor[int8](), arg.To)
	assert.ErrorIs(t, arg.Err, dispatch.ErrValue)
	assert.Regexp(t, `^dispatch: "order.create": create \(fault_test.go:\d+\): argument 1.line_items\[2\].QTY: 300 overflows int8$`, err.Error())

	_, err = dispatch.Convert[[]int](nil, []any{nil})
	require.ErrorAs(t, err, &arg)
	assert.Nil(t, arg.From, "an untyped nil has no type")
}

func TestArgErrorStaysOneShortLineWhateverTheNames(t *testing.T) {
	long := strings.Repeat("näme\n\x1b[2J", 500)
	field := func(name string, t reflect.Type, key string) reflect.StructField {
		return reflect.StructField{Name: name + strings.Repeat("x", 200), Type: t, Tag: reflect.StructTag(`json:"` + key + `"`)}
	}
	word := strings.Repeat("w", 120)
	number := reflect.TypeFor[int8]()
	inner := reflect.StructOf([]reflect.StructField{field("A", number, word+"a"), field("B", number, word+"b"), field("C", number, word+"B")})
	param := reflect.MapOf(reflect.TypeFor[string](), reflect.MapOf(reflect.TypeFor[string](), inner))
	callback := reflect.FuncOf(nil, []reflect.Type{param}, false)

	for why, entries := range map[string]map[string]any{
		"an unknown key":         {long: 1},
		"a misspelt key":         {word + "aa": 1},
		"two keys for one field": {word + "a": 1, word + "A": 1},
		"one key for two fields": {word + "_b": 1},
		"a value of a long type": {word + "a": reflect.Zero(inner).Interface()},
		"a long text":            {word + "a": strings.Repeat(secretText, 1000)},
	} {
		t.Run(why, func(t *testing.T) {
			data := map[string]any{long: map[string]any{long: entries}}
			for in, arg := range map[reflect.Type]any{param: data, callback: funcYielding(nil, data)} {
				fn := reflect.MakeFunc(reflect.FuncOf([]reflect.Type{in}, nil, false), func(args []reflect.Value) []reflect.Value {
					args[0].Call(nil)
					return nil
				})
				var d dispatch.Dispatcher
				_, err := d.On(long, fn.Interface(), dispatch.Named(long))
				require.NoError(t, err)
				err = d.Emit(long, arg)
				require.ErrorAs(t, err, new(*dispatch.ArgError))
				assertTidyMessage(t, err)
			}
		})
	}
}

func TestArgErrorStaysShortForKeysWithinKeys(t *testing.T) {
	type from map[*from]int
	type to map[*to]int
	cyclic := from{}
	cyclic[&cyclic] = 1
	checkConversions(t, dispatch.New(), neverBecomes[to]("a map that is its own key", cyclic, dispatch.ErrLimit, ""))
}
