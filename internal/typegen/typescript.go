package typegen

import (
	"encoding/json"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// TypeScript returns the declarations for a JavaScript script with these options.
// After a first paragraph of remarks, builtins declares the engine's own globals,
// each in a paragraph of its own.
func TypeScript(d *dispatch.Dispatcher, opts []script.Option, builtins string) ([]byte, error) {
	a, err := newAPI(d, opts)
	if err != nil {
		return nil, err
	}
	w := &typeScriptWriter{api: a, speller: newSpeller(typeScript{}, a.conv)}
	w.line("// "+header, "jsbridge")
	w.line("")
	w.globals()
	w.line("")
	w.block("declare namespace Host", func() {
		w.host()
		w.block("interface HandlerOptions", func() {
			for _, f := range w.handlerOptions() {
				w.comment(dispatch.About{Doc: handlerOptionDocs[f.name]})
				w.field(f)
			}
		})
		for _, c := range w.classes {
			w.declareClass(c)
		}
	})
	for _, paragraph := range strings.Split(strings.ReplaceAll(builtins, "\r", ""), "\n\n")[1:] { // git may check out CRLF
		if name := declaredName.FindStringSubmatch(paragraph); name == nil || !a.hasGlobal(name[1]) {
			w.WriteString("\n" + strings.TrimSpace(paragraph) + "\n")
		}
	}
	return w.Bytes(), nil
}

var declaredName = regexp.MustCompile(`(?m)^declare (?:var|function) (\w+)`)

type typeScriptWriter struct {
	page
	*api
	*speller
}

func (w *typeScriptWriter) block(head string, body func()) {
	outer := w.indent
	w.line("%s {", head)
	w.indent += "  "
	body()
	w.indent = outer
	w.line("}")
}

func (w *typeScriptWriter) comment(about dispatch.About) {
	lines := commentLines(about.Doc)
	if why := commentLines(about.Deprecated); about.Deprecated != "" {
		lines = append(lines, "@deprecated "+strings.Join(why, " "))
	}
	for i := range lines {
		lines[i] = strings.ReplaceAll(lines[i], "*/", `*\/`)
	}
	switch len(lines) {
	case 0:
	case 1:
		w.line("/** %s */", lines[0])
	default:
		w.line("/**")
		for _, line := range lines {
			w.line(" * %s", line)
		}
		w.line(" */")
	}
}

func (w *typeScriptWriter) globals() {
	w.comment(dispatch.About{Doc: docHost})
	w.line("declare const host: Host.API;")
	for _, g := range w.Globals {
		if isIdentifier(strings.ReplaceAll(g.Name, "$", "_")) && !slices.Contains(javaScriptWords, g.Name) {
			w.line("declare const %s: %s;", g.Name, w.global(g.Name, g.Value))
		}
	}
}

// host writes an overload for each id, since only that can carry its docs. When
// none matches, tsc explains why the last one does not. So that one looks the id
// up in a table, and its message is about the id that was given. If it has the
// wrong number of arguments tsc turns to the one before, which nothing matches.
func (w *typeScriptWriter) host() {
	sent := make(map[string][]string)
	w.block("interface API", func() {
		for _, e := range w.sends {
			for _, v := range w.verbs(e, "undefined") {
				w.comment(e.About)
				w.line("%s(%s): %s;", v.name, jsParams(v.params, "id: "+jsString(e.id)), jsResults(v.results))
				sent[e.id] = append(sent[e.id], "["+jsParams(v.params)+"]")
			}
		}
		for _, name := range []string{"call", "emit", "pipe", "first"} {
			w.line("%s<ID extends keyof Arguments>(id: ID & Needs<Arguments[ID]>, ...args: any[]): unknown;", name)
			w.line("%s<ID extends keyof Arguments>(id: ID, ...args: Arguments[ID]): unknown;", name)
		}
		w.context = "posted"
		for _, sig := range w.posts {
			w.comment(dispatch.About{Doc: docPost})
			w.line("post(%s): void;", jsParams(w.params(sig, toGo)))
		}
		w.on()
		w.comment(dispatch.About{Doc: docStop})
		w.line("stop(): void;")
	})
	w.block("interface Arguments", func() {
		for _, e := range w.sends {
			w.line("%s: %s;", jsString(e.id), strings.Join(distinct(sent[e.id]), " | "))
		}
	})
	w.block("interface Handlers", func() {
		for _, e := range w.hears {
			w.context = e.id
			params, results := w.heard(e)
			answer := "unknown"
			if results != nil {
				answer = "Answer<" + jsResults(results) + ">"
			}
			w.line("%s: (%s) => %s;", jsString(e.id), jsParams(params), answer)
		}
	})
	w.block("interface AnswerKeys", func() {
		for _, e := range w.hears {
			if keys := w.answerKeys(e); keys != "" {
				w.line("%s: %s;", jsString(e.id), keys)
			}
		}
	})
	for helper := range strings.SplitSeq(typeScriptHelpers, "\n") {
		w.line("%s", helper)
	}
}

// tsc does not look for unknown keys in what a function returns, so Spelt does.
// Like the bridge it passes over methods, and it trusts a value of type any.
const typeScriptHelpers = `type Needs<T> = { needs: T };
type Answer<T> = T | null | void | PromiseLike<T | null | void>;
type DataKeys<T> = 0 extends 1 & T ? never : T extends object
  ? { [K in keyof T]-?: string extends K ? never : T[K] extends Function ? never : K }[keyof T] : never;
type UnknownKeys<H, ID> = ID extends keyof AnswerKeys
  ? H extends (...args: any[]) => infer R ? Exclude<DataKeys<Awaited<R>>, AnswerKeys[ID]> : never : never;
type Spelt<H, ID> = [UnknownKeys<H, ID>] extends [never] ? unknown : { unknownKey: UnknownKeys<H, ID> };`

// answerKeys spells the keys that a handler of e may return, if e is defined to
// return a struct. A handler may also hand back each key that it was given.
func (w *typeScriptWriter) answerKeys(e endpoint) string {
	results := e.overloads[0].results
	if !e.defined || len(results) != 1 {
		return ""
	}
	t := results[0]
	for t.Kind() == reflect.Pointer && t.Name() == "" {
		t = t.Elem()
	}
	input, ok := w.named[use{t, toGo}]
	if !ok {
		return ""
	}
	return "keyof " + w.class(input.name, false) + " | keyof " + w.spellPresent(t, toScript)
}

func (w *typeScriptWriter) on() {
	const anything, rest = "handler: (...args: any[]) => unknown", "options?: HandlerOptions): () => boolean;"
	for _, e := range w.hears {
		w.comment(e.About)
		w.line("on<H extends Handlers[%s]>(id: %[1]s, handler: H & Spelt<H, %[1]s>, %s", jsString(e.id), rest)
	}
	for _, pattern := range w.Listen.Patterns() {
		w.comment(dispatch.About{Doc: docOnMany})
		w.line("on(pattern: %s & `${string}*${string}`, %s, %s", jsTemplate(pattern), anything, rest)
	}
	if w.Listen.AllowsByType() {
		w.comment(dispatch.About{Doc: docOnPost})
		w.line("on(%s, %s", anything, rest)
	}
	w.line("on<ID extends keyof Handlers, H extends Handlers[ID]>(id: ID, handler: H & Spelt<H, ID>, %s", rest)
}

func (w *typeScriptWriter) declareClass(c *class) {
	if c.goName != "" {
		w.comment(dispatch.About{Doc: "Go's " + c.goName + "."})
	}
	w.block("interface "+c.name, func() {
		for _, f := range c.fields {
			w.field(f)
		}
		for _, m := range c.methods {
			w.line("%s(%s): %s;", jsKey(m.name), jsParams(m.params), jsResults(m.results))
		}
		if c.open {
			w.line("[key: string]: any;")
		}
	})
}

func (w *typeScriptWriter) field(f field) {
	w.line("%s%s: %s;", jsKey(f.name), markIf(f.optional), f.typ)
}

func markIf(optional bool) string {
	if optional {
		return "?"
	}
	return ""
}

func jsString(s string) string {
	quoted, _ := json.Marshal(s) // cannot fail for a string
	return string(quoted)
}

func jsKey(name string) string {
	if isIdentifier(name) && name != "new" { // new() would be a constructor
		return name
	}
	return jsString(name)
}

// jsTemplate returns the type of the ids and patterns that look like pattern.
func jsTemplate(pattern dispatch.Pattern) string {
	quoted := jsString(string(pattern))
	return "`" + strings.NewReplacer("**", "${string}", "*", "${string}", "`", "\\`", "$", `\$`).Replace(quoted[1:len(quoted)-1]) + "`"
}

func jsParams(params []param, first ...string) string {
	for _, p := range params {
		if p.rest {
			first = append(first, "..."+p.name+": "+typeScript{}.list(p.typ, toScript))
		} else {
			first = append(first, p.name+markIf(p.optional)+": "+p.typ)
		}
	}
	return strings.Join(first, ", ")
}

func jsResults(results []string) string {
	switch len(results) {
	case 0:
		return "void"
	case 1:
		return results[0]
	}
	return "[" + strings.Join(results, ", ") + "]"
}

type typeScript struct{}

func (typeScript) goesByNames() bool   { return false }
func (typeScript) null() string        { return "null" }
func (typeScript) integer() string     { return "number" }
func (typeScript) wideInteger() string { return "number | bigint" }
func (typeScript) failure() string     { return "Error | string" }

func (typeScript) bytes(dir direction) string {
	if dir == toGo {
		return "Uint8Array | ArrayBuffer | readonly number[]"
	}
	return "Uint8Array"
}

func (typeScript) time(dir direction) string {
	if dir == toGo {
		return "Date | string"
	}
	return "Date"
}

func (typeScript) list(element string, dir direction) string {
	if strings.Contains(element, " ") {
		element = "(" + element + ")"
	}
	if dir == toGo {
		return "readonly " + element + "[]"
	}
	return element + "[]"
}

func (typeScript) dictionary(_ bool, value string) string { return "Record<string, " + value + ">" }

func (typeScript) union(choices []string) string {
	for i, choice := range choices {
		if strings.Contains(choice, "=>") {
			choices[i] = "(" + choice + ")"
		}
	}
	return strings.Join(choices, " | ")
}

func (l typeScript) function(params []param, results []string, dir direction) string {
	result := jsResults(results)
	if dir == toGo && len(results) > 0 {
		result = l.union([]string{result, "PromiseLike<" + result + ">"})
	}
	return "(" + jsParams(params) + ") => " + result
}

func (typeScript) class(name string, open bool) string {
	if open {
		return "Host." + name + " & Record<string, any>"
	}
	return "Host." + name
}

var (
	javaScriptWords = strings.Fields(`arguments await break case catch class const continue debugger default delete
		do else enum eval export extends false finally for function if implements import in instanceof interface let
		new null package private protected public return static super switch this throw true try typeof var void
		while with yield`)
	// The names that the file itself uses, which a class would hide.
	typeScriptNames = strings.Fields(`API Answer AnswerKeys Arguments ArrayBuffer Awaited DataKeys Date Error Exclude
		Function HandlerOptions Handlers Host Needs PromiseLike Record Spelt Uint8Array UnknownKeys`)
)

func (typeScript) isReserved(name string) bool {
	return slices.Contains(javaScriptWords, name) || slices.Contains(typeScriptNames, name)
}
