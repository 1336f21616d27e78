package repair

import (
	"sort"

	lua "github.com/yuin/gopher-lua"
)

// gopher-lua's table functions work on a table's whole array, with the nils at
// its end, in place of the items up to its length.
func repairTable(L *lua.LState, lib *lua.LTable) {
	L.SetFuncs(lib, map[string]lua.LGFunction{
		"concat": concat,
		"insert": insert,
		"maxn":   maxn,
		"remove": remove,
		"sort":   sortTable,
	})
}

// item returns table[i], raw. RawGetInt looks in the array alone.
func item(table *lua.LTable, i int) lua.LValue {
	if i >= 1 && i < lua.MaxArrayIndex {
		return table.RawGetInt(i)
	}
	return table.RawGetH(lua.LNumber(i))
}

// concat is table.concat. gopher-lua's also puts the whole list on the stack,
// which a long one overflows.
func concat(L *lua.LState) int {
	table, separator := L.CheckTable(1), optionalStringArg(L, 2, "")
	out, pace := buffer{L: L}, pacer{L: L}
	for i, last := optionalIntArg(L, 3, 1), optionalIntArg(L, 4, trim(table)); i <= last; i++ {
		v := item(table, i)
		text, ok := toText(v)
		if !ok {
			L.RaiseError("invalid value (%v) at index %d in table for 'concat'", v.Type(), i)
		}
		if out.add(text); i < last {
			out.add(separator)
		}
		pace.step(1)
	}
	return out.push()
}

func insert(L *lua.LState) int {
	table := L.CheckTable(1)
	n := trim(table)
	if L.GetTop() < 3 {
		table.RawSetInt(n+1, L.CheckAny(2))
		return 0
	}
	position, value := intArg(L, 2), L.Get(3)
	if position >= 1 {
		table.Insert(position, value)
		return 0
	}
	table.Insert(1, item(table, 0))
	pace := pacer{L: L}
	for i := 0; i > position; i-- {
		table.RawSetInt(i, item(table, i-1))
		pace.step(1)
	}
	table.RawSetInt(position, value)
	return 0
}

func remove(L *lua.LState) int {
	table := L.CheckTable(1)
	n := trim(table)
	position := optionalIntArg(L, 2, n)
	if position < 1 || position > n {
		return 0
	}
	return push(L, table.Remove(position))
}

// maxn is table.maxn. gopher-lua's misses fractions and huge keys.
func maxn(L *lua.LState) int {
	var highest lua.LNumber
	L.CheckTable(1).ForEach(func(key, _ lua.LValue) {
		if n, ok := key.(lua.LNumber); ok {
			highest = max(highest, n)
		}
	})
	return push(L, highest)
}

// sortTable is table.sort. gopher-lua's also refuses nil for the function, and
// runs past the timeout.
func sortTable(L *lua.LState) int {
	table := L.CheckTable(1)
	s := &sorter{pacer: pacer{L: L}, less: L.OptFunction(2, nil), items: make([]lua.LValue, trim(table))}
	for i := range s.items {
		s.items[i] = table.RawGetInt(i + 1)
	}
	sort.Sort(s)
	for i, v := range s.items {
		table.RawSetInt(i+1, v)
	}
	return 0
}

type sorter struct {
	pacer
	less  *lua.LFunction // or nil for the operator <
	items []lua.LValue
}

func (s *sorter) Len() int      { return len(s.items) }
func (s *sorter) Swap(i, j int) { s.items[i], s.items[j] = s.items[j], s.items[i] }

func (s *sorter) Less(i, j int) bool {
	a, b := s.items[i], s.items[j]
	text, _ := a.(lua.LString)
	s.step(1 + len(text))
	if s.less == nil {
		return s.L.LessThan(a, b)
	}
	return lua.LVAsBool(call(s.L, s.less, a, b))
}
