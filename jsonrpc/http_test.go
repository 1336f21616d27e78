package jsonrpc

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/creachadair/jrpc2"
	"github.com/creachadair/jrpc2/jhttp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// The exchanges are those of section 7 of the JSON-RPC 2.0 specification.
func TestSpecificationExamples(t *testing.T) {
	var heard []string
	hear := func(id dispatch.AnyID, n ...int) { heard = append(heard, fmt.Sprint(id, n)) }
	d := newDispatcher(t, funcs{
		"subtract": func(a, b int) int { return a - b },
		"sum":      func(a, b, c int) int { return a + b + c },
		"get_data": func() (string, int) { return "hello", 5 },
		"update":   hear, "notify_hello": hear, "notify_sum": hear,
	})
	on(t, d, "subtract", func(p struct{ Minuend, Subtrahend int }) int { return p.Minuend - p.Subtrahend })
	server := httptest.NewServer(openHandler(d))
	defer server.Close()

	invalid, unparsed := errorOf("null", -32600, "Invalid Request"), errorOf("null", -32700, "Parse error")
	for _, c := range []struct{ send, want string }{
		{`{"jsonrpc": "2.0", "method": "subtract", "params": [42, 23], "id": 1}`, `{"jsonrpc": "2.0", "result": 19, "id": 1}`},
		{`{"jsonrpc": "2.0", "method": "subtract", "params": [23, 42], "id": 2}`, `{"jsonrpc": "2.0", "result": -19, "id": 2}`},
		{`{"jsonrpc": "2.0", "method": "subtract", "params": {"subtrahend": 23, "minuend": 42}, "id": 3}`, `{"jsonrpc": "2.0", "result": 19, "id": 3}`},
		{`{"jsonrpc": "2.0", "method": "subtract", "params": {"minuend": 42, "subtrahend": 23}, "id": 4}`, `{"jsonrpc": "2.0", "result": 19, "id": 4}`},
		{`{"jsonrpc": "2.0", "method": "update", "params": [1,2,3,4,5]}`, ""},
		{`{"jsonrpc": "2.0", "method": "foobar"}`, ""},
		{`{"jsonrpc": "2.0", "method": "foobar", "id": "1"}`, errorOf(`"1"`, -32601, "Method not found")},
		{`{"jsonrpc": "2.0", "method": "foobar, "params": "bar", "baz]`, unparsed},
		{`{"jsonrpc": "2.0", "method": 1, "params": "bar"}`, invalid},
		{`[{"jsonrpc": "2.0", "method": "sum", "params": [1,2,4], "id": "1"}, {"jsonrpc": "2.0", "method"]`, unparsed},
		{`[]`, invalid},
		{`[1]`, "[" + invalid + "]"},
		{`[1,2,3]`, "[" + invalid + "," + invalid + "," + invalid + "]"},
		{`[
			{"jsonrpc": "2.0", "method": "sum", "params": [1,2,4], "id": "1"},
			{"jsonrpc": "2.0", "method": "notify_hello", "params": [7]},
			{"jsonrpc": "2.0", "method": "subtract", "params": [42,23], "id": "2"},
			{"foo": "boo"},
			{"jsonrpc": "2.0", "method": "foo.get", "params": {"name": "myself"}, "id": "5"},
			{"jsonrpc": "2.0", "method": "get_data", "id": "9"}
		]`, `[
			{"jsonrpc": "2.0", "result": 7, "id": "1"},
			{"jsonrpc": "2.0", "result": 19, "id": "2"},
			` + invalid + `,
			` + errorOf(`"5"`, -32601, "Method not found") + `,
			{"jsonrpc": "2.0", "result": ["hello", 5], "id": "9"}
		]`},
		{`[{"jsonrpc": "2.0", "method": "notify_sum", "params": [1,2,4]}, {"jsonrpc": "2.0", "method": "notify_hello", "params": [7]}]`, ""},
	} {
		response, err := server.Client().Post(server.URL, "application/json", strings.NewReader(c.send))
		require.NoError(t, err)
		body, err := io.ReadAll(response.Body)
		require.NoError(t, errors.Join(err, response.Body.Close()))
		if c.want == "" {
			assert.Equal(t, http.StatusNoContent, response.StatusCode, c.send)
			continue
		}
		assert.Equal(t, http.StatusOK, response.StatusCode, c.send)
		assert.Equal(t, "application/json", response.Header.Get("Content-Type"))
		assert.JSONEq(t, c.want, string(body), c.send)
	}
	assert.Equal(t, []string{"update [1 2 3 4 5]", "notify_hello [7]", "notify_sum [1 2 4]", "notify_hello [7]"}, heard)
}

