package jsbridge

import (
	"errors"
	"strings"

	"github.com/dop251/goja"
)

// defineStandardGlobals adds the globals that Node and the browsers have too.
func (e *engine) defineStandardGlobals() error {
	console := e.vm.NewObject()
	errs := []error{e.vm.Set("console", console)}
	for _, name := range []string{"log", "debug", "info", "warn", "error"} {
		errs = append(errs, e.define(console, name, e.log))
	}
	return errors.Join(errs...)
}

func (e *engine) log(c goja.FunctionCall) goja.Value {
	words := make([]string, len(c.Arguments))
	for i, v := range c.Arguments {
		words[i] = e.format(v)
	}
	e.check(e.host.Print(strings.Join(words, " ")))
	return goja.Undefined()
}
