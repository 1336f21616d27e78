const bytes = (...list) => new Uint8Array(list)

// TextEncoder
const encoder = new TextEncoder()
same([encoder.encoding, String(encoder), encoder.encode() instanceof Uint8Array], ["utf-8", "[object TextEncoder]", true])
same([...encoder.encode("aé😀\ud83d")], [97, 195, 169, 240, 159, 152, 128, 239, 191, 189])
same([...encoder.encode(null)].length, 4)
same([0, 1, 2, 3, 6, 7, 9].map(size => encoder.encodeInto("aé😀", new Uint8Array(size))).map(r => [r.read, r.written]),
	[[0, 0], [1, 1], [1, 1], [2, 3], [2, 3], [4, 7], [4, 7]])
same(encoder.encodeInto("ab😀", new Uint8Array(2)), {read: 2, written: 2})
const target = bytes(0, 0, 0, 0)
encoder.encodeInto("é", target.subarray(1))
same([...target], [0, 195, 169, 0])
throws(() => encoder.encodeInto("a", []), "TypeError")

// TextDecoder
const decoder = new TextDecoder()
same([decoder.encoding, decoder.fatal, decoder.ignoreBOM, decoder.decode()], ["utf-8", false, false, ""])
same([bytes(97, 98, 99).subarray(1), bytes(97).buffer, new DataView(bytes(97, 98).buffer, 1)].map(b => decoder.decode(b)), ["bc", "a", "b"])
same([decoder.decode(bytes(239, 187, 191, 97)), new TextDecoder("UTF8", {ignoreBOM: true}).decode(bytes(239, 187, 191))], ["a", "\ufeff"])
same(decoder.decode(bytes(240, 159, 97, 237, 160, 128, 255, 226, 130)), "\ufffda\ufffd\ufffd\ufffd\ufffd\ufffd")
same([240, 159, 152, 128].map(b => decoder.decode(bytes(b), {stream: true})), ["", "", "", "😀"])
same([decoder.decode(bytes(240), {stream: true}), decoder.decode()], ["", "\ufffd"])
same(new TextDecoder("utf-8", {fatal: true}).decode(bytes(239, 191, 189)), "\ufffd")
throws(() => new TextDecoder("utf-8", {fatal: true}).decode(bytes(255)), "TypeError")
same(new TextDecoder("utf-16").decode(bytes(255, 254, 61, 216, 0, 222, 97, 0)), "😀a")
same(new TextDecoder("utf-16be").decode(bytes(216, 61, 0, 97, 222, 0, 0)), "\ufffda\ufffd\ufffd")
same([new TextDecoder(" Latin1").encoding, new TextDecoder("latin1").decode(bytes(97, 233))], ["windows-1252", "aé"])
throws(() => new TextDecoder("klingon"), "RangeError")
throws(() => decoder.decode("text"), "TypeError")

// atob and btoa
same([btoa("a\xff\0"), btoa(""), btoa(1), atob("Yf8A"), atob(" Y Q\n=="), atob("YQ"), atob("YR")], ["Yf8A", "", "MQ==", "a\xff\0", "a", "a", "a"])
for (const bad of ["Y", "YQ=", "Y===", "=YQ=", "YQ==YQ==", "Y-8_", "é"]) throws(() => atob(bad), "InvalidCharacterError")
for (const bad of ["€", "\ud83d"]) throws(() => btoa(bad), "InvalidCharacterError")
throws(() => atob(), "TypeError")

// structuredClone
class Point { x = 1; get y() { return 2 } }
const buffer = bytes(1, 2, 3, 4).buffer
const original = {
	point: new Point(), sparse: Object.assign([1, , 3], {extra: 1}), date: new Date(5), pattern: /a😀/gi, big: 2n, boxed: new String("s"),
	view: new Uint16Array(buffer, 2), data: new DataView(buffer, 1, 2), error: new RangeError("r", {cause: {a: 1}}), ["__proto__"]: 1,
	get computed() { return 3 }, [Symbol()]: 1,
}
original.map = new Map([[original.point, new Set([original])]])
const copy = structuredClone(original)
same(Object.keys(copy), Object.keys(original))
same(Object.keys(copy).filter(key => copy[key] === original[key]), ["big", "__proto__", "computed"])
same([copy.point, copy.point instanceof Point, Object.keys(copy.sparse), copy.sparse.length], [{x: 1}, false, ["0", "2", "extra"], 3])
same([copy.date.getTime(), String(copy.pattern), typeof copy.boxed, copy.boxed.valueOf()], [5, "/a😀/gi", "object", "s"])
same([copy.view.buffer === copy.data.buffer, copy.view.buffer === buffer, [...copy.view], copy.data.getUint8(0)], [true, false, [1027], 2])
same([copy.error instanceof RangeError, copy.error.message, copy.error.cause, copy.error.stack === original.error.stack], [true, "r", {a: 1}, true])
same([copy.map.get(copy.point).has(copy), Object.getOwnPropertySymbols(copy).length], [true, 0])
same([structuredClone(null), structuredClone(undefined), structuredClone("s")], [null, undefined, "s"])
for (const bad of [() => {}, Symbol(), {a: [class {}]}, new WeakMap(), Promise.resolve()]) throws(() => structuredClone(bad), "DataCloneError")
throws(() => structuredClone(), "TypeError")

// Error.captureStackTrace
function OldError(message) { this.message = message; Error.captureStackTrace(this, OldError) }
class NewError extends Error { constructor() { super("new"); Error.captureStackTrace(this) } }
same([new OldError("old").stack.includes("at "), Object.keys(new OldError("old")), new NewError().stack.startsWith("Error: new")], [true, ["message"], true])