func TestValuesCrossUnchanged(t *testing.T) {
	h := openHandler(newDispatcher(t, funcs{
		"none":  func() {},
		"int":   func(n int64) int64 { return n },
		"uint":  func(n uint64) uint64 { return n },
		"big":   func(n *big.Int) *big.Int { return n },
		"list":  func(n []int) ([]int, error) { return n, nil },
		"map":   func(m map[string]int) map[string]int { return m },
		"bytes": func(b []byte) []byte { return b },
		"time":  func(t time.Time, d time.Duration) (time.Time, time.Duration) { return t, d },
		"text":  func(s string) string { return s },
	}))
	for _, c := range []struct{ method, params, want string }{
		{"none", `[]`, `null`},
		{"none", `null`, `null`},
		{"int", `[9007199254740993]`, `9007199254740993`},
		{"int", `[-9223372036854775808]`, `-9223372036854775808`},
		{"uint", `[18446744073709551615]`, `18446744073709551615`},
		{"big", `[123456789012345678901234567890]`, `123456789012345678901234567890`},
		{"list", `[[1]]`, `[1]`},
		{"map", `{"a":1}`, `{"a":1}`},
		{"bytes", `[[0,255]]`, `[0,255]`},
		{"time", `["2024-02-29T12:00:00Z","1.5s"]`, `["2024-02-29T12:00:00Z","1.5s"]`},
		{"text", `["</script>\",:]"]`, `"\u003c/script\u003e\",:]"`},
	} {
		assert.Equal(t, resultOf(c.want), post(h, requestOf(c.method, c.params)))
	}
}

func TestIDComesBackAsWritten(t *testing.T) {
	h := openHandler(newDispatcher(t, funcs{"ping": func() {}}))
	for _, id := range []string{`null`, `0`, `-1.50`, `1e2`, `123456789012345678901234567890`, `""`, `"a\u0062\""`} {
		assert.Equal(t, `{"jsonrpc":"2.0","result":null,"id":`+id+`}`, post(h, `{"id": `+id+` ,"jsonrpc":"2.0","method":"ping","trace":{"id":7}}`))
	}
}

func TestMalformedRequestsNameTheirFault(t *testing.T) {
	h := openHandler(newDispatcher(t, funcs{"ping": func(...any) { t.Error("the handler ran") }}))
	for send, want := range map[string]string{
		``:                         errorOf("null", -32700, "Parse error"),
		"\xff\xfe{\x00}\x00":       errorOf("null", -32700, "Parse error: the JSON is in UTF-16; save it as UTF-8"),
		"[\"caf\xe9\"]":            errorOf("null", -32700, "Parse error: the JSON is not valid UTF-8"),
		`"ping"`:                   errorOf("null", -32600, "Invalid Request"),
		`{"jsonrpc":"2.0","id":1}`: errorOf("1", -32600, "Invalid Request"),
		`{"method":"ping","id":1}`: errorOf("1", -32600, `Invalid Request: it needs the member "jsonrpc": "2.0"`),

		`{"jsonrpc":"2.0","method":"ping","id":true}`:         errorOf("null", -32600, "Invalid Request: the id must be a string, a number or null"),
		`{"jsonrpc":"2.0","method":"a","\u006dethod":"ping"}`: errorOf("null", -32600, `Invalid Request: it has the member "method" twice`),
		requestOf("ping", `7`):                                errorOf("1", -32600, "Invalid Request: params must be an array or an object"),
		requestOf("ping", `{"a":1,"a":2}`):                    errorOf("1", -32602, `Invalid params: the JSON has the key "a" twice in one object`),
		requestOf("ping", nested(101)):                        errorOf("1", -32602, "Invalid params: the JSON is nested more than 100 levels deep"),
		requestOf("ping", nested(1e6)):                        errorOf("null", -32600, "Invalid Request: the JSON is nested more than 100 levels deep"),
	} {
		assert.Equal(t, want, post(h, send))
	}
}

