package jsbridge

import (
	"github.com/dop251/goja"
	"github.com/dop251/goja/parser"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/jsbridge/internal/repair"
)

// A source is a compiled script, and knows where its code was written.
type source struct {
	name    string
	program *goja.Program
}

func compileSource(name, src string) (*source, error) {
	// A source map comment would make the parser read the file that it names.
	tree, err := goja.Parse(name, src, parser.WithDisableSourceMaps)
	if err != nil {
		return nil, syntaxError(name, err)
	}
	if err := script.CheckNesting(tree, "DeclarationList"); err != nil {
		return nil, err
	}
	program, err := repair.Compile(tree)
	if err != nil {
		return nil, syntaxError(name, err)
	}
	return &source{name, program}, nil
}

// placeOf returns the file and line at which stack is in the script. The line is
// 0 if it is not.
func (s *source) placeOf(stack []goja.StackFrame) (file string, line int) {
	for _, frame := range stack {
		if frame.SrcName() == s.name {
			return s.name, frame.Position().Line
		}
	}
	return s.name, 0
}

// locate gives failure, which has its message, the place of stack.
func (s *source) locate(failure *script.Error, stack []goja.StackFrame) {
	failure.File, failure.Line = s.placeOf(stack)
}

func syntaxError(name string, err error) error {
	var at goja.CompilerError
	switch err := err.(type) {
	case *goja.CompilerSyntaxError:
		at = err.CompilerError
	case *goja.CompilerReferenceError:
		at = err.CompilerError
	default:
		at.Message = err.Error()
	}
	failure := &script.Error{File: name, Message: "SyntaxError: " + at.Message}
	if at.Message == "Maximum nesting depth exceeded" {
		failure.Cause = dispatch.ErrLimit
	}
	if at.File != nil {
		failure.Line = at.File.Position(at.Offset).Line
	}
	return failure
}
