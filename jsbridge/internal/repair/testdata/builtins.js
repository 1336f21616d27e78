// The built-ins that are wrapped work as before.
const nest = (depth, inner) => { while (depth--) inner = [inner]; return inner }

same(JSON.stringify({a: [1, {b: undefined}], d: new Date(0), n: new Number(1)}, null, 1),
	'{\n "a": [\n  1,\n  {}\n ],\n "d": "1970-01-01T00:00:00.000Z",\n "n": 1\n}')
same(JSON.stringify({a: 1, b: {c: 2}}, function (key, v) { return key === "c" ? this.c + 1 : v }), '{"a":1,"b":{"c":3}}')
same(JSON.stringify(1, (key, v) => v === 1 ? "one" : v), '"one"')
same(JSON.stringify({1: 1, a: [{a: new String("s"), z: 0}], b: new Boolean(true), f() {}}, ["b", "a", 1, "a", new String("f"), null]),
	'{"b":true,"a":[{"a":"s"}],"1":1}')
same([JSON.stringify({a: 1}, {}), JSON.stringify(), JSON.stringify("x")], ['{"a":1}', undefined, '"x"'])
const loop = {}
loop.a = loop
throws(() => JSON.stringify(loop), "TypeError")
throws(() => JSON.stringify(loop, ["a"]), "TypeError")
throws(() => JSON.stringify({a: Object(1n)}, ["a"]), "TypeError")
throws(() => JSON.stringify({}, () => { throw new URIError() }), "URIError")
throws(() => JSON.stringify(nest(100000, 1)), "RangeError")
same(JSON.stringify(Array.from({length: 20000}, () => [[]])).length, 100001)
same(JSON.parse('{"a":[1]}', (key, v) => v === 1 ? 2 : v), {a: [2]})
same(JSON.parse({toString: () => "[1]"}), [1])
same(JSON.parse('["\\"' + "[".repeat(20000) + '"]')[0].length, 20001)
same(JSON.parse("[" + "[],".repeat(20000) + "1]").length, 20001)
throws(() => JSON.parse("{"), "SyntaxError")

const twice = [1]
same([[1, [2, , [3]]].flat(), [twice, [twice, , nest(1500, 3)]].flat(Infinity)], [[1, 2, [3]], [1, 1, 3]])
const ring = [1]
ring.push(ring)
same([ring.flat(3).length, String(ring), String(nest(1500, "x")), String(new TypeError("x"))], [5, "1,", "x", "TypeError: x"])

function* countDown(n) { if (n > 0) yield* countDown(n - 1); else yield "end" }
same([...countDown(3000)], ["end"])
function* catching() { try { yield 1 } catch (e) { yield e } finally { yield "last" } }
const iterator = (function* () { yield* catching() })()
same([iterator.next(), iterator.throw("e"), iterator.return()].map(step => step.value), [1, "e", "last"])
for (let i = 0; i < 11000; i++) try { countDown(0).throw(1) } catch {} // each must give its level back

let bound = function sum(...terms) { return terms.length }
same(bound.bind(null, 1).name, "bound sum")
for (let i = 0; i < 100; i++) bound = bound.bind(null, i)
same(bound(), 100)

same(["ab".repeat(2.9), "".repeat(2 ** 40), "a".repeat(), "\ud83d".repeat("2").charCodeAt(1), "a".padEnd(3), "a".padStart(4, "xy")],
	["abab", "", "", 0xd83d, "a  ", "xyxa"])
same([String.prototype.padStart.call(7, 3, 0), String.prototype.repeat.call(new String("\ud83d"), 1).charCodeAt(0), "a".padEnd(2 ** 40, "")], ["007", 0xd83d, "a"])
for (const count of [-1, Infinity, 2 ** 40]) throws(() => "a".repeat(count), "RangeError")
throws(() => String.prototype.repeat.call(null, 1), "TypeError")
throws(() => String.prototype.repeat.call(Symbol(), 1), "TypeError")
throws(() => "a".repeat(1n), "TypeError")
same([Array.from({length: 2}, (_, i) => i), Array.from("ab"), Array(2).fill(0), [2, , 1].sort(), [2, 1].toSorted(), Math.max.apply(null, [1, 2])],
	[[0, 1], ["a", "b"], [0, 0], [1, 2, null], [1, 2], 2])
class List extends Array {}
same([List.from([1]) instanceof List, Array.from.call(undefined, [1]), JSON.stringify({length: 2 ** 40})], [true, [1], '{"length":1099511627776}'])

const base = {}, child = {}, proxy = new Proxy(base, {})
same([Object.getPrototypeOf(Object.setPrototypeOf(child, proxy)) === proxy, Reflect.setPrototypeOf({}, null)], [true, true])
throws(() => { const a = {}; a.__proto__ = Object.create(a) }, "TypeError")
const anything = {own: 1}
anything.__proto__ = new Proxy(anything, {get: (target, key) => "no " + key})
same([anything.own, anything.other], [1, "no other"])

same([JSON.parse, JSON.stringify, [].join, [].flat, countDown.bind].map(f => f.name + f.length), ["parse2", "stringify3", "join1", "flat0", "bind1"])
