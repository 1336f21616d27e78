package bundle_test

import (
	"encoding/binary"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge/bundle"
	"github.com/dispatch/dispatch/jsbridge/internal/nodetest"
)

type program struct {
	files
	want string
}

func TestModulesRunAsInNode(t *testing.T) {
	for name, p := range map[string]program{
		"ES modules in a cycle": {files{
			"main.mjs": `import {even} from "./even.mjs"; console.log("main", even(10))`,
			"even.mjs": `import {odd} from "./odd.mjs"; export function even(n) { return n == 0 || odd(n - 1) } console.log("even")`,
			"odd.mjs":  `import {even} from "./even.mjs"; export function odd(n) { return n != 0 && even(n - 1) } console.log("odd", even(0))`,
		}, "odd true\neven\nmain true\n"},
		"CommonJS in a cycle": {files{
			"main.js": `exports.early = 1; const b = require("./b"); exports.late = 2; console.log(b.saw, b.now())`,
			"b.js":    `const main = require("./main"); exports.saw = Object.keys(main).join(); exports.now = () => main.late`,
		}, "early 2\n"},
		"a cycle through the entry": {files{
			"main.mjs": `import {late} from "./b.mjs"; export function early() { return 1 } export const n = 2; console.log(late())`,
			"b.mjs":    `import {early, n} from "./main.mjs"; console.log(early()); export const late = () => n`,
		}, "1\n2\n"},
		"live bindings": {files{
			"main.mjs":  `import {n, bump} from "./count.mjs"; import * as all from "./count.mjs"; bump(); console.log(n, all.n)`,
			"count.mjs": `export let n = 0; export const bump = () => n++`,
		}, "1 1\n"},
		"CommonJS and JSON from an ES module": {files{
			"main.mjs":     `import lib, {b} from "./lib.cjs"; console.log(lib.a.list.join(), b)`,
			"lib.cjs":      `exports.a = require("./data"); exports.b = require("./dir")`,
			"data.json":    `{"list": [1, "é"]}`,
			"dir/index.js": `module.exports = "index"`,
		}, "1,é index\n"},
		"exports, imports, scopes and nested packages": {files{
			"main.mjs":                                      `import a from "@s/a/part"; import v from "v"; import own from "#own"; console.log(a, v, own)`,
			"package.json":                                  `{"imports": {"#own": "./own.mjs"}}`,
			"own.mjs":                                       `export default "own"`,
			"node_modules/v/package.json":                   `{"main": "main.js", "module": "module.js", "browser": "browser.js"}`,
			"node_modules/v/main.js":                        `module.exports = "v2"`,
			"node_modules/v/module.js":                      `export default "module"`,
			"node_modules/v/browser.js":                     `module.exports = "browser"`,
			"node_modules/@s/a/package.json":                `{"type": "module", "exports": {"./*": {"browser": "./no.js", "require": "./no.js", "import": "./lib/*.js"}}}`,
			"node_modules/@s/a/lib/part.js":                 `export {default} from "v"`,
			"node_modules/@s/a/node_modules/v/index.js":     `module.exports = "v1"`,
			"node_modules/@s/a/node_modules/v/package.json": `{}`,
		}, "v1 v2 own\n"},
		"packages as pnpm links them": {files{
			"main.js":                             `console.log(require("a") === require("b"))`,
			"node_modules/a":                      "-> .pnpm/a/node_modules/a",
			"node_modules/b":                      "-> .pnpm/b/node_modules/b",
			"node_modules/.pnpm/a/node_modules/b": "-> ../../b/node_modules/b",
			"node_modules/.pnpm/a/node_modules/a/index.js": `module.exports = require("b")`,
			"node_modules/.pnpm/b/node_modules/b/index.js": `module.exports = {}`,
		}, "true\n"},
		"an import for its effect": {files{
			"main.mjs":     `import "./setup.mjs"`,
			"setup.mjs":    `console.log("set up")`,
			"package.json": `{"sideEffects": false}`,
		}, "set up\n"},
		"names that collide": {files{
			"main.mjs": `import {Page as Other} from "./b.mjs"; class Page {} console.log(Page.name, Other.name)`,
			"b.mjs":    `export class Page {}`,
		}, "Page Page\n"},
		"strict ES modules": {files{
			"main.mjs": `try { Object.freeze({a: 1}).a = 2 } catch (e) { console.log(e.name) }`,
		}, "TypeError\n"},
		"sloppy CommonJS": {files{
			"main.mjs": `import "./old.cjs"; console.log(global.leaked)`,
			"old.cjs":  `leaked = 1`,
		}, "1\n"},
		"an optional require": {files{
			"main.js": `try { require("absent") } catch { console.log("without") }`,
		}, "without\n"},
		"async generators and import()": {files{
			"main.mjs": `(async () => { for await (const n of (await import("./b.mjs")).count()) console.log(n) })()`,
			"b.mjs":    `export async function* count() { yield 1; yield* [await 2] }`,
		}, "1\n2\n"},
		"classes": {files{
			"main.mjs": `class A { static #n = 1; static { A.#n++ } #m() {} static of(x) { return #m in x && A.#n } } let z; z ??= 1_0n; console.log(A.of(new A()), String(z))`,
		}, "2 10\n"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := p.folder(t)
			got, err := load(t, dispatch.New(), dir, p.entry())
			require.NoError(t, err)
			assert.Equal(t, p.want, got)
			t.Run("in Node", func(t *testing.T) { assert.Equal(t, p.want, nodetest.Run(t, "", filepath.Join(dir, p.entry()))) })
		})
	}
}