func TestByteOrderMarkAndHundredLevelsPass(t *testing.T) {
	h := openHandler(newDispatcher(t, funcs{"echo": func(v any) any { return v }}))
	assert.Equal(t, resultOf("1"), post(h, "\ufeff\r\n"+requestOf("echo", "[1]")+"\r\n"))
	assert.Equal(t, resultOf(nested(99)), post(h, requestOf("echo", nested(100))))
}

func TestForbiddenMethodLooksUnknown(t *testing.T) {
	never := func(...any) { t.Error("the handler ran") }
	d := newDispatcher(t, funcs{"secret": never, "rpc.mine": never, dispatch.Pattern("open.*"): func() {}})
	h := NewHandler(d, AllowSend("absent", dispatch.Pattern("rpc.*"), dispatch.Pattern("open.*")), WithLogger(discard))
	want := errorOf("1", -32601, "Method not found")
	for _, method := range []string{"secret", "absent", "unlisted", "", "rpc.mine", "rpc.serverInfo", methodHandshake} {
		assert.Equal(t, want, post(h, requestOf(method, "[]")), method)
		assert.Equal(t, want, post(h, requestOf(method, nested(101))), method)
		assert.Empty(t, post(h, notificationOf(method, "[]")), method)
	}
	assert.Equal(t, want, post(h, requestOf("open.pattern", "[]")), "Call never uses a Pattern")
	assert.Equal(t, want, post(NewHandler(d, Option{}), requestOf("secret", "[]")), "nothing is allowed by default")
}

type panickyMarshaler struct{}

func (panickyMarshaler) MarshalJSON() ([]byte, error) { panic("secret") }

func TestErrorCodes(t *testing.T) {
	d := newDispatcher(t, funcs{
		"add":     func(a, b int) {},
		"order":   func(string, struct{ Items []int8 }) {},
		"tie":     func(int8) {},
		"fail":    func() error { return errors.New("out of stock\xff") },
		"relay":   func() error { return &Error{Code: -32601, Message: "not mine"} },
		"panic":   func() { panic("secret") },
		"nan":     func() float64 { return math.NaN() },
		"chan":    func() chan int { return nil },
		"marshal": func() panickyMarshaler { return panickyMarshaler{} },
	})
	on(t, d, "tie", func(int16) {})
	on(t, d, "nest", func(ctx context.Context, id string) error {
		_, err := d.Call(ctx, id)
		return fmt.Errorf("nested: %w", err)
	})
	const noJSON = `{"code":-32603,"message":"Internal error: the result has no JSON"}`
	for _, c := range []struct{ method, params, want string }{
		{"add", `[1]`, `{"code":-32602,"message":"Invalid params: wrong number of values"}`},
		{"add", `[1,2,3]`, `{"code":-32602,"message":"Invalid params: wrong number of values"}`},
		{"add", `[1,true]`, `{"code":-32602,"message":"Invalid params: argument 1: cannot use bool as int","data":{"index":1,"path":""}}`},
		{"order", `["",{"items":[1,300]}]`, `{"code":-32602,"message":"Invalid params: argument 1.items[1]: 300 overflows int8","data":{"index":1,"path":".items[1]"}}`},
		{"tie", `[1]`, `{"code":-32602,"message":"Invalid params: several handlers take the arguments equally well"}`},
		{"fail", `[]`, `{"code":-32000,"message":"out of stock\ufffd"}`},
		{"relay", `[]`, `{"code":-32000,"message":"not mine"}`},
		{"nest", `["none"]`, `{"code":-32000,"message":"the handler failed: no handler takes the call"}`},
		{"nest", `["add"]`, `{"code":-32000,"message":"the handler failed: wrong number of values"}`},
		{"nest", `["panic"]`, `{"code":-32000,"message":"the handler failed: a handler panicked"}`},
		{"panic", `[]`, `{"code":-32603,"message":"Internal error: the handler panicked"}`},
		{"nan", `[]`, noJSON},
		{"chan", `[]`, noJSON},
		{"marshal", `[]`, noJSON},
	} {
		assert.Equal(t, `{"jsonrpc":"2.0","error":`+c.want+`,"id":1}`, post(openHandler(d), requestOf(c.method, c.params)))
	}
}

