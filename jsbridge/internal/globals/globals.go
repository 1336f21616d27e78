// Package globals gives a script the small globals that Node and the browsers have
// besides the language's own, and that packages take for granted. None of them
// reaches anything outside the script, except that console prints.
package globals

import (
	"bytes"
	"cmp"
	"embed"
	"errors"
	"sync"
	"time"

	"github.com/dop251/goja"
)

// A Console is where console writes.
type Console struct {
	Print  func(line string) // may throw
	Format func(goja.Value) string
}

// Each file is a function that is given its helpers, and returns its globals.
//
//go:embed *.js
var files embed.FS

type group struct {
	names   []string
	program func() *goja.Program
	helpers func(*goja.Runtime, Console) map[string]any
}

var groups = []group{
	{[]string{"console"}, compile("console.js"), consoleHelpers},
	{[]string{"TextEncoder", "TextDecoder"}, compile("text.js"), textHelpers},
	{[]string{"atob", "btoa"}, compile("base64.js"), base64Helpers},
	{[]string{"structuredClone"}, compile("clone.js"), func(*goja.Runtime, Console) map[string]any { return nil }},
}

// builtIn is the name of those files in stack traces.
const builtIn = "<built-in>"

func compile(name string) func() *goja.Program {
	return sync.OnceValue(func() *goja.Program {
		src, _ := files.ReadFile(name)
		return goja.MustCompile(builtIn, string(src), true)
	})
}

// Define adds the globals to vm. Each is made when it is first used, so that a
// script does not pay for the others.
func Define(vm *goja.Runtime, console Console) error {
	errs := []error{defineCaptureStackTrace(vm)}
	for _, g := range groups {
		var made *goja.Object
		for _, name := range g.names {
			errs = append(errs, defineLazily(vm, name, func() goja.Value {
				if made == nil {
					made = g.make(vm, console)
				}
				return made.Get(name)
			}))
		}
	}
	return errors.Join(errs...)
}

func (g group) make(vm *goja.Runtime, console Console) *goja.Object {
	v, err := vm.RunProgram(g.program())
	rethrow(err)
	define, _ := goja.AssertFunction(v)
	v, err = define(goja.Undefined(), vm.ToValue(g.helpers(vm, console)))
	rethrow(err)
	return v.(*goja.Object)
}

// defineLazily defines a global that becomes a plain one when it is read or set.
func defineLazily(vm *goja.Runtime, name string, value func() goja.Value) error {
	access := vm.ToValue(func(c goja.FunctionCall) goja.Value {
		v := c.Argument(0)
		if isGet := len(c.Arguments) == 0; isGet {
			v = value()
		}
		// This fails only if the script has frozen the global object.
		_ = vm.GlobalObject().DefineDataProperty(name, v, goja.FLAG_TRUE, goja.FLAG_TRUE, goja.FLAG_NOT_SET)
		return v
	})
	return vm.GlobalObject().DefineAccessorProperty(name, access, access, goja.FLAG_TRUE, goja.FLAG_TRUE)
}

// defineCaptureStackTrace adds what many error classes call without asking whether
// it exists. A real Error has its stack already.
func defineCaptureStackTrace(vm *goja.Runtime) error {
	class := vm.Get("Error").(*goja.Object)
	return class.DefineDataProperty("captureStackTrace", vm.ToValue(func(c goja.FunctionCall) goja.Value {
		if target := c.Argument(0).ToObject(vm); target.ClassName() != "Error" {
			here, err := vm.New(class, cmp.Or(target.Get("message"), goja.Undefined()))
			rethrow(err)
			rethrow(target.DefineDataProperty("stack", here.Get("stack"), goja.FLAG_TRUE, goja.FLAG_TRUE, goja.FLAG_FALSE))
		}
		return goja.Undefined()
	}), goja.FLAG_TRUE, goja.FLAG_TRUE, goja.FLAG_FALSE)
}

func rethrow(exception error) {
	if exception != nil {
		panic(exception)
	}
}

func consoleHelpers(vm *goja.Runtime, console Console) map[string]any {
	start := time.Now()
	return map[string]any{
		"print":        console.Print,
		"format":       func(c goja.FunctionCall) goja.Value { return vm.ToValue(console.Format(c.Argument(0))) },
		"milliseconds": func() float64 { return time.Since(start).Seconds() * 1000 },
		"callers": func() string {
			var lines bytes.Buffer
			for _, frame := range vm.CaptureCallStack(0, nil) {
				if name := frame.SrcName(); name != builtIn && name != "<native>" {
					lines.WriteString("\n    at ")
					frame.Write(&lines)
				}
			}
			return lines.String()
		},
	}
}
