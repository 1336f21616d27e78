package repair

import (
	"crypto/rand"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// A rewriter walks a syntax tree, and gives each node to its repair once the
// node's children have had theirs.
type rewriter struct {
	// helpers has the Go functions that the new tree calls, by the string
	// constant that stands for each until it is compiled. So a helper needs no
	// variable, which a script could shadow or hide with setfenv.
	helpers map[lua.LValue]*lua.LFunction

	functions int  // how many have been met
	breaks    bool // whether a break of the present loop has been met
	err       error
}

// standInPrefix keeps the stand-ins apart from a script's own strings.
var standInPrefix = rand.Text()

// callHelper returns a call of the Go function fn for one result. Within one
// tree, a name always means the same fn.
func (r *rewriter) callHelper(place ast.PositionHolder, name string, fn lua.LGFunction, args ...ast.Expr) ast.Expr {
	standIn := standInPrefix + name
	if r.helpers[lua.LString(standIn)] == nil {
		r.helpers[lua.LString(standIn)] = &lua.LFunction{IsG: true, GFunction: fn}
	}
	return at(place, &ast.FuncCallExpr{Func: at(place, &ast.StringExpr{Value: standIn}), Args: args, AdjustRet: true})
}

// finish puts the helpers in place of their stand-ins.
func (r *rewriter) finish(proto *lua.FunctionProto) {
	for i, constant := range proto.Constants {
		if helper := r.helpers[constant]; helper != nil {
			proto.Constants[i] = helper
		}
	}
	// A tail call drops the last register of the function that it enters, which
	// in a small function is the table arg.
	if proto.IsVarArg&lua.VarArgNeedsArg != 0 {
		proto.NumUsedRegisters++
	}
	for _, inner := range proto.FunctionPrototypes {
		r.finish(inner)
	}
}

func (r *rewriter) block(stmts []ast.Stmt) []ast.Stmt {
	for i, stmt := range stmts {
		stmts[i] = r.stmt(stmt)
	}
	return padLabels(stmts)
}

func (r *rewriter) stmt(stmt ast.Stmt) ast.Stmt {
	switch s := stmt.(type) {
	case *ast.AssignStmt:
		r.exprs(s.Lhs)
		r.exprs(s.Rhs)
		return assignment(s)
	case *ast.LocalAssignStmt:
		r.exprs(s.Exprs)
		return localAssignment(s)
	case *ast.FuncCallStmt:
		s.Expr = r.expr(s.Expr)
	case *ast.FuncDefStmt:
		r.expr(s.Func)
	case *ast.ReturnStmt:
		r.exprs(s.Exprs)
	case *ast.DoBlockStmt:
		s.Stmts = r.block(s.Stmts)
	case *ast.IfStmt:
		s.Condition, s.Then, s.Else = r.expr(s.Condition), r.block(s.Then), r.block(s.Else)
	case *ast.WhileStmt:
		s.Condition, s.Stmts = padCondition(r.expr(s.Condition)), r.loopBody(s, s.Stmts)
	case *ast.RepeatStmt:
		s.Stmts, s.Condition = padBody(s, r.loopBody(s, s.Stmts)), r.expr(s.Condition)
	case *ast.NumberForStmt:
		s.Init, s.Limit, s.Step = r.forBound(r.expr(s.Init)), r.forBound(r.expr(s.Limit)), r.forBound(r.expr(s.Step))
		s.Stmts = r.loopBody(s, s.Stmts)
	case *ast.GenericForStmt:
		r.exprs(s.Exprs)
		s.Stmts = padBody(s, r.loopBody(s, s.Stmts))
		return genericFor(s)
	case *ast.BreakStmt:
		r.breaks = true
	case *ast.GotoStmt:
		return gotoStmt(s)
	}
	return stmt
}

func (r *rewriter) exprs(list []ast.Expr) {
	for i, e := range list {
		list[i] = r.expr(e)
	}
}

// expr takes nil too, for a part that is left out.
func (r *rewriter) expr(expr ast.Expr) ast.Expr {
	switch e := expr.(type) {
	case *ast.NumberExpr:
		return r.numeral(e)
	case *ast.AttrGetExpr:
		e.Object, e.Key = r.expr(e.Object), r.expr(e.Key)
	case *ast.FuncCallExpr:
		e.Func, e.Receiver = r.expr(e.Func), r.expr(e.Receiver)
		r.exprs(e.Args)
	case *ast.FunctionExpr:
		r.functions++
		e.Stmts = r.block(e.Stmts)
	case *ast.TableExpr:
		for _, field := range e.Fields {
			field.Key, field.Value = r.expr(field.Key), r.expr(field.Value)
		}
		return r.constructor(e)
	case *ast.LogicalOpExpr:
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
	case *ast.RelationalOpExpr:
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
	case *ast.ArithmeticOpExpr:
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
		if e.Operator == "^" {
			return r.callHelper(e, "^", power, e.Lhs, single(e.Rhs))
		}
	case *ast.StringConcatOpExpr:
		operands := concatOperands(e)
		r.exprs(operands)
		single(operands[len(operands)-1])
		return r.callHelper(e, "..", concatenate, operands...)
	case *ast.UnaryLenOpExpr:
		return r.callHelper(e, "#", length, single(r.expr(e.Expr)))
	case *ast.UnaryMinusOpExpr:
		e.Expr = r.expr(e.Expr)
		if n, ok := e.Expr.(*ast.NumberExpr); ok { // so that -1 counts as a literal
			return number(e, -float64(literalValue(n).(lua.LNumber)))
		}
	case *ast.UnaryNotOpExpr:
		e.Expr = r.expr(e.Expr)
	}
	return expr
}

// concatOperands returns a, b and c for a .. b .. c.
func concatOperands(e *ast.StringConcatOpExpr) []ast.Expr {
	var operands []ast.Expr
	for {
		operands = append(operands, e.Lhs)
		rest, ok := e.Rhs.(*ast.StringConcatOpExpr)
		if !ok {
			return append(operands, e.Rhs)
		}
		e = rest
	}
}

// at gives a new node the line of an old one, which errors will then name.
func at[N ast.PositionHolder](place ast.PositionHolder, node N) N {
	node.SetLine(place.Line())
	node.SetLastLine(place.Line())
	return node
}

// isMulti reports whether e gives any number of values at the end of a list.
func isMulti(e ast.Expr) bool {
	switch e := e.(type) {
	case *ast.FuncCallExpr:
		return !e.AdjustRet
	case *ast.Comma3Expr:
		return !e.AdjustRet
	}
	return false
}

// single puts e in parentheses, so that it gives one value, and returns it.
func single(e ast.Expr) ast.Expr {
	switch e := e.(type) {
	case *ast.FuncCallExpr:
		e.AdjustRet = true
	case *ast.Comma3Expr:
		e.AdjustRet = true
	}
	return e
}

func isLiteral(e ast.Expr) bool {
	_, ok := e.(ast.ConstExpr)
	return ok
}

// Scratch variables have names in parentheses, which no script can write.

func variable(place ast.PositionHolder, name string) ast.Expr {
	return at(place, &ast.IdentExpr{Value: name})
}

func local(place ast.PositionHolder, names []string, values ...ast.Expr) ast.Stmt {
	return at(place, &ast.LocalAssignStmt{Names: names, Exprs: values})
}

func do(place ast.PositionHolder, stmts ...ast.Stmt) ast.Stmt {
	return at(place, &ast.DoBlockStmt{Stmts: stmts})
}
