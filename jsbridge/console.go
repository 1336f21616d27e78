package jsbridge

import "github.com/dispatch/dispatch/jsbridge/internal/globals"

// defineStandardGlobals adds console and the other globals that Node has too.
func (e *engine) defineStandardGlobals() error {
	return globals.Define(e.vm, globals.Console{
		Print:  func(line string) { e.check(e.host.Print(line)) },
		Format: e.format,
	})
}
