package bridge

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

type object = map[string]any

func TestHandlerOptionsPlaceAHandler(t *testing.T) {
	for _, c := range []struct {
		plain any
		want  string // of two Emits
	}{
		{nil, "abx abx "},
		{object{"priority": nil, "once": false}, "abx abx "},
		{object{"priority": 5.0}, "xab xab "},
		{object{"priority": int64(5), "once": true}, "xab ab "},
		{object{"before": "b"}, "axb axb "},
		{object{"before": []any{"absent", "a"}, "after": object{}}, "xab xab "},
		{object{"priority": 5.0, "after": []any{"a"}, "before": []any{}}, "axb axb "},
	} {
		d, ran := dispatch.New(), ""
		for _, name := range []string{"a", "b"} {
			_, err := d.On("e", func() { ran += name }, dispatch.Named(name))
			require.NoError(t, err)
		}
		opts, err := HandlerOptions(c.plain)
		require.NoError(t, err)
		_, err = d.On("e", func() { ran += "x" }, opts...)
		require.NoError(t, err)
		for range 2 {
			require.NoError(t, d.Emit("e"))
			ran += " "
		}
		assert.Equal(t, c.want, ran, "%v", c.plain)
	}
}

func TestBadHandlerOptionsNameTheirKey(t *testing.T) {
	for _, c := range []struct {
		plain any
		want  string
	}{
		{int64(5), "the options must be an object"},
		{object{"priorty": nil}, `unknown option "priorty"`},
		{object{"priority": 1.5}, `"priority" must be an integer`},
		{object{"priority": "5"}, `"priority" must be an integer`},
		{object{"once": []any{true}}, `"once" must be true or false`},
		{object{"before": int64(7)}, `"before" must be`},
		{object{"before": object{"a": true}}, `"before" must be`},
		{object{"after": []any{"a", nil}}, `"after" must be`},
	} {
		_, err := HandlerOptions(c.plain)
		assert.ErrorIs(t, err, dispatch.ErrBadHandler)
		assert.ErrorContains(t, err, c.want)
	}
}
