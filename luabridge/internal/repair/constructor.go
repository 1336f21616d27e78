package repair

import (
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// An item is a field without a key. gopher-lua stores items in batches.
const (
	batchSize  = 50
	maxBatches = 511
)

// constructor repairs a table constructor. gopher-lua
//
//   - takes the results of a last field x = f() for items;
//   - stores a full batch again, from stale registers, for each keyed field that
//     follows it, and stores the results of a last call over it;
//   - loses count of the batches after maxBatches.
//
// So from the item that would lead to one of the last two on, items get keys.
func (r *rewriter) constructor(e *ast.TableExpr) ast.Expr {
	if len(e.Fields) >= batchSize && isData(e) {
		return r.dataTable(e)
	}
	items, keyed := 0, false
	for i, field := range e.Fields {
		if field.Key != nil {
			single(field.Value)
			continue
		}
		if isOpenItem(e, i) {
			if !keyed {
				break
			}
			e.Fields = e.Fields[:i]
			return r.callHelper(e, "{...}", storeItems, e, number(e, float64(items)), field.Value)
		}
		items++
		if items%batchSize == 0 && i+1 < len(e.Fields) {
			keyed = keyed || e.Fields[i+1].Key != nil || isOpenItem(e, i+1) || items == maxBatches*batchSize
		}
		if keyed {
			field.Key, field.Value = number(field.Value, float64(items)), single(field.Value)
		}
	}
	return e
}

// isOpenItem reports whether field i stands for any number of items.
func isOpenItem(e *ast.TableExpr, i int) bool {
	return i == len(e.Fields)-1 && e.Fields[i].Key == nil && isMulti(e.Fields[i].Value)
}

// storeItems takes a table, the number of its items, and further items.
func storeItems(L *lua.LState) int {
	table, items := L.ToTable(1), L.ToInt(2)
	for i := 3; i <= L.GetTop(); i++ {
		table.RawSetInt(items+i-2, L.Get(i))
	}
	return push(L, table)
}

// dataTable keeps a long table of literals from the compiler, which takes
// quadratic time in the number of a function's constants.
func (r *rewriter) dataTable(e *ast.TableExpr) ast.Expr {
	build := builder(e)
	return r.callHelper(e, strconv.Itoa(len(r.helpers)), func(L *lua.LState) int { return push(L, build(L)) })
}

// isData reports whether e is made of literals and tables alone, and cannot fail.
func isData(e ast.Expr) bool {
	table, ok := e.(*ast.TableExpr)
	if !ok {
		return isLiteral(e)
	}
	for _, field := range table.Fields {
		if _, isNil := field.Key.(*ast.NilExpr); isNil || field.Key != nil && !isData(field.Key) || !isData(field.Value) {
			return false
		}
	}
	return true
}

// builder returns a func that makes the value of e, which is data, anew.
func builder(e ast.Expr) func(*lua.LState) lua.LValue {
	table, ok := e.(*ast.TableExpr)
	if !ok {
		v := literalValue(e)
		return func(*lua.LState) lua.LValue { return v }
	}
	var keys, values, items []func(*lua.LState) lua.LValue
	for _, field := range table.Fields {
		if field.Key == nil {
			items = append(items, builder(field.Value))
		} else {
			keys, values = append(keys, builder(field.Key)), append(values, builder(field.Value))
		}
	}
	return func(L *lua.LState) lua.LValue {
		table := L.CreateTable(len(items), len(keys))
		for i, key := range keys {
			table.RawSet(key(L), values[i](L))
		}
		for i, item := range items {
			table.RawSetInt(i+1, item(L))
		}
		return table
	}
}

func literalValue(e ast.Expr) lua.LValue {
	switch e := e.(type) {
	case *ast.StringExpr:
		return lua.LString(e.Value)
	case *ast.NumberExpr:
		n, _ := parseNumber(e.Value)
		return lua.LNumber(n)
	case *ast.TrueExpr:
		return lua.LTrue
	case *ast.FalseExpr:
		return lua.LFalse
	}
	return lua.LNil
}
