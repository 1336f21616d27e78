const _ = require("lodash")
const kebabCase = require("lodash/kebabCase")

const text = "fred, barney & XMLHttpRequest 1st Ünïcödé 😀 👍🏽👩‍👩‍👧 🇩🇪🇫🇷 don't"
const data = {list: [{n: 2, at: new Date(0)}, {n: 1, pattern: /😀/g}], map: new Map([[1, {}]])}
console.log(JSON.stringify([
	_.words(text), _.toArray(text), _.camelCase(text), kebabCase(text), _.truncate(text, {length: 52}), _.size(text), _.deburr(text),
	_.isEqual(_.cloneDeep(data), data), _.isRegExp(_.clone(/a/)), _.sortBy(data.list, "n"), _.merge({a: {b: 1}}, {a: {c: 2}}),
	_(_.range(10)).map(n => n * n).groupBy(n => n % 3).value(), _.template("<%- a %> ${b}")({a: "<", b: 1}),
]))
