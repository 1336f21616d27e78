package repair

import (
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// genericFor repairs for k, v in next, t do.
//
// gopher-lua sets as many of the loop's three hidden variables as the loop has
// names, and leaves old values in the rest. It also miscounts registers in an
// expression such as f()(t). A local statement gets both right.
func genericFor(s *ast.GenericForStmt) ast.Stmt {
	if len(s.Exprs) == 1 && isMulti(s.Exprs[0]) {
		if call, ok := s.Exprs[0].(*ast.FuncCallExpr); ok && (isName(call.Func) || isName(call.Receiver)) {
			return s
		}
	}
	names := []string{"(iterator)", "(state)", "(control)"}
	declaration := local(s, names, s.Exprs...)
	s.Exprs = nil
	for _, name := range names {
		s.Exprs = append(s.Exprs, variable(s, name))
	}
	return do(s, declaration, s)
}

// isName reports whether e is like a or a.b.c.
func isName(e ast.Expr) bool {
	if field, ok := e.(*ast.AttrGetExpr); ok {
		return isLiteral(field.Key) && isName(field.Object)
	}
	_, ok := e.(*ast.IdentExpr)
	return ok
}

// forBound repairs for i = 1, "3" do, which gopher-lua refuses.
func (r *rewriter) forBound(e ast.Expr) ast.Expr {
	if _, ok := e.(*ast.NumberExpr); ok || e == nil {
		return e
	}
	return r.callHelper(e, "for", numberIfPossible, single(e))
}

// numberIfPossible leaves it to the loop to refuse what is no number.
func numberIfPossible(L *lua.LState) int {
	if text, ok := L.Get(1).(lua.LString); ok {
		if n, ok := parseNumber(string(text)); ok {
			L.Push(lua.LNumber(n))
		}
	}
	return 1
}

// loopBody rewrites the body of a loop, and repairs its breaks.
//
// A closure keeps the variables that it uses only if they are closed when their
// block ends. gopher-lua's break does that just when a closure uses a variable
// of the loop's own block, and forgets those of an inner if or do.
func (r *rewriter) loopBody(loop ast.Stmt, body []ast.Stmt) []ast.Stmt {
	outerBreaks, functions := r.breaks, r.functions
	r.breaks = false
	body = r.block(body)
	if r.breaks && r.functions > functions {
		body = append(capturedVariable(loop), body...)
	}
	r.breaks = outerBreaks
	return body
}

// gotoStmt repairs goto, which gopher-lua has from Lua 5.2. Unless it leaves a
// block with a variable that a closure uses, it closes all the variables of the
// function, and closures no longer see them change.
func gotoStmt(s *ast.GotoStmt) ast.Stmt { return do(s, append(capturedVariable(s), s)...) }

// capturedVariable returns statements that make the compiler close the variables
// of their block:
//
//	local (captured); if false then return function() return (captured) end end
func capturedVariable(place ast.Stmt) []ast.Stmt {
	const name = "(captured)"
	returns := func(e ast.Expr) []ast.Stmt { return []ast.Stmt{at(place, &ast.ReturnStmt{Exprs: []ast.Expr{e}})} }
	closure := at(place, &ast.FunctionExpr{ParList: &ast.ParList{}, Stmts: returns(variable(place, name))})
	return []ast.Stmt{
		local(place, []string{name}),
		at(place, &ast.IfStmt{Condition: at(place, &ast.FalseExpr{}), Then: returns(closure)}),
	}
}

// The padding repairs for k in pairs(t) do break end, and while true do if false
// then ... end end.
//
// When a jump leads back to another jump, gopher-lua mistakes the distance of
// the second for the number of a label, and lands anywhere. So each place that
// is jumped back to gets an instruction of another kind.

func padding(place ast.Stmt) ast.Stmt { return do(place, local(place, []string{"(padding)"})) }

func padBody(loop ast.Stmt, body []ast.Stmt) []ast.Stmt {
	return slices.Insert(body, 0, padding(loop))
}

// padCondition pads a while loop, whose condition can compile to nothing, or to
// a jump, only if it begins with a literal.
func padCondition(condition ast.Expr) ast.Expr {
	if !beginsWithLiteral(condition) {
		return condition
	}
	zero := at(condition, &ast.NumberExpr{Value: "0"})
	always := at(condition, &ast.RelationalOpExpr{Lhs: zero, Operator: "==", Rhs: zero})
	return at(condition, &ast.LogicalOpExpr{Lhs: always, Operator: "and", Rhs: condition})
}

func beginsWithLiteral(e ast.Expr) bool {
	switch e := e.(type) {
	case *ast.LogicalOpExpr:
		return beginsWithLiteral(e.Lhs)
	case *ast.RelationalOpExpr:
		return beginsWithLiteral(e.Lhs)
	case *ast.ArithmeticOpExpr:
		return beginsWithLiteral(e.Lhs)
	case *ast.AttrGetExpr:
		return beginsWithLiteral(e.Object)
	case *ast.FuncCallExpr:
		return beginsWithLiteral(e.Func) || beginsWithLiteral(e.Receiver)
	case *ast.UnaryNotOpExpr:
		return beginsWithLiteral(e.Expr)
	case *ast.UnaryMinusOpExpr:
		return beginsWithLiteral(e.Expr)
	}
	return isLiteral(e)
}

// padLabels leaves alone a label that ends its block: only there may a goto
// reach it past a local statement.
func padLabels(stmts []ast.Stmt) []ast.Stmt {
	padded := make([]ast.Stmt, 0, len(stmts))
	afterLabel := false
	for _, stmt := range stmts {
		_, isLabel := stmt.(*ast.LabelStmt)
		if afterLabel && !isLabel {
			padded = append(padded, padding(stmt))
		}
		padded, afterLabel = append(padded, stmt), isLabel
	}
	return padded
}
