package jsbridge_test

import (
	"context"
	"log"
	"os"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
)

// A script has the small globals that packages from npm take for granted.
func Example_standardGlobals() {
	script, err := jsbridge.Load(context.Background(), dispatch.New(), "globals.js", []byte(`
		const bytes = new TextEncoder().encode("café")
		console.log("%d bytes, or %s", bytes.length, btoa(String.fromCharCode(...bytes)))
		console.log(new TextDecoder().decode(structuredClone(bytes)))
	`), jsbridge.WithOutput(os.Stdout))
	if err != nil {
		log.Fatal(err)
	}
	defer script.Close()
	// Output:
	// 5 bytes, or Y2Fmw6k=
	// café
}
