// This program calls TypeScript.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/jsbridge/bundle"
)

func main() {
	ctx, d := context.Background(), dispatch.New()
	source, err := bundle.Build("plugin", "main.ts")
	if err != nil {
		log.Fatal(err)
	}
	if _, err := jsbridge.Load(ctx, d, "add", source, jsbridge.AllowListen("add")); err != nil {
		log.Fatal(err)
	}
	sum, err := dispatch.CallAs[int](ctx, d, "add", 2, 3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("2 + 3 =", sum)
}
