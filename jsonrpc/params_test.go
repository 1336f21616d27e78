package jsonrpc

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func TestNoParamsAndAnEmptyObjectStandForEachOther(t *testing.T) {
	type query struct{ Limit int }
	d := newDispatcher(t, funcs{
		"struct":   func(q query) int { return q.Limit },
		"pointer":  func(q *query) bool { return q != nil },
		"map":      func(m map[string]int) int { return len(m) },
		"none":     func() string { return "none" },
		"variadic": func(n ...int) int { return len(n) },
		"both":     func() string { return "none" },
		"time":     func(time.Time) {},
		"any":      func(any) {},
	})
	on(t, d, "both", func(query) string { return "query" })
	_, err := d.On("default", func(q query) int { return q.Limit }, dispatch.Defaults(query{10}))
	require.NoError(t, err)
	arity := errorOf("1", -32602, "Invalid params: wrong number of values")
	for _, c := range []struct{ method, params, want string }{
		{"struct", `null`, resultOf("0")},
		{"struct", `[ ]`, resultOf("0")},
		{"pointer", `null`, resultOf("true")},
		{"map", `null`, resultOf("0")},
		{"none", `{ }`, resultOf(`"none"`)},
		{"variadic", `{}`, resultOf("0")},

		{"both", `null`, resultOf(`"none"`)},
		{"both", `{}`, resultOf(`"query"`)},
		{"default", `null`, resultOf("10")},
		{"default", `{}`, resultOf("0")},
		{"none", `{"a":1}`, arity},
		{"time", `null`, arity},
		{"any", `null`, arity},
	} {
		assert.Equal(t, c.want, post(openHandler(d), requestOf(c.method, c.params)), "%s %s", c.method, c.params)
	}
}

func TestNotificationWithoutParamsFillsAStructOnce(t *testing.T) {
	var heard []string
	d := newDispatcher(t, funcs{"reload": func(q struct{ Force bool }) { heard = append(heard, fmt.Sprint(q)) }})
	on(t, d, everything, func(id dispatch.AnyID, _ ...any) { heard = append(heard, id.String()) })
	post(openHandler(d), `{"jsonrpc":"2.0","method":"reload"}`)
	assert.Equal(t, []string{"{false}", "reload"}, heard)
}

func TestSubscriptionsCountForNotificationsAndNotForRequests(t *testing.T) {
	type query struct{ Limit int }
	d := newDispatcher(t, funcs{"struct": func(q query) int { return q.Limit }, "none": func() string { return "none" }})
	for _, id := range []string{"struct", "none"} {
		_, err := dispatch.Subscribe[dispatch.Message](t.Context(), d, id, 1)
		require.NoError(t, err)
	}
	queries, err := dispatch.Subscribe[query](t.Context(), d, "subscribed", 1)
	require.NoError(t, err)
	h := openHandler(d)

	assert.Equal(t, resultOf("0"), post(h, requestOf("struct", `null`)))
	assert.Equal(t, resultOf(`"none"`), post(h, requestOf("none", `{}`)))
	assert.NotContains(t, post(h, requestOf("rpc.discover", `[]`)), "subscribed")
	post(h, `{"jsonrpc":"2.0","method":"subscribed"}`)
	assert.Len(t, queries, 1)

	heavy := requestOf("none", "["+repeated(`{"":0}`, 2<<20)+"]")
	var answer string
	assert.Less(t, allocatedBy(func() { answer = post(h, heavy) }), 8*len(heavy))
	assert.Equal(t, errorOf("1", -32602, "Invalid params: wrong number of values"), answer)
}