func TestConversionLimitIsInvalidParams(t *testing.T) {
	d := dispatch.New(dispatch.WithMaxValues(2))
	on(t, d, "list", func([]int) {})
	assert.Contains(t, post(openHandler(d), requestOf("list", "[[1,2,3]]")), `"code":-32602`)
}

func TestNotificationReachesEveryHandlerAndLogsFailure(t *testing.T) {
	var log transcript
	calls := 0
	d := newDispatcher(t, funcs{"saved": func() { calls++ }, dispatch.Pattern("*"): func() { calls++ }, "panic.now": func() { panic("once") }})
	on(t, d, "saved", func(string) error { return errors.New("disk full") })
	h := NewHandler(d, AllowSend("saved", "panic.now"), WithLogger(log.logger()))
	for _, method := range []string{"saved", "forbidden", "panic.now"} {
		assert.Empty(t, post(h, notificationOf(method, `["a.txt"]`)))
	}
	assert.Equal(t, 2, calls)
	assert.Contains(t, log.String(), "disk full")
	assert.Contains(t, log.String(), `method=forbidden error="Method not found"`)
	assert.NotContains(t, log.String(), "once", "the dispatcher logs a panic")
}

func TestRequestContextReachesTheHandler(t *testing.T) {
	type userKey struct{}
	ctx, cancel := context.WithCancel(context.WithValue(t.Context(), userKey{}, "ada"))
	h := openHandler(newDispatcher(t, funcs{"whoami": func(ctx context.Context) (any, bool) {
		cancel()
		return ctx.Value(userKey{}), ctx.Err() != nil
	}}))
	assert.JSONEq(t, resultOf(`["ada",true]`), record(h, newPost(requestOf("whoami", "[]")).WithContext(ctx)).Body.String())
}

func TestOnlyPostedJSONIsServed(t *testing.T) {
	calls := 0
	h := openHandler(newDispatcher(t, funcs{"ping": func() { calls++ }}))
	for _, c := range []struct {
		header, value string
		want          int
	}{
		{"Content-Type", "Application/JSON; charset=UTF-8", 200},
		{"Content-Type", "", 415},
		{"Content-Type", "text/plain", 415},
		{"Content-Type", "text/plain; application/json", 415},
		{"Content-Type", "application/x-www-form-urlencoded", 415},
		{"Content-Type", "multipart/form-data; boundary=x", 415},
		{"Content-Type", "application/json; charset=latin1", 415},
		{"Content-Encoding", "gzip", 415},
	} {
		r := newPost(requestOf("ping", "[]"))
		r.Header.Set(c.header, c.value)
		assert.Equal(t, c.want, record(h, r).Code, c.value)
	}
	r := newPost(requestOf("ping", "[]"))
	r.Method = http.MethodGet
	w := record(h, r)
	assert.Equal(t, http.StatusMethodNotAllowed, w.Code)
	assert.Equal(t, "POST", w.Header().Get("Allow"))

	r = newPost("")
	r.Body = io.NopCloser(io.MultiReader(strings.NewReader(requestOf("ping", "[]")), iotest.ErrReader(io.ErrUnexpectedEOF)))
	assert.Equal(t, http.StatusBadRequest, record(h, r).Code)
	assert.Equal(t, 1, calls)
}

