package conformance_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge/bundle"
	"github.com/dispatch/dispatch/jsonrpc"
	"github.com/dispatch/dispatch/luabridge"
	"github.com/dispatch/dispatch/plugins"
)

func Example() {
	ctx, d := context.Background(), dispatch.New()

	folder, err := plugins.Open(ctx, d, "testdata/plugins",
		plugins.WithLoaders(bundle.Loader(), luabridge.Loader(), jsonrpc.Loader()),
		plugins.AllowListen("title"),
		plugins.WithWatch())
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)

	fmt.Println(dispatch.Pipe(ctx, d, "title", "hello"))
	// Output: HELLO! <nil>
}
