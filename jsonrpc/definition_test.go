package jsonrpc

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// define defines id, and adds a handler that prints its arguments.
func define[F any](t *testing.T, d *dispatch.Dispatcher, id string, about dispatch.About) {
	require.NoError(t, dispatch.Define[F](d, id, about))
	on(t, d, id, func(args ...any) string { return fmt.Sprint(args) })
}

func TestParamsByNameFillTheParametersOfADefinition(t *testing.T) {
	d := newDispatcher(t, nil)
	define[func(int, int8) string](t, d, "resize", dispatch.About{Params: []string{"w", "h"}, Doc: "Sets the\nsize.", Deprecated: "use scale"})
	define[func(string, ...int) string](t, d, "tag", dispatch.About{Params: []string{"name", "ids"}})
	define[func(*struct{ Q int }) string](t, d, "struct", dispatch.About{Params: []string{"query"}})
	define[func(map[string]int) string](t, d, "map", dispatch.About{Params: []string{"counts"}})
	define[func(time.Time) string](t, d, "time", dispatch.About{Params: []string{"at"}})
	const usage = "; usage: resize(w, h): Sets the size. Deprecated: use scale"
	invalid := func(why string) string { return errorOf("1", -32602, "Invalid params: "+why) }
	for _, c := range []struct{ method, params, want string }{
		{"resize", `{"h":2,"w":1}`, resultOf(`"[1 2]"`)},
		{"resize", `[1,2]`, resultOf(`"[1 2]"`)},
		{"tag", `{"ids":[1, 2],"name":"a"}`, resultOf(`"[a 1 2]"`)},
		{"tag", `{"name":"a","ids":[ ]}`, resultOf(`"[a]"`)},
		{"tag", `{"name":"a"}`, resultOf(`"[a]"`)},
		{"map", `{"counts":1}`, resultOf(`"[map[counts:1]]"`)},
		{"map", `null`, resultOf(`"[map[]]"`)},
		{"time", `{"at":"2031-03-01T00:00:00Z"}`, resultOf(`"[2031-03-01 00:00:00 +0000 UTC]"`)},

		{"resize", `{"w":1}`, invalid(`the parameter "h" is missing` + usage)},
		{"resize", `{"w":1,"height":2}`, invalid(`no parameter is named "height"` + usage)},
		{"resize", `{"w":1,"w":2}`, invalid(`the parameter "w" is there twice` + usage)},
		{"resize", `[1]`, invalid(`wrong number of values` + usage)},
		{"tag", `{"name":"a","ids":1}`, invalid(`the parameter "ids" must be an array; usage: tag(name, ids...)`)},
		{"resize", `{"w":1,"h":[` + repeated(`{"":0}`, 800_000) + `]}`, `{"jsonrpc":"2.0","error":{"code":-32602,` +
			`"message":"Invalid params: argument 1: cannot use []any as int8` + usage + `","data":{"index":1,"name":"h","path":""}},"id":1}`},
	} {
		assert.Equal(t, c.want, post(openHandler(d), requestOf(c.method, c.params)))
	}
	assert.Contains(t, post(openHandler(d), requestOf("struct", `{"q":7}`)), `"result"`)
	assert.Contains(t, post(openHandler(d), requestOf("resize", `{"w":1,"h":300}`)), `"data":{"index":1,"name":"h","path":""}`)
}

func TestDiscoverPrefersTheDefinition(t *testing.T) {
	d := newDispatcher(t, funcs{"declared": func(any) bool { return true }})
	require.NoError(t, d.Declare("declared", dispatch.KeyFor[func(string)]()))
	define[func(bool, ...string) string](t, d, "defined", dispatch.About{Params: []string{"loud", "words"}, Doc: "Says it.", Deprecated: "use say"})
	require.NoError(t, dispatch.Define[func()](d, "unhandled", dispatch.About{}))
	assert.JSONEq(t, `[
		{"name": "declared", "paramStructure": "by-position", "params": [
			{"name": "arg0", "required": true, "schema": {"type": "string"}}
		], "result": {"name": "result", "schema": {"type": "boolean"}}},
		{"name": "defined", "description": "Says it.\n\nDeprecated: use say", "deprecated": true, "paramStructure": "either", "params": [
			{"name": "loud", "required": true, "schema": {"type": "boolean"}},
			{"name": "words", "x-variadic": true, "schema": {"type": "string"}}
		], "result": {"name": "result", "schema": {"type": "string"}}}
	]`, string(mustMarshal((&server{config: newConfig([]Option{AllowSend(everything)}), d: d}).discover().Methods)))
}

func TestOnlyAMethodThatTheCallerMayUseIsSuggested(t *testing.T) {
	for _, opt := range []dispatch.Option{{}, dispatch.WithDeclaredOnly()} {
		d := dispatch.New(opt)
		define[func() string](t, d, "user.create", dispatch.About{})
		define[func() string](t, d, "admin.erase", dispatch.About{})
		define[func() string](t, d, "users.create", dispatch.About{})
		require.NoError(t, dispatch.Define[func()](d, "user.delete", dispatch.About{})) // no misspelling, though nobody handles it
		define[func() string](t, d, "user.deleted", dispatch.About{})
		h := NewHandler(d, AllowSend(dispatch.Pattern("user.*"), "admin.erased"))
		for method, want := range map[string]string{
			"user.craete":  `Method not found: did you mean "user.create"?`,
			"usr.create":   `Method not found: did you mean "user.create"?`,
			"users.create": `Method not found: did you mean "user.create"?`,
			"user.delete":  "Method not found",
			"admin.erased": "Method not found",
			"admin.erse":   "Method not found",
		} {
			assert.Equal(t, errorOf("1", -32601, want), post(h, requestOf(method, "[]")), method)
		}
	}
}

func TestDeclaredOnlyLooksLikeAnUnknownMethodToAPluginsPipe(t *testing.T) {
	t.Parallel()
	d := dispatch.New(dispatch.WithDeclaredOnly())
	define[func(string) string](t, d, "page.title", dispatch.About{})
	s := &server{config: newConfig([]Option{AllowSend(everything)}), d: d, role: asHost}
	for _, method := range []string{methodPipe, methodFirst} {
		answer := s.answer(t.Context(), []byte(requestOf(method, `["page.titel","a"]`)))
		assert.Equal(t, errorOf("1", -32601, `Method not found: did you mean "page.title"?`), string(answer))
	}
}

func TestPluginThatListsAnUndeclaredIDIsToldTheNearestAllowed(t *testing.T) {
	t.Parallel()
	d := dispatch.New(dispatch.WithDeclaredOnly())
	require.NoError(t, dispatch.Define[func()](d, "page.save", dispatch.About{}))
	for allowed, hinted := range map[any]bool{dispatch.Pattern("page.*"): true, "page.svae": false} {
		_, err := Start(t.Context(), d, "p", child("deaf", `"result":{"ids":["page.svae"]}`), AllowListen(allowed))
		require.ErrorIs(t, err, dispatch.ErrBadID)
		assert.Equal(t, hinted, strings.Contains(err.Error(), "page.save"))
	}
}
