// Package readme_test runs the plugin host that the README opens with.
package readme_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge/bundle"
	"github.com/dispatch/dispatch/plugins"
)

func Example() {
	ctx := context.Background()

	type Page struct {
		Title string `json:"title"` // the tag is its name in a plugin
	}
	d := dispatch.New()
	d.On("upper", strings.ToUpper) // any func, with no binding code
	folder, err := plugins.Open(ctx, d, "plugins", plugins.WithLoaders(bundle.Loader()),
		plugins.AllowListen("page"), plugins.AllowSend("upper"), plugins.WithWatch())
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Shutdown(ctx)
	fmt.Println(dispatch.Pipe(ctx, d, "page", Page{Title: "hello"}))
	// Output: {HELLO!} <nil>
}
