// Package repair makes gopher-lua compute what Lua 5.1 does.
package repair

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"

	"github.com/dispatch/dispatch/internal/script"
)

// Compile compiles the source of the file name.
func Compile(name, src string) (*lua.FunctionProto, error) {
	tree, err := parse.Parse(strings.NewReader(src), name)
	if err != nil {
		return nil, syntaxError(name, src, err)
	}
	if err := script.CheckNesting(tree); err != nil {
		return nil, err
	}
	proto, err := lua.Compile(tree, name)
	if err != nil {
		return nil, syntaxError(name, src, err)
	}
	return proto, nil
}

func syntaxError(name, src string, err error) error {
	failure := &script.Error{File: name, Message: err.Error()}
	switch err := err.(type) {
	case *lua.CompileError:
		failure.Line, failure.Message = err.Line, err.Message
	case *parse.Error:
		failure.Line, failure.Message = err.Pos.Line, fmt.Sprintf("%s near '%s'", err.Message, err.Token)
		if err.Pos.Line == parse.EOF {
			failure.Line = 1 + strings.Count(strings.TrimRight(src, "\n"), "\n")
			failure.Message = err.Message + " at the end of the source"
		}
	}
	return failure
}
