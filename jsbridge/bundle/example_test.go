package bundle_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/jsbridge/bundle"
	"github.com/dispatch/dispatch/plugins"
)

func ExampleBuild() {
	ctx, d := context.Background(), dispatch.New()

	src, err := bundle.Build("testdata/plugins/slug", "main.ts")
	if err != nil {
		log.Fatal(err)
	}
	script, err := jsbridge.Load(ctx, d, "slug", src, jsbridge.AllowListen("slug"))
	if err != nil {
		log.Fatal(err)
	}
	defer script.Close()

	fmt.Println(dispatch.CallAs[string](ctx, d, "slug", "Hello, World!"))
	// Output: hello-world <nil>
}

func ExampleLoader() {
	ctx, d := context.Background(), dispatch.New()

	folder, err := plugins.Open(ctx, d, "testdata/plugins",
		plugins.WithLoaders(bundle.Loader()),
		plugins.AllowListen("slug"),
		plugins.WithWatch())
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)

	fmt.Println(dispatch.CallAs[string](ctx, d, "slug", "Hello, World!"))
	// Output: hello-world <nil>
}
