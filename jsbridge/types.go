package jsbridge

import (
	_ "embed"
	"fmt"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/internal/typegen"
)

//go:embed builtins.d.ts
var builtinTypes string

// Types returns a TypeScript declaration file, to be saved as host.d.ts, for the
// scripts that are loaded with these options. With it an editor completes ids
// and fields, and tsc rejects a misspelt id, a misspelt field and a wrong
// argument, in JavaScript too.
//
// It describes host, for the ids that the options allow, and the globals. An id
// has the types and docs that [dispatch.Define] gave it, or else the types of its
// present handlers. The same dispatcher and options give the same bytes.
//
// The error is that of an option which [Load] would refuse.
func Types(d *dispatch.Dispatcher, opts ...Option) ([]byte, error) {
	types, err := typegen.TypeScript(d, script.Reveal(opts), builtinTypes)
	if err != nil {
		return nil, fmt.Errorf("jsbridge: %w", err)
	}
	return types, nil
}
