import {dump, load} from "js-yaml"

const page = load(`
title: Party 🎉 with 👩‍👩‍👧 and 𝒜
"😀": [1, 0x1f, 2.5e3, ~, true]
base: &base {a: 1}
again: *base
text: |
  two
  lines 😁
`)
console.log(JSON.stringify(page))
console.log(dump(page))
for (const bad of ["a: [1", 'a: "\ud83d"']) {
	try { console.log(escape(load(bad).a)) } catch (e) { console.log(e.name, e.reason) }
}