func TestWhatNodeWouldNotRun(t *testing.T) {
	for name, p := range map[string]program{
		"TypeScript": {files{
			"main.ts": `import {Color, Box} from "./lib.js"; import type {T} from "./types"; import data from "./d.json"; console.log(Color[1], new Box<T>(data.n).v)`,
			"lib.ts":  `export enum Color { Red, Green } export class Box<T> { constructor(readonly v: T) {} }`,
			"d.json":  `{"n": 7}`,
		}, "Green 7\n"},
		"newer syntax": {files{
			"main.ts": `const loud = (f: any) => () => f() + "!"; class A { @loud hi() { return "hi" } }
				{ using r = {[Symbol.dispose ?? Symbol.for("Symbol.dispose")]() { console.log("closed") }}; console.log(new A().hi()) }`,
		}, "hi!\nclosed\n"},
		"the paths of a tsconfig.json": {files{
			"main.ts":                           `import {a} from "@lib/a"; console.log(a)`,
			"lib/a.ts":                          `export const a = "aliased"`,
			"tsconfig.json":                     "\ufeff{ // a comment\n\"extends\": [\"./conf/base\", \"preset\"], }",
			"conf/base.json":                    `{"compilerOptions": {"paths": {"@lib/*": ["../lib/*"]}}}`,
			"node_modules/preset/tsconfig.json": `{}`,
		}, "aliased\n"},
		"a tsconfig.json above the folder is ignored": {files{
			"main.ts":                 `import a from "a"; console.log(a)`,
			"node_modules/a/index.js": `module.exports = "package"`,
			"b.ts":                    `export default "alias"`,
			"../tsconfig.json":        `{"compilerOptions": {"paths": {"a": ["./my plügins #1/b.ts"]}}`,
		}, "package\n"},
		"a package with a form that needs no Node": {files{
			"main.js":                     `console.log(require("a"), process.env.NODE_ENV)`,
			"node_modules/a/package.json": `{"browser": {"./index.js": "./pure.js"}}`,
			"node_modules/a/index.js":     `require("util")`,
			"node_modules/a/pure.js":      `module.exports = "pure"`,
		}, "pure production\n"},
		"a package with a main file that needs no Node": {files{
			"main.js":                     `console.log(require("a"))`,
			"node_modules/a/package.json": `{"main": "index.js", "browser": "pure.js"}`,
			"node_modules/a/index.js":     `require("fs")`,
			"node_modules/a/pure.js":      `module.exports = "pure"`,
		}, "pure\n"},
		"a package with the name of one of Node's": {files{
			"main.js":                      `console.log(require("events"))`,
			"node_modules/events/index.js": `module.exports = "from npm"`,
		}, "from npm\n"},
		"an empty file": {files{"main.ts": ``}, ""},
	} {
		got, err := p.run(t)
		assert.NoError(t, err, name)
		assert.Equal(t, p.want, got, name)
	}
}

