package repair_test

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A program is written by filling in templates. <number> is an expression of
// that kind, and <number=> a variable of it.
//
// It keeps to what Lua 5.1 defines: no list has a hole, neither the order of keys
// nor the sign of zero shows, and a function that changes variables is only called
// as a statement.
type program struct {
	dice
	variables []variable // those in scope
	depth     int        // of expressions
	nesting   int        // of blocks
	names     int
	vararg    bool
	inLoop    bool
}

type variable struct{ name, kind string }

var kinds = []string{"number", "number", "string", "any", "any", "list"}

// expressions has the templates of each kind. The first two are the simple ones.
var expressions = map[string][]string{
	"number": {"<digit>", "<number=>", "<number=>", "(<number> + <number>) % 97", "(<number> * <number> - <number>) % 89",
		"-(<number>)", "#<list=>", "#(<string>)", "((<any>) and <number> or <number>)", "(out(<number>, <any>))",
		"(<list=>[<number>] or 0)", "math.max(<number>, <number>)", "select('#', <values>)", "('0<digit>' + 0)", "((<number>) % 5) ^ 3"},
	"string": {"'<digit>'", "<string=>", "('a' .. <string> .. (<number>) % 7 + 1):sub(-6)", "(<string>):reverse()", "type(<any>)",
		"((<string>):gsub('%d', 'x'))", "table.concat({<string>, <string>}):sub(2, 7)", "((<any>) and <string> or <string>)"},
	"any": {"<literal>", "<any=>", "<any=>", "<number>", "<string>", "(<any> and <any>)", "(<any> or <any>)", "<any> and <any>", "<any> or <any>",
		"not <any=>", "not (<any>)", "(<any>) == (<any>)", "(<any>) ~= (<any>)", "<number> < <number>", "<number> >= <number>", "<string> <= <string>",
		"(out(<values>))", "(<...>)", "record[<string>]", "({<values>})[<number>]", "({x = <any>, [<number>] = <any>}).x", "(function() return <any=> end)()"},
	"list": {"{<digit>, <digit>}", "<list=>", "{}", "{<number>, <number>, <number>}", "{<number>, n = out(<number>, 1)}",
		"{out(<number>, <number>)}", "{unpack(<list=>)}", "((<any>) and <list> or <list>)"},
}

var simpleStatements = []string{
	"out(<values>)",
	"<number=>, <number=> = <number=>, <number=>",
	"<any=>, <any=>, <any=> = <values>",
	"<any=> = <values>",
	"<any=> = <any> and <any> or <any>",
	"record[<string>], <string=>, record[<number=>], <number=> = <any>, <string>, <any>, <number>",
	"do local l = <list=> if #l < 9 then l[#l + 1] = <number> end end",
	"do local l = <list=> if #l < 9 then table.insert(l, (<number>) % (#l + 1) + 1, <digit>) end end",
	"do local l = <list=> if #l > 1 then l[1], l[#l] = l[#l], l[1] end end",
	"do local l = <list=> l[#l] = nil end",
	"out(table.remove(<list=>))",
	"out(table.remove(<list=>, <digit>))",
	"table.sort(<list=>)",
	"table.sort(<list=>, function(a, b) return a > b end)",
	"saved[#saved % 20 + 1] = function() <number=> = (<number=> + 1) % 50 return <number=>, <any=>, <string=> end",
	"saved[#saved % 20 + 1] = function() return <number=>, <any=> end",
	"if saved[1] then out(saved[(<number>) % #saved + 1]()) end",
}

var placeholder = regexp.MustCompile(`<[a-z.]+=?>`)

func randomProgram(d dice) string {
	p := &program{dice: d, vararg: true}
	// The fields and globals come first, so that each kind has a variable.
	p.variables = []variable{{"fields.n", "number"}, {"fields.v", "any"}, {"gn", "number"}, {"gs", "string"}, {"gv", "any"}, {"gl", "list"}}
	text := "local saved, record, fields = {}, {}, {n = 1} gn, gs, gl = 2, 'g', {3, 1}\n" +
		p.block(6, 14) + "\nfor _, f in ipairs(saved) do out(f()) end\nreturn record, fields, gn, gs, gv, gl"
	if d.oneIn(8) { // only the first 256 constants of a function fit in an instruction
		n := 100
		text = "do local _ " + d.list(240, 260, " ", func() string { n++; return "_ = " + strconv.Itoa(n) }) + " end\n" + text
	}
	if d.oneIn(4) {
		text = fmt.Sprintf(yieldingProgram, text)
	}
	return text
}

// yieldingProgram runs a program so that each out is a yield.
const yieldingProgram = `local function drive(f)
	local co = coroutine.create(f)
	local function step(ok, ...)
		assert(ok, ...)
		if coroutine.status(co) == "dead" then return ... end
		return step(coroutine.resume(co, out(...)))
	end
	return function(...) return step(coroutine.resume(co, ...)) end
end
local out, coroutine, pcall = coroutine.yield, {wrap = drive}, function(f, ...) return f(...) end
return drive(function(...) %s end)()`

func (p *program) fill(template string) string {
	return placeholder.ReplaceAllStringFunc(template, func(hole string) string {
		hole = hole[1 : len(hole)-1]
		if kind, ok := strings.CutSuffix(hole, "="); ok {
			return p.variable(kind)
		}
		switch hole {
		case "digit":
			return strconv.Itoa(p.below(6))
		case "literal":
			return p.pick("nil", "false", "true", "1", "'s'")
		case "...":
			if !p.vararg {
				return "out()"
			}
			return "..."
		case "values":
			return p.list(0, 2, "", func() string { return p.fill("<any>, ") }) + p.fill(p.pick("<any>", "<any>", "<...>", "out(<any>, <any>)", "out()"))
		}
		templates := expressions[hole]
		if p.depth++; p.depth > 3 || p.oneIn(3) {
			templates = templates[:2]
		}
		defer func() { p.depth-- }()
		return p.fill(p.pick(templates...))
	})
}

