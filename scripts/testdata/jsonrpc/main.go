// This program answers a JSON-RPC request.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsonrpc"
)

func main() {
	d := dispatch.New()
	d.On("add", func(a, b int) int { return a + b })
	server := httptest.NewServer(jsonrpc.NewHandler(d, jsonrpc.AllowSend("add")))
	defer server.Close()

	response, err := http.Post(server.URL, "application/json", strings.NewReader(`{"jsonrpc":"2.0","id":1,"method":"add","params":[2,3]}`))
	if err != nil {
		log.Fatal(err)
	}
	var reply struct{ Result int }
	if err := json.NewDecoder(response.Body).Decode(&reply); err != nil {
		log.Fatal(err)
	}
	fmt.Println("2 + 3 =", reply.Result)
}