func asUTF16(order binary.ByteOrder, text string) string {
	data, _ := binary.Append(nil, order, utf16.Encode([]rune(text)))
	return string(data)
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	for name, save := range map[string]func(string) string{
		"byte-order mark": func(s string) string { return "\ufeff" + s },
		"CRLF":            func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
		"CR":              func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
		"UTF-16LE":        func(s string) string { return asUTF16(binary.LittleEndian, "\ufeff"+s) },
		"UTF-16BE":        func(s string) string { return asUTF16(binary.BigEndian, "\ufeff"+s) },
		"UTF-16, no mark": func(s string) string { return asUTF16(binary.LittleEndian, s) },
	} {
		got, err := files{
			"main.ts":   save("#!/usr/bin/env node\nimport {text, fail} from './lib'\nimport data from './data.json'\nconsole.log(text, data.a)\nfail()"),
			"lib.js":    save("#!/usr/bin/env node\nexport const text = `é\n😀`\nexport function fail() { throw new Error('here') }"),
			"data.json": save("{\n\"a\": \"ü\"}\n"),
		}.run(t)
		assert.Equal(t, "é\n😀 ü\n", got, name)
		assert.ErrorContains(t, err, "lib.js:4: Error: here", name)
	}
}

func TestBuildErrorsNameTheFileAndTheLine(t *testing.T) {
	const secret = `module.exports = "secret"`
	for name, p := range map[string]program{
		"syntax in an import": {files{"main.ts": `import "./lib/a"`, "lib/a.ts": "\n\nconst = 1"}, `lib/a.ts:3: Expected identifier`},
		"syntax in JSON":      {files{"main.js": `require("./a.json")`, "a.json": "{\n\"a\": 1,\n}"}, `a.json:2: JSON does not support trailing commas`},
		"a missing export":    {files{"main.js": "\nimport {b} from './a'; b()", "a.js": `export const a = 1`}, `main.js:2: No matching export in "a.js" for import "b"`},
		"a missing file":      {files{"main.js": "\nimport './a'"}, `main.js:2: cannot find the file "./a"`},
		"a missing package":   {files{"main.js": "\nimport '@s/a/part'"}, `main.js:2: cannot find the package "@s/a" in node_modules`},
		"a path that is not exported": {
			files{"main.js": "\nimport 'a/b'", "node_modules/a/package.json": `{"exports": "./a.js"}`},
			`main.js:2: cannot find "a/b": The path "./b" is not exported by package "a"`,
		},
		"Node's module":            {files{"main.js": "\nrequire('fs/promises')"}, `main.js:2: "fs/promises" is one of Node's own modules`},
		"node:":                    {files{"main.ts": "\nimport 'node:test'"}, `main.ts:2: "node:test" is one of Node's own modules`},
		"Node's, in a package":     {files{"main.js": "import 'a'", "node_modules/a/index.js": "\nrequire('os')"}, `node_modules/a/index.js:2: "os" is one of Node's own`},
		"top-level await":          {files{"main.js": "import './a'", "a.js": "\nexport default await 1"}, `a.js:2: top-level await is not supported`},
		"top-level for await":      {files{"main.ts": "\nfor await (const x of []) {}"}, `main.ts:2: top-level await is not supported`},
		"another kind of file":     {files{"main.js": "\nimport './a.css'", "a.css": ""}, `main.js:2: a.css cannot be imported`},
		"Latin-1":                  {files{"main.js": "import './a'", "a.js": "\n'caf\xe9'"}, `a.js:2: the source is neither UTF-8 nor UTF-16; save it as UTF-8`},
		"UTF-32":                   {files{"main.js": "\xff\xfe\x00\x001\x00\x00\x00"}, `main.js:1: the text is UTF-32`},
		"UTF-16 package.json":      {files{"main.js": "", "package.json": asUTF16(binary.LittleEndian, "\ufeff{}")}, `package.json:1: the file is UTF-16`},
		"UTF-16 tsconfig.json":     {files{"main.js": "", "tsconfig.json": asUTF16(binary.LittleEndian, "\ufeff{}")}, `tsconfig.json:1: the file is UTF-16`},
		"a bad tsconfig.json":      {files{"main.js": "", "tsconfig.json": "{\n\"a\" 1}"}, `tsconfig.json:2: Expected ":"`},
		"a missing base config":    {files{"main.js": "", "tsconfig.json": "{\n\"extends\": \"a\"}"}, `tsconfig.json:2: it extends "a", which cannot be found`},
		"a bad package.json above": {files{"main.js": "import './a'", "a.js": "", "../package.json": "{\n\"a\" 1}"}, `../package.json:2: Expected ":" in JSON but found "1"; this file is above the folder`},
		"many errors":              {files{"main.js": strings.Repeat("import './a'\n", 5) + "import 'b';import 'c';import 'd';import 'e';import 'f';import 'g';import 'h';import 'i';import 'j';import 'k';import 'l'"}, "\nand 2 more"},
		"terminal codes":           {files{"main.js": `import "./\x1b[2J"`}, `main.js:1: cannot find the file "./\x1b[2J"`},

		"out by ..":               {files{"main.js": "\nrequire('../x')", "../x.js": secret}, `main.js:2: the import '../x' leaves the folder`},
		"out to nothing":          {files{"main.js": "\nrequire('../x')"}, `main.js:2: the import "../x" leaves the folder`},
		"out in a try":            {files{"main.js": "\ntry { require('../x') } catch {}", "../x.js": secret}, `main.js:2: the import '../x' leaves the folder`},
		"out to a similar name":   {files{"main.js": "\nrequire('../my plügins #12/x')", "../my plügins #12/x.js": secret}, `leaves the folder`},
		"out by a pattern":        {files{"main.js": "\nrequire('../o/' + name + '.js')", "../o/x.js": secret}, `main.js:2: the import '../o/'`},
		"out by a URL":            {files{"main.js": "\nimport 'https://example.test/a.js'"}, `main.js:2: the import 'https://example.test/a.js' leaves the folder`},
		"out by a linked file":    {files{"main.js": "\nrequire('./x')", "x.js": "-> ../x.js", "../x.js": secret}, `main.js:2: the import './x' leaves the folder`},
		"out by a linked package": {files{"main.js": "\nrequire('x')", "node_modules/x": "-> ../../x", "../x/index.js": secret}, `main.js:2: the import 'x' leaves the folder`},
		"out by a linked entry":   {files{"main.js": "-> ../x.js", "../x.js": secret}, `main.js: the entry file is a link that leaves the folder`},
		"out to a package above":  {files{"main.js": "\nrequire('x')", "../node_modules/x/index.js": secret}, `main.js:2: the import 'x' leaves the folder`},
		"out by a package's main": {
			files{"main.js": "\nrequire('x')", "node_modules/x/package.json": `{"main": "../../../x.js"}`, "../x.js": secret},
			`main.js:2: the import 'x' leaves the folder`,
		},
		"out by a tsconfig's paths": {
			files{"main.ts": "\nimport 'x'", "tsconfig.json": `{"compilerOptions": {"paths": {"x": ["../x.js"]}}}`, "../x.js": secret},
			`main.ts:2: the import 'x' leaves the folder`,
		},
		"out by a tsconfig's base": {
			files{"main.ts": "", "tsconfig.json": "{\n\"extends\": \"../base.json\"}", "../base.json": "secret"},
			`tsconfig.json:2: it extends "../base.json", which leaves the folder`,
		},
		"out by a linked tsconfig": {
			files{"main.ts": "", "tsconfig.json": "-> ../base.json", "../base.json": "secret"},
			`tsconfig.json: the file is a link that leaves the folder`,
		},
		"out by a linked package.json": {
			files{"main.ts": "import 'x'", "node_modules/x/index.js": "", "node_modules/x/package.json": "-> ../../../p.json", "../p.json": "secret"},
			`node_modules/x/package.json: the file is a link that leaves the folder`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			src, err := bundle.Build(p.folder(t), p.entry())
			require.ErrorContains(t, err, p.want)
			assert.NotContains(t, err.Error(), "secret")
			assert.Nil(t, src)
		})
	}
}

