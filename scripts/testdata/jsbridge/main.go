// This program calls JavaScript.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
)

func main() {
	ctx, d := context.Background(), dispatch.New()
	const source = `host.on("add", (a, b) => a + b)`
	if _, err := jsbridge.Load(ctx, d, "add.js", []byte(source), jsbridge.AllowListen("add")); err != nil {
		log.Fatal(err)
	}
	sum, err := dispatch.CallAs[int](ctx, d, "add", 2, 3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("2 + 3 =", sum)
}
