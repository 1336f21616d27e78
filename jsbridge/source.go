package jsbridge

import (
	"errors"
	"iter"
	"regexp"
	"strconv"
	"strings"

	"github.com/dop251/goja"
	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/file"
	"github.com/dop251/goja/parser"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/jsbridge/internal/origin"
	"github.com/dispatch/dispatch/jsbridge/internal/repair"
)

// A source is a compiled script, and knows where its code was written.
type source struct {
	name       string
	compiledAs string      // the file name that goja knows it by
	origins    *origin.Map // nil unless it was generated, as by package bundle
	program    *goja.Program
}

func compileSource(name, src string) (*source, error) {
	s := &source{name: name, compiledAs: name, origins: origin.Find(src)}
	if s.origins != nil {
		s.compiledAs = origin.Generated
	}
	// A source map comment would make the parser read the file that it names.
	tree, err := goja.Parse(s.compiledAs, src, parser.WithDisableSourceMaps)
	if err != nil {
		return nil, s.syntaxError(err)
	}
	if s.origins != nil {
		s.origins.Attach(tree.File)
	}
	if deep, ok := errors.AsType[*script.NestingError](script.CheckNesting(tree, "DeclarationList")); ok {
		at := script.Place{File: name}
		if node, ok := deep.Node.(ast.Node); ok {
			at, _ = s.written(tree.File.Position(int(node.Idx0()) - tree.File.Base()))
		}
		return nil, &script.Error{File: at.File, Line: at.Line, Message: deep.Error(), Cause: dispatch.ErrLimit}
	}
	if s.program, err = repair.Compile(tree); err != nil {
		return nil, s.syntaxError(err)
	}
	return s, nil
}

// written returns the place that p stands for, and false if nobody wrote it.
func (s *source) written(p file.Position) (script.Place, bool) {
	if s.origins == nil {
		return script.Place{File: s.name, Line: p.Line}, true
	}
	if name, ok := s.origins.File(p); ok {
		return script.Place{File: name, Line: p.Line}, true
	}
	return script.Place{File: s.name}, false
}

// places yields the places of stack that are in the script, the innermost first.
func (s *source) places(stack []goja.StackFrame) iter.Seq[script.Place] {
	return func(yield func(script.Place) bool) {
		for _, frame := range stack {
			if frame.SrcName() != s.compiledAs {
				continue
			}
			if at, ok := s.written(frame.Position()); ok && !yield(at) {
				return
			}
		}
	}
}

// placeOf returns the file and line at which stack is in the script. It prefers
// the author's own files to packages. The line is 0 if stack is not in the script.
func (s *source) placeOf(stack []goja.StackFrame) (file string, line int) {
	file = s.name
	for at := range s.places(stack) {
		if !s.isInPackage(at) {
			return at.File, at.Line
		}
		if line == 0 {
			file, line = at.File, at.Line
		}
	}
	return file, line
}

func (s *source) isInPackage(at script.Place) bool {
	return s.origins != nil && strings.Contains("/"+at.File, "/node_modules/")
}

// locate gives failure, which has its message, the place of stack.
func (s *source) locate(failure *script.Error, stack []goja.StackFrame) {
	failure.File, failure.Line = s.placeOf(stack)
	for innermost := range s.places(stack) {
		if innermost.File != failure.File {
			failure.Message += " (in " + innermost.File + ":" + strconv.Itoa(innermost.Line) + ")"
		}
		break
	}
	if s.origins == nil && missingCommonJS.MatchString(failure.Message) {
		failure.Message += useBundle
	}
}

const useBundle = "; for modules and TypeScript, build the script with package jsbridge/bundle"

var (
	missingCommonJS = regexp.MustCompile(`^ReferenceError: (require|module|exports) is not defined$`)
	typeScriptName  = regexp.MustCompile(`\.[cm]?tsx?$`)
	// These only choose a hint, for a line that is known to be wrong.
	moduleOrTypeScript = regexp.MustCompile(`\b(import|export)\b` +
		`|\b(interface|enum|type|declare|namespace|abstract|implements|private|public|protected|readonly|as|satisfies) +[\w{]` +
		`|\w<[\w\[\], ]+>|[\w)\]]![.;)]`)
	annotation = regexp.MustCompile(`^\??: *[A-Za-z{(\["']`)
	awaiting   = regexp.MustCompile(`\bawait\b`)
)

func (s *source) syntaxError(err error) error {
	at := goja.CompilerError{Message: err.Error()}
	if syntax, ok := errors.AsType[*goja.CompilerSyntaxError](err); ok {
		at = syntax.CompilerError
	} else if reference, ok := errors.AsType[*goja.CompilerReferenceError](err); ok {
		at = reference.CompilerError
	}
	failure := &script.Error{File: s.name, Message: "SyntaxError: " + at.Message}
	if at.Message == "Maximum nesting depth exceeded" {
		failure.Cause = dispatch.ErrLimit
	}
	if at.File == nil {
		return failure
	}
	if s.origins != nil {
		s.origins.Attach(at.File)
	} else if failure.Cause == nil {
		failure.Message += s.advice(at.File.Source(), at.Offset)
	}
	place, _ := s.written(at.File.Position(at.Offset))
	failure.File, failure.Line = place.File, place.Line
	return failure
}

// advice returns the likely cure for a syntax error at that offset of src.
func (s *source) advice(src string, offset int) string {
	offset = min(max(offset, 0), len(src))
	rest, _, _ := strings.Cut(src[offset:], "\n")
	line := src[strings.LastIndexByte(src[:offset], '\n')+1:offset] + rest
	switch {
	case typeScriptName.MatchString(s.name), moduleOrTypeScript.MatchString(line), annotation.MatchString(rest):
		return useBundle
	case awaiting.MatchString(line):
		return "; await works only inside an async function"
	}
	return ""
}