func TestTheEntryMustBeAFileInTheFolder(t *testing.T) {
	dir := files{"src/a b.ts": `console.log(1)`, "../x.js": ""}.folder(t)
	for _, entry := range []string{"src/a b.ts", "./src/../src/a b.ts", filepath.Join(dir, "src", "a b.ts")} {
		got, err := load(t, dispatch.New(), dir, entry)
		assert.NoError(t, err, entry)
		assert.Equal(t, "1\n", got, entry)
	}
	for entry, want := range map[string]error{
		"../x.js": dispatch.ErrValue, filepath.Join(dir, "..", "x.js"): dispatch.ErrValue, "src": dispatch.ErrValue, "": dispatch.ErrValue,
		"absent.ts": fs.ErrNotExist,
	} {
		_, err := bundle.Build(dir, entry)
		assert.ErrorIs(t, err, want, entry)
	}
	_, err := bundle.Build(filepath.Join(dir, "absent"), "a.ts")
	assert.ErrorIs(t, err, fs.ErrNotExist)

	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Len(t, left, 1, "a build has written a file")
}

func TestAnAbsoluteImportMustBeInTheFolder(t *testing.T) {
	dir := files{"../x.js": ""}.folder(t)
	files{"main.js": `import "` + filepath.ToSlash(filepath.Dir(dir)) + `/x.js"`}.write(t, dir)
	_, err := bundle.Build(dir, "main.js")
	assert.ErrorContains(t, err, "leaves the folder")
}

