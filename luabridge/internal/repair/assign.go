package repair

import (
	"slices"
	"strconv"

	"github.com/yuin/gopher-lua/ast"
)

// assignment repairs a, b = b, a.
//
// gopher-lua computes a value straight into the local variable that is to get
// it, while other parts of the statement still need the old one. So the values
// go to fresh variables first, and so do the tables and keys on the left:
//
//	i, t[i] = f()
//	do local (1) = t; local (2) = i; local (3), (4) = f(); (1)[(2)] = (4); i = (3) end
func assignment(s *ast.AssignStmt) ast.Stmt {
	if len(s.Lhs) == 1 && len(s.Rhs) == 1 && isSoundAssignment(s.Lhs[0], s.Rhs[0]) {
		return s
	}
	count := 0
	fresh := func() string {
		count++
		return "(" + strconv.Itoa(count) + ")"
	}
	var stmts []ast.Stmt
	keep := func(e ast.Expr) ast.Expr {
		name := fresh()
		stmts = append(stmts, local(e, []string{name}, e))
		return variable(e, name)
	}
	for _, target := range s.Lhs {
		if field, ok := target.(*ast.AttrGetExpr); ok {
			if field.Object = keep(field.Object); !isLiteral(field.Key) {
				field.Key = keep(field.Key)
			}
		}
	}
	values := make([]string, len(s.Lhs))
	for i := range values {
		values[i] = fresh()
	}
	stmts = append(stmts, local(s, values, s.Rhs...))
	for i, target := range slices.Backward(s.Lhs) { // in the order of Lua 5.1
		stmts = append(stmts, at(target, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{variable(target, values[i])}}))
	}
	return do(s, stmts...)
}

// isSoundAssignment reports whether gopher-lua gets target = value right.
func isSoundAssignment(target, value ast.Expr) bool {
	if field, ok := target.(*ast.AttrGetExpr); ok {
		return !isLiteral(field.Object) // a constant there is taken for a register
	}
	switch value.(type) {
	case *ast.LogicalOpExpr:
		// a = b and c leaves a alone if b is a false global, and a = (b or c) and a
		// changes a before it is read.
		return false
	case *ast.FuncCallExpr, *ast.Comma3Expr:
		// s = (s:gsub(x, y)) and s = (...) wipe out the variables declared after s.
		return isMulti(value)
	}
	return true
}

// localAssignment repairs local f = function() return f() end, where the inner f
// is an older variable. gopher-lua takes the statement for "local function f",
// unless there is a second value. Only that statement has a last line.
func localAssignment(s *ast.LocalAssignStmt) ast.Stmt {
	if len(s.Names) == 1 && len(s.Exprs) == 1 && s.LastLine() == 0 {
		if _, ok := s.Exprs[0].(*ast.FunctionExpr); ok {
			s.Exprs = append(s.Exprs, at(s, &ast.NilExpr{}))
		}
	}
	return s
}
