package typegen

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// Lua returns the LuaCATS annotations for a Lua script with these options.
func Lua(d *dispatch.Dispatcher, opts []script.Option) ([]byte, error) {
	a, err := newAPI(d, opts)
	if err != nil {
		return nil, err
	}
	w := &luaWriter{api: a, speller: newSpeller(lua{}, a.conv)}
	w.line("---@meta")
	w.line("-- "+header, "luabridge")
	w.host()
	for _, g := range a.Globals {
		w.line("")
		w.line("---@type %s", w.global(g.Name, g.Value))
		if isLuaName(g.Name) {
			w.line("%s = nil", g.Name)
		} else {
			w.line("_G[%s] = nil", luaString(g.Name))
		}
	}
	w.declareClass(&class{name: "HandlerOptions", fields: w.handlerOptions()}, handlerOptionDocs)
	for _, c := range w.classes {
		w.declareClass(c, nil)
	}
	return w.Bytes(), nil
}

type luaWriter struct {
	page
	*api
	*speller
}

// comment begins a paragraph.
func (w *luaWriter) comment(about dispatch.About) {
	w.line("")
	lines := commentLines(about.Doc)
	if about.Deprecated != "" {
		lines = append(lines, "Deprecated: "+strings.Join(commentLines(about.Deprecated), " "))
	}
	for _, line := range lines {
		if rest, ok := strings.CutPrefix(strings.TrimLeft(line, " "), "|"); ok { // it would continue a type
			line = `\|` + rest
		}
		w.line("--- %s", line)
	}
	if about.Deprecated != "" {
		w.line("---@deprecated")
	}
}

// host declares each function once for each id, since only that can carry its docs.
func (w *luaWriter) host() {
	w.comment(dispatch.About{Doc: docHost})
	w.line("host = {}")
	for _, e := range w.sends {
		for _, v := range w.verbs(e, "nil") {
			w.declare(e.About, v.name, append([]param{{name: "id", typ: luaString(e.id)}}, v.params...), v.results...)
		}
	}
	w.context = "posted"
	for _, sig := range w.posts {
		w.declare(dispatch.About{Doc: docPost}, "post", w.params(sig, toGo))
	}
	w.on()
	w.declare(dispatch.About{Doc: docStop}, "stop", nil)
	timer := []param{{name: "seconds", typ: "number"}, {name: "callback", typ: "fun()"}}
	const cancels = " The result cancels the timer."
	w.declare(dispatch.About{Doc: "Runs the callback once, after a delay." + cancels}, "after", timer, luaRemover)
	w.declare(dispatch.About{Doc: "Runs the callback again and again, with a delay before each run." + cancels}, "every", timer, luaRemover)
}

const luaRemover = "(fun(): boolean)"

func (w *luaWriter) on() {
	anything := param{name: "handler", typ: "(fun(...: any): any)"}
	options := param{name: "options", typ: w.class("HandlerOptions", false), optional: true}
	for _, e := range w.hears {
		w.context = e.id
		params, results := w.heard(e)
		for i := range results {
			results[i] = w.either(strings.TrimSuffix(results[i], "|nil"), "nil")
		}
		if results == nil {
			results = []string{"any"}
		}
		handler := param{name: "handler", typ: w.function(params, results, toGo)}
		w.declare(e.About, "on", []param{{name: "id", typ: luaString(e.id)}, handler, options}, luaRemover)
	}
	if patterns := w.patterns(); patterns != nil {
		w.declare(dispatch.About{Doc: docOnMany}, "on", []param{{name: "pattern", typ: w.either(patterns...)}, anything, options}, luaRemover)
	}
	if w.Listen.AllowsByType() {
		w.declare(dispatch.About{Doc: docOnPost}, "on", []param{anything, options}, luaRemover)
	}
}

// patterns spells those that a script is likely to listen to, since LuaCATS has no
// type for all that it may: the allowed ones, and "a.*" and "a.**" for an id "a.b".
func (w *luaWriter) patterns() (spelt []string) {
	patterns := w.Listen.Patterns()
	for _, e := range w.hears {
		prefix := ""
		for word := range strings.SplitAfterSeq(e.id, ".") {
			patterns = append(patterns, dispatch.Pattern(prefix+"*"), dispatch.Pattern(prefix+"**"))
			prefix += word
		}
	}
	slices.Sort(patterns)
	for _, p := range slices.Compact(patterns) {
		if w.Listen.AllowsPattern(p) {
			spelt = append(spelt, luaString(string(p)))
		}
	}
	return spelt
}