// variable favours the latest.
func (p *program) variable(kind string) string {
	for {
		for _, v := range slices.Backward(p.variables) {
			if v.kind == kind && p.oneIn(3) {
				return v.name
			}
		}
	}
}

// declare brings a variable into scope, which now and then hides another.
func (p *program) declare(kind string) string {
	name := p.variable(kind)
	if strings.Contains(name, ".") || !p.oneIn(4) {
		p.names++
		name = kind[:1] + strconv.Itoa(p.names)
	}
	p.variables = append(p.variables, variable{name, kind})
	return name
}

// block ends by showing its own variables, and those declared just before it.
func (p *program) block(least, most int) string {
	outer := len(p.variables)
	p.nesting++
	text := p.list(least, most, ";\n", p.statement)
	p.nesting--
	var names []string
	for _, v := range p.variables[max(0, outer-2):] {
		names = append(names, v.name)
	}
	p.variables = p.variables[:outer]
	return text + " out(" + strings.Join(names, ", ") + ")"
}

func (p *program) statement() string {
	kind := p.pick(kinds...)
	switch choice := p.below(10); {
	case choice < 2:
		values := p.fill("<" + kind + ">" + p.pick("", ", <values>"))
		return "local " + p.declare(kind) + p.list(0, 2, "", func() string { return ", " + p.declare("any") }) + " = " + values
	case choice < 3:
		return p.fill(fmt.Sprintf("<%s=> = <%[1]s>", kind))
	case choice < 4:
		return p.fill(fmt.Sprintf("<%s=>, <%s=> = <%[1]s>, <%[2]s>", kind, p.pick(kinds...)))
	case choice < 7 || p.nesting > 3:
		return p.fill(p.pick(simpleStatements...))
	}
	return p.compound()
}

func (p *program) compound() string {
	outer, vararg, inLoop := len(p.variables), p.vararg, p.inLoop
	defer func() { p.variables, p.vararg, p.inLoop = p.variables[:outer], vararg, inLoop }()
	body := func() string {
		text := p.block(1, 3)
		if p.inLoop && p.oneIn(3) {
			text += " break"
		}
		return text
	}
	loopBody := func() string {
		p.inLoop = true
		if p.oneIn(12) {
			return "break"
		}
		return p.pick("", "", "", "if false then out() end ") + body()
	}
	switch p.below(9) {
	case 0:
		return "do " + body() + " end"
	case 1:
		return p.fill("if <any> then ") + body() + " end"
	case 2:
		return p.fill("if <any> then ") + body() + p.fill(" elseif <any> then ") + body() + " else " + body() + " end"
	case 3:
		bounds := p.fill(p.pick("1, (<number>) % 4", "3, 1, -1", "'1', '3', '2'", "(out(0)), 1"))
		return "for " + p.declare("number") + " = " + bounds + " do " + loopBody() + " end"
	case 4:
		values := p.fill(p.pick("ipairs({<number>, <number>})", "next, {<number>}", "pairs({<digit>})", "out(next, {<number>})", "out(ipairs)({<digit>})"))
		return "for " + p.declare("number") + p.list(0, 1, "", func() string { return ", " + p.declare("number") }) + " in " + values + " do " + loopBody() + " end"
	case 5:
		return p.fill("do local i = 0 while "+p.pick("true", "<any>")+" do ") + p.pick("", "if false then out() end ") +
			"i = i + 1 if i > 2 then break end " + loopBody() + " end end"
	case 6:
		return "do local i = 0 repeat local again = i < 2 i = i + 1 do " + loopBody() + p.fill(" end until not again or <any> end")
	}
	kind := p.pick(kinds...)
	args := p.fill("<any>, <" + kind + ">, <values>")
	p.inLoop, p.vararg = false, p.oneIn(2)
	params := p.declare("any") + ", " + p.declare(kind)
	if p.vararg {
		params += ", ..."
	}
	function := "function(" + params + ") " + p.block(1, 4) + p.fill(" return <values> end")
	return fmt.Sprintf(p.pick("out((%s)(%s))", "out(pcall(%s, %s))", "out(coroutine.wrap(%s)(%s))", "do local f = %s out(f(%s)) end"), function, args)
}

// randomConstructor makes a table whose items come close to filling a batch.
func randomConstructor(d dice) string {
	n := 0
	item := func() string { n++; return strconv.Itoa(n) }
	keyed := func() string {
		return fmt.Sprintf(d.pick("k%s = 1", "[-%s] = {2}", "k%s = f()", "k%s = ...", "[%s.5] = x"), item())
	}
	var fields []string
	for range 1 + d.below(3) {
		for range []int{0, 1, 48, 49, 50, 50, 51, 100}[d.below(8)] {
			fields = append(fields, item())
		}
		for range d.below(3) {
			fields = append(fields, []func() string{keyed, keyed, func() string { return d.pick("f()", "x", "...", "(f())") }}[d.below(3)]())
		}
	}
	return "local function f() return 'a', 'b' end local x = 'x' return (function(...) local t = {" +
		strings.Join(fields, ", ") + "} return #t, t end)('c', 'd')"
}
