package jsonrpc_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsonrpc"
)

// curl posts body to h on a server of its own, and prints the answer.
func curl(h http.Handler, token, body string) {
	server := httptest.NewServer(h)
	defer server.Close()
	request, _ := http.NewRequest("POST", server.URL, strings.NewReader(body))
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := server.Client().Do(request)
	if err != nil {
		log.Fatal(err)
	}
	defer response.Body.Close()
	io.Copy(os.Stdout, response.Body)
}

func ExampleNewHandler() {
	d := dispatch.New()
	d.On("add", func(a, b int8) int8 { return a + b })
	h := jsonrpc.NewHandler(d, jsonrpc.AllowSend("add"))

	curl(h, "", `{"jsonrpc": "2.0", "id": 1, "method": "add", "params": [2, 3]}`)
	curl(h, "", `{"jsonrpc": "2.0", "id": 2, "method": "add", "params": [2, 300]}`)
	// Output:
	// {"jsonrpc":"2.0","result":5,"id":1}
	// {"jsonrpc":"2.0","error":{"code":-32602,"message":"Invalid params: argument 1: 300 overflows int8","data":{"index":1,"path":""}},"id":2}
}

// A batch runs in order. A notification has no id, and gets no answer.
func ExampleNewHandler_batch() {
	type item struct {
		Name string `json:"name"`
	}
	var cart []item
	d := dispatch.New()
	d.On("cart.add", func(i item) { cart = append(cart, i) })
	d.On("cart.list", func() []item { return cart })

	curl(jsonrpc.NewHandler(d, jsonrpc.AllowSend(dispatch.Pattern("cart.*"))), "", `[
		{"jsonrpc": "2.0", "method": "cart.add", "params": {"name": "tea"}},
		{"jsonrpc": "2.0", "method": "cart.list", "id": 1}
	]`)
	// Output:
	// [{"jsonrpc":"2.0","result":[{"name":"tea"}],"id":1}]
}

func ExampleNewHandler_discover() {
	d := dispatch.New()
	d.On("upper", strings.ToUpper)

	curl(jsonrpc.NewHandler(d, jsonrpc.AllowSend("upper")), "", `{"jsonrpc": "2.0", "id": 1, "method": "rpc.discover"}`)
	// Output:
	// {"jsonrpc":"2.0","result":{"openrpc":"1.3.2","info":{"title":"dispatch","version":"0.0.0"},"methods":[{"name":"upper","paramStructure":"by-position","params":[{"name":"arg0","required":true,"schema":{"type":"string"}}],"result":{"name":"result","schema":{"type":"string"}}}],"components":{"schemas":{}}},"id":1}
}

// Authentication is ordinary HTTP middleware, and handlers see what it puts in
// the context.
func ExampleNewHandler_authentication() {
	type userKey struct{}
	userOf := func(token string) (string, bool) { return "ada", token == "Bearer s3cret" }
	authenticate := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			user, ok := userOf(r.Header.Get("Authorization"))
			if !ok {
				http.Error(w, "who are you?", http.StatusUnauthorized)
				return
			}
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), userKey{}, user)))
		})
	}
	d := dispatch.New()
	d.On("whoami", func(ctx context.Context) string { return ctx.Value(userKey{}).(string) })
	h := authenticate(jsonrpc.NewHandler(d, jsonrpc.AllowSend("whoami")))

	curl(h, "guess", `{"jsonrpc": "2.0", "id": 1, "method": "whoami"}`)
	curl(h, "s3cret", `{"jsonrpc": "2.0", "id": 1, "method": "whoami"}`)
	// Output:
	// who are you?
	// {"jsonrpc":"2.0","result":"ada","id":1}
}

// A web page can point its own name at 127.0.0.1, so a server on loopback with
// no authentication checks the name under which it was reached.
func ExampleNewHandler_loopback() {
	onlyLoopback := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			name := (&url.URL{Host: r.Host}).Hostname()
			if name != "localhost" && !net.ParseIP(name).IsLoopback() {
				http.Error(w, "this server is for localhost", http.StatusForbidden)
				return
			}
			next.ServeHTTP(w, r)
		})
	}
	d := dispatch.New()
	d.On("ping", func() string { return "pong" })
	h := onlyLoopback(jsonrpc.NewHandler(d, jsonrpc.AllowSend("ping")))

	curl(h, "", `{"jsonrpc": "2.0", "id": 1, "method": "ping"}`)
	answer := httptest.NewRecorder()
	h.ServeHTTP(answer, httptest.NewRequest("POST", "http://rebound.example/", nil))
	fmt.Print(answer.Body)
	// Output:
	// {"jsonrpc":"2.0","result":"pong","id":1}
	// this server is for localhost
}

