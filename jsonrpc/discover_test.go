package jsonrpc

import (
	"context"
	"encoding/json"
	"io"
	"io/fs"
	"log/slog"
	"math/big"
	"net/netip"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch"
)

func TestDiscoverHasOneEntryForEachAllowedID(t *testing.T) {
	type user struct {
		Name string `json:"name"`
		ID   int    `json:"id" mapstructure:"-"`
	}
	d := newDispatcher(t, funcs{
		"add":     func(context.Context, dispatch.AnyID, float64, float64) (float64, error) { return 0, nil },
		"create":  func(*user) *fs.PathError { return nil },
		"join":    func(string, ...bool) (string, bool) { return "", false },
		"script":  dispatch.Func(func(context.Context, ...any) ([]any, error) { return nil, nil }),
		"sleep":   func(time.Time) {},
		"private": func() {}, "rpc.mine": func() {}, 7: func() {}, dispatch.Pattern("a.*"): func() {},
	})
	on(t, d, "add", func(string) string { return "" })
	on(t, d, "add", func(...any) {})
	h := NewHandler(d, AllowSend("add", "create", "join", "script", "sleep", "absent", "rpc.mine", dispatch.Pattern("a.*")))

	assert.JSONEq(t, resultOf(`{
		"openrpc": "1.3.2",
		"info": {"title": "dispatch", "version": "0.0.0"},
		"methods": [
			{"name": "add", "paramStructure": "by-position", "params": [
				{"name": "arg0", "required": true, "schema": {"anyOf": [{"type": "number"}, {"type": "string"}]}},
				{"name": "arg1", "schema": {"type": "number"}}
			], "result": {"name": "result", "schema": {"anyOf": [{"type": "number"}, {"type": "string"}]}}},
			{"name": "create", "paramStructure": "by-name", "params": [
				{"name": "name", "schema": {"type": "string"}}
			], "result": {"name": "result", "schema": {"type": "null"}}},
			{"name": "join", "paramStructure": "by-position", "params": [
				{"name": "arg0", "required": true, "schema": {"type": "string"}},
				{"name": "arg1", "x-variadic": true, "schema": {"type": "boolean"}}
			], "result": {"name": "result", "schema": {"type": "array", "items": [{"type": "string"}, {"type": "boolean"}], "minItems": 2, "maxItems": 2}}},
			{"name": "script", "paramStructure": "by-position", "params": [
				{"name": "arg0", "x-variadic": true, "schema": {}}
			], "result": {"name": "result", "schema": {}}},
			{"name": "sleep", "paramStructure": "by-position", "params": [
				{"name": "arg0", "required": true, "schema": {"type": "string", "format": "date-time"}}
			], "result": {"name": "result", "schema": {"type": "null"}}}
		],
		"components": {"schemas": {}}
	}`), post(h, requestOf(methodDiscover, "[]")))

	assert.Contains(t, post(NewHandler(d), requestOf(methodDiscover, "[]")), `"methods":[]`)
}

func TestDiscoverShowsParamsWithDefaultsAsOptional(t *testing.T) {
	d := dispatch.New()
	_, err := d.On("page", func(string, bool) {}, dispatch.Defaults(true))
	assert.NoError(t, err)
	assert.Contains(t, post(openHandler(d), requestOf(methodDiscover, "[]")),
		`"params":[{"name":"arg0","required":true,"schema":{"type":"string"}},{"name":"arg1","schema":{"type":"boolean"}}]`)
}

func TestSchemas(t *testing.T) {
	type base struct{ Kind string }
	for _, c := range []struct {
		value any
		want  string
	}{
		{int8(0), `{"type":"integer","minimum":-128,"maximum":127}`},
		{uint32(0), `{"type":"integer","minimum":0,"maximum":4294967295}`},
		{int64(0), `{"type":"integer"}`},
		{uint64(0), `{"type":"integer","minimum":0}`},
		{json.Number(""), `{"type":"number"}`},
		{new(big.Int), `{"anyOf":[{"type":"integer"},{"type":"null"}]}`},
		{time.Second, `{"type":"string"}`},
		{netip.Addr{}, `{"type":"string"}`},
		{[]byte{}, `{"type":"array","items":{"type":"integer","minimum":0,"maximum":255}}`},
		{[2]bool{}, `{"type":"array","items":{"type":"boolean"},"minItems":2,"maxItems":2}`},
		{map[int]any{}, `{"type":"object","additionalProperties":{}}`},
		{struct {
			base
			Tagged  bool `json:"tagged,omitempty"`
			Shown   bool `json:"shown" mapstructure:"-"`
			Skipped bool `json:"-"`
			private bool
		}{}, `{"type":"object","properties":{"Kind":{"type":"string"},"tagged":{"type":"boolean"},"shown":{"type":"boolean","readOnly":true}}}`},

		{func() {}, `{}`},
		{make(chan int), `{}`},
		{1i, `{}`},
		{new(io.Reader), `{}`},
		{new(sync.Mutex), `{}`},
		{json.RawMessage{}, `{}`},
		{slog.LevelInfo, `{}`},
	} {
		assert.JSONEq(t, c.want, string(mustMarshal(newCatalog().schema(reflect.TypeOf(c.value)))), "%T", c.value)
	}
}

type (
	tree[T any] struct {
		Value    T
		Children []tree[T]
	}
	forest []forest
)

func TestRecursiveTypesAreDescribedOnceUnderDistinctNames(t *testing.T) {
	c := newCatalog()
	for _, v := range []any{tree[string]{}, tree[time.Duration]{}, tree[string]{}, forest{}} {
		c.schema(reflect.TypeOf(v))
	}
	assert.JSONEq(t, `{
		"tree":   {"type": "object", "properties": {"Value": {"type": "string"}, "Children": {"type": "array", "items": {"$ref": "#/components/schemas/tree"}}}},
		"tree2":  {"type": "object", "properties": {"Value": {"type": "string"}, "Children": {"type": "array", "items": {"$ref": "#/components/schemas/tree2"}}}},
		"forest": {"type": "array", "items": {"$ref": "#/components/schemas/forest"}}
	}`, string(mustMarshal(c.schemas)))
}
