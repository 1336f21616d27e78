package jsonrpc

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch"
)

type account struct {
	ID     int64  `json:"id,string"`
	Parent *int64 `json:"parent,string"`
}

func TestQuotedFieldsAreWrittenAsTextOnRequest(t *testing.T) {
	d := newDispatcher(t, funcs{"echo": func(a account) account { return a }})
	for _, params := range []string{`{"id":9007199254740993}`, `{"id":"9007199254740993"}`} {
		assert.Equal(t, resultOf(`{"id":9007199254740993,"parent":null}`), post(openHandler(d), requestOf("echo", params)))
		assert.Equal(t, resultOf(`{"id":"9007199254740993","parent":null}`), post(openHandler(d, WithQuotedFields()), requestOf("echo", params)))
	}
	assert.Contains(t, post(openHandler(d, WithQuotedFields()), requestOf(methodDiscover, "[]")),
		`"properties":{"id":{"type":"string"},"parent":{"anyOf":[{"type":"string"},{"type":"null"}]}}`)
	assert.Contains(t, post(openHandler(d), requestOf(methodDiscover, "[]")), `"properties":{"id":{"type":"integer"}`)
}

func TestDispatchersPlainFormsGoOutAndObjectsDoNot(t *testing.T) {
	t.Parallel()
	type secret struct{ word string }
	object := dispatch.Expose[error](&Error{Message: "its fields would have JSON"})
	d := dispatch.New(dispatch.WithPlain(func(s secret) (any, error) { return s.word, nil }))
	on(t, d, "secrets", func() []secret { return []secret{{"a"}} })
	on(t, d, "object", func() dispatch.Object { return object })
	start(t, d, child("worker"), WithQuotedFields())

	assert.Equal(t, resultOf(`["a"]`), post(openHandler(d), requestOf("secrets", "[]")))
	assert.Equal(t, []any{"b"}, call(t, d, "work.echo", []secret{{"b"}}))
	assert.Equal(t, map[string]any{"id": "7", "parent": nil}, call(t, d, "work.echo", account{ID: 7}))

	assert.Equal(t, errorOf("1", -32603, "Internal error: the result has no JSON"), post(openHandler(d), requestOf("object", "[]")))
	assert.ErrorContains(t, <-callAsync(t.Context(), d, "work.call", methodPipe, "object", 1), "the result has no JSON")
	assert.ErrorContains(t, <-callAsync(t.Context(), d, "work.call", methodFirst, "object"), "the result has no JSON")
	for _, v := range []any{object, []any{object}, func() {}, map[string]any{"f": func() {}}} {
		assert.ErrorIs(t, <-callAsync(t.Context(), d, "work.echo", v), dispatch.ErrType)
	}
}
