package luabridge

import (
	"fmt"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/internal/typegen"
)

// Types returns LuaCATS annotations, to be saved as _host.d.lua, for the scripts
// that are loaded with these options. The Lua language server reads them to
// complete ids and fields. The file is for editors alone, and must not be run.
//
// It describes host, for the ids that the options allow, and the globals. An id
// has the types and docs that [dispatch.Define] gave it, or else the types of its
// present handlers. The same dispatcher and options give the same bytes.
//
// The error is that of an option which [Load] would refuse.
func Types(d *dispatch.Dispatcher, opts ...Option) ([]byte, error) {
	types, err := typegen.Lua(d, script.Reveal(opts))
	if err != nil {
		return nil, fmt.Errorf("luabridge: %w", err)
	}
	return types, nil
}
