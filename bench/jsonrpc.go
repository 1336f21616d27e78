package main

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/creachadair/jrpc2/handler"
	"github.com/creachadair/jrpc2/jhttp"

	"github.com/dispatch/dispatch/jsonrpc"
)

func init() {
	suites[60] = []row{
		{"JSON-RPC call, HTTP on loopback", "jrpc2's bridge", target{timesFast: 1}, rpcContestants(rpcOverLoopback)},
		{"JSON-RPC call, ServeHTTP alone", "jrpc2's bridge", target{timesFast: 1}, rpcContestants(rpcInProcess)},
	}
}

const rpcRequest = `{"jsonrpc":"2.0","id":1,"method":"add","params":[800,600]}`

func rpcAdd(_ context.Context, a, b int) int { return a + b }

// An rpcTransport returns a func that posts rpcRequest to h and returns the
// answer, and one that cleans up.
type rpcTransport func(h http.Handler) (post func() []byte, cleanup func())

func rpcContestants(transport rpcTransport) func() (_, _ contestant, _ func()) {
	return func() (_, _ contestant, _ func()) {
		bridge := jhttp.NewBridge(handler.Map{"add": handler.NewPos(rpcAdd, "a", "b")}, nil)
		ours, closeOurs := transport(jsonrpc.NewHandler(newDispatcher("add", 1, rpcAdd), jsonrpc.AllowSend("add")))
		theirs, closeTheirs := transport(bridge)
		checked := func(post func() []byte) contestant {
			return repeat(func() bool { return bytes.Contains(post(), []byte(`"result":1400`)) })
		}
		return checked(ours), checked(theirs), func() {
			closeOurs()
			closeTheirs()
			bridge.Close()
		}
	}
}

func rpcOverLoopback(h http.Handler) (func() []byte, func()) {
	server := httptest.NewServer(h)
	return func() []byte {
		response := must(server.Client().Post(server.URL, "application/json", strings.NewReader(rpcRequest)))
		defer response.Body.Close()
		return must(io.ReadAll(response.Body))
	}, server.Close
}

func rpcInProcess(h http.Handler) (func() []byte, func()) {
	return func() []byte {
		request := must(http.NewRequest(http.MethodPost, "/", strings.NewReader(rpcRequest)))
		request.Header.Set("Content-Type", "application/json")
		recorder := httptest.NewRecorder()
		h.ServeHTTP(recorder, request)
		return recorder.Body.Bytes()
	}, func() {}
}