func TestLimits(t *testing.T) {
	large := `export default "` + strings.Repeat("x", 9<<20) + `"`
	for name, f := range map[string]files{
		"a large file":   {"main.js": `import "./a"`, "a.js": strings.Repeat(" ", 16<<20+1)},
		"a large bundle": {"main.js": `import a from "./a"; import b from "./b"; f(a, b)`, "a.js": large, "b.js": large},
		"deep data":      {"main.js": `import "./a.json"`, "a.json": strings.Repeat("[", 5e6)},
		"a long chain":   {"main.ts": "a" + strings.Repeat("\n\t.b()", 200_000)},
		"many signs":     {"main.ts": strings.Repeat("!", 1e6) + "a"},
		"deep code":      {"main.ts": strings.Repeat("f(() => {", 1e6)},
	} {
		_, err := bundle.Build(f.folder(t), f.entry())
		assert.ErrorIs(t, err, dispatch.ErrLimit, name)
	}
}

func TestLongSourcesAreNotTakenForDeepOnes(t *testing.T) {
	drawing := strings.Repeat("(1.5-", 20_000)
	for name, src := range map[string]string{
		"a string":      `f("\"` + drawing + `", '` + drawing + `')`,
		"a template":    "f(`\n" + drawing + "`)",
		"comments":      "// " + drawing + "\n/*\n" + drawing + "*/",
		"after a quote": "f(/'/)\nf('" + drawing + "')",
		"a list":        "f([" + strings.Repeat("-1.5, ", 30_000) + "])",
		"no semicolons": "f(() => {\n" + strings.Repeat("\ta.b = -a.at(0) // c\n", 10_000) + "})",
	} {
		_, err := bundle.Build(files{"main.js": src}.folder(t), "main.js")
		assert.NoError(t, err, name)
	}
}
