package jsonrpc

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch"
)

var errSoldOut = &Error{Code: 4001, Message: "sold\nout", Data: []byte("{\n\"left\": 0}")}

func TestHandlersOwnErrorKeepsItsCodeAndData(t *testing.T) {
	var failure error
	d := newDispatcher(t, funcs{"buy": func() error { return failure }, "panic": func() { panic(errSoldOut) }})
	on(t, d, "nest", func(ctx context.Context, id string) error {
		_, err := d.Call(ctx, id)
		return err
	})
	for _, c := range []struct {
		failure              error
		method, params, want string
	}{
		{errSoldOut, "buy", "[]", `{"code":4001,"message":"sold\nout","data":{"left":0}}`},
		{fmt.Errorf("tea: %w", &Error{Code: -1, Message: "no"}), "buy", "[]", `{"code":-1,"message":"tea: no"}`},
		{&Error{Code: -31999}, "buy", "[]", `{"code":-31999,"message":""}`},
		{&Error{Code: -32769, Message: "a"}, "buy", "[]", `{"code":-32769,"message":"a"}`},
		{&Error{Code: 1, Message: "a"}, "nest", `["buy"]`, `{"code":1,"message":"the handler failed: a"}`},

		{&Error{Code: -32768, Message: "a", Data: []byte("1")}, "buy", "[]", `{"code":-32000,"message":"a"}`},
		{&Error{Message: "a"}, "buy", "[]", `{"code":-32000,"message":"a"}`},
		{(*Error)(nil), "buy", "[]", `{"code":-32000,"message":"the handler failed, with an error that cannot be printed"}`},
		{&Error{Code: 1, Data: []byte("{")}, "buy", "[]", `{"code":-32603,"message":"Internal error: the data of the handler's error is not JSON"}`},
		{nil, "panic", "[]", `{"code":-32603,"message":"Internal error: the handler panicked"}`},
		{nil, "nest", `["panic"]`, `{"code":-32000,"message":"the handler failed: a handler panicked"}`},
	} {
		failure = c.failure
		assert.Equal(t, `{"jsonrpc":"2.0","error":`+c.want+`,"id":1}`, post(openHandler(d), requestOf(c.method, c.params)))
	}
}

func TestPluginsErrorIsPassedOnOnlyUnderProtocol2(t *testing.T) {
	t.Parallel()
	for role, want := range map[string]string{
		"worker":  `{"code":-32000,"message":"sold\\nout"}`,
		"worker2": `{"code":4001,"message":"sold\nout","data":{"left":0}}`,
	} {
		d := dispatch.New()
		start(t, d, child(role))
		failure, _ := errors.AsType[*Error](<-callAsync(t.Context(), d, "work.refuse"))
		assert.Equal(t, &Error{4001, "sold\nout", []byte(`{"left":0}`)}, failure)
		assert.Equal(t, `{"jsonrpc":"2.0","error":`+want+`,"id":1}`, post(openHandler(d), requestOf("work.refuse", "[]")))
	}
}