func (w *luaWriter) declare(about dispatch.About, name string, params []param, results ...string) {
	w.comment(about)
	names := make([]string, len(params))
	for i, p := range params {
		names[i] = luaParamName(p)
		w.line("---@param %s%s %s", names[i], markIf(p.optional), p.typ)
	}
	for _, result := range results {
		w.line("---@return %s", result)
	}
	w.line("function host.%s(%s) end", name, strings.Join(names, ", "))
}

func (w *luaWriter) declareClass(c *class, fieldDocs map[string]string) {
	var about dispatch.About
	if c.goName != "" {
		about.Doc = "Go's " + c.goName + "."
	}
	w.comment(about)
	name := w.class(c.name, false)
	w.line("---@class %s", name)
	for _, f := range c.fields {
		w.line("---@field %s%s %s %s", luaKey(f.name), markIf(f.optional), f.typ, fieldDocs[f.name])
	}
	for _, m := range c.methods { // for a dot, and for a colon
		for _, params := range [][]param{m.params, append([]param{{name: "self", typ: name}}, m.params...)} {
			w.line("---@field %s %s", luaKey(m.name), luaFunction(params, m.results))
		}
	}
	if c.open {
		w.line("---@field [string] any")
	}
}

func luaParamName(p param) string {
	if p.rest {
		return "..."
	}
	return p.name
}

func luaFunction(params []param, results []string) string {
	words := make([]string, len(params))
	for i, p := range params {
		words[i] = luaParamName(p) + markIf(p.optional) + ": " + p.typ
	}
	text := "fun(" + strings.Join(words, ", ") + ")"
	if len(results) > 0 {
		text += ": " + strings.Join(results, ", ")
	}
	return text
}

// luaString quotes s in the way of Lua 5.1, which has no \u and no \x.
func luaString(s string) string {
	var quoted strings.Builder
	for _, r := range s {
		if r != '"' && r != '\\' && unicode.IsPrint(r) {
			quoted.WriteRune(r)
			continue
		}
		for _, b := range []byte(string(r)) {
			fmt.Fprintf(&quoted, `\%03d`, b)
		}
	}
	return `"` + quoted.String() + `"`
}

var luaWords = strings.Fields(`and break do else elseif end false for function goto if in local nil not or repeat
	return then true until while`)

func isLuaName(name string) bool { return isIdentifier(name) && !slices.Contains(luaWords, name) }

func luaKey(name string) string {
	isScope := slices.Contains([]string{"package", "private", "protected", "public"}, name) // to @field
	if isLuaName(name) && !isScope {
		return name
	}
	return "[" + luaString(name) + "]"
}

type lua struct{}

func (lua) goesByNames() bool      { return true }
func (lua) null() string           { return "nil" }
func (lua) integer() string        { return "integer" }
func (lua) wideInteger() string    { return "integer" }
func (lua) failure() string        { return "string" }
func (lua) bytes(direction) string { return "string" }
func (lua) time(direction) string  { return "string" }

func (lua) union(choices []string) string { return strings.Join(choices, "|") }

func (lua) list(element string, _ direction) string {
	if strings.Contains(element, "|") {
		element = "(" + element + ")"
	}
	return element + "[]"
}

func (lua) dictionary(numberKeys bool, value string) string {
	if numberKeys {
		return "table<integer|string, " + value + ">"
	}
	return "table<string, " + value + ">"
}

// function has parentheses, or its results would take in what follows them.
func (lua) function(params []param, results []string, _ direction) string {
	return "(" + luaFunction(params, results) + ")"
}

func (lua) class(name string, open bool) string {
	if open {
		return "Host." + name + "|table<string, any>"
	}
	return "Host." + name
}

func (lua) isReserved(name string) bool {
	return slices.Contains(luaWords, name) || name == "HandlerOptions"
}