// The names in a definition let a caller give params by name.
func ExampleNewHandler_byName() {
	d := dispatch.New()
	dispatch.Define[func(width, height int) int](d, "area", dispatch.About{
		Doc:    "Multiplies two lengths.",
		Params: []string{"width", "height"},
	})
	d.On("area", func(w, h int) int { return w * h })
	h := jsonrpc.NewHandler(d, jsonrpc.AllowSend("area"))

	curl(h, "", `{"jsonrpc": "2.0", "id": 1, "method": "area", "params": {"height": 3, "width": 4}}`)
	curl(h, "", `{"jsonrpc": "2.0", "id": 2, "method": "area", "params": {"width": 4}}`)
	// Output:
	// {"jsonrpc":"2.0","result":12,"id":1}
	// {"jsonrpc":"2.0","error":{"code":-32602,"message":"Invalid params: the parameter \"height\" is missing; usage: area(width, height): Multiplies two lengths."},"id":2}
}

func ExampleError_fromAHandler() {
	d := dispatch.New()
	d.On("buy", func() error {
		return &jsonrpc.Error{Code: 4001, Message: "sold out", Data: []byte(`{"left": 0}`)}
	})

	curl(jsonrpc.NewHandler(d, jsonrpc.AllowSend("buy")), "", `{"jsonrpc": "2.0", "id": 1, "method": "buy"}`)
	// Output:
	// {"jsonrpc":"2.0","error":{"code":4001,"message":"sold out","data":{"left":0}},"id":1}
}

func ExampleWithQuotedFields() {
	type User struct {
		ID int64 `json:"id,string"`
	}
	d := dispatch.New()
	d.On("user", func() User { return User{ID: 9007199254740993} })
	h := jsonrpc.NewHandler(d, jsonrpc.AllowSend("user"), jsonrpc.WithQuotedFields())

	curl(h, "", `{"jsonrpc": "2.0", "id": 1, "method": "user"}`)
	// Output:
	// {"jsonrpc":"2.0","result":{"id":"9007199254740993"},"id":1}
}

func ExampleWithMaxBytes() {
	h := jsonrpc.NewHandler(dispatch.New(), jsonrpc.WithMaxBytes(16), jsonrpc.WithMaxBatch(2))

	curl(h, "", `{"jsonrpc": "2.0", "id": 1, "method": "rpc.discover"}`)
	curl(h, "", `[{}, {}, {}]`)
	// Output:
	// {"jsonrpc":"2.0","error":{"code":-32600,"message":"Invalid Request: the message is larger than 16 bytes (WithMaxBytes raises the limit)"},"id":null}
	// {"jsonrpc":"2.0","error":{"code":-32600,"message":"Invalid Request: the batch has more than 2 calls (WithMaxBatch raises the limit)"},"id":null}
}

// greeter returns the command of a plugin that handles "greet". It stands for
// one such as exec.Command("node", "plugin.js").
func greeter() *exec.Cmd {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), "JSONRPC_TEST_ROLE=greeter", "GORACE=atexit_sleep_ms=0")
	return cmd
}

func ExampleStart() {
	ctx := context.Background()
	d := dispatch.New()
	d.On("salutation", func() string { return "Hello" })

	cmd := greeter() // such as exec.Command("node", "plugin.js")
	plugin, err := jsonrpc.Start(ctx, d, "greeter", cmd,
		jsonrpc.AllowListen("greet"), jsonrpc.AllowSend("salutation"), jsonrpc.WithTimeout(time.Minute))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(dispatch.CallAs[string](ctx, d, "greet", "Ada"))

	plugin.Close()
	fmt.Println(plugin.Wait(), d.Has("greet"))
	// Output:
	// Hello, Ada! <nil>
	// <nil> false
}

func ExampleError() {
	ctx := context.Background()
	d := dispatch.New()
	plugin, err := jsonrpc.Start(ctx, d, "greeter", greeter(), jsonrpc.AllowListen("greet"))
	if err != nil {
		log.Fatal(err)
	}
	defer plugin.Close()

	_, err = d.Call(ctx, "greet", true)
	if answer, ok := errors.AsType[*jsonrpc.Error](err); ok {
		fmt.Println(answer.Code, answer.Message)
	}
	// Output:
	// -32602 Invalid params: argument 0: cannot use bool as string
}

func ExampleConnect() {
	// In a real plugin this is os.Stdin.
	stdin := strings.NewReader("Content-Length: 56\r\n\r\n" + `{"jsonrpc":"2.0","id":1,"method":"upper","params":["a"]}`)
	var stdout strings.Builder

	d := dispatch.New()
	host, err := jsonrpc.Connect(d, stdin, &stdout, jsonrpc.AllowSend("upper"))
	if err != nil {
		log.Fatal(err)
	}
	d.On("upper", strings.ToUpper)
	if err := host.Serve(context.Background()); err != nil {
		log.Fatal(err)
	}

	fmt.Printf("%q\n", stdout.String())
	// Output:
	// "Content-Length: 37\r\n\r\n{\"jsonrpc\":\"2.0\",\"result\":\"A\",\"id\":1}"
}
