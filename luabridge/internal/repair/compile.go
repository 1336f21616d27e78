package repair

import (
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"

	"github.com/dispatch/dispatch/internal/script"
)

// Compile compiles the source of the file name. The result runs in any state
// that has been given to [Libraries]. A mistake in src is a [*script.Error].
func Compile(name, src string) (*lua.FunctionProto, error) {
	tree, err := parse.Parse(strings.NewReader(src), name)
	if err != nil {
		return nil, syntaxError(name, src, err)
	}
	if err := script.CheckNesting(tree); err != nil {
		return nil, &script.Error{File: name, Message: err.Error(), Cause: err}
	}
	r := rewriter{helpers: make(map[lua.LValue]*lua.LFunction)}
	tree = r.block(tree)
	if r.err != nil {
		return nil, syntaxError(name, src, r.err)
	}
	proto, err := lua.Compile(tree, name)
	if err != nil {
		return nil, syntaxError(name, src, err)
	}
	r.finish(proto)
	dropSpareRoom(proto)
	return proto, nil
}

// dropSpareRoom frees the room that the compiler reserves, some 17 KB for each function.
func dropSpareRoom(p *lua.FunctionProto) {
	p.Code, p.DbgSourcePositions = slices.Clone(p.Code), slices.Clone(p.DbgSourcePositions)
	p.DbgCalls = append([]lua.DbgCall(nil), p.DbgCalls...) // a clone of an empty slice would keep its array
	for _, inner := range p.FunctionPrototypes {
		dropSpareRoom(inner)
	}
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

// CompileWithin is Compile for a script that is running on L, and gives up when
// that call must end. The compiler cannot be interrupted, so it then
// finishes on its own.
func CompileWithin(L *lua.LState, name, src string) (*lua.LFunction, error) {
	var proto *lua.FunctionProto
	done := make(chan error, 1)
	go func() {
		var err error
		defer func() {
			if p := recover(); p != nil {
				err = &script.Error{File: name, Message: fmt.Sprint("the compiler failed: ", p)}
			}
			done <- err
		}()
		proto, err = Compile(name, src)
	}()
	select {
	case err := <-done:
		if err != nil {
			return nil, err
		}
		return L.NewFunctionFromProto(proto), nil
	case <-L.Context().Done():
		return nil, L.Context().Err()
	}
}
