// This program calls Lua.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/luabridge"
)

func main() {
	ctx, d := context.Background(), dispatch.New()
	const source = `host.on("add", function(a, b) return a + b end)`
	if _, err := luabridge.Load(ctx, d, "add.lua", []byte(source), luabridge.AllowListen("add")); err != nil {
		log.Fatal(err)
	}
	sum, err := dispatch.CallAs[int](ctx, d, "add", 2, 3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("2 + 3 =", sum)
}