func TestBatchLimit(t *testing.T) {
	calls := 0
	d := newDispatcher(t, funcs{"ping": func() { calls++ }})
	batch := func(n int) string {
		return "[" + strings.TrimSuffix(strings.Repeat(notificationOf("ping", "[]")+",", n), ",") + "]"
	}
	assert.Equal(t, errorOf("null", -32600, "Invalid Request: the batch has more than 1000 calls (WithMaxBatch raises the limit)"),
		post(openHandler(d, WithMaxBatch(-1)), batch(1001)))
	assert.Zero(t, calls)
	assert.Empty(t, post(openHandler(d), batch(1000)))
	assert.Empty(t, post(openHandler(d, WithMaxBatch(1001)), batch(1001)))
	assert.Equal(t, 2001, calls)
}

func TestSizeLimit(t *testing.T) {
	body := requestOf("ping", "[]")
	h := openHandler(newDispatcher(t, funcs{"ping": func() {}}), WithMaxBytes(len(body)))
	assert.Equal(t, resultOf("null"), post(h, body))
	chunked := newPost(body + " ")
	chunked.ContentLength = -1
	assert.Equal(t, http.StatusRequestEntityTooLarge, record(h, chunked).Code)
}

func TestOversizeBodyIsRefusedBeforeItIsSent(t *testing.T) {
	server := httptest.NewServer(openHandler(dispatch.New()))
	defer server.Close()
	socket, err := net.Dial("tcp", server.Listener.Addr().String())
	require.NoError(t, err)
	defer socket.Close()
	fmt.Fprintf(socket, "POST / HTTP/1.1\r\nHost: test\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n", 16<<20+1)
	response, err := http.ReadResponse(bufio.NewReader(socket), nil)
	require.NoError(t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	assert.Equal(t, http.StatusRequestEntityTooLarge, response.StatusCode)
	assert.Contains(t, string(body), "larger than 16777216 bytes (WithMaxBytes raises the limit)")
}

func TestUnusableOptionFailsEveryRequest(t *testing.T) {
	for _, id := range []any{42, dispatch.ByType, dispatch.Pattern("a..b")} {
		var log transcript
		h := NewHandler(newDispatcher(t, funcs{"ping": func() {}}), AllowSend("ping", id), WithLogger(log.logger()))
		assert.Contains(t, log.String(), "cannot serve")
		assert.Equal(t, http.StatusInternalServerError, record(h, newPost(requestOf("ping", "[]"))).Code)
	}
}

func TestClientOfAnotherLibrary(t *testing.T) {
	server := httptest.NewServer(openHandler(newDispatcher(t, funcs{"add": func(a, b int) int { return a + b }})))
	defer server.Close()
	client := jrpc2.NewClient(jhttp.NewChannel(server.URL, &jhttp.ChannelOptions{Client: server.Client()}), nil)
	defer client.Close()

	responses, err := client.Batch(t.Context(), []jrpc2.Spec{
		{Method: "add", Params: []int{2, 3}},
		{Method: "add", Params: []int{0, 0}, Notify: true},
		{Method: "add"},
	})
	require.NoError(t, err)
	require.Len(t, responses, 2)
	assert.Equal(t, "5", responses[0].ResultString())
	assert.Equal(t, jrpc2.InvalidParams, responses[1].Error().Code)
}
